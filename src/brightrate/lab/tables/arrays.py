"""Named arrays, as NumPy, NetCDF, MATLAB and HDF5 files hold them, arranged as tables."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from brightrate.common.arrays import Floats
from brightrate.errors import InputError
from brightrate.lab.tables.columns import TIME, Column, Outcomes, Table, called
from brightrate.lab.tables.limits import MAX_COLUMNS, MAX_MEGABYTES, MIN_ROWS, check_size

NUMERIC = tuple("iufcm")
# A record may also hold booleans and letters.
WORDS = tuple("bSU")
TICKS = {"m": "min", "h": "hours"}


class Named(NamedTuple):
    path: str
    array: Any
    """Anything with a shape and a dtype. It is read only if it fits a table, and the limits."""
    attributes: Mapping[str, Any] = {}
    axis: bool = False
    netcdf: bool = False
    """Whether a value that was never written is NetCDF's default, even with no attribute."""
    dimensions: tuple[str, ...] = ()
    repeats: int = 1
    of_words: bool = False


def arrange(arrays: Iterable[Named], outcomes: Outcomes | None) -> list[Table]:
    """Make a table of the arrays of each group, length and axis."""
    kinds = NUMERIC + WORDS if outcomes else NUMERIC
    numeric = [named for named in arrays if _is_numeric(named.array, kinds)]
    check_size(size=sum(prod(n.array.shape) * max(n.array.dtype.itemsize, 8) for n in numeric))
    axes = {word for named in numeric for word in words(named.attributes.get("coordinates"))}
    groups: dict[tuple[str, int, str], list[Column]] = {}
    loaded = list(_by_field(list(map(_loaded, numeric)), kinds))
    if outcomes:
        loaded = [each for named in loaded for each in _as_shots(named, outcomes)]
    for named in sorted(_unrolled(loaded), key=lambda named: (named.of_words, not named.axis)):
        (group, _, name), shape = named.path.rpartition("/"), named.array.shape
        if len(shape) < 3 and max(shape) >= MIN_ROWS:
            check_size(columns=prod(shape) // max(shape))
            along = named.dimensions[np.argmax(shape)] if named.dimensions else ""
            has_axis = any(n.axis and n.dimensions == (along,) for n in numeric)
            columns = groups.setdefault((group, max(shape), along * has_axis), [])
            for label, values in _columns(name, named):
                number, is_axis = len(columns) + 1, named.axis or name in axes
                column = Column(number, label, values, is_axis)
                columns.append(replace(column, repeats=named.repeats, of_words=named.of_words))
    found = ((key[0], columns) for key, columns in groups.items() if columns)
    return [Table(columns, f"group {group!r}" if group else "") for group, columns in found]


def _loaded(named: Named) -> Named:
    """Read it, with a last axis of real and imaginary parts made one complex number."""
    array, names = named.array[...], named.dimensions
    if names and array.shape[-1] == 2 and re.fullmatch(r"(?i)re_?im|complex|i_?q", names[-1]):
        parts = unpack(array.ravel(), named.attributes).reshape(array.shape)
        array, names = parts @ [1, 1j], names[:-1]
    names = tuple(name for name, size in zip(names, array.shape, strict=False) if size != 1)
    return named._replace(array=np.atleast_1d(np.squeeze(array)), dimensions=names)


def _by_field(arrays: list[Named], kinds: tuple[str, ...]) -> Iterator[Named]:
    """Each field of a structured array by itself. Beside another such, its array is its group."""
    groups = [named.path.rpartition("/")[0] for named in arrays if named.array.dtype.names]
    for named in arrays:
        if not (fields := named.array.dtype.names):
            yield named
            continue
        own = named.path.rpartition("/")[0]
        group = named.path if groups.count(own) > 1 else own
        for field in (field for field in fields if _is_numeric(named.array[field], kinds)):
            if not named.array[field].dtype.names:
                yield Named(f"{group}/{field}".removeprefix("/"), np.squeeze(named.array[field]))


def _as_shots(named: Named, outcomes: Outcomes) -> Iterator[Named]:
    """The array with numbers for its booleans and letters, and its repeats one after another."""
    array = named.array
    named = named._replace(of_words=array.dtype.kind in WORDS)
    if array.dtype.kind == "b":
        array = array.astype(np.uint8)
    elif array.dtype.kind in WORDS:
        cells, places = np.unique(array, return_inverse=True)
        if not {word.lower() for word in words(cells)} <= outcomes.words.keys():
            return
        array = np.array([outcomes.words[word.lower()] for word in words(cells)])[places]
    elif array.dtype.kind not in NUMERIC:
        return
    # MATLAB 7.3 stores its arrays transposed.
    grid = array.T if "MATLAB_class" in named.attributes else array
    is_grid = grid.ndim == 2 and grid.dtype.kind in "iuf" and "column_names" not in named.attributes
    if is_grid and outcomes.are_repeats(named.path.rpartition("/")[2], grid):
        yield named._replace(array=grid.ravel(), dimensions=(), repeats=len(grid))
    else:
        yield named._replace(array=array)


def _unrolled(arrays: list[Named]) -> list[Named]:
    """Turn a grid of repeats and delays into one row for each shot."""
    for clock in [n for n in arrays if called(Column(0, n.path.rpartition("/")[2], n.array), TIME)]:
        t, group = clock.array, clock.path.rpartition("/")[0]
        near = [n for n in arrays if n.array.ndim == 2 and n.path.rpartition("/")[0] == group]
        for grid in (n.array for n in near if n is not clock):
            is_mesh = t.shape == grid.shape and (np.all(t == t[:1]) or np.all(t == t[:, :1]))
            if is_mesh or (t.ndim == 1 and _too_many_for_columns(grid, len(t))):
                t = t if is_mesh or len(t) == grid.shape[1] else t[:, None]
                spread = clock._replace(array=np.broadcast_to(t, grid.shape))
                others = [n for n in near if n is not clock and n.array.shape == grid.shape]
                same = [spread, *others]
                rest = [n for n in arrays if all(n.path != each.path for each in same)]
                flat = [n._replace(array=n.array.ravel(), dimensions=()) for n in same]
                return flat + _unrolled(rest)
    return arrays


def _too_many_for_columns(grid: np.ndarray, delays: int) -> bool:
    """Fewer traces than delays become columns, which may yet be found to be repeats."""
    if grid.shape == (delays, delays):  # the mean changes along the delays
        return bool(grid.mean(axis=0).std() > grid.mean(axis=1).std())
    return delays in grid.shape and grid.size // delays > min(delays, MAX_COLUMNS)


def words(attribute: object) -> list[str]:
    """An attribute as text, whether it is one string or a list of them."""
    items = np.asarray([] if attribute is None else attribute).ravel().tolist()
    return [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in items]


def _is_numeric(array: np.ndarray, kinds: tuple[str, ...]) -> bool:
    sizes = [size for size in array.shape or () if size != 1]
    numeric = getattr(array.dtype, "kind", "") in kinds or getattr(array.dtype, "names", None)
    if not (numeric and sizes and min(sizes)):
        return False
    dimensions = len(sizes) - (sizes[-1] == 2)  # the last may hold the two parts of a number
    return bool(dimensions < 3 and max(sizes) >= MIN_ROWS)


def _columns(name: str, named: Named) -> Iterator[tuple[str, np.ndarray]]:
    array, said = np.squeeze(named.array[...]), named.attributes
    unit = "".join(words(said.get("units", said.get("unit"))))
    if array.dtype.kind == "m":
        tick = np.datetime_data(array.dtype)[0]
        array, unit = array / np.timedelta64(1, tick), TICKS.get(tick, tick)  # type: ignore[call-overload]
    rows = np.atleast_2d(array if len(array) < array.shape[-1] else array.T)
    is_packed = named.netcdf or any(key in said for key in PACKING)
    for label, row in zip(_labels(name, unit, said, len(rows)), rows, strict=True):
        if row.dtype.kind == "c":
            yield f"{label} real", row.real.astype(float)
            yield f"{label} imag", row.imag.astype(float)
        else:
            yield label, unpack(row, said) if is_packed else row.astype(float)


def _labels(name: str, unit: str, said: Mapping[str, object], count: int) -> list[str]:
    if len(given := words(said.get("column_names"))) == count:
        return given
    names = [name, *words(said.get("long_name", said.get("name")))]
    label = " ".join(dict.fromkeys(filter(None, names)))
    whole = f"{label} ({unit})" if unit else label
    return [whole] if count == 1 else [f"{whole} [{i}]" if label else "" for i in range(count)]


# NetCDF's ways to mark missing values and to pack the rest, which other HDF5 files use too.

PACKING = (
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
    *("_Unsigned", "scale_factor", "add_offset"),
)


def unpack(stored: np.ndarray, attributes: Mapping[str, object]) -> Floats:
    """The values of one column, with NaN where they are missing.

    NetCDF's own library decodes a copy in memory. On the file itself it would follow links.
    """
    from netCDF4 import Dataset

    stored = stored.astype(stored.dtype.newbyteorder("="))
    said = {key: np.asarray(attributes[key]).ravel() for key in PACKING if key in attributes}
    fill = said.pop("_FillValue", [False])[0]
    with Dataset("column", "w", memory=stored.nbytes) as file:
        file.createDimension("row", len(stored))
        variable = file.createVariable("column", stored.dtype, "row", fill_value=fill)
        variable[:] = stored
        for key, value in said.items():
            is_limit = key not in ("scale_factor", "add_offset")
            if value.dtype.kind in "SUO":
                value = value.astype(str)[0]
            elif is_limit and stored.dtype.kind == "f":
                value = value.astype(stored.dtype)  # or the library ignores a limit such as 0.1
            variable.setncattr(key, value)
        with warnings.catch_warnings(action="ignore"):  # of attributes that it cannot use
            return np.asarray(np.ma.filled(variable[:].astype(float), np.nan))


# NumPy's .npy, and the members of an .npz. Nothing is ever unpickled.


def numpy_tables(members: Mapping[str, bytes], outcomes: Outcomes | None) -> list[Table]:
    arrays = []
    for name, data in members.items():
        version = npy.read_magic(file := io.BytesIO(data))
        header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        check_size(size=prod(shape) * dtype.itemsize)
        if not dtype.hasobject:
            arrays.append(Named(name, np.load(io.BytesIO(data), allow_pickle=False)))
    if not (found := arrange(arrays, outcomes)) and len(arrays) < len(members):
        raise InputError("holds Python objects, which are not safe to load; save plain arrays")
    return found


# Classic NetCDF. SciPy's reader is used because it notices a truncated file.


def netcdf_tables(data: bytes, outcomes: Outcomes | None) -> list[Table]:
    from scipy.io import netcdf_file

    if data[3] == 5:
        raise InputError("is in the CDF-5 format; save it as NetCDF-4")
    with netcdf_file(io.BytesIO(data)) as file:
        arrays = []
        for name, each in file.variables.items():
            along = {"axis": each.dimensions == (name,), "dimensions": each.dimensions}
            arrays.append(Named(name, each.data, each._attributes, netcdf=True, **along))
        return arrange(arrays, outcomes)


# MATLAB's .mat files up to version 7. Version 7.3 is HDF5.

HEADER, TAG, COMPRESSED = 128, 8, 15


def is_matlab(data: bytes) -> bool:
    """The header ends with the version and the byte order."""
    return data[HEADER - 4 : HEADER] in (b"\x00\x01IM", b"\x01\x00MI")


def matlab_tables(data: bytes, outcomes: Outcomes | None) -> list[Table]:
    from scipy.io import loadmat

    _check_unpacked_size(data)
    return arrange(_matlab_arrays("", loadmat(io.BytesIO(data), simplify_cells=True)), outcomes)


def _check_unpacked_size(data: bytes) -> None:
    order, at, total = "<" if data[HEADER - 2 : HEADER] == b"IM" else ">", HEADER, 0
    while at + TAG <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        element = data[at + TAG : (at := at + TAG + size)]
        if kind == COMPRESSED:
            element = zlib.decompressobj().decompress(element, MAX_MEGABYTES * 10**6 + 1)
        check_size(size=(total := total + len(element)))


def _matlab_arrays(path: str, value: object) -> Iterator[Named]:
    """The arrays in a value. A struct counts as a group, and so does a cell array."""
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        value = {str(number): cell for number, cell in enumerate(value, start=1)}
    if isinstance(value, dict):
        for name, member in value.items():
            if not name.startswith("__"):
                yield from _matlab_arrays(f"{path}/{name}", member)
    elif isinstance(value, np.ndarray):
        yield Named(path.removeprefix("/"), value)
