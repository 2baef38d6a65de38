"""The config's own run and the entries of its scan, side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from brightrate.common.colours import PALE
from brightrate.protocols.compared import HEADLINE

# In inches: a letter of a tick's label, a label that stands upright, and the widest figure.
LETTER, UPRIGHT_LABEL, WIDEST = 0.062, 0.14, 30
MARGINS, PANELS = 0.6, 3.2


def comparison(runs: Mapping[str, ArrayLike], time_unit: str, width: float) -> Figure:
    """The first run is the config's own. The figure is wider than asked only for many entries."""
    names = np.asarray(runs["entry"]).tolist()
    x, longest = np.arange(len(names)), LETTER * max(map(len, names))
    width = min(max(width, MARGINS + UPRIGHT_LABEL * len(x)), WIDEST)
    is_crowded = longest * len(x) > width - MARGINS
    figure = Figure(figsize=(width, PANELS + is_crowded * longest), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    # Each entry has its own gamma_1, so only the model's units compare one R with another.
    top.plot(x, runs["R_own"], "o", color="black", label="_R")
    top.set_ylim(0, 1.15 * top.get_ylim()[1])
    unit = time_unit.replace("us", "µs").replace("$", r"\$")
    top.set_ylabel(f"Best rate $R$ ({unit})" if unit else "Best rate $R$")
    for protocol in HEADLINE:
        F, marker = runs[protocol.name], protocol.marker
        if protocol.sampled:
            error = runs[f"{protocol.name}_se"]
            bottom.errorbar(x, F, error, fmt=marker, color=protocol.colour, label=protocol.label)
        else:
            bottom.plot(x, F, marker, color=protocol.colour, label=protocol.label)
    ceiling = max(1.05, bottom.dataLim.ymax)  # a very small sample may pass the bound
    bottom.set(ylabel="$F(T)\\,/\\,(RT)$ at the last $T$", ylim=(0, ceiling))
    bottom.set_xticks(x, names, rotation=90 if is_crowded else 0, parse_math=False)
    bottom.set_xlim(-0.5, len(x) - 0.5)
    for axes in top, bottom:
        axes.axvspan(-0.5, 0.5, color=PALE, linewidth=0, zorder=0, label="_own run")
    figure.legend(loc="outside upper center", ncols=3, columnspacing=0.6, handletextpad=0)
    return figure
