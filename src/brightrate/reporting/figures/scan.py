"""The entries of a scan, side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from brightrate.protocols.compared import HEADLINE


def comparison(scan: Mapping[str, ArrayLike]) -> Figure:
    names = np.asarray(scan["entry"]).tolist()
    x = np.arange(len(names))
    figure = Figure(figsize=(min(max(4.2, 0.22 * len(x)), 30), 4.2), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    # Each entry has its own gamma_1, so only the model's units compare one R with another.
    top.plot(x, np.divide(scan["R"], scan["gamma_1"]), "o", color="black", label="_R")
    top.set(ylabel="R_own: $R$ in the model’s units", ylim=(0, 1.15 * top.get_ylim()[1]))
    for protocol in HEADLINE:
        F, marker = scan[protocol.name], protocol.marker
        if protocol.sampled:
            error = scan[f"{protocol.name}_se"]
            bottom.errorbar(x, F, error, fmt=marker, color=protocol.colour, label=protocol.label)
        else:
            bottom.plot(x, F, marker, color=protocol.colour, label=protocol.label)
    ceiling = max(1.05, bottom.dataLim.ymax)  # a very small sample may pass the bound
    bottom.set(ylabel="$F/(RT)$ at the last $T$", ylim=(0, ceiling), xlim=(-0.5, len(x) - 0.5))
    crowded = sum(map(len, names)) > 40
    bottom.set_xticks(x, names, rotation=90 if crowded else 0, parse_math=False)
    figure.legend(loc="outside upper center", ncols=3, columnspacing=0.8, handletextpad=0.1)
    return figure
