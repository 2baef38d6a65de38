"""Which column of a table is the time, which the signal and which the reference."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from brightrate.errors import InputError
from brightrate.lab.decay.settings import Options
from brightrate.lab.tables.columns import (
    DERIVED,
    ERROR,
    I_WORDS,
    Q_WORDS,
    SIGNAL,
    TIME,
    Column,
    called,
    counts_up,
    find,
    listed,
    named,
    timed,
)

CHANNEL = r"ch|chn|chan|channels?|kanal|bins?"
COUNTER = r"index|idx|id|row|no|nr|unnamed"
REFERENCE = r"ref|reference|referenz|ref\d"
PHASE = r"phases?|phi|angle|arg"
MAGNITUDE = r"mag|magn|magnitude|amps?|amplitudes?|abs|r"
# Qibocal calls a magnitude its signal.
PAIRS = (I_WORDS, Q_WORDS), (MAGNITUDE, PHASE), ("signal", PHASE)


class Roles(NamedTuple):
    time: Column | None
    signal: list[Column]
    """One column, or the two of a complex readout."""
    reference: Column | None
    ignored: list[Column]


def _varies(column: Column) -> bool:
    return bool(np.nanmax(column.values) > np.nanmin(column.values))


def choose(columns: list[Column], options: Options) -> Roles:
    reference = options.reference_column
    unwanted = (reference or "").strip().casefold() == "none"
    both = _pair(named(columns, options.signal_column)) if options.signal_column else []
    signal = str(both[0].number) if both else options.signal_column
    keys = options.time_column, signal, None if unwanted else reference
    clock, values, other = given = [None if key is None else find(columns, key) for key in keys]
    if twice := [c for c in given if c is not None and sum(c is d for d in given) > 1]:
        raise InputError(
            f"column {twice[0]} cannot be two of the time, the signal and the reference"
        )

    def left(*taken: Column | None) -> list[Column]:
        taken += (clock, values, other, *both)
        return [column for column in columns if not any(column is each for each in taken)]

    if clock is None:
        clock = _stamp(left(), lone=values is None)
    columns = [column for column in columns if not column.clock]
    if clock is None and len(left()) > (values is None):
        clock = _clock(left())
        if clock and options.bin_width and _may_be_counts(clock):
            clock = None
        if clock is None and not options.bin_width:
            raise InputError(
                f"none of the columns of plain numbers, {listed(columns)}, looks like the time; "
                "take any units out of its cells, or give --time-column or --bin-width"
            )
    traces = [column for column in left() if called(column, REFERENCE) and not options.emission]
    if reference is None and len(traces) == 1 and len(left()) > (values is None):
        other = traces[0]
    if values is not None:
        return Roles(clock, both or [values], other, [])
    chosen = (not options.emission and other is None and _pair(left())) or [_signal(left())]
    return Roles(clock, chosen, other, left(*chosen))


def time_among(columns: list[Column], wanted: str | None) -> Column | None:
    with suppress(InputError):  # `choose` will say what is unclear
        return find(columns, wanted) if wanted else _clock(columns)
    return None


def other_choices(columns: list[Column], roles: Roles) -> tuple[tuple[Column, Column], ...]:
    usable = [c for c in columns if _varies(c) and not called(c, DERIVED)][:6]
    pairs = ((t, y) for t in filter(_regularity, usable) for y in usable if t is not y)
    return tuple((t, y) for t, y in pairs if t is not roles.time or y is not roles.signal[0])


def arrival_times(columns: list[Column], wanted: str | None) -> Column:
    if wanted is not None:
        return find(columns, wanted)
    found = timed(columns) or columns
    if len(found) > 1:
        raise InputError(
            f"columns {listed(found)} could each be the arrival times; use --time-column"
        )
    return found[0]


def is_curve(columns: list[Column]) -> bool:
    """Whether a column could be the time, and another is not an instrument's response or a fit."""
    varied = list(filter(_varies, columns))
    clocks = timed(varied) or [column for column in varied if _regularity(column)]
    return bool(clocks) and any(c is not clocks[0] and not called(c, DERIVED) for c in varied)


def _pair(columns: list[Column]) -> list[Column]:
    measured = [column for column in columns if not called(column, DERIVED)]
    for patterns in PAIRS:
        first, second = ([c for c in measured if called(c, pattern)] for pattern in patterns)
        if len(first) == len(second) == 1 and first[0] is not second[0]:
            rest = [c for c in measured if c is not first[0] and c is not second[0]]
            has_population = any(called(c, r"p|p1|p_?e|pop\w*|prob\w*") for c in rest)
            if patterns[0] == "signal" and not _are_polar(first[0], second[0]):
                return []
            return [] if has_population else first + second
    return []


