"""A real sensor's rates, and what removing each imperfection would gain."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brightrate.common.colours import GREY
from brightrate.lab.devices.advice import Advice, Gain
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS

COLOURS = {"R": "white", "bound": "#BBBBBB"}
COLOURS |= {name: protocol.colour for name, protocol in DEVICE_PROTOCOLS.items()}
INCHES_PER_ROW = 0.42


def rates_and_budget(advice: Advice) -> Figure:
    budget = advice.budget()
    heights = [1.5, INCHES_PER_ROW * len(budget) + 0.2] if budget else [1.5]
    figure = Figure(figsize=(4.6, sum(heights) + 0.45 * len(heights) + 0.2), layout="constrained")
    panels = np.atleast_1d(figure.subplots(len(heights), height_ratios=heights))
    names, rates, _ = zip(*advice.limits(), *advice.achievable(), strict=True)
    colours = [COLOURS[name] for name in names]
    bars = panels[0].barh(
        names, rates, color=colours, edgecolor=GREY, linewidth=0.6, label="As built"
    )
    panels[0].bar_label(bars, fmt="%.3g", padding=3)
    needs = set(advice.needs_perfect().values())
    perfect = f"\nwith a perfect {' and '.join(sorted(needs))}" if needs else ""
    panels[0].set_title(f"Two limits, and what the hardware achieves{perfect}", fontsize=9)
    if budget:
        _budget(panels[1], advice, budget)
    for axes in panels:
        axes.set_xlim(0, 1.17 * axes.dataLim.xmax)
        axes.invert_yaxis()
        axes.tick_params(axis="y", length=0)
    panels[-1].set_xlabel("Fisher information per time, in the model’s unit of time")
    return figure


def _budget(axes: Axes, advice: Advice, budget: list[Gain]) -> None:
    y, protocols = np.arange(len(budget)), advice.achievable()
    height = 0.84 / len(protocols)
    for place, (name, _, _) in enumerate(protocols):
        now = advice.described.by_name[name]
        shift = (place - (len(protocols) - 1) / 2) * height
        rates = [row.rates.by_name[name] for row in budget]
        bars = axes.barh(y + shift, rates, 0.92 * height, color=COLOURS[name], label=name)
        axes.bar_label(bars, fmt="%.3g", padding=3, fontsize=7)
        line = axes.axvline(now, color=COLOURS[name], linestyle=":", linewidth=0.8, zorder=0)
        line.set_label(f"{name}, as built")
    axes.set_yticks(y, [f"{row.label}: ×{row.factor:.2f}" for row in budget])
    base = "as built" if advice.described is advice.now else "equal detectors"
    axes.set_title(f"With one imperfection removed (dotted: {base})", fontsize=9)
