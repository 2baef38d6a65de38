"""Which columns of a table are the time, the signal and its reference."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brightrate.decay import units
from brightrate.decay.settings import Options
from brightrate.decay.table import Column
from brightrate.errors import InputError

TIME = r"t|xval|xpts|tau|τ|times?|delays?|wait\w*|duration|idle|zeit|temps|tiempo|tempo"
CHANNEL = r"ch|chn|chan|channels?|kanal|bins?"
COUNTER = r"index|idx|id|row|no|nr|unnamed"
SIGNAL = (
    r"y|yval|p|p1|p_?e|pop\w*|prob\w*|excited|counts?|cnts|cts|intensity|signal|decay|data|"
    r"measured|photons|pl|emission"
)
DERIVED = r"fit\w*|model|resid\w*|y?err\w*|std\w*|sd|se|sem|sigma|unc\w*|chi\w*|irf|prompt|shots"
REFERENCE = r"ref|reference|referenz|ref\d"
PHASE = r"phases?|phi|angle|arg"
# I or Q alone, or as QICK and its users join it to another word: avgi, avg_dq, Idata.
QUADRATURE = "(avg|mean)?d?{}(data|vals?|list|avg|s)?"
# The two halves of a complex readout.
PAIRS = (
    (
        QUADRATURE.format("i") + "|re|real|inphase",
        QUADRATURE.format("q") + "|im|imag|imaginary|quadrature",
    ),
    (r"mag|magn|magnitude|amps?|amplitudes?|abs|r", PHASE),
)


class Roles(NamedTuple):
    time: Column | None
    signal: list[Column]
    """One column, or the two of a complex readout."""
    reference: Column | None
    ignored: list[Column]


def called(column: Column, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in units.words(column.name))


def _varies(column: Column) -> bool:
    return bool(np.nanmax(column.values) > np.nanmin(column.values))


def counts_up(column: Column) -> bool:
    values = np.sort(column.values[np.isfinite(column.values)])
    return bool(np.all(np.diff(values) == 1) and not np.any(values % 1))


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns[:8])) + (", …" if len(columns) > 8 else "")


def _find(columns: list[Column], wanted: str) -> Column:
    key = wanted.strip().casefold()
    for matches in (
        [column for column in columns if column.name.casefold() == key],
        [column for column in columns if str(column.number) == key],
        [column for column in columns if key in units.words(column.name)],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"no single column of numbers is {wanted!r}; they are {listed(columns)}")


def choose(columns: list[Column], options: Options) -> Roles:
    reference = options.reference_column
    unwanted = (reference or "").strip().casefold() == "none"
    keys = options.time_column, options.signal_column, None if unwanted else reference
    clock, values, other = given = [None if key is None else _find(columns, key) for key in keys]
    if twice := [c for c in given if c is not None and sum(c is d for d in given) > 1]:
        raise InputError(
            f"column {twice[0]} cannot be two of the time, the signal and the reference"
        )

    def left(*taken: Column | None) -> list[Column]:
        return [c for c in columns if not any(c is d for d in (clock, values, other, *taken))]

    if clock is None:
        clock = _stamp(left(), lone=values is None)
    columns = [column for column in columns if not column.clock]
    if clock is None and len(left()) > (values is None):
        clock = _clock(left())
        if clock is None and not options.bin_width:
            raise InputError(
                f"none of the columns of plain numbers, {listed(columns)}, looks like the time; "
                "take any units out of its cells, or give --time-column or --bin-width"
            )
    named = [column for column in left() if called(column, REFERENCE)]
    if (
        reference is None
        and not options.emission
        and len(named) == 1
        and len(left()) > (values is None)
    ):
        other = named[0]
    if values is not None:
        return Roles(clock, [values], other, [])
    chosen = (not options.emission and other is None and _pair(left())) or [_signal(left())]
    return Roles(clock, chosen, other, left(*chosen))


def arrival_times(columns: list[Column], wanted: str | None) -> Column:
    if wanted is not None:
        return _find(columns, wanted)
    found = _timed(columns) or columns
    if len(found) > 1:
        raise InputError(
            f"columns {listed(found)} could each be the arrival times; use --time-column"
        )
    return found[0]


def is_curve(columns: list[Column]) -> bool:
    """Whether a column could be the time, and another is not an instrument's response or a fit."""
    varied = list(filter(_varies, columns))
    clocks = _timed(varied) or [column for column in varied if _regularity(column)]
    return any(
        not called(column, DERIVED)
        for clock in clocks[:1]
        for column in varied
        if column is not clock
    )


