"""For the replication note: a figure and a table of what gain.py computed."""

from typing import Any

import matplotlib.pyplot as plt
import xarray as xr

HEADINGS = [r"$\gamma_2/\gamma_1$", "feedback", "reset", "their ratio"]


def make(run: xr.DataTree, settings: dict[str, Any]) -> dict[str, object]:
    gains: Any = run["analysis/gain/gains"]
    figure, axes = plt.subplots(figsize=(3.375, 1.4), layout="constrained")
    axes.semilogx(gains.ratio, gains.gain, "o-")
    axes.set_xticks(gains.ratio, [f"{ratio:g}" for ratio in gains.ratio])
    axes.minorticks_off()
    axes.set(xlabel=r"Ratio of the rates, $\gamma_2/\gamma_1$", ylabel="Feedback / reset")
    table = gains.style.hide().format(precision=3).format("{:g}", subset="ratio")
    return {"gain_by_ratio": figure, "gain_table": table.relabel_index(HEADINGS, axis="columns")}
