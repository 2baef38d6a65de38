"""The manuscript with its changes marked, from the submissions of two states.

Each edit of the source is marked in its place, or cannot print, or is listed for the author.
"""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from brightrate.common.files import Files
from brightrate.common.mappings import pairs
from brightrate.common.text import are, decode_text
from brightrate.reporting.numbers.macros import LOOKUP
from brightrate.reporting.numbers.reading import retold
from brightrate.writing.manuscript.marking import listing, looks, style
from brightrate.writing.manuscript.marking.listing import Edit
from brightrate.writing.manuscript.marking.text import Marked, Text
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.source import PICTURES, TEXTS
from brightrate.writing.manuscript.submission import INDEX
from brightrate.writing.manuscript.tokens import Kind, Token, Tokens


class MarkedCopy(NamedTuple):
    texts: list[Marked]
    warnings: list[str]
    source: Files
    """The marked texts, and all that they need."""


def marked_copy(old: Side, new: Side) -> MarkedCopy:
    old_looks, new_looks = both = looks.looks(old.files, new.files)
    texts = [Text(old, new, main, both) for main in new.mains]
    # A picture that a package or a drawing shows can only be framed as TeX loads it.
    named = {name for text in texts for name in text.pictures}
    changed = [name for name in looks.changed(old_looks, new_looks) if name not in named]
    files = new.files | _numbers(old, new)
    files |= {name: files[name] + b"\n%changed\n" for name in changed}  # or a twin would be framed
    sums = {hashlib.md5(files[n], usedforsecurity=False).hexdigest().upper(): n for n in changed}
    marked = [text.marked(files, sums) for text in texts]

    # What belongs to no single text is listed with the first.
    shown = {name for each in marked for name in each.framed}
    others = [listing.of_whole_file(n, "", "another picture") for n in changed if n not in shown]
    marked[0].unmarked.extend([*others, *_in_other_files(old, new, texts)])
    marked = [each._replace(unmarked=listing.joined(each.unmarked)) for each in marked]

    warnings = [each.warning for each in marked if each.warning]
    inlined = set() if warnings else {name for text in texts for name in text.new.files}
    if any(name.endswith(".bbl") for name in inlined):
        inlined |= {name for name in files if name.endswith(".bib")}  # which may hold private notes
    source = {n: data for text in texts for n, data in text.files.items() if n not in inlined}
    source |= {text.main: text.files[text.main] for text in texts}
    if gone := [main for main in old.mains if main not in {text.earlier for text in texts}]:
        warnings.append(f"{are(gone)} no longer among the main files, and so not shown")
    return MarkedCopy(marked, warnings, source)


def _numbers(old: Side, new: Side) -> Files:
    """In place of numbers.tex, one whose numbers mark themselves."""
    if old.macros == new.macros:
        return {}
    own = (
        rf"\def{macro}{{\brValue{{{key.removeprefix('br@name@')}}}}}"
        for side in (old, new)
        for key, body in side.macros.items()
        if key.startswith("br@name@") and (macro := body.partition(",")[0])[1:] in side.macros
    )
    tables = retold(old.macros, style.OLD_RUN), retold(new.macros, "")
    numbers = "\n".join([*tables, *own, LOOKUP, style.NUMBERS]).encode()
    return dict.fromkeys(new.ours or ["numbers.tex"] * bool(old.ours), numbers)


def _in_other_files(old: Side, new: Side, texts: list[Text]) -> Iterator[Edit]:
    """Packages, data, drawings, and whatever a macro reads that we could not follow."""
    compared = [
        {INDEX, *side.ours, *side.mains, *(name for flat in flats for name in flat.files)}
        for side, flats in ((old, [t.old for t in texts]), (new, [t.new for t in texts]))
    ]
    # A .bbl shows what its sources come to. Biber's is no text, so there the sources are listed.
    has_bbl = any(name.endswith(".bbl") for name in compared[1])
    derived = (".aux", *PICTURES, *((".bib", ".bst") if has_bbl else (".bbl",)))
    before, after = (
        {name: data for name, data in side.files.items() if name not in seen}
        for side, seen in zip((old, new), compared, strict=True)
    )
    for name in pairs(before, after):
        if name.endswith(derived) or name.endswith("Notes.bib"):
            continue
        texts_of = [decode_text(side[name]) if name in side else "" for side in (before, after)]
        if None in texts_of or (name.endswith((".sty", ".cls", ".bst")) and "" in texts_of):
            sides = ("the file" if name in before else "", "another file" if name in after else "")
            yield listing.of_whole_file(name, *sides)
        elif name.endswith(TEXTS):
            tokens = (s.tokens(name) if name in f else [] for s, f in ((old, before), (new, after)))
            yield from listing.of_file(*tokens)
        else:
            yield from listing.of_file(*(_lines(name, text or "") for text in texts_of))


def _lines(name: str, text: str) -> Tokens:
    return [Token(Kind.TEXT, f"{line} ", name, n) for n, line in enumerate(text.split("\n"), 1)]
