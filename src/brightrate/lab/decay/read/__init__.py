"""Find a measured curve among a file's tables, and say what was read."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Complexes, Floats
from brightrate.common.settings import MAX_MAGNITUDE
from brightrate.common.text import counted, read_bytes, some
from brightrate.common.times import spelling
from brightrate.errors import InputError
from brightrate.lab.decay.read import roles, units
from brightrate.lab.decay.read.roles import CHANNEL, PHASE
from brightrate.lab.decay.settings import Notes, Options
from brightrate.lab.tables import columns
from brightrate.lab.tables.columns import (
    SIGNAL,
    TIME,
    Column,
    Table,
    called,
    counts_up,
)
from brightrate.lab.tables.formats import read_tables
from brightrate.lab.tables.limits import MAX_MEGABYTES, MAX_ROWS, MIN_ROWS

# The usual scatter counts as this many repeats at each delay.
BORROWED = 20


@dataclass(frozen=True)
class Curve:
    t: Floats
    y: Floats
    time_unit: str = units.UNKNOWN
    name: str = ""
    """Of the signal column."""
    notes: Notes = field(default_factory=Notes)
    reference: Floats | None = None
    rows: NDArray[np.intp] | None = None
    """The row that each point came from."""
    errors: Floats | None = None
    """The standard error of each point, if it is a mean of repeats."""
    choices: tuple[tuple[Column, Column], ...] = ()
    """Other columns that could be the time and the signal."""


def checked(raw: Curve) -> Curve:
    """Drop broken rows, sort by time, and make a complex signal real."""
    t, y, reference, notes = raw.t, raw.y, raw.reference, raw.notes
    whole = np.isfinite(t) & np.isfinite(y) & np.isfinite(0 if reference is None else reference)
    if whole.sum() < MIN_ROWS:
        raise InputError(f"a fit needs at least {MIN_ROWS} rows with a time and a signal")
    t, y = t[whole], y[whole]
    if not all(1 / MAX_MAGNITUDE < (abs(x).max() or 1) < MAX_MAGNITUDE for x in (t, y)):
        raise InputError(f"its numbers must lie within 1e±{np.log10(MAX_MAGNITUDE):g}")
    if skipped := int(np.sum(~whole)):
        notes.warnings.append(f"skipped {skipped} of the rows, for lack of a time or a signal")
    if np.iscomplexobj(y):
        y = project(t, y.astype(complex), notes.warnings, notes.read)
    order = np.lexsort((y, t))
    reference = None if reference is None else reference[whole][order]
    return replace(raw, t=t[order], y=y[order], reference=reference, rows=order)


def averaged(curve: Curve) -> Curve:
    """One point for each delay, if most delays were repeated. Their scatter gives the noise."""
    t, delay, count = np.unique(curve.t, return_inverse=True, return_counts=True)
    if np.median(count) < 2:
        return curve
    y = np.bincount(delay, curve.y) / count
    squares = np.bincount(delay, (curve.y - y[delay]) ** 2)
    # A few repeats say little of their own scatter, so each delay borrows from the others.
    usual = np.median(squares / (count - 1).clip(1)) or squares.mean()
    errors = np.sqrt((squares + BORROWED * usual) / (count - 1 + BORROWED) / count)
    said = f"{np.median(count):g} repeats of each of {len(t)} delays are averaged"
    notes = Notes([*curve.notes.warnings], [*curve.notes.read, said])
    if curve.rows is not None and not np.ptp(count):
        sweeps = curve.y[np.lexsort((curve.rows, curve.t))].reshape(len(t), -1).T
        if not _agree(sweeps):
            notes.warnings.append(
                "the repeats differ by more than their noise, as under drift or in a sweep of "
                "another setting, so R is only that of their mean"
            )
    return replace(curve, t=t, y=y, rows=None, notes=notes, errors=errors if usual else None)


def read_curve(path: Path, options: Options) -> Curve:
    lone = options.events or (options.bin_width and not options.time_column)
    tables = read_tables(read_bytes(path, MAX_MEGABYTES), path, one_column=bool(lone))
    try:
        return _from_tables(tables, options)
    except InputError as error:
        lacking = tables[0].lacking
        cause = f"{lacking}. Without them, {error}" if lacking else error
        raise InputError(f"{path}: {cause}") from None


def _from_tables(tables: list[Table], options: Options) -> Curve:
    number = options.table or _choose_table(tables, options.signal_column)
    if number > len(tables):
        raise InputError(f"there is no table {number}: {_listed(tables)}")
    table = tables[number - 1]
    which = f"table {number} of {len(tables)}" if len(tables) > 1 else ""
    notes = Notes(read=[", ".join(filter(None, [which, table.place, f"{len(table)} rows"]))])
    if table.repeated and which and not options.table:
        notes.warnings.append(f"fitted the first of {len(tables)} sweeps; --table chooses another")
    table = _without_count(table, notes)
    if options.events:
        curve = _from_arrivals(table, options, notes)
    else:
        curve = _from_columns(_one_row_a_shot(table, options, notes.read), options, notes)
    return checked(_name_unit(curve, options))


def _listed(tables: list[Table]) -> str:
    def describe(table: Table) -> str:
        names = ", ".join(repr(column.name) for column in table.columns[:3] if column.name)
        return ", ".join(filter(None, [table.place, f"{len(table)} rows", names]))

    def unlikely(number: int) -> tuple[bool, bool]:
        found = tables[number].columns
        return not roles.is_curve(found), not any(called(column, SIGNAL) for column in found)

    order = sorted(range(len(tables)), key=unlikely)
    return "; ".join(f"{number + 1} ({describe(tables[number])})" for number in order)


def _choose_table(tables: list[Table], signal: str | None) -> int:
    """The only table, the only one with this signal, or the only one that can be a curve."""
    if tables[0].repeated or len(tables) == 1:
        return 1
    for found in (
        [i for i, table in enumerate(tables) if signal and columns.named(table.columns, signal)],
        [i for i, table in enumerate(tables) if roles.is_curve(table.columns)],
    ):
        if len(found) == 1:
            return 1 + found[0]
    raise InputError(f"it holds {len(tables)} tables; choose one with --table: {_listed(tables)}")


def _without_count(table: Table, notes: Notes) -> Table:
    """Drop a first line that counts the rows, unless it can be the curve's first point."""
    first, rest = np.array([c.values[0] for c in table.columns]), table.columns[0].values[1:]
    if first[np.isfinite(first)].tolist() != [len(rest)]:
        return table
    jump, fall = first[0] - rest[0], rest[0] - np.nanmedian(rest[-MIN_ROWS:])
    starts_the_fall = abs(fall) > np.ptp(rest) / 2 and 0 < jump / fall < 3
    if len(first) == 1 and (starts_the_fall or abs(jump) <= 3 * abs(np.diff(rest[:5])).max()):
        return table
    notes.read.append("the first line counts the rows")
    return replace(table, columns=[replace(c, values=c.values[1:]) for c in table.columns])


