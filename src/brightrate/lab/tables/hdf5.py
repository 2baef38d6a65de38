"""HDF5, as Quantify, PycQED and QICK write it, and so NetCDF-4 and MATLAB 7.3 too."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from brightrate.lab.tables.arrays import PACKING, Named, arrange, words
from brightrate.lab.tables.columns import Column, Outcomes, Table, is_named_time
from brightrate.lab.tables.limits import MAX_TABLES, MIN_ROWS, check_size

if TYPE_CHECKING:
    from h5py import Dataset, Group

SIGNATURE = b"\x89HDF\r\n\x1a\n"
LABELS = ("long_name", "name", "units", "unit", "column_names", "coordinates", "MATLAB_class")
# As in HDF5 itself, a longer chain of soft links counts as a loop.
MAX_LINKS = 16


def is_hdf5(data: bytes) -> bool:
    """Whether it has HDF5's signature, perhaps after a block of 512 bytes, 1,024 and so on."""
    return any(data.startswith(SIGNATURE, at) for at in (0, *(512 << n for n in range(20))))


def tables(data: bytes, outcomes: Outcomes | None) -> list[Table]:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        found = dict(_datasets(file["/"], "", set()))
        logs = [path.removesuffix("Data/Data") for path in found if path.endswith("Data/Data")]
        if sweeps := [t for log in sorted(logs, key=len) or [""] for t in _labber_log(log, found)]:
            return sweeps[:MAX_TABLES]
        has_dimensions = any("_Netcdf4Dimid" in item.attrs for item in found.values())
        is_netcdf = has_dimensions or "_NCProperties" in file.attrs
        return arrange(_arrays(found, is_netcdf), outcomes)


def _arrays(datasets: Mapping[str, "Dataset"], netcdf: bool) -> Iterator[Named]:
    for path, item in datasets.items():
        is_dimension = "not a netCDF variable" in "".join(words(item.attrs.get("NAME")))
        if is_dimension or words(item.attrs.get("MATLAB_class")) == ["char"]:
            continue
        said = {key: item.attrs[key] for key in (*LABELS, *PACKING) if key in item.attrs}
        scales = [path] if item.is_scale else [each[0].name for each in item.dims if len(each)]
        names = [scale.rpartition("/")[2] for scale in scales] if len(scales) == item.ndim else []
        yield Named(path, item, said, item.is_scale, netcdf, tuple(names))


def _datasets(group: "Group", path: str, seen: set[object]) -> Iterator[tuple[str, "Dataset"]]:
    """Each dataset under its path, in every group that links it. No group is entered twice."""
    import h5py

    seen.add(group)
    members = {name: _follow(group, name) for name in sorted(group)}
    # A virtual or external dataset would lead to other files.
    own = {
        item: name
        for name, item in reversed(members.items())
        if isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external)
    }
    is_alias = frozenset(own) in seen
    seen.add(frozenset(own))
    for name, item in members.items():
        if isinstance(item, h5py.Group) and item not in seen:
            yield from _datasets(item, f"{path}{name}/", seen)
        elif own.get(item) == name and not is_alias:
            yield f"{path}{name}", item


def _follow(group: "Group", name: str) -> "Group | Dataset | None":
    """Follow a link within the file, step by step, since it may lead through an external one."""
    import h5py

    here, steps, links = group, [name], 0
    while steps:
        step = steps.pop(0)
        link = here.get(step, getlink=True) if isinstance(here, h5py.Group) else None
        if isinstance(link, h5py.HardLink):
            here = here[step]
        elif isinstance(link, h5py.SoftLink) and (links := links + 1) <= MAX_LINKS:
            here = here.file["/"] if link.path.startswith("/") else here
            steps[:0] = [part for part in link.path.split("/") if part not in ("", ".")]
        else:
            return None
    return here


# Labber's logs: single values by inner step, channel and outer step, and traces beside them.


