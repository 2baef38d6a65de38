"""A measured curve: which columns are time and signal, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brightrate.arrays import MAX_MAGNITUDE, Floats
from brightrate.decay import units
from brightrate.decay.limits import MAX_MEGABYTES
from brightrate.decay.table import MIN_ROWS, Column, Table, parse
from brightrate.errors import InputError
from brightrate.text import read_text

TIME = r"t|xval|tau|τ|times?|delays?|wait\w*|duration|idle|zeit|temps|tiempo|tempo"
CHANNEL = r"ch|chn|chan|channels?|kanal|bins?"
COUNTER = r"index|idx|id|row|no|nr|unnamed"
SIGNAL = (
    r"y|yval|p|p1|p_?e|pop\w*|prob\w*|excited|counts?|cnts|cts|intensity|signal|decay|data|"
    r"measured|photons|pl|emission"
)
DERIVED = r"fit\w*|model|resid\w*|y?err\w*|std\w*|sd|se|sem|sigma|unc\w*|chi\w*|irf|prompt|shots"


@dataclass(frozen=True)
class Curve:
    t: Floats
    """Ascending."""
    y: Floats
    time_unit: str
    name: str
    """Of the signal column."""
    warnings: list[str]


def read_curve(
    path: Path,
    time_column: str | None = None,
    signal_column: str | None = None,
    bin_width: float | None = None,
    time_unit: str | None = None,
) -> Curve:
    text, warnings = read_text(path, MAX_MEGABYTES), list[str]()
    try:
        table = parse(text, one_column=bin_width is not None and time_column is None)
        clock, signal = _choose(table.columns, time_column, signal_column, warnings)
        t, unit = _time_axis(table, clock, bin_width)
        whole = np.isfinite(t) & np.isfinite(signal.values)
        if whole.sum() < MIN_ROWS:
            raise InputError(f"a fit needs at least {MIN_ROWS} rows with a time and a signal")
        t, y = t[whole], signal.values[whole]
        if not all(1 / MAX_MAGNITUDE < (abs(x).max() or 1) < MAX_MAGNITUDE for x in (t, y)):
            raise InputError(f"its numbers must lie within 1e±{np.log10(MAX_MAGNITUDE):g}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if skipped := int(np.sum(~whole)):
        warnings.append(f"skipped {skipped} of the rows, which lack a time or a signal")
    if time_unit:
        stated, unit = unit, units.SPELLINGS.get(time_unit.lower(), time_unit)
        if stated not in (units.UNKNOWN, unit):
            warnings.append(f"the file's times are in {stated}, and were relabelled as {unit}")
    elif unit == units.UNKNOWN:
        warnings.append("the time unit is unknown; name it with --time-unit")
    order = np.lexsort((y, t))
    return Curve(t[order], y[order], unit, signal.name, warnings)


def _called(column: Column, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in units.words(column.name))


def _varies(column: Column) -> bool:
    return bool(np.nanmax(column.values) > np.nanmin(column.values))


def _counts_up(column: Column) -> bool:
    values = np.sort(column.values[np.isfinite(column.values)])
    return bool(np.all(np.diff(values) == 1) and not np.any(values % 1))


def _listed(columns: Sequence[Column]) -> str:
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
    raise InputError(f"no single column of numbers is {wanted!r}; they are {_listed(columns)}")


def _choose(
    columns: list[Column], time: str | None, signal: str | None, warnings: list[str]
) -> tuple[Column | None, Column]:
    clock, values = (None if key is None else _find(columns, key) for key in (time, signal))
    if clock is not None and clock is values:
        raise InputError(f"column {clock} cannot be both the time and the signal")
    rest = [column for column in columns if column is not clock and column is not values]
    if clock is None and len(rest) > (values is None):
        clock = _clock(rest)
        rest = [column for column in rest if column is not clock]
    if values is None:
        values = _signal(rest)
        if len(rest) > 1:
            warnings.append(
                f"read the signal from column {values} and ignored "
                f"{_listed([c for c in rest if c is not values])}; --signal-column chooses another"
            )
    return clock, values


def _clock(columns: list[Column]) -> Column:
    varied = [column for column in columns if _varies(column)]
    timed = [
        column
        for column in varied
        if _called(column, TIME)
        or (units.unit_in_name(column.name) and not _called(column, SIGNAL))
    ]
    found = (
        [column for column in timed if not _called(column, f"{DERIVED}|{SIGNAL}")]
        or timed
        or [column for column in varied if _called(column, CHANNEL) and _counts_up(column)]
    )
    if not found:
        # With no name to go by, time comes first. A row counter before it is open to doubt.
        found = [column for column in varied if not _called(column, COUNTER)][:2] or columns
        steps = np.diff(np.sort(found[-1].values))
        even = np.ptp(steps) < 0.01 * steps.mean()
        if not (len(columns) > 2 and _counts_up(found[0]) and even):
            found = found[:1]
    if not all(np.array_equal(column.values, found[0].values) for column in found[1:]):
        raise InputError(f"columns {_listed(found)} could each be the time; use --time-column")
    return found[0]


def _signal(columns: list[Column]) -> Column:
    if not columns:
        raise InputError("there is no column left for the signal")
    found = columns
    for keep in (
        _varies,
        lambda column: not _counts_up(column),
        lambda column: not _called(column, DERIVED),
        lambda column: not _called(column, TIME) or _called(column, SIGNAL),
        lambda column: _called(column, SIGNAL),
    ):
        found = list(filter(keep, found)) or found
    if len(found) > 1 and any(column.name for column in found):
        raise InputError(f"columns {_listed(found)} could each be the signal; use --signal-column")
    return found[0]


def _time_axis(table: Table, clock: Column | None, bin_width: float | None) -> tuple[Floats, str]:
    t = np.arange(len(table.columns[0].values), dtype=float) if clock is None else clock.values
    named = clock and units.unit_in_name(clock.name)
    unit = named or units.unit_in_header(table.preamble) or units.UNKNOWN
    channels = not named and not np.any(t[np.isfinite(t)] % 1)
    if bin_width is not None:
        if channels:
            return t * bin_width, _same_width(table, bin_width) or unit
        step = float(np.median(np.diff(np.unique(t[np.isfinite(t)]), append=np.inf)))
        if abs(step / bin_width - 1) > 0.01:
            raise InputError(
                f"column {clock} holds times {step:.6g} apart, not channels, so --bin-width "
                f"{bin_width:g} contradicts it; leave that out"
            )
    elif clock is None or (channels and (_called(clock, CHANNEL) or not _called(clock, TIME))):
        if calibration := units.bin_width_in_header(table.preamble):
            if clock is None or _called(clock, CHANNEL) or _counts_up(clock):
                return t * calibration[0], calibration[1]
        elif clock is None:
            raise InputError(
                "only one column holds plain numbers, and the header has no bin width; "
                "give --bin-width"
            )
        elif _called(clock, CHANNEL):
            raise InputError(
                f"column {clock} counts channels, but the header gives no bin width; give "
                "--bin-width (1 for an answer in channels)"
            )
    return t, unit


def _same_width(table: Table, bin_width: float) -> str | None:
    """The header's unit, if the user has only repeated its bin width."""
    try:
        width, unit = units.bin_width_in_header(table.preamble) or (0.0, None)
    except InputError:
        return None
    return unit if abs(width / bin_width - 1) < 0.01 else None