def _from_arrivals(table: Table, options: Options, notes: Notes) -> Curve:
    clock = roles.arrival_times(table.columns, options.time_column)
    named = columns.unit_in_name(clock.name)
    t, y = histogram(clock.values, options.bin_width, options.period, in_time=bool(named))
    notes.read.append(f"arrival times from column {clock}, counted in bins of {t[1] - t[0]:.4g}")
    unit = named or units.unit_in_header(table.preamble) or units.UNKNOWN
    return Curve(t, y, unit, "", notes)


def _from_columns(table: Table, options: Options, notes: Notes) -> Curve:
    chosen = roles.choose(table.columns, options)
    if table.lacking:
        # What is left of the sheet may be a row counter, which would pass for the time.
        if not (options.time_column or options.bin_width or columns.is_named_time(chosen.time)):
            raise InputError("no column is named as the time")
        notes.warnings.append(table.lacking)
    if chosen.time is None:
        refuse_if_listed(chosen.signal[0].values)
    t, unit = _time_axis(table, chosen.time, options.bin_width)
    y = combine(chosen.signal, notes.read)
    source = f"column {chosen.time}" if chosen.time else "the row number"
    signal = " and ".join(map(str, chosen.signal))
    notes.read.insert(1, f"time from {source}, signal from column {signal}")
    if chosen.reference:
        notes.read.append(
            f"column {chosen.reference} is its reference; --reference-column none ignores it"
        )
    if chosen.ignored:
        notes.warnings.append(
            f"read the signal from column {columns.listed(chosen.signal)} and ignored "
            f"{some(list(map(str, chosen.ignored)), 8)}; --signal-column chooses another"
        )
    reference = chosen.reference.values if chosen.reference else None
    choices = roles.other_choices(table.columns, chosen)
    return Curve(t, y, unit, chosen.signal[0].name, notes, reference, choices=choices)


