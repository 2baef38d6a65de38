"""A real sensor's rates, and what removing each imperfection would gain."""

import numpy as np
from matplotlib.figure import Figure

from brightrate.devices.settings import SETTINGS
from brightrate.publication.advice import Advice, achievable, limits
from brightrate.publication.colours import BLUE, GREY, ORANGE


def rates_and_budget(advice: Advice) -> Figure:
    budget = advice["budget"]
    figure = Figure(
        figsize=(4.6, 1.9 + 0.3 * len(budget) + 0.5 * bool(budget)), layout="constrained"
    )
    top, *rest = np.atleast_1d(
        figure.subplots(
            1 + bool(budget), height_ratios=[3.2, len(budget) + 0.5][: 1 + bool(budget)]
        )
    )
    names, rates, _ = zip(*limits(advice), *achievable(advice), strict=True)
    bars = top.barh(
        names, rates, color=["white", "#BBBBBB", BLUE, ORANGE], edgecolor=GREY, linewidth=0.6
    )
    top.bar_label(bars, fmt="%.3g", padding=3)
    top.set_title("Two limits, and what the hardware achieves", fontsize=9)
    for axes in rest:
        y = np.arange(len(budget))
        for shift, name, colour in (-0.19, "monitor", BLUE), (0.19, "reset", ORANGE):
            bars = axes.barh(y + shift, [row[name] for row in budget], 0.36, color=colour)
            axes.bar_label(bars, fmt="%.3g", padding=3, fontsize=7)
            axes.axvline(advice[name]["rate"], color=colour, linestyle=":", linewidth=0.8, zorder=0)
        axes.set_yticks(
            y, [f"{SETTINGS[row['setting']].without}: ×{row['factor']:.2f}" for row in budget]
        )
        axes.set_title("With one imperfection removed (dotted: as built)", fontsize=9)
    for axes in top, *rest:
        axes.set_xlim(0, 1.13 * max(rates))
        axes.invert_yaxis()
        axes.tick_params(axis="y", length=0)
    figure.axes[-1].set_xlabel("Fisher information per time, in the model’s unit of time")
    return figure
