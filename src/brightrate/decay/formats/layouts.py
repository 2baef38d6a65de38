"""Text that is not one plain table: curves along rows, and series of unequal length."""

import math
from itertools import groupby, takewhile

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay.formats.dialect import COMMENT, Dialect
from brightrate.decay.limits import MAX_COLUMNS, check_size
from brightrate.decay.table import MIN_ROWS, Column
from brightrate.errors import InputError


def along_rows(lines: list[str], dialect: Dialect) -> list[Column]:
    """The series of a file whose few rows are longer than it is tall, each after its name."""
    long = [line for line in lines if len(line) >= 2 * MIN_ROWS - 1 and not COMMENT.match(line)]
    if len(long) > MAX_COLUMNS:
        return []
    series = []
    for line in long:
        check_size(rows=line.count(dialect.separator))
        values = list(map(dialect.number, cells := dialect.cells(line)))
        if sum(x is not None and math.isfinite(x) for x in values) >= MIN_ROWS:
            series.append((cells, values, len(list(takewhile(lambda x: x is None, values)))))
    # Names split at spaces take any number of cells. Otherwise the numbers begin in one column.
    first = min(
        (
            next(i for i, x in enumerate(v) if x is not None and math.isfinite(x))
            for _, v, _ in series
        ),
        default=0,
    )
    columns, stray = list[Column](), []
    for cells, values, words in series:
        start = words if dialect.separator == " " else first
        stray += [cell for cell, x in zip(cells[start:], values[start:], strict=True) if x is None]
        name = " ".join(cells[:start]).strip()
        columns.append(Column(len(columns) + 1, name, np.array(values[start:], dtype=float)))
    length = max((len(column.values) for column in columns), default=0)
    rows = sum(
        any(x is not None and math.isfinite(x) for x in dialect.numbers(line)[:1])
        for line in lines[:1000]
        if not COMMENT.match(line)
    )
    if length <= 4 * len(stray) or (
        max(len(columns), rows) >= MIN_ROWS
        and not (
            length > 2 * max(len(columns), rows)
            and any(np.all(np.diff(c.values) > 0) for c in columns[:2])
        )
    ):
        return []
    if stray:
        raise InputError(f"its curve runs along rows, where {stray[0][:40]!r} is not a number")
    return [
        Column(
            c.number, c.name, np.pad(c.values, (0, length - len(c.values)), constant_values=np.nan)
        )
        for c in columns
    ]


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
    return [
        [Column(c.number, c.name, c.values[:length]) for c in group] for length, group in groups
    ]
