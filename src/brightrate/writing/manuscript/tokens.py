"""A TeX source as a list of tokens, each with its file and line, and the way back to a text."""

import re
from collections.abc import Collection, Iterable, Iterator
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from brightrate.writing.manuscript.source import VERBATIM


class Kind(Enum):
    COMMAND = auto()
    TEXT = auto()
    """A word, a number, or one other character."""
    VERBATIM = auto()
    SPACE = auto()
    PARAGRAPH = auto()
    NOTHING = auto()
    """What TeX skips: the space after a command's name, or the place of a comment."""


BLANK = (Kind.SPACE, Kind.PARAGRAPH, Kind.NOTHING)


class Token(NamedTuple):
    kind: Kind
    text: str
    file: str = ""
    line: int = 0


Tokens = list[Token]

# A comment eats the end of its line, unless an empty line follows.
PATTERN = r"""(?sx)
    (?P<comment>%%[^\n]*(?:\n(?![ \t]*\n)[ \t]*)?
        |\\begin\{(?P<hidden>%s)\}.*?\\end\{(?P=hidden)\}[ \t]*(?:\n(?![ \t]*\n)[ \t]*)?)
    |(?P<PARAGRAPH>[ \t]*\n(?:[ \t]*\n)+[ \t]*)
    |(?P<SPACE>[ \t]*\n[ \t]*|[ \t]+)
    |(?P<VERBATIM>\\begin\{(?P<plain>%s)\}.*?\\end\{(?P=plain)\}
        |\\(?:verb\*?|lstinline(?:\[[^\]\n]*\])?)(?P<end>[^a-zA-Z@\s{}\[\\])[^\n]*?(?P=end)
        |\\(?:url|href|nolinkurl|path|doi|lstinline)[ ]?\{[^{}\n]*(?<!\\)%%[^{}\n]*\})
    |(?P<COMMAND>\\(?:[A-Za-z@]+|[^\n]|(?=\n)))
    |(?P<TEXT>[^\W\d_]+|\d+(?:\.\d+)?|\#+\d?|.)
"""


@cache
def _pattern(verbatim: frozenset[str], hidden: frozenset[str]) -> re.Pattern[str]:
    names = (["comment", *map(re.escape, hidden)], [VERBATIM, *map(re.escape, verbatim)])
    return re.compile(PATTERN % tuple(map("|".join, names)))


def tokenised(
    text: str, file: str = "", verbatim: Collection[str] = (), hidden: Collection[str] = ()
) -> Tokens:
    """The text without its comments. `verbatim` and `hidden` name further such environments."""
    tokens, line, is_skipping = Tokens(), 0, True
    # A file begins as a line does after a comment.
    for found in _pattern(frozenset(verbatim), frozenset(hidden)).finditer(f"%\n{text}"):
        if found.lastgroup == "comment":
            kind, shown = Kind.NOTHING, "%\n" if found[0].rstrip(" \t").endswith("\n") else ""
        else:
            # A backslash at the end of a line is a space too.
            kind, shown = Kind[str(found.lastgroup)], "\\ " if found[0] == "\\" else found[0]
        if kind is Kind.SPACE and is_skipping:
            kind = Kind.NOTHING
        if shown and found.start():
            tokens.append(Token(kind, shown, file, line))
        is_skipping = kind is Kind.NOTHING or _eats_spaces(kind, shown)
        line += found[0].count("\n")
    return tokens


def _eats_spaces(kind: Kind, text: str) -> bool:
    return kind is Kind.COMMAND and (text[-1].isalpha() or text[-1] == "@")


def spellings(tokens: Iterable[Token]) -> Iterator[str]:
    """What to write for each token, so that TeX reads the same though they come from many files."""
    last, after_name, at_line_start, is_skipping = Kind.PARAGRAPH, False, True, True
    for kind, text, *_ in tokens:
        ends_line = text.rstrip(" \t").endswith("\n")
        if kind is Kind.NOTHING and (at_line_start or not after_name):
            text = "%\n" if ends_line and not at_line_start else ""
        elif kind in (Kind.SPACE, Kind.PARAGRAPH) and last is Kind.PARAGRAPH:
            text = ""
        elif kind is Kind.SPACE and is_skipping:
            text = rf"\space{text}"  # as a character, this space would be skipped
        elif kind is Kind.PARAGRAPH and at_line_start:
            text = "\n"
        elif kind is Kind.TEXT and after_name and _eats_spaces(Kind.COMMAND, text[0]):
            text = f" {text}"
        if text:
            after_name = _eats_spaces(kind, text)
            at_line_start = ends_line
            is_skipping = after_name or kind in BLANK
            last = kind
        yield text


