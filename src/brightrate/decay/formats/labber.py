"""Labber's logs. One array holds it all, by inner step, channel and outer step."""

from collections.abc import Mapping
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from brightrate.decay.formats.named import words
from brightrate.decay.limits import MAX_TABLES, check_size
from brightrate.decay.table import MIN_ROWS, Column, Table

if TYPE_CHECKING:
    from h5py import Dataset


def tables(datasets: Mapping[str, "Dataset"]) -> list[Table]:
    """One for each outer step. None if this is not Labber's layout."""
    data, channels = datasets.get("Data/Data"), datasets.get("Data/Channel names")
    if data is None or channels is None or data.ndim != 3 or data.shape[1:2] != channels.shape:
        return []
    check_size(columns=data.shape[1], size=8 * prod(data.shape))
    values, units = data[...].astype(float), _units(datasets.get("Channels"))
    if len(values) < MIN_ROWS:  # the delay is then the outer step
        values = values.T
    # A complex channel comes as two, with "Real" and "Imaginary" after its name.
    parts = [words(row) for row in channels[...].tolist()]
    names = [" ".join(filter(None, [*part, units.get(part[0])])) for part in parts]
    return [_sweep(names, sweep) for sweep in values.T[:MAX_TABLES] if np.isfinite(sweep).any()]


def _sweep(names: list[str], rows: np.ndarray) -> Table:
    columns, fixed = list[Column](), []
    for number, (name, values) in enumerate(zip(names, rows, strict=True), start=1):
        if len(levels := np.unique(values[np.isfinite(values)])) == 1 and number > 1:
            fixed.append(f"{name} = {levels[0]:g}")
        else:
            columns.append(Column(number, name, values, axis=number == 1))
    return Table(columns, ", ".join(fixed), repeated=True)


def _units(settings: "Dataset | None") -> dict[str, str]:
    if settings is None or not {"name", "unitPhys"} <= set(settings.dtype.names or ()):
        return {}
    check_size(rows=settings.size, size=settings.nbytes)
    pairs = zip(words(settings["name"]), words(settings["unitPhys"]), strict=True)
    return {name: f"({unit})" for name, unit in pairs if unit}
