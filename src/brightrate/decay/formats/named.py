"""Named arrays, as the binary formats hold them, arranged as tables."""

from collections.abc import Iterable, Iterator, Mapping
from math import prod
from typing import Any, NamedTuple

import numpy as np

from brightrate.decay.limits import check_size
from brightrate.decay.table import MIN_ROWS, Column, Table


class Named(NamedTuple):
    path: str
    array: Any
    """Anything with a shape and a dtype. It is read only if it fits a table, and the limits."""
    attributes: Mapping[str, Any] = {}
    axis: bool = False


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
    numeric = getattr(array.dtype, "kind", "") in tuple("iufcm") or getattr(
        array.dtype, "names", None
    )
    return bool(numeric and 0 < len(sizes) < 3 and min(sizes) and max(sizes) >= MIN_ROWS)


def _columns(name: str, named: Named) -> Iterator[tuple[str, np.ndarray]]:
    array, said = np.squeeze(named.array[...]), named.attributes
    label = " ".join(
        dict.fromkeys(filter(None, [name, *words(said.get("long_name", said.get("name")))]))
    )
    if array.dtype.names:
        for field in array.dtype.names:
            if array[field].ndim == 1 and array[field].dtype.kind in "iufcm":
                yield from _columns(field, Named("", array[field]))
        return
    unit = "".join(words(said.get("units", said.get("unit"))))
    unit = np.datetime_data(array.dtype)[0] if array.dtype.kind == "m" else unit
    rows = np.atleast_2d(array if len(array) < array.shape[-1] else array.T)
    labels = words(said.get("column_names"))
    if len(labels) != len(rows):
        labels = [f"{label} ({unit})" if unit else label] * len(rows)
        labels = (
            labels if len(rows) == 1 else [label and f"{x} [{i}]" for i, x in enumerate(labels)]
        )
    for label, row in zip(labels, rows, strict=True):
        if row.dtype.kind == "c":
            yield from (
                (f"{label} {part}", getattr(row, part).astype(float)) for part in ("real", "imag")
            )
            continue
        # NetCDF marks what is missing, and may pack the rest.
        values = row.astype(float)
        for key in ("_FillValue", "missing_value"):
            values[np.isin(row, said.get(key, []))] = np.nan
        yield label, values * said.get("scale_factor", 1) + said.get("add_offset", 0)
