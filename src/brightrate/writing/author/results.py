"""The figures, datasets, tables, words and numbers that a script returns, as files."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.transforms import Bbox

from brightrate.common.colours import BLUE, GREEN, ORANGE
from brightrate.common.datasets import Number
from brightrate.engine.task import Files
from brightrate.errors import InputError
from brightrate.reporting.figures import canvas
from brightrate.reporting.numbers import formatting
from brightrate.writing.author import shown, whole

# What TeX can take both as a file's name and in \\brValue.
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,59}")
KINDS = (
    "a matplotlib Figure, an xarray Dataset or DataArray, a pandas DataFrame, Series or Styler, a "
    "string, a number or a pair (value, error)"
)
# In inches, from the left, the bottom, the right and the top: room for labels at a column's width.
MARGINS = (0.58, 0.42, 0.1, 0.22)
# Around a figure whose labels reach past its edge.
PADDING = 0.02

# How a result can be read back: its "kind", its "file", and what else that takes.
Kind = dict[str, Any]

# For each figure of a script, the settings in which it was made, where those are not ours.
_styles: WeakKeyDictionary[Figure, dict[Any, Any]] = WeakKeyDictionary()


@contextmanager
def style(width: float) -> Iterator[None]:
    """The look of our own figures, as a script's defaults."""
    colours, height = cycler(color=[BLUE, ORANGE, GREEN, "black", "grey"]), 0.75 * width
    left, bottom, right, top = np.divide(MARGINS, [width, height, width, height])
    edges = {"left": left, "bottom": bottom, "right": 1 - right, "top": 1 - top}
    begin = Figure.__init__

    def begin_and_note(figure: Figure, *arguments: Any, **options: Any) -> None:
        """A style that is set in a `with` block has ended by the time that we save."""
        _styles[figure] = {
            k: v for k, v in dict.items(mpl.rcParams) if v != ours[k] and k != "backend"
        }
        begin(figure, *arguments, **options)

    # A product or a ratio would keep the unit of its first part, which is not its own.
    with canvas.style(), xr.set_options(keep_attrs=False):
        mpl.rcParams.update({"figure.figsize": (width, height), "axes.prop_cycle": colours})
        mpl.rc("figure.subplot", **edges)
        import matplotlib.pyplot  # noqa: F401 (its own files are none of the script's)

        ours = dict(dict.items(mpl.rcParams))
        Figure.__init__ = begin_and_note  # type: ignore[assignment, method-assign]
        try:
            yield
        finally:
            Figure.__init__ = begin  # type: ignore[method-assign]


def as_files(results: object, script: str, dpi: int) -> tuple[Files, dict[str, Kind]]:
    """What a script's `make` returned, as files, and how to read each back."""
    if not isinstance(results, dict):
        raise InputError(f"make must return a dict of results, but gave {_kind(results)}")
    files, numbers, kinds = Files(), {}, dict[str, Kind]()
    for key, result in results.items():
        if not (isinstance(key, str) and NAME.fullmatch(key)):
            raise InputError(
                f"TeX cannot use the name {key!r}; start with a letter, and keep to "
                "a-z A-Z 0-9 _ - and 60 characters"
            )
        if isinstance(result, Figure):
            files |= _figure(key, result, dpi)
            kinds[key] = {"kind": "figure"}
        elif isinstance(result, str):
            files[f"{key}.tex"] = result.encode()
            kinds[key] = {"kind": "text", "file": f"{key}.tex"}
        elif hasattr(result, "to_latex") or _is_dataset(result):
            files |= _data(key, result)
            kinds[key] = {"kind": "data", "file": f"{key}.npz"}
        else:
            numbers[key] = number = _number(key, result, script)
            pair = [number["value"], number["error"] or 0.0]
            kinds[key] = {"kind": "number", "value": pair if _is_pair(result) else pair[0]}
    return files | {"numbers.json": json.dumps(numbers).encode()}, kinds


def read_back(kind: Kind, data: bytes) -> object:
    """A result in the form in which its script returned it. A Styler comes back as its table."""
    match kind["kind"]:
        case "number":
            return tuple(kind["value"]) if isinstance(kind["value"], list) else kind["value"]
        case "text":
            return data.decode()
        case "figure":
            return None
    return whole.read(data)


def _is_dataset(result: object) -> bool:
    return isinstance(result, xr.Dataset) or (isinstance(result, xr.DataArray) and result.ndim > 0)


def _data(name: str, result: Any) -> Files:
    """The file that keeps a table or a dataset, and those that show it."""
    try:
        kept = whole.stored(result if isinstance(result, whole.Result) else result.data)
    except whole.Unkept as why:
        raise InputError(f"{name} would not come back as it was returned: {why}") from None
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=name if result.name in (None, *result.coords) else None)
    show = shown.dataset if isinstance(result, xr.Dataset) else shown.table
    return {f"{name}.npz": kept, **show(name, result)}


def _kind(result: object) -> str:
    return "nothing" if result is None else f"a {type(result).__name__}"


def _figure(name: str, figure: Figure, dpi: int) -> Files:
    """Its layout stays as it is. If a label would be cut off, the page grows to hold it."""
    with mpl.rc_context(_styles.get(figure, {})):
        figure.draw_without_rendering()
        page, drawn = figure.bbox_inches, figure.get_tightbbox()
        both = Bbox.union([page, drawn])
        if not np.allclose(both.extents, page.extents, rtol=0, atol=PADDING / 2):
            page = Bbox.union([page, drawn.padded(PADDING)])
        box = None if page is figure.bbox_inches else page
        return {f"{name}.{kind}": canvas.export(figure, kind, dpi, box) for kind in ("pdf", "png")}


def _is_pair(result: object) -> bool:
    return isinstance(result, tuple | list) and len(result) == 2


def _number(name: str, result: Any, script: str) -> Number:
    pair: Any = result if _is_pair(result) else (result, 0)
    value, error = (x.item() if getattr(x, "ndim", None) == 0 else x for x in pair)
    if not all(isinstance(x, Real) and not isinstance(x, bool) for x in (value, error)):
        raise InputError(f"{name} must be {KINDS}, but is {_kind(result)}")
    value, error = value if isinstance(value, int) else float(value), float(error)
    if not (math.isfinite(value) and 0 <= error < math.inf):
        raise InputError(
            f"{name} must be finite, with an error of 0 or more, but is {value} ± {error}"
        )
    return {
        "value": value,
        "error": error or None,
        "text": formatting.text(value, error),
        "macro": "",
        "description": "a result of the author's script",
        "source": script,
    }
