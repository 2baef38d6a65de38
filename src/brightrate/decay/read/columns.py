"""Tables, as every format is read into, and which column is the time, signal or reference."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.common.times import SPELLINGS
from brightrate.decay.settings import Options
from brightrate.errors import InputError

TIME = r"t|xval|xpts|tau|τ|times?|delays?|wait\w*|duration|idle|zeit|temps|tiempo|tempo"
CHANNEL = r"ch|chn|chan|channels?|kanal|bins?"
COUNTER = r"index|idx|id|row|no|nr|unnamed"
SIGNAL = (
    r"y|yval|p|p1|p_?e|pop\w*|prob\w*|excited|counts?|cnts|cts|intensity|signal|decay|data|"
    r"measured|photons|pl|emission"
)
ERROR = r"[xy]?err\w*|std\w*|sd|se|sem|sigma|unc\w*"
DERIVED = rf"{ERROR}|fit\w*|model|resid\w*|chi\w*|irf|prompt|shots?|rep|repeat|repetitions?"
REFERENCE = r"ref|reference|referenz|ref\d"
PHASE = r"phases?|phi|angle|arg"
# I or Q alone, or as QICK and its users join it to another word: avgi, avg_dq, Idata.
QUADRATURE = "(avg|mean)?d?{}(data|vals?|list|avg|s)?"
# The two halves of a complex readout.
I_WORDS = QUADRATURE.format("i") + "|re|real|inphase"
Q_WORDS = QUADRATURE.format("q") + "|im|imag|imaginary|quadrature"
PAIRS = (I_WORDS, Q_WORDS), (r"mag|magn|magnitude|amps?|amplitudes?|abs|r", PHASE)


@dataclass(frozen=True)
class Column:
    number: int
    name: str
    values: Floats
    """NaN where a cell is empty."""
    axis: bool = False
    """Whether the file marks it as what was varied."""
    clock: bool = False
    """Whether its cells were h:mm:ss. Its values are then seconds, whatever its name says."""

    def __str__(self) -> str:
        return f"{self.number} ({self.name!r})" if self.name else str(self.number)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    """Only those that hold numbers."""
    place: str
    """Where it stands in its file."""
    preamble: str = ""
    repeated: bool = False
    """Whether the file's tables are one sweep, again and again."""
    lacking: str = ""
    """Why the file may have a column that this lacks."""

    def __len__(self) -> int:
        return len(self.columns[0].values)


class Roles(NamedTuple):
    time: Column | None
    signal: list[Column]
    """One column, or the two of a complex readout."""
    reference: Column | None
    ignored: list[Column]


def called(column: Column, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(column.name))


def _varies(column: Column) -> bool:
    return bool(np.nanmax(column.values) > np.nanmin(column.values))


def counts_up(column: Column) -> bool:
    values = np.sort(column.values[np.isfinite(column.values)])
    return bool(np.all(np.diff(values) == 1) and not np.any(values % 1))


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns))


def named(columns: list[Column], wanted: str) -> list[Column]:
    """The columns of one variable, whose names go on with its unit or its part."""
    start = f"{wanted.strip().casefold()} "
    return [column for column in columns if f"{column.name.casefold()} ".startswith(start)]


def find(columns: list[Column], wanted: str) -> Column:
    key = wanted.strip().casefold()
    for matches in (
        [column for column in columns if column.name.casefold() == key],
        [column for column in columns if str(column.number) == key],
        [column for column in columns if key in words(column.name)],
        named(columns, key),
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"no single column of numbers is {wanted!r}; they are {listed(columns)}")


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
    return bool(clocks) and any(c is not clocks[0] and not called(c, DERIVED) for c in varied)


def _pair(columns: list[Column]) -> list[Column]:
    measured = [column for column in columns if not called(column, DERIVED)]
    for patterns in PAIRS:
        first, second = ([c for c in measured if called(c, pattern)] for pattern in patterns)
        if len(first) == len(second) == 1 and first[0] is not second[0]:
            rest = [c for c in measured if c is not first[0] and c is not second[0]]
            has_population = any(called(c, r"p|p1|p_?e|pop\w*|prob\w*") for c in rest)
            return [] if has_population else first + second
    return []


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


