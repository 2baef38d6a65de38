"""Named arrays, as the binary formats hold them, arranged as tables."""

from collections.abc import Iterable, Iterator, Mapping
from math import prod
from typing import Any, NamedTuple

import numpy as np

from brightrate.decay.formats import packing
from brightrate.decay.limits import check_size
from brightrate.decay.table import MIN_ROWS, Column, Table

NUMERIC = tuple("iufcm")
TICKS = {"m": "min", "h": "hours"}


class Named(NamedTuple):
    path: str
    array: Any
    """Anything with a shape and a dtype. It is read only if it fits a table, and the limits."""
    attributes: Mapping[str, Any] = {}
    axis: bool = False
    netcdf: bool = False
    """Whether a value that was never written is NetCDF's default, even with no attribute."""


def arrange(arrays: Iterable[Named]) -> list[Table]:
    """Arrays of one group and one length stand side by side."""
    fitting = [named for named in arrays if _fits(named.array)]
    for named in fitting:
        check_size(
            rows=max(named.array.shape), columns=prod(named.array.shape) // max(named.array.shape)
        )
    check_size(size=sum(prod(n.array.shape) * max(n.array.dtype.itemsize, 8) for n in fitting))
    groups: dict[tuple[str, int], list[Column]] = {}
    axes = {word for named in fitting for word in words(named.attributes.get("coordinates"))}
    for named in sorted(fitting, key=lambda named: not named.axis):
        group, _, name = named.path.rpartition("/")
        columns = groups.setdefault((group, max(named.array.shape)), [])
        for label, values in _columns(name, named):
            columns.append(Column(len(columns) + 1, label, values, named.axis or name in axes))
    return [
        Table(columns, f"group {group!r}" if group else "")
        for (group, _), columns in groups.items()
        if columns
    ]


def words(attribute: object) -> list[str]:
    """An attribute as text, whether it is one string or a list of them."""
    items = np.asarray([] if attribute is None else attribute).ravel().tolist()
    return [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items
    ]


def _fits(array: np.ndarray) -> bool:
    sizes = [size for size in array.shape or () if size != 1]
    numeric = getattr(array.dtype, "kind", "") in NUMERIC or getattr(array.dtype, "names", None)
    return bool(numeric and 0 < len(sizes) < 3 and min(sizes) and max(sizes) >= MIN_ROWS)


def _columns(name: str, named: Named) -> Iterator[tuple[str, np.ndarray]]:
    array, said = np.squeeze(named.array[...]), named.attributes
    if array.dtype.names:
        for field in array.dtype.names:
            if array[field].ndim == 1 and array[field].dtype.kind in NUMERIC:
                yield from _columns(field, Named("", array[field]))
        return
    unit = "".join(words(said.get("units", said.get("unit"))))
    if array.dtype.kind == "m":
        tick = np.datetime_data(array.dtype)[0]
        array, unit = array / np.timedelta64(1, tick), TICKS.get(tick, tick)  # type: ignore[call-overload]
    rows = np.atleast_2d(array if len(array) < array.shape[-1] else array.T)
    is_packed = named.netcdf or any(key in said for key in packing.ATTRIBUTES)
    for label, row in zip(_labels(name, unit, said, len(rows)), rows, strict=True):
        if row.dtype.kind == "c":
            yield f"{label} real", row.real.astype(float)
            yield f"{label} imag", row.imag.astype(float)
        else:
            yield label, packing.unpack(row, said) if is_packed else row.astype(float)


def _labels(name: str, unit: str, said: Mapping[str, object], count: int) -> list[str]:
    if len(given := words(said.get("column_names"))) == count:
        return given
    names = [name, *words(said.get("long_name", said.get("name")))]
    label = " ".join(dict.fromkeys(filter(None, names)))
    whole = f"{label} ({unit})" if unit else label
    return [whole] if count == 1 else [f"{whole} [{i}]" if label else "" for i in range(count)]
