"""Times that are written as h:mm:ss, with or without a date."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from brightrate.decay.table import Column

CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[t ])?(-?)(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)z?")
DAY = 86400


def seconds(cell: str) -> float | None:
    if not (match := CLOCK.fullmatch(cell.strip().strip('"').lower())):
        return None
    date, sign, hours, minutes, rest = match.groups()
    value = 3600 * int(hours) + 60 * int(minutes) + float(rest.replace(",", "."))
    if not date:
        return -value if sign else value
    with suppress(ValueError):
        return datetime.fromisoformat(date).replace(tzinfo=UTC).timestamp() + value
    return None


def marked(column: Column, example: str) -> Column:
    """The column as a clock, if this cell of it is such a time."""
    if seconds(example) is None:
        return column
    values, known = column.values.copy(), np.isfinite(column.values)
    # A time of day starts again at midnight, and a date is far from any time zero.
    values[known] += DAY * np.cumsum(np.diff(values[known], prepend=0) < -0.9 * DAY)
    values -= np.nanmin(values) if np.any(values > 365 * DAY) else 0
    return replace(column, values=values, clock=True)
