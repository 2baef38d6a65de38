"""The edits that the marked copy does not show, as a list for the author."""

import os
import textwrap
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from enum import Enum
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from brightrate.writing.manuscript.tokens import Kind, Token, Tokens, plain

# A list begins with this, so that no other file is replaced by one.
HEADING = "Edits that brightrate did not mark"
WIDTH = 93
# Of a long edit, the list shows the lines that differ. Of those, no more than this.
LONG, MOST = 200, 800


class Why(Enum):
    SETTING = "an edit of this kind gets no mark"
    MOVED = "it has moved here"
    UNMARKED = "it may not print here, or a mark on it did not"
    FAILED = "the text does not compile with a mark on it"
    SKIPPED = "it is near, or like, an edit whose mark does not compile"
    REFERENCE = "this reference came or went, and biblatex's list gets no marks"
    FILE = "this file is not marked"


class Edit(NamedTuple):
    old: Tokens
    new: Tokens
    why: Why
    change: object
    """The same for the edits that are parts of one change."""


def of_file(old: Tokens, new: Tokens) -> list[Edit]:
    """Each stretch of lines that differs."""
    return [Edit(*sides, Why.FILE, object()) for sides in _differing(old, new)]


def of_whole_file(name: str, old: str, new: str) -> Edit:
    """With a word on each side, as for a picture."""
    before, after = ([Token(Kind.TEXT, text, name)] if text else [] for text in (old, new))
    return Edit(before, after, Why.FILE, object())


def joined(edits: Sequence[Edit]) -> list[Edit]:
    """The parts of each change as one edit, in the order of the files and their lines."""
    space, changes = Token(Kind.SPACE, " "), dict[tuple[object, Why], Edit]()
    for edit in edits:
        first = changes.get((edit.change, edit.why), edit._replace(old=[], new=[]))
        old = [*first.old, space, *edit.old] if first.old and edit.old else first.old + edit.old
        new = [*first.new, space, *edit.new] if first.new and edit.new else first.new + edit.new
        changes[edit.change, edit.why] = edit._replace(old=old, new=new)
    return sorted(
        map(_shortened, changes.values()), key=lambda edit: _start(edit.new or edit.old)[2:]
    )


def text(edits: Sequence[Edit], pdf: str, folder: Path) -> str:
    """`folder` is that of the main file."""
    lines = [f"{HEADING} in {pdf}.", "If one of them shows on the page, tell the editor."]
    for edit in edits:
        start = _start(edit.new or edit.old)
        place = os.path.normpath(folder / start.file) + (f":{start.line}" if start.line else "")
        lines += ["", f"{place}{'' if edit.new else ', in the old text'}: {edit.why.value}"]
        sides = {"new": edit.new} if edit.why is Why.MOVED else {"old": edit.old, "new": edit.new}
        for side, tokens in sides.items():
            shown = plain(tokens) or "(nothing)"
            shown = shown if len(shown) <= MOST else f"{shown[:MOST]} …"
            wrapped = textwrap.wrap(shown, WIDTH, break_long_words=False)
            lines.append(f"  {side}: " + "\n       ".join(wrapped))
    return "\n".join(lines) + "\n"


def _shortened(edit: Edit) -> Edit:
    is_long = max(len(plain(edit.old)), len(plain(edit.new))) > LONG
    if not (is_long and (parts := list(_differing(edit.old, edit.new)))):
        return edit
    old, new = Tokens(), Tokens()
    for gone, come in parts:
        old += [Token(Kind.TEXT, " … "), *gone] if old and gone else gone
        new += [Token(Kind.TEXT, " … "), *come] if new and come else come
    return edit._replace(old=old, new=new)


def _start(tokens: Tokens) -> Token:
    return next((token for token in tokens if token.text.strip("% \t\n")), tokens[0])


def _differing(old: Tokens, new: Tokens) -> Iterator[tuple[Tokens, Tokens]]:
    before, after = (
        [line for _, each in groupby(side, lambda token: token[2:]) if plain(line := list(each))]
        for side in (old, new)
    )
    lines = SequenceMatcher(None, list(map(plain, before)), list(map(plain, after)))
    for tag, i, k, j, m in lines.get_opcodes():
        gone, come = ([t for line in side for t in line] for side in (before[i:k], after[j:m]))
        if tag != "equal" and plain(gone) != plain(come):
            yield gone, come
