"""A main file as TeX reads it: with its inputs and references in place, and no dead text."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from brightrate.writing.manuscript.definitions import Macro, definition
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.tokens import Kind, Reader, Token, Tokens, plain, tokenised

READS = re.compile(r"\\(?:input|include|subfile)")
IMPORTS = re.compile(r"\\(?:sub)?(?:import|inputfrom|includefrom)")
PICTURE = re.compile(r"\\(?:includegraphics|includepdf|plotone)")
# Our lookups, and the number of their arguments in braces.
LOOKUPS = {r"\brValue": 1, r"\brRaw": 1, r"\brAt": 2, r"\brRawAt": 2}
# A macro of the author's that holds one of these hides a path or a number, and so is written out.
HIDING = rf"{READS.pattern}|{IMPORTS.pattern}|{PICTURE.pattern}|\\bibliography|\\br[A-Z]\w*"
KNOWN = {r"\iftrue": True, r"\iffalse": False}
# Not these, which have no \fi.
CONDITIONAL = re.compile(r"\\if(?!f$|thenelse)[A-Za-z@]*")
# After these, a command is named and not used.
NAMING = (r"\let", r"\newif", r"\ifx", r"\ifdefined", r"\unless", r"\string")
# With these options, a package's commands hide the argument that follows so many others.
NOTES = {
    r"\[[^\]]*\bdisable\b[^\]]*\]\{todonotes\}": {r"\todo": 0},
    r"\[[^\]]*\bfinal\b[^\]]*\]\{changes\}": {r"\deleted": 0, r"\comment": 0, r"\replaced": 1},
}
# A drawing is a program, and stays in its own file.
DRAWINGS = (".pgf", ".tikz", ".pdf_tex")
# So many expansions and inputs at one line mean that something calls itself.
ENDLESS = 500


class Question(NamedTuple):
    """A path or a name that only TeX can spell out, as when it holds a counter."""

    file: str
    line: int
    number: int
    """Among those of this line."""


class Flat:
    def __init__(
        self, side: Side, main: str, unfold: str = HIDING, answers: Mapping[Question, str] = {}
    ) -> None:
        """Each macro that holds a command which matches `unfold` is written out."""
        self.side, self.main, self.answers = side, main, answers
        self.tokens = Tokens()
        self.files = {main}
        """Those that were put in place."""
        self.questions: dict[Question, tuple[int, Tokens]] = {}
        """Each with the index of its command, and the argument in question."""
        self.definitions: dict[str, list[slice]] = {}
        """Where each macro is defined."""
        self.unfolded: set[str] = set()
        self._unfold = re.compile(unfold)
        self._macros: dict[str, Macro] = {}
        self._switches = dict(KNOWN)
        self._notes: dict[str, int] = {}
        self._folders: dict[str, str] = {}  # from which the paths in an imported file start
        self._braces = self._blocks = 0
        self._steps, self._asked = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
        self._reader = Reader(side.tokens(main))
        while self._reader:
            self._read(self._reader.take())

    def _read(self, token: Token) -> None:
        start = self._reader.at
        self._braces += (token.text == "{") - (token.text == "}")
        if token.kind is not Kind.COMMAND:
            self.tokens.append(token)
        elif token.text in NAMING:
            self._name(token)
        elif macro := definition(token, self._reader):
            self._define(macro, [token, *self._reader.since(start)], token)
        elif (replacement := self._replacement(token)) is not None:
            self._reader.insert(replacement)
        else:
            self._reader.at = start
            self._keep(token)

    def _is_certain(self) -> bool:
        """Whether TeX is sure to come here, and outside any group."""
        return not (self._braces or self._blocks)

    def _name(self, token: Token) -> None:
        start = self._reader.at
        self._blocks += token.text.startswith((r"\if", r"\unless"))
        name = plain(self._reader.argument() or [])
        if token.text == r"\newif" and self._is_certain():
            self._switches[name] = False
        elif token.text == r"\let":
            self._macros.pop(name, None)
            self._switches.pop(name, None)
        if token.text in (r"\let", r"\ifx"):
            self._reader.skip("=", over_spaces=True)
            self._reader.argument()
        self.tokens += [token, *self._reader.since(start)]

    def _define(self, macro: Macro, tokens: Tokens, command: Token) -> None:
        # A command of LaTeX's own, defined anew, keeps its place in the text.
        is_own = "renew" not in command.text.lower() or macro.name in self._macros
        if macro.is_plain and is_own and self._is_certain():
            self._macros[macro.name] = macro
        else:
            self._macros.pop(macro.name, None)
        for token in macro.body:
            self._switch(token, is_certain=False)
        place = slice(len(self.tokens), len(self.tokens) + len(tokens))
        self.definitions.setdefault(macro.name, []).append(place)
        self.tokens += tokens

    def _switch(self, token: Token, is_certain: bool) -> None:
        """As \\drafttrue does."""
        found = re.fullmatch(r"\\(\w+)(true|false)", token.text)
        if found and (name := rf"\if{found[1]}") in self._switches:
            self._switches[name] = found[2] == "true"
            if not is_certain:
                del self._switches[name]

    def _keep(self, token: Token) -> None:
        reader, start = self._reader, self._reader.at
        self._switch(token, self._is_certain())
        self.tokens.append(token)
        if token.text in (r"\begin", r"\end") and not self._braces:
            if plain(reader.group(over_spaces=True) or []) != "document":
                self._blocks += 1 if token.text == r"\begin" else -1
            elif token.text == r"\end":
                reader.tokens[reader.at :] = [Token(Kind.SPACE, "\n")]
            self.tokens += reader.since(start)
        elif token.text == r"\fi" or _is_conditional(token, reader):
            self._blocks += -1 if token.text == r"\fi" else 1
        elif token.text == r"\usepackage":
            loaded = plain(reader.tokens[start : start + 40])
            self._notes |= next(
                (notes for how, notes in NOTES.items() if re.match(how, loaded)), {}
            )
        elif token.text in self._notes:
            reader.group("[]")
            if all(
                reader.group(over_spaces=True) is not None for _ in range(self._notes[token.text])
            ):
                self.tokens += reader.since(start)
                self.tokens += tokenised("{}") if reader.group(over_spaces=True) is not None else []
            else:
                reader.at = start
        elif token.text in LOOKUPS or PICTURE.fullmatch(token.text):
            self._spell_arguments(token)

    def _replacement(self, token: Token) -> Tokens | None:
        """What TeX reads in place of this command and its arguments, if we write that out."""
        reader, name = self._reader, token.text
        if self._steps[token.file, token.line] > ENDLESS:
            return None
        if name in self._switches:
            found = _branch(reader, self._switches[name])
        elif name in self._macros and self._hides(self._macros[name]):
            found = self._macros[name].expanded(reader, token)
            self.unfolded.add(name)
        elif READS.fullmatch(name) or IMPORTS.fullmatch(name):
            found = self._input(token)
        elif name == r"\bibliography" and reader.argument():
            found = self._file(f"{self.main.removesuffix('.tex')}.bbl")
        else:
            return None
        self._steps[token.file, token.line] += 1
        return found

    def _hides(self, macro: Macro, within: tuple[str, ...] = ()) -> bool:
        """Whether it holds what we look for, or swallows a text, as a note to oneself."""
        names = {token.text for token in macro.body if token.kind is Kind.COMMAND}
        if macro.name in (*names, *within):
            return False
        inner = (self._macros[name] for name in names if name in self._macros)
        return (
            any(map(self._unfold.fullmatch, names))
            or bool(macro.defaults and not names.isdisjoint({*self._switches, *self._notes}))
            or bool(macro.defaults and not plain(macro.body))
            or any(self._hides(each, (*within, macro.name)) for each in inner)
        )

    def _input(self, token: Token) -> Tokens | None:
        reader, folder = self._reader, self._folders.get(token.file, "")
        if IMPORTS.fullmatch(token.text):
            reader.skip("*")
            own = self._spelled(token, reader.argument() or [])
            folder = os.path.join(folder if token.text.startswith(r"\sub") else "", own)  # noqa: PTH118
        braced = reader.group(over_spaces=True)
        name = self._spelled(token, _bare_name(reader) if braced is None else braced)
        if not (file := self.side.find(folder, name) or self.side.find(name)):
            return None
        if file in self.side.ours or file.endswith(DRAWINGS):
            self.tokens += [token, *_braced(file.removesuffix(".tex"), token)]
            return []
        self._folders[file] = os.path.dirname(file) if token.text == r"\subfile" else folder  # noqa: PTH120
        if (tokens := self._file(file, is_subfile=token.text == r"\subfile")) is None:
            return None
        # After the last row of a table, LaTeX's end of a file begins another, which is empty.
        is_before_rule = reader.peek(over_spaces=True).endswith(("rule", "line"))
        if braced and plain(tokens[-9:]).endswith(r"\\") and not is_before_rule:
            tokens = [*tokens, token._replace(text=r"\relax")]
        page = tokenised("\\clearpage\n") if "include" in token.text else []
        page = [each._replace(file=token.file, line=token.line) for each in page]
        return [*page, *tokens, *page]

    def _file(self, name: str, is_subfile: bool = False) -> Tokens | None:
        if name not in self.side.files:
            return None
        tokens = self.side.tokens(name)
        if is_subfile:
            tokens = _document(tokens)
        texts = [token.text for token in tokens]
        # These work only while TeX reads the file itself, and not within another's argument.
        needs_a_file = r"\makeatletter" in texts or Kind.VERBATIM in {each.kind for each in tokens}
        if r"\documentclass" in texts or (self._braces and needs_a_file):
            return None
        self.files.add(name)
        return tokens[: texts.index(r"\endinput")] if r"\endinput" in texts else tokens

    def _spell_arguments(self, token: Token) -> None:
        """Copy the arguments of a lookup or a picture, with the macros in them written out."""
        reader, start, index = self._reader, self._reader.at, len(self.tokens) - 1
        reader.skip("*")
        digits = reader.group("[]", over_spaces=True)
        options = reader.since(start)
        if digits and token.text in LOOKUPS:
            options = tokenised(f"[{self._spelled(token, digits, index)}]", token.file)
        names = [reader.group(over_spaces=True) for _ in range(LOOKUPS.get(token.text, 1))]
        if None in names:
            reader.at = start
            return
        self.tokens += [each._replace(line=token.line) for each in options]
        for given in names:
            name, folder = self._spelled(token, given or [], index), self._folders.get(token.file)
            if folder and token.text not in LOOKUPS and self.side.picture(name, [folder]):
                name = os.path.normpath(f"{folder}/{name}")
            self.tokens += _braced(name, token)

    def _spelled(self, command: Token, given: Tokens, index: int | None = None) -> str:
        """A path or a name without macros, if we or TeX can tell what it is."""
        reader, tokens = Reader(list(given)), Tokens()
        while reader and reader.at < ENDLESS:
            macro = self._macros.get((token := reader.take()).text)
            if macro and (body := macro.expanded(reader, token)) is not None:
                reader.insert(body)
            else:
                tokens.append(token)
        if not any(token.kind is Kind.COMMAND for token in tokens):
            return plain(tokens)
        place = command.file, command.line
        self._asked[place] += 1
        if (question := Question(*place, self._asked[place])) in self.answers:
            return self.answers[question]
        self.questions[question] = len(self.tokens) if index is None else index, given
        return plain(given)


def _braced(name: str, place: Token) -> Tokens:
    return [each._replace(file=place.file, line=place.line) for each in tokenised(f"{{{name}}}")]


def _bare_name(reader: Reader) -> Tokens:
    """As in \\input table. A space ends the name, and goes with it."""
    name = Tokens()
    while reader and reader.tokens[reader.at].kind in (Kind.TEXT, Kind.NOTHING):
        if reader.peek() == "}":
            break
        name.append(reader.take())
    if reader and reader.tokens[reader.at].kind is Kind.SPACE:
        reader.take()
    return name


def _document(tokens: Tokens) -> Tokens:
    reader = Reader(tokens)
    while reader:
        if reader.take().text == r"\begin" and plain(reader.group() or []) == "document":
            return (reader.environment("document") or (tokens,))[0]
    return tokens


def _is_conditional(token: Token, reader: Reader) -> bool:
    """The tests of packages such as etoolbox take arguments in braces instead."""
    return bool(CONDITIONAL.fullmatch(token.text)) and (token.text in KNOWN or reader.peek() != "{")


def _branch(reader: Reader, is_true: bool) -> Tokens | None:
    """Read a conditional to its end, and give the part that TeX takes. None if it has no end."""
    branches, depth = [Tokens()], 0
    while reader:
        token = reader.take()
        if not depth and token.text == r"\else":
            branches.append([])
        elif not depth and token.text == r"\fi":
            return [*branches, []][0 if is_true else 1]
        else:
            depth += _is_conditional(token, reader) - (token.text == r"\fi")
            branches[-1].append(token)
    return None
