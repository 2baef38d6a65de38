"""Labber's logs: single values by inner step, channel and outer step, and traces beside them."""

from collections.abc import Iterator, Mapping
from itertools import islice
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from brightrate.decay.formats.named import words
from brightrate.decay.limits import MAX_TABLES, check_size
from brightrate.decay.table import MIN_ROWS, Column, Table

if TYPE_CHECKING:
    from h5py import Dataset


def tables(datasets: Mapping[str, "Dataset"]) -> list[Table]:
    """One for each outer step, and then for each trace. None if this is not Labber's layout."""
    # A log of traces alone also has its steps, but with nothing measured beside them.
    steps, traces = _steps(datasets), list(islice(_traces(datasets), MAX_TABLES))
    measured = [table for table in steps if len(table.columns) > 1 and len(table) >= MIN_ROWS]
    return (measured + traces)[:MAX_TABLES] if traces else steps


def _traces(datasets: Mapping[str, "Dataset"]) -> Iterator[Table]:
    """Each is stored by point, part and step, with its length and its first time and spacing."""
    for path, trace in datasets.items():
        lengths, clocks = datasets.get(f"{path}_N"), datasets.get(f"{path}_t0dt")
        if lengths is None or clocks is None or trace.ndim != 3 or trace.shape[1] > 2:
            continue
        check_size(len(trace), size=8 * sum(prod(x.shape) for x in (trace, lengths, clocks)))
        name, values = path.removeprefix("Traces/"), trace[...].astype(float)
        axis, unit = ("".join(words(trace.attrs.get(f"x, {key}"))) for key in ("name", "unit"))
        names = [name] if trace.shape[1] == 1 else [f"{name} Real", f"{name} Imaginary"]
        for step in range(trace.shape[2]):
            # One entry stands for all steps, unless they differ.
            length, (first, spacing) = (x[min(step, len(x) - 1)] for x in (lengths, clocks))
            parts = values[: int(length), :, step].T
            t = first + spacing * np.arange(parts.shape[1])
            columns = [Column(1, f"{axis} ({unit})" if unit else axis, t, axis=True)]
            columns += map(Column, (2, 3), names, parts)
            if spacing:
                yield Table(columns, f"{name}, step {step + 1}", repeated=True)


def _steps(datasets: Mapping[str, "Dataset"]) -> list[Table]:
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
