"""Find the table of numbers in a text file, between whatever header and footer it has."""

import math
import re
from array import array
from collections import Counter
from dataclasses import dataclass

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay.dialect import COMMENT, Dialect, detect
from brightrate.decay.limits import MAX_COLUMNS, MAX_LINES
from brightrate.errors import InputError

SAMPLE = 400
MIN_ROWS = 5
# What a line is, as one letter. The file's structure is then a matter of patterns.
ROW, GAPPY, BLANK, NOTE, BROKEN, TEXT = b"rg_#!t"


@dataclass(frozen=True)
class Column:
    number: int
    name: str
    values: Floats
    """NaN where a cell is empty."""

    def __str__(self) -> str:
        return f"{self.number} ({self.name!r})" if self.name else str(self.number)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    """Only those that hold numbers."""
    preamble: str


def parse(text: str, one_column: bool = False) -> Table:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"over the limit of {MAX_LINES:,} lines; rebin the curve")
    lines = text.split("\n")
    # Headers come first, so the sample leans towards the end.
    filled = [line for line in lines if line.strip(" \t,;")]
    late = filled[len(filled) // 2 :]
    sample = [line[:10_000] for line in late[:: 1 + len(late) // SAMPLE]]
    dialect = detect(sample, one_column)
    places = _numeric_places(sample, dialect)

    values, kinds, quickly = array("d"), bytearray(), dialect.plain_reader(places)
    for line in lines:
        try:
            row = quickly(line)
            kind = ROW if math.isfinite(sum(row)) and line.lstrip()[0] not in "#%!*/" else None
        except (ValueError, IndexError):
            kind = None
        if kind is None:
            kind, row = _classify(line, dialect, places)
        kinds.append(kind)
        values.extend(row)
    first, end = _extent(bytes(kinds), lines, dialect, places)

    read = np.flatnonzero(np.isin(np.frombuffer(kinds, np.uint8), (ROW, GAPPY)))
    rows = np.frombuffer(values).reshape(-1, len(places))[(first <= read) & (read < end)]
    cells = dialect.cells(lines[kinds.index(ROW, first)].rstrip(dialect.separator + " "))
    names = _names(lines[:first], dialect, places, len(cells))
    columns = [Column(place + 1, names[i], rows[:, i]) for i, place in enumerate(places)]
    return Table(columns, "\n".join(lines[:first])[-100_000:])


def _numeric_places(sample: list[str], dialect: Dialect) -> list[int]:
    counts = Counter(
        place
        for line in sample
        for place, value in enumerate(dialect.numbers(line))
        if value is not None and math.isfinite(value)
    )
    if not counts:
        raise InputError("holds no rows of numbers; export the curve as columns of plain text")
    places = sorted(place for place, n in counts.items() if 3 * n > max(counts.values()))
    if len(places) > MAX_COLUMNS:
        raise InputError(f"has over {MAX_COLUMNS} columns; a curve runs down the rows")
    return places


def _classify(line: str, dialect: Dialect, places: list[int]) -> tuple[int, list[float]]:
    if COMMENT.match(line):
        return NOTE, []
    row = dialect.numbers(line, places)
    numbers = [value for value in row if value is not None]
    if len(numbers) == len(row) and math.isfinite(sum(numbers)):
        return ROW, numbers
    if not any(map(math.isfinite, numbers)):
        return BLANK if len(numbers) == len(row) else TEXT, []
    if len(numbers) == len(row):
        return GAPPY, numbers
    # A row with a remark after it is still a row.
    if (remark := line.find("#")) > 0:
        return _classify(line[:remark], dialect, places)
    return BROKEN, []


def _extent(kinds: bytes, lines: list[str], dialect: Dialect, places: list[int]) -> tuple[int, int]:
    """The table's first line, and the line after its last."""
    blocks = [match.span() for match in re.finditer(rb"r(?:[rg_#]*r)?", kinds)]
    first, end = max(blocks, key=lambda span: kinds.count(ROW, *span), default=(0, 0))

    def refuse(index: int, advice: str) -> InputError:
        line = lines[index].strip()[:60]
        return InputError(f"line {index + 1} is not a row of numbers: {line!r}; {advice}")

    # The lines just outside are a header and a footer, unless they are rows that went wrong.
    above, below = kinds[:first].rstrip(b"_g"), kinds[end:].lstrip(b"_g")
    for index, amid_rows in (
        (len(above) - 1, above.endswith(b"r!")),
        (len(kinds) - len(below), below.startswith((b"!r", b"tr"))),
    ):
        if amid_rows or (
            kinds[index : index + 1] == b"!" and _has_time(lines[index], dialect, places)
        ):
            raise refuse(index, "mend it, or begin it with # to skip it")
    for span in blocks:
        if span != (first, end) and kinds.count(b"r" * MIN_ROWS, *span):
            between = len(kinds) - len(kinds[min(span[1], end) :].lstrip(b"_g#"))
            raise refuse(between, "if it begins a second table, keep only one")

    # Some instruments write each setting as a comment with a number under it.
    while setting := re.compile(rb"r_*#[g_#]*(?=r)").match(kinds, first, end):
        label = lines[first - 1] if first else ""
        if not COMMENT.match(label) or len(dialect.cells(label)) >= len(places) > 1:
            break
        first = setting.end()
    if (count := kinds.count(ROW, first, end)) < MIN_ROWS:
        raise InputError(f"has {count} rows of numbers, and a fit needs at least {MIN_ROWS}")
    return len(kinds[:first].rstrip(b"g")), len(kinds) - len(below)


def _has_time(line: str, dialect: Dialect, places: list[int]) -> bool:
    """Whether a number stands where the first column's should, perhaps among other text."""
    cell = "".join(dialect.cells(line)[places[0] : places[0] + 1])
    return bool(re.search(r"(?<![^\W\d])\d", cell))


def _names(header: list[str], dialect: Dialect, places: list[int], width: int) -> list[str]:
    """The last line of words above the table. A line of units under it joins in."""
    found: list[list[str]] = []
    for line in reversed(header[-20:]):
        line = line.strip(" ").lstrip("#%/!* ")
        if not re.search(r"[^\W\d]", line):
            continue
        cells = [cell.strip() for cell in dialect.cells(line)]
        if dialect.separator == " " or len(cells) < width:
            joined = re.findall(r'"[^"]*"|[^\s,;]+(?:\s+(?:[(\[][^)\]]*[)\]]|(?:/|in) \S+))?', line)
            options = (cells, joined, re.split(r"\s{2,}|\t", line.strip()))
            cells = next((option for option in options if len(option) == width), [])
        if len(cells) <= places[-1] or any(cells[width:]) or cells[0].endswith((":", "=")):
            break
        found.insert(0, [cells[place].strip('"') for place in places])
        if len(found) == 2 or not re.fullmatch(r"[(\[]?([fpnuµμm]?s)[)\]]?", found[0][0]):
            break
    return [" ".join(parts).strip() for parts in zip(*found, strict=True)] or [""] * len(places)
