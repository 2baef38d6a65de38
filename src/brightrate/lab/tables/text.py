"""Find the tables of numbers in a text file, between whatever headers and footers it has."""

import io
import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, islice, pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Floats
from brightrate.common.text import counted
from brightrate.errors import InputError
from brightrate.lab.tables.columns import Column, Table
from brightrate.lab.tables.dialect import COMMENT, COMMENT_MARKS, Dialect, detect, mark_clock
from brightrate.lab.tables.limits import MAX_COLUMNS, MAX_TABLES, MIN_ROWS, check_size

SAMPLE, BESIDE, MAX_PREAMBLE = 400, 30, 100_000
# NumPy is offered so many lines at a time.
BATCH = 20_000
# A heading that numbers the columns, and is no row of accountants' negatives.
NUMBERED = re.compile(r"\W*\(1\)\W*\(2\)")
# The kinds of line. A partial row has empty cells, and a broken one has words among its numbers.
ROW, PARTIAL, BLANK, NOTE, BROKEN, TEXT = range(6)
MEND = "mend it, or begin it with # to skip it"

Kinds = NDArray[np.uint8]


class NoTable(InputError):
    """The text has too few numbers to be a table at all."""


def tables(text: str, one_column: bool = False, words: Mapping[str, float] = {}) -> list[Table]:
    """With `words`, cells may hold those in place of numbers."""
    check_size(lines=text.count("\n"))
    return _tables(text.split("\n"), one_column, words, 0, "")


def grid(text: str, is_wanted: Callable[[Floats], bool]) -> Floats | None:
    """The numbers of a text that is one wide array and nothing else, as NumPy saves it."""
    last = text[-MAX_PREAMBLE:].rstrip().rpartition("\n")[2]
    separator = next((mark for mark in ";," if mark in last), None)

    def load(part: str) -> Floats:
        return np.loadtxt(io.StringIO(part), delimiter=separator, ndmin=2)

    # The last line alone spares most files from being read twice.
    with suppress(ValueError):
        is_row = len(last.split(separator)) >= MIN_ROWS and not COMMENT.match(last)
        if is_row and is_wanted(load(last)) and is_wanted(found := load(text)):
            return found
    return None