def _name_unit(curve: Curve, options: Options) -> Curve:
    stated, warnings = curve.time_unit, curve.notes.warnings
    if not options.time_unit:
        if stated == units.UNKNOWN:
            warnings.append("the time unit is unknown; name it with --time-unit")
        return curve
    unit = spelling(options.time_unit)
    if stated not in (units.UNKNOWN, unit):
        warnings.append(f"the file's times are in {stated}, and were relabelled as {unit}")
    return replace(curve, time_unit=unit)


def _time_axis(table: Table, clock: Column | None, bin_width: float | None) -> tuple[Floats, str]:
    t = np.arange(len(table), dtype=float) if clock is None else clock.values
    named = clock and ("s" if clock.clock else columns.unit_in_name(clock.name))
    unit = named or units.unit_in_header(table.preamble) or units.UNKNOWN
    channels = not named and not np.any(t[np.isfinite(t)] % 1)
    if bin_width is not None:
        if channels:
            with suppress(InputError):  # the user may only have repeated the header's width
                width, its_unit = units.bin_width_in_header(table.preamble) or (0, unit)
                unit = its_unit if abs(width / bin_width - 1) < 0.01 else unit
            return t * bin_width, unit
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


# Repeats of one scan: single shots, or whole sweeps.

# Fewer numbered columns than this are separate curves, however alike they look.
FEWEST = 10
# A trace that strays from the mean as a whole makes its neighbouring points err alike. Repeats
# may show this correlation, or this many standard errors of it.
SLIGHT, CHANCE = 0.1, 4


def _agree(traces: Floats) -> bool:
    """Whether the rows of [trace, delay] differ by nothing but noise."""
    left = np.nan_to_num(traces - np.nanmean(traces, axis=0))
    left /= left.std(axis=0) + 1e-300
    return bool(np.mean(left[:, 1:] * left[:, :-1]) < max(SLIGHT, CHANCE / left.size**0.5))


def _one_row_a_shot(table: Table, options: Options, read: list[str]) -> Table:
    """Stack numbered columns, such as I_0, I_1 and on, if they repeat one curve."""
    is_picked = any(options.signal_column in (c.name, str(c.number)) for c in table.columns)
    if options.emission or is_picked or len(table.columns) <= FEWEST:
        return table
    time = roles.time_among(table.columns, options.time_column)
    kinds: dict[str, list[Column]] = defaultdict(list)
    for column in table.columns:
        if column is not time and not columns.called(column, columns.ERROR):
            kinds[re.sub(r"[ _\[]*\d+\]?", "", column.name)].append(column)
    count, *unequal = {len(same) for same in kinds.values()} or {0}
    if time is None or unequal or count < FEWEST:
        return table
    grids = {name: np.array([column.values for column in same]) for name, same in kinds.items()}
    if not all(_agree(grid[:, np.argsort(time.values)]) for grid in grids.values()):
        return table
    read.append("its columns agree, so they are taken for repeats; --signal-column picks one")
    stacked = [Column(kinds[name][0].number, name, grid.ravel()) for name, grid in grids.items()]
    return replace(table, columns=[replace(time, values=np.tile(time.values, count)), *stacked])


