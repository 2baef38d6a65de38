"""The paper's figures, as a start for your own. They work in a script and in a notebook."""

from typing import Any, cast

import matplotlib as mpl
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine

from brightrate.common.datasets import Dataset, Datasets
from brightrate.errors import InputError
from brightrate.protocols.compared import PROTOCOLS
from brightrate.reporting.figures import canvas
from brightrate.reporting.figures import fig1 as scheme
from brightrate.reporting.figures import fig2 as comparison

__all__ = ["fig1", "fig2"]

# In inches, a column of Physical Review.
COLUMN = 3.375
# The further models on one set of axes, in turn. Colour stays with the protocol.
DASHES = ("-.", (0, (1, 1)), (0, (4, 1, 1, 1, 1, 1)))
MARKERS = "D^v"


def fig1(run: xr.DataTree, *, width: float = COLUMN, general: bool = False) -> Figure:
    """Draw Fig. 1: the sensor's levels, and the loop that monitors it.

    Args:
        run: What `open_run` gives, or a script's `run`.
        width: Of the figure, in inches.
        general: Whether to draw the schematic of any sensor, without this one's values.

    Returns:
        A new pyplot figure.

    >>> import brightrate
    >>> fig1(brightrate.open_run("results/published")).get_figwidth().item()
    3.375
    """
    with canvas.style():
        return scheme.scheme(_datasets(run, "model", "analytic"), width, pyplot.figure, general)


def fig2(
    run: xr.DataTree,
    ax: Axes | None = None,
    *,
    label: str = "",
    xscale: str | None = None,
    width: float = COLUMN,
    **style: Any,
) -> Figure:
    """Draw Fig. 2: each protocol's F/(RT) against γ₁T.

    On axes that already show it, this adds another model, in paler lines and other symbols. In a
    figure that this function made, the legend takes in whatever you add with a label.

    Args:
        run: What `open_run` gives, a script's `run`, or its `run["scan/ENTRY"]`.
        ax: The axes to draw on. By default those of a new figure.
        label: The model's name, which follows each protocol's in the legend.
        xscale: "linear" or "log". By default it stays as the axes have it.
        width: Of a new figure, in inches.
        style: Properties of matplotlib's lines, such as `color`, in place of ours.

    Returns:
        The figure that holds the axes.

    >>> import brightrate
    >>> figure = fig2(brightrate.open_run("results/published"))
    >>> _ = figure.axes[0].errorbar([10, 20], [0.6, 0.62], 0.03, fmt="x", label="Measured")
    """
    data = _datasets(run, "analytic", *(protocol.dataset for protocol in PROTOCOLS))
    if xscale not in (None, "linear", "log"):
        raise InputError(f'xscale must be "linear" or "log", but is {xscale!r}')
    if ax is None:
        with canvas.style():
            figure = comparison.comparison(
                data, width, xscale or "linear", pyplot.figure, label, style
            )
            figure.set_layout_engine(_GrowingLegend(figure.axes[0]))
        return figure
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be matplotlib's Axes, but is a {type(ax).__name__}")
    figure = cast(Figure, ax.get_figure(root=True))
    if models := sum(line.get_gid() == comparison.MODEL for line in ax.lines):
        turn = (models - 1) % len(DASHES)
        style = {"alpha": 0.55, "linestyle": DASHES[turn], "marker": MARKERS[turn]} | style
        label = label or f"model {models + 1}"
    comparison.draw(ax, data, xscale or ax.get_xscale(), label, style)
    if not isinstance(figure.get_layout_engine(), _GrowingLegend):
        ax.legend(**comparison.LEGEND)
    return figure


def _datasets(run: xr.DataTree, *names: str) -> Datasets:
    if not isinstance(run, xr.DataTree) or not run.children.keys() >= set(names):
        raise InputError(f"run must be a finished run, as open_run gives, with {', '.join(names)}")
    variables = {name: run[name].variables for name in names}
    return {
        name: Dataset({str(key): each.values[()] for key, each in found.items()}, {})
        for name, found in variables.items()
    }


class _GrowingLegend(LayoutEngine):
    """Before each drawing, bring our legend up to date. One that the user has made stays."""

    _adjust_compatible = _colorbar_gridspec = True

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self.axes, self.legend = axes, axes.get_legend()

    def execute(self, figure: Figure) -> None:
        labels, legend = self.axes.get_legend_handles_labels()[1], self.axes.get_legend()
        if legend and legend is self.legend and len(labels) != len(legend.get_texts()):
            with mpl.rc_context(canvas.STYLE):
                comparison.legend_above(figure, self.axes)
            self.legend = self.axes.get_legend()
