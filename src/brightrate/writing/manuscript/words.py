"""The words that a PDF shows, and how those of two PDFs differ.

Page numbers, renumbered references, hyphens and floats that only moved are no differences.
"""

import ctypes
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby
from typing import NamedTuple

import pypdfium2
from pypdfium2 import raw

Colour = tuple[int, ...]

TOKEN = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)*|\S")
# What a counter may print, or a mark around that: 12, 2.1, IV, b, S3, [4–6].
COUNTED = re.compile(r"[1-9]\d{0,3}(\.\d\d?){0,2}|[IVX]+|[ivx]+|[A-Za-z]|[\[\](),.:;–*\u2217†‡§¶?]")
# PDFium's marks for a hyphen at the end of a line.
BREAKS = "\x02\ufffe"
# So many words in a row that went from one place to another have moved, and not changed.
MOVED = 5
# Of two long texts, only the rarer words anchor the first pass. A stretch up to this gets a second.
STRETCH = 2000
CONTEXT = 5


class Word(NamedTuple):
    text: str
    colour: Colour
    page: int


class Change(NamedTuple):
    page: int
    after: str
    """The words that lead up to it."""
    old: str
    new: str


def read(pdf: bytes) -> list[Word]:
    """In the order in which TeX wrote them, without running heads or the words of pictures."""
    with pypdfium2.PdfDocument(pdf) as document:
        pages = [_lines(page, number) for number, page in enumerate(document, start=1)]

    def pattern(line: list[Word]) -> str:
        return re.sub(r"\d+", "", " ".join(word.text for word in line))

    ends = Counter(each for lines in pages for each in set(map(pattern, [*lines[:1], *lines[-1:]])))
    words = []
    for lines in pages:
        for place, line in enumerate(lines):
            if not (place in (0, len(lines) - 1) and ends[pattern(line)] > max(2, len(pages) / 3)):
                words += line
    return words


def _lines(page: pypdfium2.PdfPage, number: int) -> list[list[Word]]:
    colours = dict[int | None, Colour]()
    for index in range(raw.FPDFPage_CountObjects(page)):  # a picture's text lies a level deeper
        item, parts = raw.FPDFPage_GetObject(page, index), [ctypes.c_uint() for _ in "rgba"]
        raw.FPDFPageObj_GetFillColor(item, *parts)
        colours[ctypes.addressof(item.contents)] = tuple(part.value for part in parts[:3])
    text, letters = page.get_textpage(), list[tuple[str, Colour]]()
    for index in range(text.count_chars()):
        letter = chr(raw.FPDFText_GetUnicode(text, index))
        if letter.isspace():
            letters.append((letter, letters[-1][1] if letters else ()))
            continue
        item = raw.FPDFText_GetTextObject(text, index)
        if (
            item
            and letter not in BREAKS
            and (colour := colours.get(ctypes.addressof(item.contents)))
        ):
            letters.append((letter, colour))
    lines: list[list[Word]] = [[]]
    for colour, run in groupby(letters, key=lambda each: each[1]):
        whole = unicodedata.normalize("NFKC", "".join(letter for letter, _ in run))
        for place, part in enumerate(re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", "", whole).split("\n")):
            if place:
                lines.append([])
            lines[-1] += [Word(token, colour, number) for token in TOKEN.findall(part)]
    return [line for line in lines if line]


def tokens(text: str) -> list[str]:
    return TOKEN.findall(text)


def edits(old: Sequence[str], new: Sequence[str]) -> Iterator[tuple[range, range]]:
    """The stretches of each that differ."""
    for kind, a, b, c, d in SequenceMatcher(None, old, new).get_opcodes():
        if kind == "equal":
            continue
        if max(b - a, d - c) > STRETCH:
            yield range(a, b), range(c, d)
            continue
        finer = SequenceMatcher(None, old[a:b], new[c:d], autojunk=False).get_opcodes()
        yield from (
            (range(a + i, a + j), range(c + k, c + n))
            for tag, i, j, k, n in finer
            if tag != "equal"
        )


def changes(
    old: Sequence[Word], new: Sequence[Word], typed: Collection[str] | None
) -> list[Change]:
    """`typed` are the tokens that differ between the sources. A small number or a letter that is
    not among them has only been counted anew. With None, every difference counts."""
    before, after = [word.text for word in old], [word.text for word in new]

    def is_counted(token: str) -> bool:
        return typed is not None and token not in typed and bool(COUNTED.fullmatch(token))

    # Counters are left out first, since one in a float that moved would hide the move.
    kept_old, kept_new = (
        [i for i, t in enumerate(each) if not is_counted(t)] for each in (before, after)
    )
    stretches = [
        ([kept_old[i] for i in gone], [kept_new[i] for i in come], come.start)
        for gone, come in edits([before[i] for i in kept_old], [after[i] for i in kept_new])
    ]
    stretches = [s for s in stretches if _joined(before, s[0]) != _joined(after, s[1])]
    left, arrived = _moved(before, after, [s[:2] for s in stretches])
    found = []
    for gone, come, start in stretches:
        gone, come = [i for i in gone if i not in left], [i for i in come if i not in arrived]
        if _joined(before, gone) != _joined(after, come):
            at = come[0] if come else kept_new[start] if start < len(kept_new) else len(after)
            page = new[min(at, len(new) - 1)].page if new else 1
            said = (
                " ".join(side[i] for i in part) for side, part in ((before, gone), (after, come))
            )
            found.append(Change(page, " ".join(after[max(at - CONTEXT, 0) : at]), *said))
    return found


def _joined(words: Sequence[str], places: Sequence[int]) -> str:
    """Spaces and hyphens come and go with the breaks of the lines."""
    return "".join(words[i] for i in places).replace("-", "")


def _moved(
    before: Sequence[str], after: Sequence[str], stretches: Sequence[tuple[list[int], list[int]]]
) -> tuple[set[int], set[int]]:
    """The places of the words that left one stretch, and of the same where they arrived."""
    gone, come = ([i for stretch in stretches for i in stretch[side]] for side in (0, 1))
    first, second = [before[i] for i in gone], [after[i] for i in come]
    left, arrived = set[int](), set[int]()
    while True:
        blocks = SequenceMatcher(None, first, second, autojunk=False).get_matching_blocks()
        if not (blocks := [block for block in blocks if block.size >= MOVED]):
            return left, arrived
        for a, b, size in blocks:
            left.update(gone[a : a + size])
            arrived.update(come[b : b + size])
            # No word has a space in it, so these match nothing again.
            first[a : a + size], second[b : b + size] = [" "] * size, ["  "] * size
