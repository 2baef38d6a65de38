"""A table or a dataset as an .npz file that keeps all of it, and that holds no code.

Its array `layout` is JSON. That describes the result part by part, and names the other arrays.
"""

import datetime as dt
import io
import json
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

Result: TypeAlias = pd.DataFrame | pd.Series | xr.Dataset | xr.DataArray
Part = Any
"""Of the layout: a plain value of JSON, or a list of its kind and of what makes it up."""

PLAIN = (type(None), bool, int, float, str)
MISSING = {"NA": pd.NA, "NaT": pd.NaT}
# What is kept as a text: how to write it, and how to read it.
AS_TEXT: dict[type, tuple[Callable[[Any], str], Callable[[str], object]]] = {
    complex: (repr, complex),
    Decimal: (str, Decimal),
    Fraction: (str, Fraction),
    bytes: (bytes.hex, bytes.fromhex),
    dt.date: (dt.date.isoformat, dt.date.fromisoformat),
    dt.time: (dt.time.isoformat, dt.time.fromisoformat),
    dt.datetime: (dt.datetime.isoformat, dt.datetime.fromisoformat),
}
READERS = {kind.__name__: read for kind, (_, read) in AS_TEXT.items()}
SEQUENCES = {"tuple": tuple, "list": list}
# pandas' own single values, each of which is kept as an array of one.
SCALARS = (pd.Timestamp, pd.Timedelta, pd.Period, pd.Interval)
MASKED = (pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray)


class Unkept(Exception):
    """Why a result would not come back as it is."""


def stored(result: Result) -> bytes:
    """The file, once it has been read back and found to give the same."""
    arrays: dict[str, Any] = {}
    layout = json.dumps(Writer(arrays).result(result)).encode()
    np.savez(file := io.BytesIO(), layout=np.frombuffer(layout, np.uint8), **arrays)
    try:
        _require_the_same(result, read(file.getvalue()))
    except (AssertionError, LookupError, TypeError, ValueError) as difference:
        raise Unkept(" ".join(str(difference).split())[:400]) from None
    return file.getvalue()


def read(data: bytes) -> Result:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        result: Result = Reader(arrays).part(json.loads(arrays["layout"].tobytes()))
    return result


def _require_the_same(given: Result, back: Result) -> None:
    exactly: dict[str, Any] = {"check_exact": True, "check_index_type": True}
    if isinstance(given, pd.DataFrame):
        pd.testing.assert_frame_equal(given, back, check_column_type=True, **exactly)
    elif isinstance(given, pd.Series):
        pd.testing.assert_series_equal(given, back, **exactly)
    else:
        xr.testing.assert_identical(given, back)
        for ours, theirs in zip(_variables(given), _variables(back), strict=True):
            if ours.dtype != theirs.dtype:
                raise Unkept(f"its type {ours.dtype} would become {theirs.dtype}")


def _variables(data: xr.Dataset | xr.DataArray) -> list[xr.DataArray]:
    own = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    return [*own, *(data.coords[name] for name in sorted(data.coords, key=str))]


def _data_of(variable: xr.Variable) -> Any:
    """That of an index is a pandas object, whatever type the variable has."""
    data = variable.to_index() if isinstance(variable, xr.IndexVariable) else variable.data
    if isinstance(data.dtype, np.dtype | pd.StringDtype) and isinstance(variable.dtype, np.dtype):
        return np.asarray(variable.values, variable.dtype)
    return pd.array(data)


class Writer:
    def __init__(self, arrays: dict[str, Any]) -> None:
        self.arrays = arrays

    def result(self, result: Result) -> Part:
        if isinstance(result, pd.DataFrame):
            columns = [self.values(column) for _, column in result.items()]
            axes = self.index(result.index), self.index(result.columns)
            return ["frame", *axes, self.value(result.attrs), *columns]
        if isinstance(result, pd.Series):
            about = self.value(result.name), self.value(result.attrs)
            return ["series", self.values(result), self.index(result.index), *about]
        if isinstance(result, xr.DataArray):
            return ["data_array", self.result(result.to_dataset(name="")), self.value(result.name)]
        # An index with several levels is made again from those.
        levels = {
            name: list(index.names)
            for name, index in result.indexes.items()
            if isinstance(index, pd.MultiIndex) and name in result.dims
        }
        variables = [
            (name, each.dims, _data_of(each), each.attrs)
            for name, each in result.variables.items()
            if name not in levels
        ]
        return ["dataset", *map(self.value, (variables, list(result.coords), levels, result.attrs))]

    def index(self, index: pd.Index) -> Part:
        names = self.value(list(index.names))
        if isinstance(index, pd.RangeIndex):
            return ["range", index.start, index.stop, index.step, names]
        if isinstance(index, pd.MultiIndex):
            levels, codes = map(self.index, index.levels), map(self.values, index.codes)
            return ["levels", ["list", *levels], ["list", *codes], names]
        is_regular = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
        return ["index", self.values(index), index.freqstr if is_regular else None, names]

    def values(self, values: Any) -> Part:
        """Of a column, an index or a variable."""
        kind = values.dtype
        if isinstance(kind, np.dtype):
            array = np.asarray(values)
            if kind.kind == "O":
                return ["objects", self.value(array.shape), *map(self.value, array.flat)]
            self.arrays[name := str(len(self.arrays))] = array
            return ["array", name]
        array = pd.array(values, copy=False)
        if isinstance(kind, pd.CategoricalDtype):
            return [
                "categories",
                self.values(array.codes),
                self.index(kind.categories),
                kind.ordered,
            ]
        if isinstance(kind, pd.DatetimeTZDtype):
            return ["zoned", self.values(array.tz_convert(None)), str(kind.tz)]
        if isinstance(kind, pd.PeriodDtype):
            return ["periods", self.values(array.asi8), str(kind)]
        if isinstance(kind, pd.IntervalDtype):
            return ["intervals", self.values(array.left), self.values(array.right), kind.closed]
        if isinstance(array, MASKED):
            filled = array.to_numpy(kind.numpy_dtype, na_value=0)
            return ["masked", self.values(filled), self.values(array.isna()), str(kind)]
        return ["typed", self.values(np.asarray(array, object)), str(kind)]

    def value(self, value: Any) -> Part:
        """Of a label, an attribute, or a cell that may hold anything."""
        if (kind := type(value)) in PLAIN:
            return value
        if value is pd.NA or value is pd.NaT:
            return ["missing", "NA" if value is pd.NA else "NaT"]
        if kind in AS_TEXT:
            return ["text", kind.__name__, AS_TEXT[kind][0](value)]
        if kind in SEQUENCES.values():
            return [kind.__name__, *map(self.value, value)]
        if isinstance(value, dict):
            return ["dict", *map(self.value, value.items())]
        if kind is dt.timedelta:
            return ["duration", value.days, value.seconds, value.microseconds]
        if isinstance(value, np.ndarray | pd.api.extensions.ExtensionArray):
            return self.values(value)
        if isinstance(value, np.generic):
            return ["first", self.values(np.array([value]))]
        if isinstance(value, SCALARS):
            return ["first_of_pandas", self.values(pd.array([value]))]
        raise Unkept(f"it holds a {kind.__name__}; turn that into a number or a text")