# A complex readout: I and Q, or magnitude and phase.


def combine(signal: Sequence[Column], read: list[str]) -> np.ndarray:
    """Join two columns, I and Q or magnitude and phase, into a complex signal."""
    if len(signal) == 1:
        return signal[0].values
    first, second = signal
    if not called(second, PHASE):
        return first.values + 1j * second.values
    in_degrees = called(second, "deg|degs|degrees?") or "°" in second.name
    if not (in_degrees or called(second, "rad|radians?")):
        in_degrees = bool(np.nanmax(abs(second.values)) > 2 * np.pi)
        read.append(f"the phase is taken to be in {'degrees' if in_degrees else 'radians'}")
    size = 10 ** (first.values / 20) if called(first, "dbm?|dbv") else first.values
    angle = np.deg2rad(second.values) if in_degrees else second.values
    return np.asarray(size * np.exp(1j * angle))


def project(t: Floats, z: Complexes, warnings: list[str], read: list[str]) -> Floats:
    """The part along the line on which the signal moves."""
    # Products of neighbours in time keep the movement, and average out the noise.
    moved = (z - z.mean())[np.argsort(t, kind="stable")]
    turn = np.exp(-0.5j * np.angle(np.sum(moved[1:] * moved[:-1])))
    turn *= 1 if ((moved[0] - moved[-1]) * turn).real > 0 else -1
    read.append(f"fitted along the line on which the two move, at {-np.angle(turn, deg=True):.0f}°")
    along, across = (moved * turn).real, (moved * turn).imag
    if across[1:] @ across[:-1] > max(0.6 * across @ across, 0.003 * along @ along):
        warnings.append(
            "the readout does not move along a line, so it may not measure one population"
        )
    return np.asarray((z * turn).real)


# A list of photon arrival times, counted into a histogram.

MIN_PHOTONS = 50


def histogram(
    times: Floats, bin_width: float | None, period: float | None, in_time: bool
) -> tuple[Floats, Floats]:
    """Count the times in bins. For bare whole numbers, `bin_width` is the clock's tick."""
    times = times[np.isfinite(times)]
    if len(np.unique(times)) < 10 or len(times) < MIN_PHOTONS:
        raise InputError(f"--events needs {MIN_PHOTONS} arrival times or more, at many delays")
    if bin_width and not in_time and not np.any(times % 1):
        times, bin_width = times * bin_width, None
    is_even = abs(np.median(times - times[0]) / np.ptp(times) - 0.5) < 0.1
    if period and np.ptp(times) > 1.5 * period:
        times = times % period
    elif is_even and np.all(np.diff(times) >= 0):
        raise InputError("these times run on evenly, as a clock does; give --period to fold them")
    # A bin must hold a whole number of ticks, or some would count one more than their neighbours.
    gaps = np.diff(np.unique(times))
    gaps = gaps[gaps > 1e-9 * np.ptp(times)]
    tick = gaps[gaps < 1.5 * gaps.min()].mean()
    wanted = bin_width or np.ptp(times) / np.clip(len(times) / 20, 64, 2048)
    width = tick * max(round(wanted / tick), 1)
    if not 10 <= (count := int((np.ptp(times) + tick) / width)) <= MAX_ROWS:
        raise InputError(
            f"--bin-width {wanted:g} makes {counted(count, 'bin')} of these arrival times"
        )
    span = times.min() - tick / 2 + np.array([0, count * width])
    counts, edges = np.histogram(times, count, span)
    return edges[:-1] + width / 2, counts.astype(float)


def refuse_if_listed(values: Floats) -> None:
    """Refuse values whose neighbours are unrelated, as arrival times are."""
    values = values[np.isfinite(values)][:100_000]
    are_many = len(np.unique(values)) > MIN_PHOTONS
    if are_many and abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.2:
        raise InputError(
            "its numbers are in no order, like photon arrival times; if so, give --events"
        )