def written(tokens: Iterable[Token]) -> str:
    return "".join(spellings(tokens))


def plain(tokens: Iterable[Token]) -> str:
    """On one line, and with no more white space than TeX needs. Equal sources are equal so."""
    words, after_name = [], False
    for kind, text, *_ in tokens:
        if kind is not Kind.NOTHING:
            words.append(" " if kind in BLANK else " " * (after_name and text[0].isalpha()) + text)
            after_name = _eats_spaces(kind, text)
    return re.sub(" +", " ", "".join(words)).strip(" ")


class Reader:
    """Reads tokens from left to right, and arguments as TeX finds them."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.at = tokens, 0

    def __bool__(self) -> bool:
        return self.at < len(self.tokens)

    def take(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def since(self, start: int) -> Tokens:
        return self.tokens[start : self.at]

    def insert(self, tokens: Tokens) -> None:
        """Read these next."""
        self.tokens[self.at : self.at] = tokens

    def _next(self, over_spaces: bool) -> int:
        skipped, at = (Kind.NOTHING, Kind.SPACE) if over_spaces else (Kind.NOTHING,), self.at
        while at < len(self.tokens) and self.tokens[at].kind in skipped:
            at += 1
        return at

    def peek(self, over_spaces: bool = False) -> str:
        at = self._next(over_spaces)
        return self.tokens[at].text if at < len(self.tokens) else ""

    def skip(self, text: str, over_spaces: bool = False) -> bool:
        """Pass this token, if it comes next."""
        if is_next := self.peek(over_spaces) == text:
            self.at = self._next(over_spaces) + 1
        return is_next

    def until(self, closing: str, opening: str = "") -> Tokens | None:
        """All before a token outside braces, which is passed too. None if there is no such."""
        braces = nested = 0
        for at in range(self.at, len(self.tokens)):
            text = self.tokens[at].text
            if not braces and text == closing and not nested:
                inside, self.at = self.tokens[self.at : at], at + 1
                return inside
            if not braces:
                nested += (text == opening) - (text == closing)
            braces += (text == "{") - (text == "}")
            if braces < 0:
                break
        return None

    def group(self, brackets: str = "{}", over_spaces: bool = False) -> Tokens | None:
        """What the next brackets hold. None, and nothing is read, if none come next."""
        start = self.at
        if self.skip(brackets[0], over_spaces) and (inside := self.until(brackets[1])) is not None:
            return inside
        self.at = start
        return None

    def argument(self) -> Tokens | None:
        """A macro's argument: a group, a command or one character."""
        if (inside := self.group(over_spaces=True)) is not None:
            return inside
        at = self._next(over_spaces=True)
        if at == len(self.tokens) or self.tokens[at].text in ("{", "}"):
            return None
        token = self.tokens[at]
        if token.kind is Kind.TEXT and len(token.text) > 1 and not token.text.startswith("#"):
            parts = token.text[0], token.text[1:]
            self.tokens[at : at + 1] = [token._replace(text=part) for part in parts]
        self.at = at + 1
        return [self.tokens[at]]

    def environment(self, name: str) -> tuple[Tokens, Tokens] | None:
        """After its \\begin{name}: the rest of an environment, and its \\end{name}."""
        start, depth, braces = self.at, 1, 0
        while self and braces >= 0:
            before, text = self.at, self.take().text
            braces += (text == "{") - (text == "}")
            is_edge = not braces and text in (r"\begin", r"\end")
            if is_edge and plain(self.group(over_spaces=True) or []) == name:
                depth += 1 if text == r"\begin" else -1
                if not depth:
                    return self.tokens[start:before], self.since(before)
        self.at = start
        return None