def _timed(columns: list[Column]) -> list[Column]:
    def is_time(column: Column) -> bool:
        has_unit = unit_in_name(column.name) and not called(column, SIGNAL)
        return bool(called(column, TIME) or has_unit) and not called(column, ERROR)

    timed = list(filter(is_time, columns))
    plain = [column for column in timed if not called(column, f"{DERIVED}|{SIGNAL}")]
    return [column for column in timed if column.axis] or plain or timed


def is_named_time(column: Column | None) -> bool:
    return column is not None and (column.clock or bool(_timed([column])))


def _stamp(columns: list[Column], lone: bool) -> Column | None:
    """The column of h:mm:ss that is the time, unless it only dates each delay."""
    stamps, others = [c for c in columns if c.clock], [c for c in columns if not c.clock]
    if not stamps or _timed(others):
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
        _timed(varied)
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


# Time units, as column names and instrument headers give them.

UNKNOWN = "unknown"

UNIT = f"(?P<unit>{'|'.join(sorted(SPELLINGS, key=len, reverse=True))})"
VALUE = r"(?<![\d.])(?P<value>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
BIN = r"(?:ch|chn|chan|channel|bin|pt|point)\b"
LINK = r"[\s:=,;\"]+"
# From the most telling to the least: a card's base resolution need not be its bin width.
WIDTH_KEYS = (
    rf"(?:bin|channel)[ _]?(?:width|size)|time[ _](?:per[ _]{BIN}|step|calibration)",
    r"(?<![a-z])resolution",
)
PER_BIN = rf"{UNIT}\s*(?:/|per)\s*{BIN}"
WIDTH_PATTERNS = [(rf"{VALUE}\s*{PER_BIN}", rf"\b{PER_BIN}{LINK}{VALUE}")] + [
    (rf"(?:{key}){LINK}{VALUE}[ \t,;]*{UNIT}\b", rf"(?:{key})[ _(\[/]+{UNIT}[)\]]?{LINK}{VALUE}")
    for key in WIDTH_KEYS
]


def words(name: str) -> list[str]:
    """Split a name, so that `DelayTime_us` and `delay time (us)` have the same words."""
    name = re.sub(r"\b(\w)\.(?=\w\b)", r"\1", name)  # s.e.m. is one word
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def unit_in_name(name: str) -> str | None:
    if re.search(r"(?:\d\s*|\^\S*\s*)[^\W\d]+\W*$", name) and not re.search(r"[(\[_/]\D+$", name):
        return None  # a multiple of a unit, as in `time (10 ns)`, is not that unit
    units = {SPELLINGS[word] for word in words(name) if word in SPELLINGS}
    return units.pop() if len(units) == 1 else None


def unit_in_header(preamble: str) -> str | None:
    axis = r"\b(?:time|delay|x|h|horiz\w*)[\s_-]?(?:axis[ _]?)?"
    pattern = rf"{axis}(?:units?{LINK}|(?:is )?in ){UNIT}\b"
    # A last line like `Decay (Time[ns], photons)` names the columns in its own way.
    label = rf"(?<![a-z] )\btime ?[(\[]{UNIT}[)\]](?![\s:=,;]*\d)[^\n]*\s*$"
    match = re.search(pattern, preamble.lower()) or re.search(label, preamble.lower())
    return SPELLINGS[match["unit"]] if match else None


def bin_width_in_header(preamble: str) -> tuple[float, str] | None:
    for patterns in WIDTH_PATTERNS:
        found = {
            (float(match["value"].replace(",", ".")), SPELLINGS[match["unit"]])
            for pattern in patterns
            for match in re.finditer(pattern, preamble.lower())
        }
        if len(found) > 1:
            listed = " and ".join(f"{value:g} {unit}" for value, unit in sorted(found)[:2])
            raise InputError(f"the header gives bin widths of {listed}; choose with --bin-width")
        if found and min(found)[0] > 0:
            return found.pop()
    return None
