"""Fig. 2: each protocol's Fisher information, as a fraction of the bound RT."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from brightrate.publication.canvas import BLUE, GREEN, GREY, ORANGE, Data, panel
from brightrate.publication.symbols import SYMBOL_SIZE

TOP = 1.05
MAX_SYMBOLS = 50


def comparison(data: Data, width: float) -> Figure:
    R, C = data["analytic"]["R"], data["analytic"]["C"]
    direct, reset, sampled = data["direct"], data["reset"], data["no_feedback"]
    t, T = direct["t"], direct["T"]
    figure, axes = panel(r"Sensing time $\gamma_1 T$", r"$F(T)\,/\,(RT)$", width, 0.8 * width)
    axes.set(xlim=(0, 1.02 * T[-1]), ylim=(0, TOP))

    points = SYMBOL_SIZE / TOP * axes.get_position().height * figure.get_figheight() * 72
    # Symbols that would cover one another are left out; fig2.csv has them all.
    cells = np.floor(T / T[-1] * MAX_SYMBOLS + 1e-9)
    shown = np.flatnonzero(np.diff(cells, append=np.inf))
    T, RT, symbols = T[shown], R * T[shown], dict[str, Any](linestyle="none", markersize=points)

    handles = [
        axes.axhline(1, color="black", linewidth=0.8, label="Bound $RT$"),
        *axes.plot(t, 1 - C / (R * t), ":", color=GREY, label="Guarantee $RT-C$"),
        *axes.plot(t, direct["F_smooth"] / (R * t), color=BLUE, label="Direct monitoring"),
        *axes.plot(
            T,
            direct["F_finite"][0, shown] / RT,
            marker="s",
            color=BLUE,
            markerfacecolor="none",
            markeredgewidth=0.6,
            label=rf"Finite meter, $\gamma_1 dt={direct['dt'][0]:.3g}$",
            **symbols,
        ),
        *axes.plot(t, reset["F_smooth"] / (R * t), "--", color=ORANGE, label="Periodic reset"),
        axes.errorbar(
            T,
            sampled["F"][shown] / RT,
            sampled["F_se"][shown] / RT,
            marker="o",
            color=GREEN,
            markeredgewidth=0,
            elinewidth=0.7,
            label="No feedback",
            **symbols,
        ),
    ]
    # Under the curves where there is room, as in the paper's example; otherwise above the axes.
    late = 0.1 * T[-1] < T
    lowest = min((F[shown] / RT)[late].min() for F in (sampled["F"], reset["F"], direct["F"]))
    style: dict[str, Any] = {
        "ncols": 2,
        "columnspacing": 0.5,
        "handlelength": 1.5,
        "handletextpad": 0.4,
        "borderaxespad": 0.3,
    }
    if lowest > 0.3 and 0.08 * T[-1] > C / R:
        axes.legend(handles=handles, loc="lower right", labelspacing=0.3, **style)
    else:
        box, height = axes.get_position(), figure.get_figheight()
        figure.set_figheight(height + 0.45)
        shrink = height / figure.get_figheight()
        axes.set_position((box.x0, box.y0 * shrink, box.width, box.height * shrink))
        axes.legend(
            handles=handles,
            loc="lower center",
            bbox_to_anchor=(0.5, 0.99),
            labelspacing=0.3,
            **style,
        )
    return figure
