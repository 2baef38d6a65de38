"""Datasets as NetCDF bytes and back. docs/formats.md describes the format.

Jobs use netCDF4 directly: importing xarray would take longer than most of them run.
"""

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Dataset, Datasets
from brightrate.common.files import digest
from brightrate.engine.declaration import PARTS
from brightrate.engine.task import Task
from brightrate.errors import InputError
from brightrate.model import Sensor

FORMAT_VERSION = 1
RATE, TIME, INFORMATION = "gamma_1", "1/gamma_1", "1/gamma_1^2"
USER_RATE = "1/(user's time unit)"
# Relative tolerances. Sampled values pass through nearly pure states, and keep fewer digits.
ROUNDING, SAMPLED = 1e-9, 1e-7
# A controlled error comes from what is left of a near cancellation, and keeps fewer still.
RESIDUAL = 1e-4


class Variable(NamedTuple):
    dimensions: str
    """Separated by spaces. A variable named like its dimension is that coordinate."""
    values: ArrayLike
    long_name: str
    units: str = "1"
    rtol: float = ROUNDING
    atol: float = 0
    """With `rtol`, how far another CPU may move a value. `verify` allows that much."""


def stopping_times(values: ArrayLike) -> Variable:
    return Variable("T", values, "stopping time", TIME)


def modes(count: int) -> Variable:
    return Variable("mode", np.arange(count) + 1, "decay mode, slowest first")


def encode(task: Task, variables: Mapping[str, Variable], **attributes: str) -> bytes:
    """The bytes of a NetCDF file with these variables and attributes."""
    task.tolerances.update({name: (each.rtol, each.atol) for name, each in variables.items()})
    # No code is in this, so a job that gives the same numbers gives the same bytes.
    fingerprint = digest([dict(task.settings), list(map(digest, task.inputs.values()))])
    # The classic format has no time stamps, and needs none of HDF5's file locks.
    file = netCDF4.Dataset("dataset", "w", format="NETCDF3_64BIT_OFFSET", memory=1)
    file.setncatts(
        {
            "format_version": np.int32(FORMAT_VERSION),
            "config": json.dumps(dict(task.settings), sort_keys=True),
            "fingerprint": fingerprint,
            "warnings": json.dumps(task.warnings),
            **attributes,
        }
    )
    arrays = {name: np.asarray(variable.values) for name, variable in variables.items()}
    for name, (dimensions, _, long_name, units, *_) in variables.items():
        for dimension, size in zip(dimensions.split(), arrays[name].shape, strict=True):
            if dimension not in file.dimensions:
                file.createDimension(dimension, size)
        if arrays[name].dtype.kind == "U":  # the classic format spells text out, byte by byte
            arrays[name] = np.char.encode(arrays[name])[..., None].view("S1")
            file.createDimension(letters := f"{name}_letters", arrays[name].shape[-1])
            created = file.createVariable(name, "S1", [*dimensions.split(), letters])
            created.setncattr("_Encoding", "utf-8")
            created.set_auto_chartostring(False)
        else:
            kind = "i4" if arrays[name].dtype.kind == "i" else "f8"
            created = file.createVariable(name, kind, dimensions.split())
        created.setncatts({"long_name": long_name, "units": units})
    for name, array in arrays.items():
        file[name][...] = array
    return bytes(file.close())


def opened(data: bytes, filler: bytes = b"\0") -> netCDF4.Dataset:
    """Open a file in memory."""
    # netCDF-C reads a header in chunks, and refuses one that runs past the end of its buffer.
    return netCDF4.Dataset("dataset", memory=data + filler * (len(data) + 8192))


def decode(data: bytes, source: str) -> Dataset:
    """Read a dataset, unless it is damaged or of a later format. Errors name `source`."""

    def parse(filler: bytes, only: str = "") -> tuple[dict[str, Floats], dict[str, str]]:
        with opened(data, filler) as file:
            file.set_auto_mask(False)
            if sum(variable.size for variable in file.variables.values()) > 100 * len(data):
                raise ValueError
            arrays = {name: file[name][...][()] for name in ([only] if only else file.variables)}
            return arrays, {name: file.getncattr(name) for name in file.ncattrs()}

    try:
        contents, attributes = parse(b"\0")
        # A truncated file takes its last values from the filler, and so changes with it.
        for last in [name for name, values in contents.items() if values.size][-1:]:
            if contents[last].tobytes() != parse(b"\1", last)[0][last].tobytes():
                raise ValueError
        if not contents:
            raise ValueError
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError):
        raise InputError(f"{source} is damaged, or is not a NetCDF file") from None
    found = attributes.get("format_version", "none")
    if not np.array_equal(found, FORMAT_VERSION):
        raise InputError(
            f"{source} has format version {found}, but this release reads {FORMAT_VERSION}"
        )
    return Dataset(contents, attributes)


def dataset_files(names: Iterable[str]) -> dict[str, str]:
    """Among the files of a run folder, the name of each stage's whole dataset."""
    whole = [name for name in names if name.endswith(".nc") and not name.startswith(PARTS)]
    return {name.removesuffix(".nc"): name for name in whole}


def decode_all(files: Mapping[str, bytes]) -> Datasets:
    """The whole datasets among the files of a run folder, by stage."""
    return {stage: decode(files[name], name) for stage, name in dataset_files(files).items()}


def datasets(task: Task) -> Datasets:
    return decode_all(task.inputs)


def sensor(task: Task) -> Sensor:
    """The run's sensor, in units of gamma_1."""
    model = decode(task.inputs["model.nc"], "model.nc")
    return Sensor.from_rates(model["gamma"], np.sqrt(model["weight"]))
