"""Tables, as every format is read into, and what the names of their columns say."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Floats
from brightrate.common.times import SPELLINGS
from brightrate.errors import InputError

TIME = r"t|xval|xpts|tau|τ|times?|delays?|wait\w*|duration|idle|zeit|temps|tiempo|tempo"
SIGNAL = (
    r"y|yval|p|p1|p_?e|pop\w*|prob\w*|excited|counts?|cnts|cts|intensity|signal|decay|data|"
    r"measured|photons|pl|emission"
)
ERROR = r"[xy]?err\w*|std\w*|sd|se|sem|sigma|unc\w*"
DERIVED = rf"{ERROR}|fit\w*|model|resid\w*|chi\w*|irf|prompt|shots?|rep|repeat|repetitions?"
# I or Q alone, or as QICK and its users join it to another word: avgi, avg_dq, Idata.
QUADRATURE = "(avg|mean)?d?{}(data|vals?|list|avg|s)?"
# The two halves of a complex readout.
I_WORDS = QUADRATURE.format("i") + "|re|real|inphase"
Q_WORDS = QUADRATURE.format("q") + "|im|imag|imaginary|quadrature"


class Outcomes(NamedTuple):
    """What a record of shots may hold that a curve does not."""

    words: Mapping[str, float]
    """In lower case, with the number that each stands for."""
    are_repeats: Callable[[str, Floats], bool]
    """Whether the array of this name is repeats × shots, and so one column."""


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
    repeats: int = 1
    """How many rows of an array it joins."""
    of_words: bool = False
    """Whether its cells were booleans or letters."""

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
    empty_lines: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    """For each empty line among its rows, how many rows come before."""

    def __len__(self) -> int:
        return len(self.columns[0].values)


def called(column: Column, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(column.name))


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


def timed(columns: list[Column]) -> list[Column]:
    def is_time(column: Column) -> bool:
        has_unit = unit_in_name(column.name) and not called(column, SIGNAL)
        return bool(called(column, TIME) or has_unit) and not called(column, ERROR)

    found = list(filter(is_time, columns))
    plain = [column for column in found if not called(column, f"{DERIVED}|{SIGNAL}")]
    return [column for column in found if column.axis] or plain or found


def is_named_time(column: Column | None) -> bool:
    return column is not None and (column.clock or bool(timed([column])))


def words(name: str) -> list[str]:
    """Split a name, so that `DelayTime_us` and `delay time (us)` have the same words."""
    name = re.sub(r"\b(\w)\.(?=\w\b)", r"\1", name)  # s.e.m. is one word
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def unit_in_name(name: str) -> str | None:
    if re.search(r"(?:\d\s*|\^\S*\s*)[^\W\d]+\W*$", name) and not re.search(r"[(\[_/]\D+$", name):
        return None  # a multiple of a unit, as in `time (10 ns)`, is not that unit
    units = {SPELLINGS[word] for word in words(name) if word in SPELLINGS}
    return units.pop() if len(units) == 1 else None
