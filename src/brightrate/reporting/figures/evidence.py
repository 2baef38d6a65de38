"""The plots behind Fig. 2. Each function draws the file of its name."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from brightrate.common.colours import BLUE, GREEN, GREY, ORANGE
from brightrate.common.datasets import Datasets
from brightrate.reporting.figures.canvas import Look, PlainDigits, panel
from brightrate.reporting.numbers.formatting import latex

TIME = r"Sensing time $\gamma_1 T$"
COLOURS, MARKERS = (BLUE, ORANGE, GREEN, GREY), "os^Dv"


def sweep(data: Datasets) -> Figure:
    m, T = data["sweep"]["m"], data["sweep"]["T"]
    figure, axes = panel(TIME, r"Monitoring rate $m/\gamma_1$")
    axes.set_position((0.13, 0.156, 0.69, 0.785))
    fraction = data["sweep"]["F"] / (data["analytic"]["R"] * T)
    mesh = axes.pcolormesh(_edges(T), _edges(m), fraction, cmap="cividis")
    bar = figure.add_axes((0.835, 0.156, 0.03, 0.785))
    figure.colorbar(mesh, bar, label=r"$F/(RT)$", format=PlainDigits())
    (dots,) = axes.plot(T, data["no_feedback"]["m_opt"], "o", label="_chosen rate")
    dots.set(color="white", markeredgecolor="black", clip_on=False)
    return figure


def direct_dt(data: Datasets) -> Figure:
    direct = data["direct"]
    dt, T = direct["dt"], direct["T"]
    figure, axes = panel(r"Step $\gamma_1 dt$", r"$|F_{\mathrm{finite}}-F|\,/\,(RT)$")
    errors = abs(direct["F_finite"] - direct["F"]) / (data["analytic"]["R"] * T)
    for style, i in enumerate(sorted({0, len(T) // 4, len(T) - 1})):
        label = rf"$\gamma_1T={_maths(T[i])}$"
        axes.plot(dt, errors[:, i], marker=MARKERS[style], color=COLOURS[style], label=label)
    axes.plot(dt, 1.5 * errors[0].max() * dt / dt[0], ":", color=GREY, label="first order")
    axes.set(xscale="log", yscale="log")
    ticks = dt[:: 1 + len(dt) // 7]
    axes.set_xticks(ticks, [f"{step:g}" for step in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    if np.ptp(np.log10(axes.get_ylim())) < 2:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_position((0.18, 0.156, 0.78, 0.785))
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.legend(loc="lower right")
    return figure


def no_feedback_dt(data: Datasets) -> Figure:
    runs = data["convergence"]
    dt, T = runs["dt"], runs["T"]
    RT = data["analytic"]["R"] * T
    figure, axes = panel(TIME, rf"Change in $F/(RT)$ from $\gamma_1dt={_maths(dt[0])}$")
    axes.axhline(0, color="black", linewidth=0.6, label="_no change")
    for i, marker, colour in zip(range(1, len(dt)), cycle(MARKERS), cycle(COLOURS)):
        x = np.arange(len(T)) + 0.4 * (i / len(dt) - 0.5)
        step = rf"$\gamma_1dt={_maths(dt[i])}$"
        for name, label, alpha in ("F_plain", f"_plain, {step}", 0.3), ("F_controlled", step, 1):
            F, error = runs[name] / RT, runs[f"{name}_se"] / RT
            look: Look = {"fmt": marker, "color": colour, "alpha": alpha, "capsize": 2}
            axes.errorbar(x, F[i] - F[0], np.hypot(error[i], error[0]), label=label, **look)
    ticks = range(0, len(T), 1 + len(T) // 9)
    axes.set_xticks(ticks, [f"{T[i]:g}" for i in ticks])
    axes.ticklabel_format(axis="y", scilimits=(-2, 2))
    axes.margins(0.1, 0.3)
    if len(dt) > 1:
        axes.legend(ncols=3, loc="upper center")
    return figure


def reset_period(data: Datasets) -> Figure:
    reset = data["reset"]
    figure, axes = panel(TIME, r"Best period $\gamma_1\tau$")
    axes.axhline(float(reset["tau_limit"]), linestyle=":", color=GREY, label=r"limit $T\to\infty$")
    axes.plot(reset["T"], reset["tau_opt"], "o", color=ORANGE, label="_best period")
    axes.set_ylim(0, 1.15 * max(reset["tau_opt"].max(), float(reset["tau_limit"])))
    axes.legend(loc="lower right")
    return figure


def decay(data: Datasets) -> Figure:
    analytic = data["analytic"]
    t, gamma_b = analytic["t"][1:], float(analytic["gamma_b"])
    figure, axes = panel(r"Time $\gamma_1 t$", "Excited population")
    true = f"Decay of $b$: area $R$ = {analytic['R']:.3g}"
    axes.plot(t, analytic["P_exc"][1:], color=BLUE, label=true)
    single = rf"$\exp(-\gamma_b t)$: area {1 / gamma_b:.3g}"
    axes.plot(t, np.exp(-gamma_b * t), "--", color=ORANGE, label=single)
    if gamma_b > 20:
        axes.set(xscale="log", xlim=(t[0], t[-1]), ylim=(0, 1.3))
    else:
        axes.set(xlim=(0, 4), ylim=(0, 1.02))
    axes.legend(loc="upper right")
    return figure


def _maths(value: float) -> str:
    return latex(f"{value:g}")


def _edges(centres: np.ndarray) -> np.ndarray:
    """Cell borders halfway between grid points, of which there may be only one."""
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]) * (centres[0] or 1))
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
