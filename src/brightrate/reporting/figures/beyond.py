"""The figures beyond the paper. Each function gives the figure of its name, and its points."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import pchip_interpolate

from brightrate.common.arrays import Floats
from brightrate.common.colours import BLUE, GREEN, GREY, ORANGE, PALE
from brightrate.common.datasets import Datasets
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS
from brightrate.lab.devices.settings import IDEAL
from brightrate.reporting.figures.canvas import Look, panel

Drawn = tuple[Figure, dict[str, np.ndarray]]

# Each imperfection's axis, and the power of R that makes its value a pure number.
AXES = {
    "dephasing": (r"Dephasing $\kappa R$", 1),
    "thermal": ("Thermal occupation $n$", 0),
    "leak": (r"Leak $\times\,R$", 1),
    "detuning": (r"Detuning $\times\,R$", 1),
    "efficiency": (r"Efficiency $\eta$", 0),
    "cycle": (r"Cycle$\,/\,R$", -1),
    "delay": (r"Delay$\,/\,R$", -1),
    "smoothing": ("Smoothing, in parts", 0),
    "dead_time": (r"Dead time$\,/\,R$", -1),
    "readout_efficiency": ("Readout efficiency", 0),
}

CURVES = {"bound": ("-", "black", "Bound on any strategy")}
CURVES |= {name: (each.style, each.colour, each.label) for name, each in DEVICE_PROTOCOLS.items()}
SIGNAL = r"Signal $\theta/\gamma_1$"
SIMULATED: Look = {"fmt": "o", "color": GREEN, "elinewidth": 0.7, "markeredgewidth": 0}
# The colours of the shares of collective decay, from none to all.
SHARED = ("black", BLUE, GREEN, ORANGE)
# Points to each step of the map's grid. Between them, its contours would be straight.
SMOOTHING = 8


def optimum(data: Datasets, width: float) -> Drawn:
    best, R, C = data["beyond/optimum"], data["analytic"]["R"], data["analytic"]["C"]
    T, RT = best["T"], R * best["T"]
    points = {
        "T": T,
        "bound": RT / RT,
        "optimum": best["F"] / RT,
        "direct": best["F_direct"] / RT,
        "guarantee": 1 - C / RT,
    }
    figure, axes = panel(r"Sensing time $\gamma_1 T$", r"$F(T)\,/\,(RT)$", width, 0.8 * width)
    axes.axhline(1, color="black", linewidth=0.8, label="Bound $RT$")
    axes.plot(T, points["optimum"], color=GREEN, label="Exact optimum")
    settled = float(best["settles_at"])
    axes.plot(settled, C / (R * settled), "o", color=GREEN, label="End of steering")
    axes.plot(T, points["direct"], "--", color=BLUE, label="Direct monitoring")
    axes.plot(T, points["guarantee"], ":", color=GREY, label="Guarantee $RT-C$")
    axes.set(xlim=(0, T[-1]), ylim=(0, 1.05))
    axes.legend(loc="lower right", labelspacing=0.3)
    return figure, points


def imperfections(data: Datasets, width: float) -> Drawn:
    sweeps, R = data["beyond/imperfections"], data["analytic"]["R"]
    settings = ("best_m", "best_gain", "best_period")
    points = {key: sweeps[key] for key in ("imperfection", "value", *settings)}
    shown = [key for key in CURVES if key in sweeps]
    points |= {f"{key}_over_R": sweeps[key] / R for key in shown}
    further = ("cycle", "best_drive", "driven_period", "best_turn")
    points |= {key: sweeps[key] for key in further if key in sweeps}
    figure = Figure(figsize=(2.07 * width, 1.02 * width), layout="constrained")
    grid = figure.subplots(2, 5, sharey=True)
    for axes, name in zip(grid.flat, AXES, strict=True):
        _imperfection(axes, name, data)
    for axes in grid[:, 0]:
        axes.set_ylabel(r"Rate$\,/\,R$")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure, points


def _imperfection(axes: Axes, name: str, data: Datasets) -> None:
    sweeps, R, (label, power) = data["beyond/imperfections"], data["analytic"]["R"], AXES[name]
    rows = sweeps["imperfection"] == name
    x = sweeps["value"][rows] * R**power
    for key in (key for key in CURVES if key in sweeps):
        style, colour, legend = CURVES[key]
        axes.plot(x, sweeps[key][rows] / R, style, color=colour, markersize=2.2, label=legend)
    axes.set(xlabel=label, ylim=(0, 1.06))
    if getattr(IDEAL, name) == x.max() > x.min():
        axes.invert_xaxis()  # so that every panel begins with the ideal


def winners(data: Datasets, width: float) -> Drawn:
    grid, R = data["beyond/winners"], data["analytic"]["R"]
    ratio = grid["monitor"] / max(grid["reset"], grid.get("driven", grid["reset"]), key=float)
    figure, axes = panel(r"Delay$\,/\,R$", r"Efficiency $\eta$", width, 0.8 * width)
    box = axes.get_position()
    axes.set_position((box.x0, box.y0, 0.76 * box.width, box.height))
    x, y, smooth = _finer(grid["delay"] / R, grid["efficiency"], ratio)
    # Round steps, counted from the tie, so that the scale has a tick there.
    span = min(ratio.min() - 1, 0), max(ratio.max() - 1, 0)
    levels = np.add(1, MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(*span))
    norm = CenteredNorm(1, 1.6 * abs(levels - 1).max())
    shades = axes.contourf(x, y, smooth, levels, cmap="RdBu", norm=norm)
    scale = figure.add_axes((box.x0 + 0.79 * box.width, box.y0, 0.03, box.height))
    figure.colorbar(shades, scale, ticks=levels, label="Monitor’s rate over the better reset’s")
    if ratio.min() < 1 < ratio.max():
        axes.contour(x, y, smooth, [1], colors="black", linewidths=1).set_label("_tie")
    if ratio[-1, 0] > 1:
        axes.text(0.03, 0.96, "Monitor\nwins", transform=axes.transAxes, va="top")
    if ratio[0, -1] < 1:
        axes.text(0.97, 0.04, "Reset\nwins", transform=axes.transAxes, ha="right")
    delay, efficiency = np.meshgrid(grid["delay"], grid["efficiency"])
    points = {"efficiency": efficiency, "delay": delay, "monitor_over_reset": ratio}
    points |= {key: grid[key] for key in ("best_m", "best_gain", "cycle")}
    return figure, {name: values.ravel() for name, values in points.items()}


def _finer(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
    """Interpolate onto a finer grid, keeping every computed point and adding no peak."""
    fine_x, fine_y = (np.linspace(a[0], a[-1], SMOOTHING * (len(a) - 1) + 1) for a in (x, y))
    return fine_x, fine_y, pchip_interpolate(y, pchip_interpolate(x, z, fine_x, axis=1), fine_y)


def estimation(data: Datasets, width: float) -> Drawn:
    runs, R = data["beyond/estimation"], data["analytic"]["R"]
    theta, RT = runs["theta"], R * runs["T"]
    points = {"theta": theta, "bias": runs["bias"], "bias_se": runs["bias_se"]}
    squared, error = runs["squared_error"] * RT, runs["squared_error_se"] * RT
    points |= {"squared_error_times_RT": squared, "squared_error_se_times_RT": error}
    figure = Figure(figsize=(width, 1.05 * width), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    _squared_error(top, data)
    _bias(bottom, data)
    return figure, points


def _squared_error(axes: Axes, data: Datasets) -> None:
    runs, R = data["beyond/estimation"], data["analytic"]["R"]
    squared, error = (runs[key] * (R * runs["T"]) for key in ("squared_error", "squared_error_se"))
    axes.axvspan(0, float(runs["theta_half"]), color=PALE, linewidth=0, label="_useful range")
    axes.axhline(1, color="black", linewidth=0.8, label="Limit $1/(RT)$")
    rising = slice(runs["reading"].argmax())
    axes.plot(runs["fine"][rising], R / runs["rate"][rising], color=BLUE, label="From the rate")
    axes.errorbar(runs["theta"], squared, error, label="Simulated", **SIMULATED)
    axes.set(yscale="log", ylim=(0.7, 4 * max(squared.max(), 5)))
    axes.set_ylabel(r"Squared error $\times\,RT$")
    axes.legend(loc="upper left", labelspacing=0.3)


def _bias(axes: Axes, data: Datasets) -> None:
    runs = data["beyond/estimation"]
    half, frame = float(runs["theta_half"]), axes.get_xaxis_transform()
    axes.axvspan(0, half, color=PALE, linewidth=0, label="_useful range")
    axes.text(half / 2, 0.1, "Useful range", transform=frame, ha="center", size=8)
    axes.axhline(0, color="black", linewidth=0.8, label="_zero")
    axes.errorbar(runs["theta"], runs["bias"], runs["bias_se"], label="_bias", **SIMULATED)
    axes.set(xlabel=SIGNAL, ylabel=r"Bias$\,/\,\gamma_1$")


def single_panel(name: str, data: Datasets, width: float) -> Figure:
    """As in `estimation_bias` or `imperfections_delay`, one column wide."""
    whole, _, part = name.partition("_")
    figure, axes = panel(SIGNAL, r"Rate$\,/\,R$", width, 0.8 * width)
    if whole == "estimation":
        # Its ticks may have a sign and several digits.
        box = axes.get_position()
        axes.set_position((box.x0 + 0.1 / width, box.y0, box.width - 0.1 / width, box.height))
        (_bias if part == "bias" else _squared_error)(axes, data)
        return figure
    _imperfection(axes, part, data)
    # The legend has the room above the bound, where no curve goes.
    axes.set(ylim=(0, 1.3), yticks=np.linspace(0, 1, 6))
    if part == "smoothing":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper center", ncols=2, labelspacing=0.3, columnspacing=0.8, handlelength=1.5)
    return figure


def collective(data: Datasets, width: float) -> Drawn:
    found = data["beyond/collective"]
    figure, axes = panel("Qubits $n$", r"Bound$\,\times\,\gamma$", width, 0.8 * width)
    for c, bounds, colour in zip(found["shared"], found["bound"], SHARED, strict=True):
        axes.plot(found["qubits"], bounds, "o-", color=colour, label=f"$c={c:g}$")
    axes.set(xticks=found["qubits"], ylim=(0, None))
    axes.legend(loc="upper left", labelspacing=0.3)
    shared, qubits = np.meshgrid(found["shared"], found["qubits"], indexing="ij")
    return figure, {
        "shared": shared.ravel(),
        "qubits": qubits.ravel(),
        "bound": found["bound"].ravel(),
    }


def shares(data: Datasets, width: float) -> Drawn:
    split, R = data["beyond/shares"], data["analytic"]["R"]
    T = split["T"]
    figure, axes = panel(r"Sensing time $\gamma_1 T$", r"$F(T)\,/\,(RT)$", width, 0.8 * width)
    axes.axhline(1, color="black", linewidth=0.8, label="_bound")
    points = {"T": T}
    for suffix, colour, words in ("_feedback", BLUE, "feedback"), ("", GREY, "no feedback"):
        record = split[f"F_record{suffix}"] / (R * T)
        sensor = split[f"F{suffix}"] / (R * T) - record
        axes.plot(T, record, color=colour, label=f"Record, {words}")
        axes.plot(T, sensor, "--", color=colour, label=f"Sensor, {words}")
        points |= {f"record{suffix}_over_RT": record, f"sensor{suffix}_over_RT": sensor}
    # The legend has the room above the bound, where no curve goes.
    axes.set(xlim=(0, T[-1]), ylim=(0, 1.3), yticks=np.linspace(0, 1, 6))
    axes.legend(loc="upper center", ncols=2, labelspacing=0.3, columnspacing=0.8, handlelength=1.5)
    return figure, points
