"""Text that is not one plain table: curves along rows, and series of unequal length."""

import math
from dataclasses import replace
from itertools import groupby, takewhile

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay.formats import clocks
from brightrate.decay.formats.dialect import COMMENT, Dialect
from brightrate.decay.limits import MAX_COLUMNS, check_size
from brightrate.decay.table import MIN_ROWS, Column
from brightrate.errors import InputError


def along_rows(lines: list[str], dialect: Dialect) -> list[Column]:
    """The series of a file whose few rows are longer than it is tall, each after its name."""
    long = [line for line in lines if len(line) >= 2 * MIN_ROWS - 1 and not COMMENT.match(line)]
    if len(long) > MAX_COLUMNS:
        return []
    # Here a row of h:mm:ss may be one that the dialect's sample missed.
    has_clocks = any(line.count(":") >= 2 * MIN_ROWS for line in long)
    columns, stray = _series(long, replace(dialect, clocks=has_clocks))
    length = max((len(column.values) for column in columns), default=0)
    if length <= 4 * len(stray) or _could_be_tall(lines, dialect, columns, length):
        return []
    if stray:
        raise InputError(f"its curve runs along rows, where {stray[0][:40]!r} is not a number")
    return [
        replace(c, values=np.pad(c.values, (0, length - len(c.values)), constant_values=np.nan))
        for c in columns
    ]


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
        columns.append(clocks.marked(column, cells[start]))
    return columns, stray


def _could_be_tall(lines: list[str], dialect: Dialect, columns: list[Column], length: int) -> bool:
    """With enough rows for a curve, a file is turned only if it is wide and a row is a clock."""
    starts = (dialect.numbers(line)[:1] for line in lines[:1000] if not COMMENT.match(line))
    height = max(len(columns), sum(any(map(_is_number, start)) for start in starts))
    has_clock = any(np.all(np.diff(column.values) > 0) for column in columns[:2])
    return height >= MIN_ROWS and not (length > 2 * height and has_clock)


def realign(rows: Floats, first_line: int) -> None:
    """Where a series ends and its empty cells were dropped, put the others back in place."""
    filled = np.isfinite(rows).sum(axis=1)
    for end in np.flatnonzero(np.diff(filled) < 0) + 1:
        width, live = filled[end], np.flatnonzero(np.isfinite(rows[end - 1]))
        if (
            end < MIN_ROWS
            or not width
            or filled[end:].max() > width
            or np.isnan(rows[end, :width]).any()
        ):
            continue
        # Each cell continues the column whose last values it follows most nearly.
        recent = rows[max(end - 8, 0) : end, live]
        steps, digits = np.diff(recent, axis=0), 1e-3 * abs(recent[-1] - recent[0]) + 1e-300
        expected, spread = recent[-1] + np.median(steps, axis=0), steps.std(axis=0) + digits
        costs = {
            shift: np.log1p(
                abs(rows[end, :width] - expected[shift : shift + width])
                / spread[shift : shift + width]
            ).sum()
            for shift in range(len(live) - width + 1)
        }
        best, rival = sorted(costs, key=lambda shift: costs[shift])[:2]
        if best and not costs[best] < costs[rival] - 1:
            raise InputError(
                f"from line {first_line + end} on the rows have fewer cells, and it is unclear "
                "whose they are; save each series in a file of its own"
            )
        moved = rows[end:, :width].copy()
        rows[end:] = np.nan
        rows[end:, live[best : best + width]] = moved


def by_length(columns: list[Column]) -> list[list[Column]]:
    """Neighbours that end together are one series, if each series has two columns or more."""

    def end(column: Column) -> int:
        return int(np.flatnonzero(np.isfinite(column.values)).max(initial=-1)) + 1

    groups = [(length, list(group)) for length, group in groupby(columns, end)]
    if any(len(group) < 2 for _, group in groups):
        return [columns]
    return [[replace(c, values=c.values[:length]) for c in group] for length, group in groups]