def _pair(columns: list[Column]) -> list[Column]:
    measured = [column for column in columns if not called(column, DERIVED)]
    for patterns in PAIRS:
        first, second = ([c for c in measured if called(c, pattern)] for pattern in patterns)
        if len(first) == len(second) == 1 and first[0] is not second[0]:
            rest = [c for c in measured if c is not first[0] and c is not second[0]]
            return (
                [] if any(called(c, r"p|p1|p_?e|pop\w*|prob\w*") for c in rest) else first + second
            )
    return []


def _regularity(column: Column) -> int:
    """3 for evenly spaced values, 2 for even on a log scale, 1 for ascending, and otherwise 0."""
    values = column.values[np.isfinite(column.values)]
    levels = np.unique(values)
    for rank, steps in (3, np.diff(levels)), (2, np.diff(np.log(levels[levels > 0]))):
        # Counts fill whole numbers evenly too, but come back to some far more often than to others.
        if (
            len(steps) > 2
            and np.mean(abs(steps / np.median(steps) - 1) < 0.05) > 0.8
            and np.ptp(np.unique(values, return_counts=True)[1]) <= 1
        ):
            return rank
    return int(np.mean(np.diff(values) >= 0) > 0.95)


def _timed(columns: list[Column]) -> list[Column]:
    timed = [
        column
        for column in columns
        if called(column, TIME) or (units.unit_in_name(column.name) and not called(column, SIGNAL))
    ]
    return (
        [c for c in timed if c.axis]
        or [c for c in timed if not called(c, f"{DERIVED}|{SIGNAL}")]
        or timed
    )


def is_named_time(column: Column | None) -> bool:
    return column is not None and (column.clock or bool(_timed([column])))


def _stamp(columns: list[Column], lone: bool) -> Column | None:
    """A column of h:mm:ss is the time, unless it only says when each delay was measured."""
    stamps, others = [c for c in columns if c.clock], [c for c in columns if not c.clock]
    if not stamps or _timed(others):
        return None
    ascending = [c for c in others if _regularity(c) > 1 and c.values[-1] > c.values[0]]
    delays = [c for c in ascending if not (c.name and counts_up(c))]
    if len(others) > lone and delays:
        return None
    # Of a stopwatch and a time of day, the one that starts nearer to zero.
    return min(stamps, key=lambda column: abs(float(np.nanmin(column.values))))


def _clock(columns: list[Column]) -> Column | None:
    varied = [column for column in columns if _varies(column)]
    found = (
        _timed(varied)
        or [column for column in varied if column.axis or column.name.lower() == "x"]
        or [column for column in varied if called(column, CHANNEL) and counts_up(column)]
    )
    if not found:
        # With no name to go by, time is the most regular column, and the first of those.
        found = [column for column in varied if not called(column, COUNTER)] or columns
        found = [column for column in found if not called(column, SIGNAL)] or found
        found.sort(
            key=lambda column: (
                -_regularity(column) if len(varied) < 3 else -bool(_regularity(column))
            )
        )
        values = found[0].values[np.isfinite(found[0].values)]
        falls = (
            np.mean(np.diff(values) < 0) > 0.5
            and np.corrcoef(values, range(len(values)))[0, 1] < -0.7
        )
        if not _regularity(found[0]) and (falls or called(found[0], f"{SIGNAL}|{REFERENCE}")):
            return None
        # A row counter before it is open to doubt, and so are two columns that only fall and rise.
        counter = (
            len(columns) > 2
            and len(found) > 1
            and counts_up(found[0])
            and _regularity(found[1]) > 1
        )
        turned = (
            len(found) == 2 and found[0].number > found[1].number and _regularity(found[0]) == 1
        )
        found = found[: 1 + (counter or (turned and bool(np.all(np.diff(found[1].values) < 0))))]
    if not all(np.array_equal(column.values, found[0].values) for column in found[1:]):
        raise InputError(f"columns {listed(found)} could each be the time; use --time-column")
    return found[0]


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
