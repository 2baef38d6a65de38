"""Find a measured curve among a file's tables, and say what was read."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from brightrate.arrays import MAX_MAGNITUDE, Floats
from brightrate.decay import arrivals, columns, readout, units
from brightrate.decay.columns import CHANNEL, TIME, called, counts_up
from brightrate.decay.formats import read_tables
from brightrate.decay.table import MIN_ROWS, Column, Table
from brightrate.errors import InputError


@dataclass(frozen=True)
class Curve:
    t: Floats
    """Ascending."""
    y: Floats
    time_unit: str
    name: str
    """Of the signal column."""
    warnings: list[str]
    read: list[str] = field(default_factory=list)
    """What was read, and what was assumed."""
    rows: Any = None
    """The row that each point came from."""
    reference: Floats | None = None


def as_curve(
    t: Floats,
    y: Any,
    reference: Floats | None,
    unit: str,
    name: str,
    warnings: list[str],
    read: list[str],
) -> Curve:
    """`y` may be complex."""
    whole = np.isfinite(t) & np.isfinite(y) & np.isfinite(0 if reference is None else reference)
    if whole.sum() < MIN_ROWS:
        raise InputError(f"a fit needs at least {MIN_ROWS} rows with a time and a signal")
    t, y = t[whole], y[whole]
    if not all(1 / MAX_MAGNITUDE < (abs(x).max() or 1) < MAX_MAGNITUDE for x in (t, y)):
        raise InputError(f"its numbers must lie within 1e±{np.log10(MAX_MAGNITUDE):g}")
    if skipped := int(np.sum(~whole)):
        warnings.append(f"skipped {skipped} of the rows, which lack a time or a signal")
    if np.iscomplexobj(y):
        y = readout.project(t, y, warnings, read)
    order = np.lexsort((y, t))
    reference = None if reference is None else reference[whole][order]
    return Curve(t[order], y[order], unit, name, warnings, read, order, reference)


def read_curve(path: Path, table: int | None = None, **options: Any) -> Curve:
    lone = options.get("events") or (options.get("bin_width") and not options.get("time_column"))
    tables = read_tables(path, one_column=bool(lone))
    try:
        number = table or _choose(tables)
        if number > len(tables):
            raise InputError(f"there is no table {number}: {_listed(tables)}")
        chosen = tables[number - 1]
        where = [f"table {number} of {len(tables)}"] * (len(tables) > 1) + [chosen.place]
        return _find(chosen, [", ".join(filter(None, [*where, f"{len(chosen)} rows"]))], **options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _listed(tables: list[Table]) -> str:
    def describe(table: Table) -> str:
        names = ", ".join(repr(column.name) for column in table.columns[:3] if column.name)
        return ", ".join(filter(None, [table.place, f"{len(table)} rows", names]))

    shown = [f"{number} ({describe(table)})" for number, table in enumerate(tables[:6], start=1)]
    return "; ".join(shown + ["…"] * (len(tables) > 6))


def _choose(tables: list[Table]) -> int:
    """The only table, or the only one that can be a measured curve."""
    curves = [i for i, table in enumerate(tables) if columns.is_curve(table.columns)]
    if len(tables) > 1 and len(curves) != 1:
        raise InputError(
            f"it holds {len(tables)} tables; choose one with --table: {_listed(tables)}"
        )
    return 1 + (curves[0] if len(tables) > 1 else 0)


def _find(
    table: Table,
    read: list[str],
    emission: bool = False,
    time_column: str | None = None,
    signal_column: str | None = None,
    reference_column: str | None = None,
    bin_width: float | None = None,
    time_unit: str | None = None,
    events: bool | None = None,
    period: float | None = None,
) -> Curve:
    warnings, reference, name = list[str](), None, ""
    first = np.array([column.values[0] for column in table.columns])
    if first[np.isfinite(first)].tolist() == [len(table) - 1]:
        read.append("the first line counts the rows")
        table = replace(table, columns=[replace(c, values=c.values[1:]) for c in table.columns])
    if events:
        clock = columns.arrival_times(table.columns, time_column)
        named = units.unit_in_name(clock.name)
        unit = named or units.unit_in_header(table.preamble) or units.UNKNOWN
        t, y = arrivals.histogram(clock.values, bin_width, period, in_time=bool(named))
        read.append(f"arrival times from column {clock}, counted in bins of {t[1] - t[0]:.4g}")
    else:
        roles = columns.choose(
            table.columns, time_column, signal_column, reference_column, emission, bool(bin_width)
        )
        if roles.time is None:
            arrivals.refuse_if_listed(roles.signal[0].values)
        t, unit = _time_axis(table, roles.time, bin_width)
        y, name = readout.combine(roles.signal, read), roles.signal[0].name
        source = f"column {roles.time}" if roles.time else "the row number"
        read.insert(
            1, f"time from {source}, signal from column {' and '.join(map(str, roles.signal))}"
        )
        if roles.reference:
            reference = roles.reference.values
            read.append(
                f"column {roles.reference} is its reference; --reference-column none ignores it"
            )
        if roles.ignored:
            warnings.append(
                f"read the signal from column {columns.listed(roles.signal)} and ignored "
                f"{columns.listed(roles.ignored)}; --signal-column chooses another"
            )
    if time_unit:
        stated, unit = unit, units.SPELLINGS.get(time_unit.lower(), time_unit)
        if stated not in (units.UNKNOWN, unit):
            warnings.append(f"the file's times are in {stated}, and were relabelled as {unit}")
    elif unit == units.UNKNOWN:
        warnings.append("the time unit is unknown; name it with --time-unit")
    return as_curve(t, y, reference, unit, name, warnings, read)


def _time_axis(table: Table, clock: Column | None, bin_width: float | None) -> tuple[Floats, str]:
    t = np.arange(len(table), dtype=float) if clock is None else clock.values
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
    elif clock is None or (channels and (called(clock, CHANNEL) or not called(clock, TIME))):
        if calibration := units.bin_width_in_header(table.preamble):
            if clock is None or called(clock, CHANNEL) or counts_up(clock):
                return t * calibration[0], calibration[1]
        elif clock is None:
            raise InputError(
                "only one column holds plain numbers, and the header has no bin width; "
                "give --bin-width, or --events if they are arrival times"
            )
        elif called(clock, CHANNEL):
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