def _are_polar(size: Column, phase: Column) -> bool:
    """A phase that was set, and not measured, takes only a few values."""
    return bool(
        np.nanmin(size.values) >= 0 and len(np.unique(phase.values)) > len(phase.values) / 2
    )


IRREGULAR, ASCENDING, LOGARITHMIC, EVEN = range(4)


def _regularity(column: Column) -> int:
    """How much the values look like a grid of times: one of the four ranks above."""
    values = column.values[np.isfinite(column.values)]
    levels, repeats = np.unique(values, return_counts=True)
    # Counts fill whole numbers evenly too, but come back to some far more often than to others.
    for rank, steps in (EVEN, np.diff(levels)), (LOGARITHMIC, np.diff(np.log(levels[levels > 0]))):
        is_even = len(steps) > 2 and np.mean(abs(steps / np.median(steps) - 1) < 0.05) > 0.8
        if is_even and np.ptp(repeats) <= 1:
            return rank
    return ASCENDING if np.mean(np.diff(values) >= 0) > 0.95 else IRREGULAR


def _may_be_counts(column: Column) -> bool:
    """Whether it is neither named as the time nor a grid, and comes back to the same values."""
    values = column.values[np.isfinite(column.values)]
    recurs = len(np.unique(values)) < len(values)
    return recurs and _regularity(column) < LOGARITHMIC and not (timed([column]) or column.axis)


def _stamp(columns: list[Column], lone: bool) -> Column | None:
    """The column of h:mm:ss that is the time, unless it only dates each delay."""
    stamps, others = [c for c in columns if c.clock], [c for c in columns if not c.clock]
    if not stamps or timed(others):
        return None
    ascending = [c for c in others if _regularity(c) > ASCENDING and c.values[-1] > c.values[0]]
    delays = [c for c in ascending if not (c.name and counts_up(c))]
    if len(others) > lone and delays:
        return None
    # Of a stopwatch and a time of day, the one that starts nearer to zero.
    return min(stamps, key=lambda column: abs(float(np.nanmin(column.values))))


def _clock(columns: list[Column]) -> Column | None:
    """The column that is the time, or None if none can be."""
    varied = [column for column in columns if _varies(column)]
    found = (
        timed(varied)
        or [column for column in varied if column.axis or column.name.lower() == "x"]
        or [column for column in varied if called(column, CHANNEL) and counts_up(column)]
        or _clocks_by_shape(columns, varied)
    )
    if not all(np.array_equal(column.values, found[0].values) for column in found[1:]):
        raise InputError(f"columns {listed(found)} could each be the time; use --time-column")
    return found[0] if found else None


def _clocks_by_shape(columns: list[Column], varied: list[Column]) -> list[Column]:
    """With no name to go by, the time is the most regular column. Two are returned if in doubt."""
    found = [column for column in varied if not called(column, f"{COUNTER}|{ERROR}")] or columns
    found = [column for column in found if not called(column, SIGNAL)] or found
    if len(varied) < 3:
        best, *rest = sorted(found, key=_regularity, reverse=True)
    else:  # among many, the first that is regular at all
        best, *rest = sorted(found, key=lambda column: not _regularity(column))
    if not _regularity(best) and (_falls(best) or called(best, f"{SIGNAL}|{REFERENCE}")):
        return []
    if not rest:
        return [best]
    other = rest[0]
    may_count_rows = len(columns) > 2 and counts_up(best) and _regularity(other) > ASCENDING
    # A first column that only falls may be the time, if the second only rises.
    only_falls = other.number < best.number and np.all(np.diff(other.values) < 0)
    may_be_reversed = len(rest) == 1 and only_falls and _regularity(best) == ASCENDING
    return [best, other] if may_count_rows or may_be_reversed else [best]


def _falls(column: Column) -> bool:
    values = column.values[np.isfinite(column.values)]
    mostly = np.mean(np.diff(values) < 0) > 0.5
    return bool(mostly and np.corrcoef(values, range(len(values)))[0, 1] < -0.7)


def _signal(columns: list[Column]) -> Column:
    if not columns:
        raise InputError("there is no column left for the signal")
    found = columns
    for keep in (
        _varies,
        lambda column: not counts_up(column),
        lambda column: not called(column, DERIVED),
        lambda column: not called(column, TIME) or called(column, SIGNAL),
        lambda column: called(column, SIGNAL),
    ):
        found = list(filter(keep, found)) or found
    if len(found) > 1 and any(column.name for column in found):
        raise InputError(f"columns {listed(found)} could each be the signal; use --signal-column")
    if counts_up(found[0]) and np.all(np.diff(found[0].values) == 1):
        raise InputError(f"there is no signal: column {found[0]} only counts the rows")
    return found[0]
