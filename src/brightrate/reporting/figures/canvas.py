"""The look that all figures share, and their export as reproducible bytes."""

import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter
from matplotlib.transforms import Bbox

# Keyword arguments for matplotlib, each of which has a type of its own.
Look = dict[str, Any]

STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # ships with matplotlib, and matches the journal's Times
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
}
OPTIONS: dict[str, Look] = {
    "pdf": {"metadata": {"CreationDate": None, "Creator": None, "Producer": None}},
    # For line art, run-length coding is twice as quick as the default and nearly as small.
    "png": {"pil_kwargs": {"compress_type": zlib.Z_RLE}},
}


@contextmanager
def style() -> Iterator[None]:
    """Our look, within this block or function. A figure needs it to be drawn and to be exported."""
    with mpl.rc_context():
        mpl.rcdefaults()  # a user's matplotlibrc must not change the results
        mpl.rcParams.update(STYLE)
        yield


class PlainDigits(ScalarFormatter):
    """Ticks as text, and only their power of ten as maths, which is slow to lay out."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")


def panel(
    xlabel: str,
    ylabel: str,
    width: float = 4.0,
    height: float = 2.7,
    new: Callable[..., Figure] = Figure,
) -> tuple[Figure, Axes]:
    """One set of axes, with margins that are fixed in inches."""
    figure = new(figsize=(width, height))
    axes = figure.add_axes((0.52 / width, 0.42 / height, 1 - 0.64 / width, 1 - 0.58 / height))
    axes.set(xlabel=xlabel, ylabel=ylabel)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PlainDigits())
    return figure, axes


def export(figure: Figure, kind: str, dpi: int = 200, page: Bbox | None = None) -> bytes:
    """`page` is the part to save, in inches, if that is not the figure itself."""
    options: Look = OPTIONS.get(kind, {}) | {
        "format": kind,
        "dpi": dpi,
        "bbox_inches": page,
    }
    figure.savefig(buffer := io.BytesIO(), **options)
    return buffer.getvalue()
