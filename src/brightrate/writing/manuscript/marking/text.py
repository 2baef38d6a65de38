"""One main file, on its way to a marked PDF.

A mark counts only once TeX has reported it from a page, and one that stops TeX is given up alone.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from brightrate.common.files import Files
from brightrate.errors import InputError
from brightrate.writing.manuscript.build import Outcome, passed_once
from brightrate.writing.manuscript.flat import HIDING, Flat
from brightrate.writing.manuscript.marking import style
from brightrate.writing.manuscript.marking.align import NOTE, partners
from brightrate.writing.manuscript.marking.listing import Edit, Why
from brightrate.writing.manuscript.marking.looks import Looks
from brightrate.writing.manuscript.marking.marks import Mark, MarkedText, Marker
from brightrate.writing.manuscript.marking.parse import Parser
from brightrate.writing.manuscript.marking.tree import Node, Role
from brightrate.writing.manuscript.marking.vocabulary import CITES, FRONT, STRUCTURE
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.submission import BEGIN
from brightrate.writing.manuscript.tokens import Kind, Reader, Token, Tokens, plain, written
from brightrate.writing.manuscript.typeset import build_alone

LABEL = re.compile(r"\\\w*label\w*\{([^{}]+)\}")
STYLE = re.compile(r"\\(?:documentclass|bibliographystyle)(?:\[[^\]]*\])?\{([^{}]*)\}")
# After so many passes in search of single marks that stop TeX, whole stretches are given up. Once
# so many marks on one command have failed, the others on it are given up untried.
TRIALS, KIN = 40, 3


class Marked(NamedTuple):
    main: str
    pdf: bytes
    unmarked: list[Edit]
    framed: set[str]
    """Of the pictures that were known only by their checksums."""
    warning: str


class Text:
    def __init__(self, old: Side, new: Side, main: str, looks: tuple[Looks, Looks]) -> None:
        self.main, self.earlier, self.files = main, _earlier(old, new, main), Files()
        unfold = f"{HIDING}|{STRUCTURE}"
        self.old, self.new = Flat(old, self.earlier, unfold), Flat(new, main, unfold)
        self.pictures: set[str] = set()
        """The files that the new text names as pictures."""
        self._looks = looks
        self._top = new.top(main, new.labels(main)) + style.WORDS
        self._setup = style.PICTURES + (r"\input{numbers}" if old.ours and not new.ours else "")
        self._for_old_words = "".join([*self._old_macros(), *self._old_labels()])
        self._trials = TRIALS
        self._given_up: dict[object, Why] = {}
        self._failed = Counter[str]()
        self._unbreakable: set[str] = set()  # the commands whose arguments bear no mark
        self.source = self._compared()

    def _compared(self) -> MarkedText:
        # Without a list of references to compare, a deleted citation would add to the new one.
        has_list = any(name.endswith(".bbl") for name in self.new.files)
        uncited = set() if has_list else _cited(self.old).keys() - _cited(self.new).keys()
        marker = Marker(self._old_picture, self._restyled(), uncited)
        (old_top, old_body), (top, body) = _parts(self.old), _parts(self.new)
        parser = Parser(self._unbreakable)
        (preamble, gap), (text, end) = parser.preamble(top), parser.text(body)
        old_preamble, old_text = parser.preamble(old_top)[0], parser.text(old_body)[0]
        if not self.earlier:  # then all between its \begin and its \end is new
            old_preamble, old_text = parser.preamble(top)[0], [*text[:1], *text[-1:]]
        self._add_looks(old_preamble + old_text, self.old.side, self._looks[0])
        self.pictures = self._add_looks(preamble + text, self.new.side, self._looks[1])
        # With another class, the title, the authors and the abstract may move to the other part.
        old_preamble, old_text = _with_front_as_in(preamble, text, old_preamble, old_text)
        found = partners(old_preamble + old_text, preamble + text)
        marker.compare(old_preamble, preamble, found)
        marker.put(gap, self._setup, self._for_old_words)
        marker.compare(old_text, text, found)
        marker.put(end)
        if r"\printbibliography" in (token.text for token in body):
            marker.text.unmarked += _in_references(self.old, self.new)
        return marker.text

    def _restyled(self) -> set[str]:
        """Another style sets each reference otherwise. That edit is listed once, and not marked."""
        if STYLE.findall(plain(self.old.tokens)) == STYLE.findall(plain(self.new.tokens)):
            return set()
        old, new = self.old.side.bibliography(), self.new.side.bibliography()
        return {key for key in old.keys() & new.keys() if old[key] == new[key]}

    def _old_macros(self) -> Iterator[str]:
        """Deleted words may use a macro that went with them, or one of a package that did."""
        for name, places in self.old.definitions.items():
            tokens = self.old.tokens[places[-1]]
            is_plain = not re.search(r"@|\\if|\\fi\b|\\renew", written(tokens))
            if is_plain and name not in self.new.definitions:
                yield f"\\DIFoldmacro{name}{{{written(tokens)}}}\n"
        old, new = ({token.text for token in flat.tokens} for flat in (self.old, self.new))
        unused = filter(re.compile(r"\\(?!if|fi$|else$|or$)[A-Za-z]+").fullmatch, old - new)
        yield f"\\DIFoldcommands{{{''.join(sorted(unused))}}}\n"

    def _old_labels(self) -> Iterator[str]:
        """They may also refer to what went, which then shows the number that it had."""
        old, new = plain(self.old.tokens), plain(self.new.tokens)
        gone = set(LABEL.findall(old)) - set(LABEL.findall(new))
        if gone:
            aux = passed_once(self.old.side.files, self.earlier, as_draft=True).aux
            for label, value in re.findall(r"(?m)^\\newlabel\{([^{}]+)\}(\{.*\})$", aux):
                if any(each in label for each in gone):
                    yield f"\\makeatletter\\DIFoldlabel{{{label}}}{value}\\makeatother\n"

    def _old_picture(self, picture: Node) -> str | None:
        name = self.old.side.picture(_path_of(picture))
        if not name or picture.name == r"\includepdf":
            return None
        path = f"{style.OLD_FOLDER}{list(self.old.side.files).index(name)}{Path(name).suffix}"
        self.files[path] = self.old.side.files[name]
        return path

    def _add_looks(self, nodes: list[Node], side: Side, looks: Looks) -> set[str]:
        """Returns the files of these pictures."""
        files = set()
        for leaf in (leaf for node in nodes for leaf in node.leaves() if leaf.role is Role.PICTURE):
            if file := side.picture(_path_of(leaf)):
                leaf.look = looks.get(file, "")
                files.add(file)
        return files

    def marked(self, files: Files, changed: Mapping[str, str]) -> Marked:
        """`files` are all that it reads. The `changed` pictures, by checksum, get a frame."""
        self.files, warning = files | self.files, ""
        self._top += "".join(rf"\DIFchanged{{{checksum}}}" "\n" for checksum in changed)
        try:
            built = self._built()
            # A command that printed nothing is a setting, and must act outside our box.
            shown = self._shown(built)
            if idle := [mark for mark in self._marks() if mark.hides_command and mark not in shown]:
                self._given_up |= {mark.identity: Why.UNMARKED for mark in idle}
                built = self._built()
        except InputError as error:
            self._given_up = {mark.identity: Why.SKIPPED for mark in self.source.marks}
            built, warning = self._without_marks(error)
        shown = self._shown(built)
        unmarked = [
            mark.edit._replace(why=self._given_up.get(mark.identity, Why.UNMARKED))
            for mark in self.source.marks
            if mark not in shown
        ]
        pictures = {changed[each] for each in style.REPORTED.findall(built.log) if each in changed}
        return Marked(self.main, built.pdf, [*self.source.unmarked, *unmarked], pictures, warning)

    def _marks(self) -> list[Mark]:
        return [mark for mark in self.source.marks if mark.identity not in self._given_up]

    def _shown(self, built: Outcome) -> set[Mark]:
        """A footnote that RevTeX sets among the references is marked there."""
        reported = set(style.REPORTED.findall(built.log))
        has_notes = re.search(rf"\\bibcite\{{{NOTE.pattern}\}}", built.aux)
        marks = self._marks()
        return {m for m in marks if str(m.number) in reported or (m.in_footnote and has_notes)}

    def _write(self, marks: list[Mark]) -> dict[Mark, int]:
        text, lines = self.source.written(set(marks))
        self.files[self.main] = os.fsencode(self._top + text)
        return {mark: line + self._top.count("\n") for mark, line in lines.items()}

    def _whole(self) -> Outcome:
        return build_alone(self.files, [self.main])[0]

    def _tried_whole(self) -> Outcome:
        try:
            return self._whole()
        except InputError:
            return Outcome(succeeded=False)

    def _built(self) -> Outcome:
        # One pass finds most errors. The rest show only in a later one.
        for trial in partial(passed_once, self.files, self.main, as_draft=True), self._tried_whole:
            self._write(self._marks())
            with suppress(InputError):
                return self._whole()
            self._give_up_until_it_passes(trial)
        self._write(self._marks())
        return self._whole()

    def _give_up_until_it_passes(self, trial: Callable[[], Outcome]) -> None:
        def passes(count: int) -> bool:
            self._trials -= 1
            self._write(marks[:count])
            return trial().succeeded

        good = 0  # so many of the first marks are known to pass
        while marks := self._marks():
            lines, self._trials = self._write(marks), self._trials - 1
            if (outcome := trial()).succeeded:
                return
            # TeX stops at the mark, or a little later. But one further on may have shifted it.
            stop = outcome.line_in(self.main) or 0
            bad = sum(lines[mark] <= stop for mark in marks)
            bad = bad if good < bad < len(marks) and not passes(bad) else len(marks)
            if self._trials > 0:
                good, bad = (first := _first_failing(good, bad, passes)), first + 1
            if not (good or passes(0)) or self._trials < -TRIALS:
                bad = len(marks)
            if bad - good > 1:
                self._given_up |= {mark.identity: Why.SKIPPED for mark in marks[good:bad]}
            elif (within := marks[good].within) and within not in self._unbreakable:
                self._unbreakable.add(within)
                self.source, good = self._compared(), 0
            else:
                self._give_up(marks[good], marks[good + 1 :])
            good = min(good, len(self._marks()) - 1)

    def _give_up(self, mark: Mark, later: list[Mark]) -> None:
        self._given_up[mark.identity] = Why.FAILED
        self._failed[kin := _kin(mark)] += 1
        if kin and self._failed[kin] >= KIN:
            self._given_up |= {each.identity: Why.SKIPPED for each in later if _kin(each) == kin}

    def _without_marks(self, error: InputError) -> tuple[Outcome, str]:
        """The author's own files, in which the numbers still mark themselves."""
        text = written(self.new.side.tokens(self.main)).replace(BEGIN, self._setup + BEGIN, 1)
        self.files[self.main] = os.fsencode(self._top + text)
        with suppress(InputError):
            return self._whole(), f"in {self.main} only numbers are marked: {error}"
        self.files = dict(self.new.side.files)
        return self._whole(), f"in {self.main} nothing is marked, not even a number: {error}"