class Reader:
    """It has a method for each kind of part."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self.arrays = arrays

    def part(self, part: Part) -> Any:
        if not isinstance(part, list):
            return part
        kind, inner = part[0], [self.part(each) for each in part[1:]]
        return SEQUENCES[kind](inner) if kind in SEQUENCES else getattr(self, f"_{kind}")(*inner)

    def _frame(self, index: pd.Index, labels: pd.Index, attrs: Any, *columns: Any) -> pd.DataFrame:
        numbered = {n: pd.Series(each, dtype=each.dtype) for n, each in enumerate(columns)}
        frame = pd.DataFrame(numbered, pd.RangeIndex(len(index)))
        frame.index, frame.columns, frame.attrs = index, labels, attrs
        return frame

    def _series(self, values: Any, index: pd.Index, name: Any, attrs: Any) -> pd.Series:
        series = pd.Series(values, index, values.dtype, name)
        series.attrs = attrs
        return series

    def _data_array(self, dataset: xr.Dataset, name: Any) -> xr.DataArray:
        array = dataset[""]
        array.name = name
        return array

    def _dataset(self, variables: Any, coordinates: Any, levels: Any, attrs: Any) -> xr.Dataset:
        parts = {}
        for name, dimensions, data, own in variables:
            is_index = dimensions == (name,) and not isinstance(data, np.ndarray)
            parts[name] = dimensions, pd.Index(data) if is_index else data, own
        dataset = xr.Dataset(parts, attrs=attrs)
        return dataset.set_coords([n for n in coordinates if n not in levels]).set_index(levels)

    def _range(self, start: int, stop: int, step: int, names: Any) -> pd.Index:
        return pd.RangeIndex(start, stop, step, name=names[0])

    def _levels(self, levels: Any, codes: Any, names: Any) -> pd.Index:
        return pd.MultiIndex(levels, codes, names=names)

    def _index(self, values: Any, step: str | None, names: Any) -> pd.Index:
        index = pd.Index(values, values.dtype, name=names[0], tupleize_cols=False)
        if step:
            index.freq = step
        return index

    def _array(self, name: str) -> Any:
        return self.arrays[name]

    def _objects(self, shape: Any, *values: Any) -> Any:
        return np.fromiter(values, object, len(values)).reshape(shape)

    def _categories(self, codes: Any, categories: pd.Index, is_ordered: bool) -> Any:
        return pd.Categorical.from_codes(codes, categories, is_ordered)

    def _zoned(self, values: Any, zone: str) -> Any:
        return pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone).array

    def _periods(self, ordinals: Any, kind: str) -> Any:
        return pd.arrays.PeriodArray(ordinals, dtype=kind)

    def _intervals(self, left: Any, right: Any, closed: Any) -> Any:
        return pd.arrays.IntervalArray.from_arrays(left, right, closed)

    def _masked(self, values: Any, is_missing: Any, kind: str) -> Any:
        return pd.api.types.pandas_dtype(kind).construct_array_type()(values, is_missing)

    def _typed(self, values: Any, kind: str) -> Any:
        return pd.array(values, kind)

    def _missing(self, name: str) -> object:
        return MISSING[name]

    def _text(self, kind: str, text: str) -> object:
        return READERS[kind](text)

    def _dict(self, *items: Any) -> dict[Any, Any]:
        return dict(items)

    def _duration(self, *parts: int) -> dt.timedelta:
        return dt.timedelta(*parts)

    def _first(self, values: Any) -> object:
        return values[0]

    def _first_of_pandas(self, values: Any) -> object:
        return pd.array(values)[0]
