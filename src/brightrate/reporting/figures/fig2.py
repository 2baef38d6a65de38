"""Fig. 2: each protocol's Fisher information, as a fraction of the bound RT."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Dataset, Datasets
from brightrate.common.paper import SYMBOL_SIZE
from brightrate.protocols.compared import HEADLINE, PROTOCOLS, Protocol
from brightrate.reporting.figures.canvas import Look, panel
from brightrate.reporting.numbers.formatting import latex

TOP = 1.05
POINTS_PER_INCH = 72
# Distances between the centres of symbols, in their own widths. Nearer than the first, one covers
# another. At the second, a line that runs through both shows between them.
COVERS, LEAVES_A_GAP = 0.75, 2.5
# The legend goes under the curves if they stay above this, from a tenth of the last T on, and it
# stays below.
ROOM_FOR_LEGEND = 0.3
# In inches: the margin over the axes, and a row of the legend.
ABOVE, LEGEND_ROW = 0.16, 0.15
LEGEND: Look = {"ncols": 2, "columnspacing": 1.3, "labelspacing": 0.3}
LEGEND |= {"handlelength": 1.3, "handletextpad": 0.4, "borderaxespad": 0.4}
LABELS = r"Sensing time $\gamma_1 T$", r"$F(T)\,/\,(RT)$"
# Each model that the axes show has one line of this id.
MODEL = "model"


def comparison(
    data: Datasets,
    width: float,
    xscale: str = "linear",
    new: Callable[..., Figure] = Figure,
    name: str = "",
    look: Look | None = None,
) -> Figure:
    figure, axes = panel(*LABELS, width, 0.8 * width, new)
    draw(axes, data, xscale, name, look)
    R, C, T = data["analytic"]["R"], data["analytic"]["C"], data["direct"]["T"]
    late = 0.1 * T[-1] < T
    lowest = min((protocol.information(data) / (R * T))[late].min() for protocol in PROTOCOLS)
    has_room = xscale == "linear" and not name and lowest > ROOM_FOR_LEGEND and 0.08 * T[-1] > C / R
    if not (has_room and _fits_below(axes)):
        legend_above(figure, axes)
    return figure


def draw(axes: Axes, data: Datasets, xscale: str, name: str = "", look: Look | None = None) -> None:
    """Draw one model. Of a further one, only the headline's protocols are drawn."""
    R, C, T = data["analytic"]["R"], data["analytic"]["C"], data["direct"]["T"]
    RT, is_further = R * T, any(line.get_gid() == MODEL for line in axes.lines)
    points = {each: each.information(data) / RT for each in (HEADLINE if is_further else PROTOCOLS)}
    # A very small sample may pass the bound.
    top = max(TOP, *(1.02 * F.max() for protocol, F in points.items() if protocol.sampled))
    span = [T[0] / 1.3, 1.3 * T[-1]] if xscale == "log" else [0, 1.02 * T[-1]]
    if is_further:
        span, top = [*span, *axes.get_xlim()], max(top, axes.get_ylim()[1])
    if axes.get_xscale() != xscale:  # setting it also resets how the ticks are written
        axes.set_xscale(xscale)
    axes.set(xlim=(min(span), max(span)), ylim=(0, top))
    dots = SYMBOL_SIZE / TOP * axes.bbox.height

    if not is_further:
        axes.set(xlabel=LABELS[0], ylabel=LABELS[1])
        axes.axhline(1, color="black", linewidth=0.8, label="Bound $RT$")
        t, _ = _curve(data["direct"])
        guarantee = 1 - C / (R * t)
        axes.plot(t, guarantee, ":", color="black", linewidth=1, zorder=3, label="Guarantee $RT-C$")
    for protocol, F in points.items():
        label = ", ".join(filter(None, [_label(protocol, data), name]))
        style: Look = {"color": protocol.colour, "label": label, **(look or {})}
        if protocol.line:
            t, curve = _curve(data[protocol.dataset])
            gid = MODEL if protocol is PROTOCOLS[0] else None
            style = {"linestyle": protocol.line} | style | {"marker": "", "gid": gid}
            axes.plot(t, curve / (R * t), **style)
            continue
        places = axes.transData.transform(np.column_stack([T, F])) / dots
        at = _shown(places, on_the_guarantee=abs(F - (1 - C / RT)) < SYMBOL_SIZE)
        size = dots / axes.figure.dpi * POINTS_PER_INCH
        own: Look = {"marker": protocol.marker, "markersize": size, "markeredgewidth": 0}
        style = own | style
        style["linestyle"] = "none"
        if protocol.hollow:
            style |= {"markerfacecolor": "none", "markeredgewidth": 0.6}
        if (error := protocol.error(data)) is None:
            axes.plot(T[at], F[at], **style)
        else:
            axes.errorbar(T[at], F[at], (error / RT)[at], elinewidth=0.7, **style)


def _curve(dataset: Dataset) -> tuple[Floats, Floats]:
    """The smooth curve, after any stopping times that come before its first point."""
    early = dataset["T"] < dataset["t"][0]
    times = np.append(dataset["T"][early], dataset["t"])
    return times, np.append(dataset["F"][early], dataset["F_smooth"])


def _label(protocol: Protocol, data: Datasets) -> str:
    if (steps := data[protocol.dataset].get("dt")) is None:
        return protocol.label
    return protocol.label.replace("{dt}", latex(f"{steps.flat[0]:.3g}"))


def _shown(places: Floats, on_the_guarantee: NDArray[np.bool_]) -> list[int]:
    """The symbols to draw. `places` are their centres on the page, in their own widths."""
    gaps = np.diff(places[:, 0])
    candidates = list(range(len(places)))[::-1]
    is_even = len(gaps) > 1 and np.allclose(gaps, gaps[0])
    if is_even and on_the_guarantee[-2:].all():
        # They run along the guarantee. Every n-th leaves it visible, and the grid still even.
        return candidates[:: int(np.ceil(LEAVES_A_GAP / gaps[0]))][::-1]
    # The last is the headline, and the highest shows where the curve peaks, so those come first.
    shown: list[int] = []
    for i in [candidates[0], int(places[:, 1].argmax()), *candidates]:
        needed = np.where(on_the_guarantee[i] & on_the_guarantee[shown], LEAVES_A_GAP, COVERS)
        if np.all(np.linalg.norm(places[shown] - places[i], axis=1) >= needed):
            shown.append(i)
    return sorted(shown)


def _fits_below(axes: Axes) -> bool:
    """Put the legend in the lower right corner, and see whether it keeps to the room there."""
    box = axes.legend(loc="lower right", **LEGEND).get_window_extent()
    return bool(
        box.x0 >= axes.bbox.x0 and box.y1 < axes.transData.transform((0, ROOM_FOR_LEGEND))[1]
    )


def legend_above(figure: Figure, axes: Axes) -> None:
    """Make the figure taller, so that the legend fits over the axes."""
    place: Look = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.99)}
    columns, legend = LEGEND["ncols"], axes.legend(**place, **LEGEND)
    if legend.get_window_extent().x1 > figure.bbox.x1:
        columns, legend = 1, axes.legend(**place, **LEGEND | {"ncols": 1})
    rows = math.ceil(len(legend.get_texts()) / columns)
    box, height = axes.get_position(), figure.get_figheight()
    taller = box.y1 * height + ABOVE + rows * LEGEND_ROW
    figure.set_figheight(taller)
    axes.set_position((box.x0, box.y0 * height / taller, box.width, box.height * height / taller))