def _tables(
    lines: list[str], one_column: bool, words: Mapping[str, float], offset: int, above: str
) -> list[Table]:
    """Read these lines. `offset` others come before, and `above` is the file's header."""
    # Headers come first, so the sample leans towards the end.
    filled = [line for line in lines if line.strip(" \t,;")]
    middle = len(filled) // 2
    sample = [line[:10_000] for line in filled[middle :: 1 + (len(filled) - middle) // SAMPLE]]
    dialect = detect(sample, one_column, words)
    if columns := along_rows(filled, dialect):
        return [Table(group, "rows read as columns") for group in by_length(columns)]
    del filled  # of ten million lines, it is 80 MB
    if not (places := _numeric_places(sample, dialect)):
        raise NoTable("holds no rows of numbers; export the data as columns of plain text")
    kinds, rows = _read(lines, dialect, places)

    if cuts := _cuts(kinds, rows):
        if len(cuts) >= MAX_TABLES:
            raise InputError(f"over the limit of {MAX_TABLES} tables; save the curve alone")
        found: list[Table] = []
        for start, end in pairwise([0, *cuts, len(lines)]):
            header = found[0].preamble if found else above
            found += _tables(lines[start:end], one_column, words, offset + start, header)
        return found
    first, end = _extent(kinds, lines, dialect, places, offset)
    columns = _columns(lines[:end], first, dialect, places, (kinds, rows), offset)
    # Some scopes write their settings beside the first rows, not above them.
    beside = [line for line in lines[first : first + BESIDE] if re.search("(?i)units?", line)]
    preamble = "\n".join([above, *beside, *lines[:first]])[-MAX_PREAMBLE:]
    place = f"from line {offset + first + 1}"
    # The nth empty line has n - 1 others above it, and perhaps some comments.
    inside = kinds[first:end]
    empty = np.flatnonzero(inside[inside != NOTE] == BLANK)
    empty -= np.arange(len(empty))
    empty = empty[empty < len(columns[0].values)]
    return [Table(group, place, preamble, empty_lines=empty) for group in by_length(columns)]


def _columns(
    lines: list[str],
    first: int,
    dialect: Dialect,
    places: list[int],
    parsed: tuple[Kinds, Floats],
    offset: int,
) -> list[Column]:
    """The columns of the table that runs from the line `first` to the end of these lines."""
    (kinds, rows), end = parsed, len(lines)
    # A shorter series may stand beside the one that the sample saw.
    top = lines[(start := _skip(kinds, first, PARTIAL)) : start + MIN_ROWS]
    top = [line for line in top if _numeric_places([line], dialect) and not COMMENT.match(line)]
    common = set.intersection(*(set(_numeric_places([line], dialect)) for line in top))
    if wider := common - set(places):
        kinds, rows = _read(lines, dialect, places := sorted({*places, *wider}))
    read = np.flatnonzero(np.isin(kinds, (ROW, PARTIAL)))
    rows = rows[(first <= read) & (read < end)]
    width = len(dialect.cells(top[0].rstrip(dialect.separator + " ")))
    last = next(line for line in reversed(lines[:end]) if line.strip() and not COMMENT.match(line))
    if len(dialect.cells(last)) <= places[-1]:
        realign(rows, offset + first + 1)
    names = _names(lines[:first], dialect, places, width)
    columns = [Column(place + 1, names[i], rows[:, i]) for i, place in enumerate(places)]
    first_row = dialect.cells(top[0])
    examples = (first_row[place] for place in places)
    return [
        replace(mark_clock(column, cell), of_words=dialect.is_word(cell))
        for column, cell in zip(columns, examples, strict=True)
    ]


def _read(lines: list[str], dialect: Dialect, places: list[int]) -> tuple[Kinds, Floats]:
    """The kind of each line, and the numbers of those that are rows."""
    values, kinds, quickly = array("d"), bytearray(), dialect.plain_reader(places)

    def read(line: str) -> tuple[int, list[float]]:
        with suppress(ValueError, IndexError):
            if math.isfinite(sum(row := quickly(line))) and line.lstrip()[0] not in COMMENT_MARKS:
                return ROW, row
        return _classify(line, dialect, places)

    for start in range(0, len(lines), BATCH):
        batch = lines[start : start + BATCH]
        if (rows := dialect.plain_rows(batch, places)) is not None:
            kinds.extend(bytes([ROW]) * len(batch))
            values.frombytes(rows.tobytes())
            continue
        known = {line: read(line) for line in set(batch)}  # a record has few different lines
        for kind, row in map(known.__getitem__, batch):
            kinds.append(kind)
            values.extend(row)
    return np.frombuffer(kinds, np.uint8), np.frombuffer(values).reshape(-1, len(places))


def _runs(kinds: Kinds, *wanted: int) -> list[tuple[int, int]]:
    """The start and end of each run of lines of these kinds that is long enough for a curve."""
    edges = np.flatnonzero(np.diff(np.isin(kinds, wanted), prepend=False, append=False))
    return [(start, end) for start, end in edges.reshape(-1, 2).tolist() if end - start >= MIN_ROWS]


def _skip(kinds: Kinds, index: int, *skipped: int, step: int = 1) -> int:
    """The first line, from `index` on, that is of none of these kinds."""
    while 0 <= index < len(kinds) and kinds[index] in skipped:
        index += step
    return index


def _cuts(kinds: Kinds, rows: Floats) -> list[int]:
    """Where one table ends and another follows: at words, or at a pause before its times recur."""
    is_row, pauses = np.isin(kinds, (ROW, PARTIAL)), kinds.copy()
    if rows.shape[1] > 1:  # a row with no time, and no value either, may part two curves
        pauses[np.flatnonzero(is_row)[np.isnan(rows).all(axis=1)]] = BLANK
    if len(runs := _runs(pauses, ROW, PARTIAL)) < 2:
        return []
    rows_before, cuts = np.append(0, np.cumsum(is_row)), []
    for (start, end), (again, stop) in pairwise(runs):
        one = rows[rows_before[start] : rows_before[end]]
        other = rows[rows_before[again] : rows_before[stop]]
        between = kinds[end:again].tolist()
        if between == [BROKEN] or ROW in between:
            continue  # a row that went wrong, which `_extent` reports
        has_words = TEXT in between or BROKEN in between
        starts_again = _overlap(one, other) and (rows.shape[1] > 1 or len(between) > 1)
        loses_a_column = np.isnan(one).all(axis=0).any() != np.isnan(other).all(axis=0).any()
        if has_words or starts_again or loses_a_column:
            cuts.append(end)
    return cuts


def _overlap(one: Floats, other: Floats) -> bool:
    """Whether every column covers some of the same values in both."""
    lows = np.array([np.fmin.reduce(one), np.fmin.reduce(other)])
    highs = np.array([np.fmax.reduce(one), np.fmax.reduce(other)])
    shared = highs.min(axis=0) - lows.max(axis=0)
    is_constant = (lows == highs).any(axis=0)
    return bool(np.all((shared > 0) | (is_constant & (shared == 0))))


def _numeric_places(sample: list[str], dialect: Dialect) -> list[int]:
    rows = map(dialect.numbers, sample)
    counts = Counter(place for row in rows for place, value in enumerate(row) if _is_number(value))
    places = sorted(place for place, n in counts.items() if 3 * n > max(counts.values()))
    check_size(columns=len(places))
    return places


def _classify(line: str, dialect: Dialect, places: list[int]) -> tuple[int, list[float]]:
    if COMMENT.match(line):
        return NOTE, []
    if NUMBERED.match(line):
        return TEXT, []
    row = dialect.numbers(line, places)
    numbers = [value for value in row if value is not None]
    if len(numbers) == len(row) and math.isfinite(sum(numbers)):
        return ROW, numbers
    if not any(map(math.isfinite, numbers)):
        if len(numbers) < len(row):
            return TEXT, []
        # A value that is marked as missing keeps its place. An empty line or a rule has none.
        return (PARTIAL, numbers) if re.search(r'[^\W_]|""', line) else (BLANK, [])
    if len(numbers) == len(row):
        return PARTIAL, numbers
    # A row with a remark after it is still a row.
    if (remark := line.find("#")) > 0:
        return _classify(line[:remark], dialect, places)
    return BROKEN, []


def _extent(
    kinds: Kinds, lines: list[str], dialect: Dialect, places: list[int], offset: int
) -> tuple[int, int]:
    """The table's first line, and the line after its last."""

    def refuse(index: int) -> InputError:
        line = lines[index].strip()[:60]
        return InputError(f"line {offset + index + 1} is not a row of numbers: {line!r}; {MEND}")

    def is_at(index: int, *wanted: int) -> bool:
        return 0 <= index < len(kinds) and kinds[index] in wanted

    def has_broken_time(index: int) -> bool:
        """Whether a number stands where the first column's should, among other text."""
        cells = dialect.cells(lines[index]) if is_at(index, BROKEN) else []
        return any(re.search(r"(?<![^\W\d])\d", cell) for cell in cells[places[0] :][:1])

    # Lines with words part the rows into blocks, and the largest of those is the table.
    every_row = np.flatnonzero(kinds == ROW)
    block = np.cumsum(np.isin(kinds, (BROKEN, TEXT)))[every_row]
    table = every_row[block == np.bincount(block, minlength=1).argmax()]
    _require_rows(len(table), 2)
    end = int(table[-1]) + 1

    # The lines just outside are a header and a footer, unless they are rows that went wrong.
    above = _skip(kinds, table[0] - 1, BLANK, PARTIAL, step=-1)
    below = _skip(kinds, end, BLANK, PARTIAL)
    if (is_at(above, BROKEN) and is_at(above - 1, ROW)) or has_broken_time(above):
        raise refuse(above)
    if (is_at(below, BROKEN, TEXT) and is_at(below + 1, ROW)) or has_broken_time(below):
        raise refuse(below)
    for start, _ in _runs(kinds, ROW):
        if not table[0] <= start < end:  # words have cut one table in two
            raise refuse(_skip(kinds, min(start, end), ROW, PARTIAL, BLANK, NOTE))

    # Some instruments write each setting as a comment with a number under it.
    first = 0
    for row in table[:-1]:
        label = lines[row - 1] if row else ""
        is_setting = COMMENT.match(label) and not len(dialect.cells(label)) >= len(places) > 1
        if not (is_setting and is_at(_skip(kinds, row + 1, BLANK), NOTE)):
            break
        first += 1
    _require_rows(len(table) - first, MIN_ROWS)
    return _skip(kinds, table[first] - 1, PARTIAL, step=-1) + 1, below


def _require_rows(count: int, least: int) -> None:
    if count < least:
        raise NoTable(f"has {counted(count, 'row')} of numbers, and needs at least {MIN_ROWS}")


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


# Text that is not one plain table: curves along rows, and series of unequal length.


def along_rows(lines: list[str], dialect: Dialect) -> list[Column]:
    """The series of a file whose few rows are longer than it is tall, each after its name."""
    every = (line for line in lines if len(line) >= 2 * MIN_ROWS - 1 and not COMMENT.match(line))
    if len(long := list(islice(every, MAX_COLUMNS + 1))) > MAX_COLUMNS:
        return []
    # Here a row of h:mm:ss may be one that the dialect's sample missed.
    has_clocks = any(line.count(":") >= 2 * MIN_ROWS for line in long)
    columns, stray = _series(long, replace(dialect, clocks=has_clocks))
    length = max((len(column.values) for column in columns), default=0)
    if length <= 4 * len(stray) or _could_be_tall(lines, dialect, columns, length):
        return []
    if stray:
        raise InputError(f"its curve runs along rows, where {stray[0][:40]!r} is not a number")
    padded = (np.append(c.values, np.full(length - len(c.values), np.nan)) for c in columns)
    return [replace(column, values=values) for column, values in zip(columns, padded, strict=True)]


def _is_number(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _series(lines: list[str], dialect: Dialect) -> tuple[list[Column], list[str]]:
    """Each line of numbers as a column, and the cells among those numbers that are text."""
    series = []
    for line in lines:
        check_size(rows=line.count(dialect.separator))
        values = list(map(dialect.number, cells := dialect.cells(line)))
        if sum(map(_is_number, values)) >= MIN_ROWS:
            series.append((cells, values))
    first = min((list(map(_is_number, values)).index(True) for _, values in series), default=0)
    columns, stray = list[Column](), []
    for cells, values in series:
        # Names split at spaces take any number of cells. Otherwise the numbers begin in one column.
        words = len(list(takewhile(lambda x: x is None, values)))
        start = words if dialect.separator == " " else first
        stray += [cell for cell, x in zip(cells[start:], values[start:], strict=True) if x is None]
        name = " ".join(cells[:start]).strip()
        column = Column(len(columns) + 1, name, np.array(values[start:], dtype=float))
        columns.append(mark_clock(column, cells[start]))
    return columns, stray


def _could_be_tall(lines: list[str], dialect: Dialect, columns: list[Column], length: int) -> bool:
    """Whether it has enough rows for a curve, and is not clearly one along its rows."""
    starts = (dialect.numbers(line)[:1] for line in lines[:1000] if not COMMENT.match(line))
    height = max(len(columns), sum(any(map(_is_number, start)) for start in starts))
    has_clock = any(np.all(np.diff(column.values) > 0) for column in columns[:2])
    return height >= MIN_ROWS and not (length > 2 * height and has_clock)


def realign(rows: Floats, first_line: int) -> None:
    """Where a series ends and its empty cells were dropped, put the others back in place."""
    filled = np.isfinite(rows).sum(axis=1)
    for end in np.flatnonzero(np.diff(filled) < 0) + 1:
        width, live = filled[end], np.flatnonzero(np.isfinite(rows[end - 1]))
        stays_narrow = filled[end:].max() <= width and not np.isnan(rows[end, :width]).any()
        if end < MIN_ROWS or not (width and stays_narrow):
            continue
        # Each cell continues the column whose last values it follows most nearly.
        recent = rows[max(end - 8, 0) : end, live]
        steps, digits = np.diff(recent, axis=0), 1e-3 * abs(recent[-1] - recent[0]) + 1e-300
        expected, spread = recent[-1] + np.median(steps, axis=0), steps.std(axis=0) + digits
        # Each row of this is a run of neighbouring columns that the cells could belong to.
        choices = np.lib.stride_tricks.sliding_window_view(np.arange(len(live)), width)
        costs = np.log1p(abs(rows[end, :width] - expected[choices]) / spread[choices]).sum(axis=1)
        best, rival = np.argsort(costs, kind="stable")[:2]
        if best and not costs[best] < costs[rival] - 1:
            raise InputError(
                f"from line {first_line + end} on the rows have fewer cells, and it is unclear "
                "whose they are; save each series in a file of its own"
            )
        moved = rows[end:, :width].copy()
        rows[end:] = np.nan
        rows[end:, live[choices[best]]] = moved


def by_length(columns: list[Column]) -> list[list[Column]]:
    """Group neighbouring columns that end together, if each group has two or more."""

    def end(column: Column) -> int:
        return int(np.flatnonzero(np.isfinite(column.values)).max(initial=-1)) + 1

    groups = [(length, list(group)) for length, group in groupby(columns, end)]
    if any(len(group) < 2 for _, group in groups):
        return [columns]
    return [[replace(c, values=c.values[:length]) for c in group] for length, group in groups]