def _labber_log(log: str, found: Mapping[str, "Dataset"]) -> list[Table]:
    """A table for each sweep of the delay, and then each trace. None if this is no Labber log."""
    datasets = {p.removeprefix(log): item for p, item in found.items() if p.startswith(log)}
    # A log of traces alone also has its steps, but with nothing measured beside them.
    steps, traces = _steps(datasets), list(islice(_traces(datasets), MAX_TABLES))
    measured = [table for table in steps if len(table.columns) > 1 and len(table) >= MIN_ROWS]
    tables = measured + traces if traces else steps
    return [replace(table, place=f"{log} {table.place}".strip()) for table in tables]


def _traces(datasets: Mapping[str, "Dataset"]) -> Iterator[Table]:
    """Each is stored by point, part and step, with its length and its first time and spacing."""
    for path, trace in datasets.items():
        lengths, clocks = datasets.get(f"{path}_N"), datasets.get(f"{path}_t0dt")
        is_trace = path.startswith("Traces/") and trace.ndim == 3 and trace.shape[1] <= 2
        if not is_trace or lengths is None or clocks is None:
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
            if spacing and (first, spacing) != (0, 1):  # that counts shots, whatever its unit says
                yield Table(columns, f"{name}, step {step + 1}", repeated=True)


def _steps(datasets: Mapping[str, "Dataset"]) -> list[Table]:
    data, channels = datasets.get("Data/Data"), datasets.get("Data/Channel names")
    if data is None or channels is None or data.ndim != 3 or data.shape[1:2] != channels.shape:
        return []
    check_size(columns=data.shape[1], size=8 * prod(data.shape))
    values, units = data[...].astype(float), _units(datasets.get("Channels"))
    # A complex channel comes as two, with "Real" and "Imaginary" after its name.
    parts = [words(row) for row in channels[...].tolist()]
    names = [" ".join(filter(None, [*part, units.get(part[0])])) for part in parts]
    # A trace of shots counts by its mean, if nothing else does.
    for path, clock in datasets.items():
        is_clock = path.startswith("Traces/") and path.endswith("_t0dt")
        is_shots = is_clock and tuple(clock[0]) == (0, 1)
        if is_shots and not any("Real" in name for name in names):
            check_size(size=8 * (trace := datasets[path[:-5]]).size)
            means = trace[...].mean(axis=0).reshape(trace.shape[1], -1, len(values))
            values = np.concatenate([values, means.transpose(2, 0, 1)], axis=1)
            names += [f"{path[7:-5]} {part}" for part in ("Real", "Imaginary")[: len(means)]]
    clocks = values[:, [is_named_time(Column(0, name, values)) for name in names]]
    inner, outer = (np.any(abs(np.diff(clocks, axis=axis)) > 0) for axis in (0, 2))
    if len(values) < MIN_ROWS or (outer and not inner):  # the delay is then the outer step
        values = values.T
    sweeps = values.T[:MAX_TABLES]
    return [_sweep(names, sweep) for sweep in sweeps if np.any(abs(np.diff(sweep)) > 0)]


def _sweep(names: list[str], rows: np.ndarray) -> Table:
    columns, fixed = list[Column](), []
    for number, (name, values) in enumerate(zip(names, rows, strict=True), start=1):
        if len(levels := np.unique(values[np.isfinite(values)])) == 1:
            fixed.append(f"{name} = {levels[0]:g}")
        else:
            columns.append(Column(number, name, values, axis=not columns))
    return Table(columns, ", ".join(fixed), repeated=True)


def _units(settings: "Dataset | None") -> dict[str, str]:
    if settings is None or not {"name", "unitPhys"} <= set(settings.dtype.names or ()):
        return {}
    check_size(rows=settings.size, size=settings.nbytes)
    pairs = zip(words(settings["name"]), words(settings["unitPhys"]), strict=True)
    return {name: f"({unit})" for name, unit in pairs if unit}
