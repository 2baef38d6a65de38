"""Results as they are read back: datasets, and the rows of numbers.json and claims.json."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

import numpy as np

from brightrate.common.arrays import Complexes, Floats


class Dataset(dict[str, Floats]):
    """A NetCDF file's arrays by name. The stage that writes the file describes each of them."""

    def __init__(self, arrays: Mapping[str, Floats], attrs: Mapping[str, str]) -> None:
        super().__init__(arrays)
        self.attrs = dict(attrs)

    def complex(self, name: str) -> Complexes:
        """One of model.nc's complex arrays, which it stores in two parts."""
        return np.asarray(self[f"{name}_real"] + 1j * self[f"{name}_imag"])


# By the file's name, as in "direct" or "beyond/optimum".
Datasets = Mapping[str, Dataset]


class Number(TypedDict):
    """An entry of numbers.json."""

    value: Any
    """A number, or a list of them."""
    error: float | None
    text: str
    macro: str
    description: str
    source: str
    limit: NotRequired[bool]
    """It is for a sentence with "at most", and so is rounded up."""


class Outcome(TypedDict):
    """What the check of a claim found. The numbers are None if it did not run."""

    at: NotRequired[str]
    """Which point this is. Empty if the claim has only one."""
    computed: float | None
    relation: str | None
    expected: float | None
    tolerance: float | None
    reason: str
    verdict: str
    statistical: NotRequired[bool]
    """Its tolerance is sampling error, and not rounding."""


class Verdict(Outcome):
    """A row of claims.json."""

    id: str
    statement: str
    where: str