def _kin(mark: Mark) -> str:
    """Its side and its first command, if it has one."""
    side, tokens = ("new", mark.edit.new) if mark.edit.new else ("old", mark.edit.old)
    return next((side + token.text for token in tokens if token.kind is Kind.COMMAND), "")


def _first_failing(good: int, bad: int, passes: Callable[[int], bool]) -> int:
    """The index of the first mark that fails, if the first `good` pass and the first `bad` do not.
    It goes back from there in growing steps, and then bisects."""
    step = 1
    while bad - good > 1:
        middle = max(bad - step, (good + bad) // 2)
        if passes(middle):
            good = middle
        else:
            bad, step = middle, 2 * step
    return good


def _earlier(old: Side, new: Side, main: str) -> str:
    """The old form of a main file, which may have been renamed, or be new."""
    if main in old.mains:
        return main
    in_its_place = old.mains[new.mains.index(main) :][:1]
    return next((name for name in in_its_place if name not in new.mains), "")


def _parts(flat: Flat) -> tuple[Tokens, Tokens]:
    """Its preamble and its body, with digits for the raw numbers, which cannot mark themselves."""
    reader, tokens, cut = Reader(flat.tokens), Tokens(), None
    while reader:
        start, token = reader.at, reader.take()
        if token.text in (r"\brRaw", r"\brRawAt"):
            names = [plain(reader.argument() or []) for _ in range(1 + (token.text != r"\brRaw"))]
            if digits := flat.side.raw(*names):
                tokens.append(Token(Kind.TEXT, digits, token.file, token.line))
                continue
        elif token.text == r"\begin" and cut is None and plain(reader.group() or []) == "document":
            cut = len(tokens)
        reader.at = start + 1
        tokens.append(token)
    return tokens[: cut or 0], tokens[cut or 0 :]


def _with_front_as_in(
    preamble: list[Node], text: list[Node], old_preamble: list[Node], old_text: list[Node]
) -> tuple[list[Node], list[Node]]:
    above, below = ({n.name for n in part if FRONT.fullmatch(n.name)} for part in (preamble, text))
    up = [node for node in old_text if node.name in above - below]
    down = [node for node in old_preamble if node.name in below - above]
    rest = [node for node in old_text if node not in up]
    return [*(n for n in old_preamble if n not in down), *up], [*rest[:1], *down, *rest[1:]]


def _cited(flat: Flat) -> dict[str, Token]:
    """Each key, at the place where it is first cited. Those of a typed list need no database."""
    reader, found, typed = Reader(flat.tokens), dict[str, Token](), set[str]()
    while reader:
        if CITES.fullmatch((token := reader.take()).text) or token.text == r"\bibitem":
            reader.skip("*")
            while reader.group("[]") is not None:
                pass
            keys = plain(reader.group() or []).replace(" ", "").split(",")
            typed.update(keys if token.text == r"\bibitem" else ())
            found = {key: token._replace(kind=Kind.TEXT, text=key) for key in keys} | found
    return {key: token for key, token in found.items() if key not in typed}


def _in_references(old: Flat, new: Flat) -> list[Edit]:
    before, after = _cited(old), _cited(new)
    gone = [Edit([before[key]], [], Why.REFERENCE, key) for key in before if key not in after]
    return gone + [Edit([], [after[key]], Why.REFERENCE, key) for key in after if key not in before]


def _path_of(picture: Node) -> str:
    return plain(picture.opening).removesuffix("}").rpartition("{")[2]
