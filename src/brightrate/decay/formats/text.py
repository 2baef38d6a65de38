"""Find the tables of numbers in a text file, between whatever headers and footers it has."""

import math
import re
from array import array
from collections import Counter
from itertools import pairwise

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay.formats import clocks, layouts
from brightrate.decay.formats.dialect import COMMENT, Dialect, detect
from brightrate.decay.limits import MAX_TABLES, check_size
from brightrate.decay.table import MIN_ROWS, Column, Table
from brightrate.errors import InputError

SAMPLE, BESIDE, MAX_PREAMBLE = 400, 30, 100_000
# What a line is, as one letter. The file's structure is then a matter of patterns.
ROW, GAPPY, BLANK, NOTE, BROKEN, TEXT = b"rg_#!t"


class NoTable(InputError):
    """The text has too few numbers to be a table at all."""


def tables(text: str, one_column: bool = False) -> list[Table]:
    check_size(rows=text.count("\n"))
    return _tables(text.split("\n"), one_column, 0, "")


def _tables(lines: list[str], one_column: bool, offset: int, above: str) -> list[Table]:
    """`offset` lines come before these, and `above` is the file's own header."""
    # Headers come first, so the sample leans towards the end.
    filled = [line for line in lines if line.strip(" \t,;")]
    late = filled[len(filled) // 2 :]
    sample = [line[:10_000] for line in late[:: 1 + len(late) // SAMPLE]]
    dialect = detect(sample, one_column)
    if columns := layouts.along_rows(filled, dialect):
        return [Table(group, "rows read as columns") for group in layouts.by_length(columns)]
    if not (places := _numeric_places(sample, dialect)):
        raise NoTable("holds no rows of numbers; export the curve as columns of plain text")
    kinds, rows = _read(lines, dialect, places)

    if cuts := _cuts(kinds, rows):
        if len(cuts) >= MAX_TABLES:
            raise InputError(f"over the limit of {MAX_TABLES} tables; save the curve alone")
        found: list[Table] = []
        for start, end in pairwise([0, *cuts, len(lines)]):
            found += _tables(
                lines[start:end], one_column, offset + start, found[0].preamble if found else above
            )
        return found
    first, end = _extent(kinds, lines, dialect, places, offset)
    columns = _columns(lines[:end], first, dialect, places, (kinds, rows), offset)
    # Some scopes write their settings beside the first rows, not above them.
    beside = [line for line in lines[first:][:BESIDE] if re.search("(?i)units?", line)]
    preamble = "\n".join([above, *beside, *lines[:first]])[-MAX_PREAMBLE:]
    place = f"from line {offset + first + 1}"
    return [Table(group, place, preamble) for group in layouts.by_length(columns)]


def _columns(
    lines: list[str],
    first: int,
    dialect: Dialect,
    places: list[int],
    parsed: tuple[bytes, Floats],
    offset: int,
) -> list[Column]:
    """Of the one table that runs from the line `first` to the end of these lines."""
    (kinds, rows), end = parsed, len(lines)
    # A shorter series may stand beside the one that the sample saw.
    top = [
        line
        for line in lines[kinds.index(ROW, first) : end][:MIN_ROWS]
        if _numeric_places([line], dialect) and not COMMENT.match(line)
    ]
    common = set.intersection(*(set(_numeric_places([line], dialect)) for line in top))
    if wider := common - set(places):
        kinds, rows = _read(lines, dialect, places := sorted({*places, *wider}))
    read = np.flatnonzero(np.isin(np.frombuffer(kinds, np.uint8), (ROW, GAPPY)))
    rows = rows[(first <= read) & (read < end)]
    width = len(dialect.cells(top[0].rstrip(dialect.separator + " ")))
    last = next(line for line in reversed(lines[:end]) if line.strip() and not COMMENT.match(line))
    if len(dialect.cells(last)) <= places[-1]:
        layouts.realign(rows, offset + first + 1)
    names = _names(lines[:first], dialect, places, width)
    columns = [Column(place + 1, names[i], rows[:, i]) for i, place in enumerate(places)]
    return [clocks.marked(c, dialect.cells(top[0])[c.number - 1]) for c in columns]


def _read(lines: list[str], dialect: Dialect, places: list[int]) -> tuple[bytes, Floats]:
    """The kind of each line, and the numbers of those that are rows."""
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
    return bytes(kinds), np.frombuffer(values).reshape(-1, len(places))


def _cuts(kinds: bytes, rows: Floats) -> list[int]:
    """Where one table ends and another follows: at words, or at a pause before its times recur."""
    runs = [match.span() for match in re.finditer(rb"[rg]{%d,}" % MIN_ROWS, kinds)]
    before = np.cumsum(np.isin(np.frombuffer(b"t" + kinds, np.uint8), (ROW, GAPPY)))
    cuts = []
    for (start, end), (again, stop) in pairwise(runs):
        one, other = rows[before[start] : before[end]], rows[before[again] : before[stop]]
        between = kinds[end:again]
        if between == b"!" or b"r" in between:
            continue  # a row that went wrong, which `_extent` reports
        recur = np.all(
            (one.min(axis=0) < other.max(axis=0)) & (other.min(axis=0) < one.max(axis=0))
        )
        if (
            between.strip(b"_#g")
            or (recur and (rows.shape[1] > 1 or len(between) > 1))
            or np.isnan(one).all(axis=0).any() != np.isnan(other).all(axis=0).any()
        ):
            cuts.append(end)
    return cuts


def _numeric_places(sample: list[str], dialect: Dialect) -> list[int]:
    counts = Counter(
        place
        for line in sample
        for place, value in enumerate(dialect.numbers(line))
        if value is not None and math.isfinite(value)
    )
    places = sorted(place for place, n in counts.items() if 3 * n > max(counts.values()))
    check_size(columns=len(places))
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


def _extent(
    kinds: bytes, lines: list[str], dialect: Dialect, places: list[int], offset: int
) -> tuple[int, int]:
    """The table's first line, and the line after its last."""
    blocks = [match.span() for match in re.finditer(rb"r(?:[rg_#]*r)?", kinds)]
    first, end = max(blocks, key=lambda span: kinds.count(ROW, *span), default=(0, 0))

    def refuse(index: int, advice: str) -> InputError:
        line = lines[index].strip()[:60]
        return InputError(f"line {offset + index + 1} is not a row of numbers: {line!r}; {advice}")

    if (count := kinds.count(ROW, first, end)) < 2:
        raise NoTable(f"has {count} rows of numbers, and a fit needs at least {MIN_ROWS}")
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
            raise refuse(between, "mend it, or begin it with # to skip it")

    # Some instruments write each setting as a comment with a number under it.
    while setting := re.compile(rb"r_*#[g_#]*(?=r)").match(kinds, first, end):
        label = lines[first - 1] if first else ""
        if not COMMENT.match(label) or len(dialect.cells(label)) >= len(places) > 1:
            break
        first = setting.end()
    if (count := kinds.count(ROW, first, end)) < MIN_ROWS:
        raise NoTable(f"has {count} rows of numbers, and a fit needs at least {MIN_ROWS}")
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
