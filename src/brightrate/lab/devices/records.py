"""A lab's record: checked against its experiment, and summed so that any stretch has its mean."""

from collections.abc import Mapping
from warnings import catch_warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brightrate.common.arrays import Floats
from brightrate.errors import InputError
from brightrate.lab.devices.experiments import Experiment, Signs

# A monitor's first readings come before it has settled. So many memories of them are left out.
SETTLING = 3
CLASSIFY = (
    "raw I and Q are no shots yet: classify each one first, as 0 for g or else 1, and give the "
    "errors of that as the readout's"
)
SIGNS = {"+": 1.0, "-": -1.0}

Rows = NDArray[np.intp]


class Record:
    """One value for each row, which is NaN if it is missing.

    With `signs` the record has two halves, the + shots and the − shots, and its reading is half the
    difference of their means. Without them it has one.
    """

    def __init__(self, experiment: Experiment, values: Floats, signs: Signs | None = None) -> None:
        is_present = ~np.isnan(values)
        require_values(values, experiment.suits(values) | ~is_present, experiment.values)
        if signs is None:
            halves = [is_present]
        else:
            halves = [is_present & (signs > 0), is_present & (signs < 0)]
        self.rows = len(values)
        self.shots = sum(int(np.count_nonzero(half)) for half in halves)
        first = min(int(SETTLING * experiment.memory), self.rows // 4)
        self.used = self.rows - first
        """How many rows count. The methods number them from 0."""
        self._halves = [_Half(values[first:], half[first:]) for half in halves]

    def halves(self) -> tuple[Floats, Floats, Floats]:
        """Each half's mean, variance and number of values."""
        means, counts = self._each(np.array([0]), np.array([self.used]))
        with np.errstate(invalid="ignore"):
            squares = [half.squares for half in self._halves] / counts[:, 0]
        return means[:, 0], np.maximum(squares - means[:, 0] ** 2, 0), counts[:, 0]

    def between(self, starts: Rows, ends: Rows) -> tuple[Floats, Floats]:
        """The reading of each stretch, and how many shots it is worth. With none, it is NaN."""
        means, counts = self._each(starts, ends)
        if len(means) == 1:
            return means[0], counts[0]
        plus, minus = counts
        return (means[0] - means[1]) / 2, 4 * plus * minus / np.maximum(plus + minus, 1)

    def blocks(self, length: int) -> tuple[Floats, Floats]:
        """The same, for one whole block of this length after another."""
        edges = np.arange(0, self.used + 1, length)
        return self.between(edges[:-1], edges[1:])

    def even_and_odd(self) -> tuple[Floats, Floats]:
        """For a record without signs: the mean and the number of the values in either rows."""
        (half,) = self._halves
        sums, counts = (
            np.array([even := np.sum(so_far[1::2] - so_far[:-1:2]), so_far[-1] - even], float)
            for so_far in (half.sums, half.counts)
        )
        return sums / np.maximum(counts, 1), counts

    def _each(self, starts: Rows, ends: Rows) -> tuple[Floats, Floats]:
        sums = np.array([half.sums[ends] - half.sums[starts] for half in self._halves], float)
        counts = np.array([half.counts[ends] - half.counts[starts] for half in self._halves], float)
        with np.errstate(invalid="ignore"):
            return sums / counts, counts


class _Half:
    """The sum and the number of the values that belong to it, before each row."""

    def __init__(self, values: Floats, belongs: NDArray[np.bool_]) -> None:
        # The values are whole numbers, and 32 bits halve the memory of ten million.
        largest = np.fmax.reduce(values, initial=1)
        self.sums = np.zeros(len(values) + 1, np.int32 if largest * len(values) < 2**31 else float)
        np.copyto(self.sums[1:], values, "unsafe", where=belongs)
        self.squares = float(np.einsum("i,i", self.sums, self.sums, dtype=float))
        self.counts = np.zeros(len(values) + 1, np.int32)
        self.counts[1:] = belongs
        for each in self.sums, self.counts:
            np.cumsum(each, out=each, dtype=each.dtype)


def as_values(given: ArrayLike, words: Mapping[str, float] = {}, name: str = "record") -> Floats:
    """Numbers, booleans or these `words`, as one list of numbers."""
    try:
        with catch_warnings(action="error"):
            array = np.asarray(given)
            if array.dtype.kind == "c":
                raise InputError(f"the {name} is complex, and {CLASSIFY}")
            if array.dtype.kind in "SUO":
                cells, places = np.unique(array.astype(str), return_inverse=True)
                known = {"none": np.nan, **words}
                array = np.array([known.get(cell.lower(), cell) for cell in cells], float)[places]
            values = np.asarray(array, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError, Warning):
        raise InputError(f"the {name} must be a list of numbers") from None
    if values.ndim != 1 or not len(values):
        raise InputError(f"the {name} must be one list, but has the shape {values.shape}")
    return values


def as_signs(signs: ArrayLike | None, alternate: bool, rows: int) -> Signs | None:
    """The sign of each row: as given, or else +, −, +, − if they alternate."""
    if signs is None:
        return np.tile(np.array([1, -1], np.int8), rows // 2 + 1)[:rows] if alternate else None
    found = as_values(signs, SIGNS, "list of signs")
    if len(found) != rows:
        raise InputError(f"there must be a sign for each of {rows:,} shots, not {len(found):,}")
    if (is_wrong := abs(found) != 1).any():
        place = int(is_wrong.argmax())
        raise InputError(f"each sign must be +1 or -1, but sign {place + 1:,} is {found[place]:g}")
    return found.astype(np.int8)


def require_values(record: Floats, suits: NDArray[np.bool_], values: str) -> None:
    if not suits.all():
        place = int(suits.argmin())
        advice = f"; {CLASSIFY}" if looks_raw(record) else ""
        raise InputError(
            f"the record must hold {values} for this readout, but its value "
            f"{place + 1:,} is {record[place]:g}{advice}"
        )


def looks_raw(values: Floats) -> bool:
    """Whether they are voltages, which hardly ever repeat, and no outcomes."""
    sample = values[np.isfinite(values)][:100]
    return len(np.unique(sample)) > max(len(sample) / 2, 3)
