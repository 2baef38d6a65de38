"""What the figures beyond the paper, and their points, promise. Each is named for its file."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Datasets
from readback.figure import Contours, Panel, Promise, Series, Words
from readback.paper_figures import FRACTION, TIME
from readback.table import Columns

Promised = tuple[list[Panel], Columns]

LEGEND = {
    "bound": "Bound on any strategy",
    "monitor": "Monitor",
    "reset": "Plain reset",
    "driven": "Driven reset",
}
SETTINGS = (
    "best_m",
    "best_gain",
    "cycle",
    "best_period",
    "best_drive",
    "driven_period",
    "best_turn",
)
IMPERFECTIONS = ("dephasing", "thermal", "leak", "detuning", "efficiency", "cycle", "delay")
IMPERFECTIONS += ("smoothing", "dead_time", "readout_efficiency")
PANELS = [
    *(f"imperfections_{name}" for name in IMPERFECTIONS),
    "estimation_error",
    "estimation_bias",
]
# A contour is straight between the points of a finite mesh, and so misses its height a little.
CONTOUR_ERROR = 0.004


def optimum(data: Datasets) -> Promised:
    best, R, C = data["beyond/optimum"], data["analytic"]["R"], data["analytic"]["C"]
    T, settled = best["T"], float(best["settles_at"])
    optimal, direct, guarantee = (F / T / R for F in (best["F"], best["F_direct"], R * T - C))
    series = [
        Series("Bound $RT$", y=1),
        Series("Exact optimum", T, optimal),
        Series("End of steering", settled, C / settled / R),  # there F has reached ‖s★‖²
        Series("Direct monitoring", T, direct),
        Series("Guarantee $RT-C$", T, guarantee, cropped=True),
    ]
    columns = {"T": T, "bound": np.ones_like(T), "optimum": optimal, "direct": direct}
    return [Panel(TIME, FRACTION, series)], columns | {"guarantee": guarantee}


def imperfections(data: Datasets) -> Promised:
    sweeps, R = data["beyond/imperfections"], float(data["analytic"]["R"])
    rate, time, pure = 1 / R, R, 1
    axes = {
        "dephasing": (r"Dephasing $\kappa R$", rate),
        "thermal": ("Thermal occupation $n$", pure),
        "leak": (r"Leak $\times\,R$", rate),
        "detuning": (r"Detuning $\times\,R$", rate),
        "efficiency": (r"Efficiency $\eta$", pure),
        "cycle": (r"Cycle$\,/\,R$", time),
        "delay": (r"Delay$\,/\,R$", time),
        "smoothing": ("Smoothing, in parts", pure),
        "dead_time": (r"Dead time$\,/\,R$", time),
        "readout_efficiency": ("Readout efficiency", pure),
    }
    rates = {key: sweeps[key] / R for key in LEGEND if key in sweeps}
    panels = []
    for place, (name, (label, unit)) in enumerate(axes.items()):
        rows = sweeps["imperfection"] == name
        series = [Series(LEGEND[k], sweeps["value"][rows] / unit, rates[k][rows]) for k in rates]
        panels.append(Panel(label, "" if place % 5 else r"Rate$\,/\,R$", series))
    copied = [key for key in ("imperfection", "value", *SETTINGS) if key in sweeps]
    columns = {key: sweeps[key] for key in copied}
    return panels, columns | {f"{key}_over_R": values for key, values in rates.items()}


def winners(data: Datasets) -> Promised:
    grid, R = data["beyond/winners"], data["analytic"]["R"]
    ratio = grid["monitor"] / np.maximum(grid["reset"], grid.get("driven", 0))

    def height(x: Floats, y: Floats) -> Floats:
        rows = PchipInterpolator(grid["delay"], ratio, axis=1)(x * R)
        return np.diagonal(PchipInterpolator(grid["efficiency"], rows)(y))

    promises: list[Promise] = [
        Contours("Monitor’s rate over the better reset’s", height, CONTOUR_ERROR * np.ptp(ratio))
    ]
    # In axes coordinates: the monitor is best with no delay and a perfect meter.
    if ratio[-1, 0] > 1:
        promises.append(Words("Monitor\nwins", x=0, y=1, within=0.1))
    if ratio[0, -1] < 1:
        promises.append(Words("Reset\nwins", x=1, y=0, within=0.1))
    if ratio.min() < 1 < ratio.max():
        promises.append(Contours("tie", height, CONTOUR_ERROR * np.ptp(ratio), level=1))
    columns = {
        "efficiency": np.repeat(grid["efficiency"], len(grid["delay"])),
        "delay": np.tile(grid["delay"], len(grid["efficiency"])),
        "monitor_over_reset": ratio,
        **{key: grid[key] for key in SETTINGS[:3]},
    }
    return [Panel(r"Delay$\,/\,R$", r"Efficiency $\eta$", promises)], columns


def estimation(data: Datasets) -> Promised:
    runs, R = data["beyond/estimation"], data["analytic"]["R"]
    theta, half, rising = runs["theta"], float(runs["theta_half"]), runs["reading"].argmax()
    squared, squared_se = (runs[k] * runs["T"] * R for k in ("squared_error", "squared_error_se"))
    useful = Series("useful range", x=[0, half])
    top = [
        useful,
        Series("Limit $1/(RT)$", y=1),
        Series("From the rate", runs["fine"][:rising], R / runs["rate"][:rising], cropped=True),
        Series("Simulated", theta, squared, squared_se),
    ]
    bottom = [useful, Series("zero", y=0), Series("bias", theta, runs["bias"], runs["bias_se"])]
    panels = [
        Panel("", r"Squared error $\times\,RT$", top),
        Panel(r"Signal $\theta/\gamma_1$", r"Bias$\,/\,\gamma_1$", bottom),
    ]
    columns = {key: runs[key] for key in ("theta", "bias", "bias_se")}
    columns |= {"squared_error_times_RT": squared, "squared_error_se_times_RT": squared_se}
    return panels, columns


def shares(data: Datasets) -> Promised:
    split = data["beyond/shares"]
    T, RT = split["T"], data["analytic"]["R"] * split["T"]
    columns = {
        "T": T,
        "record_feedback_over_RT": split["F_record_feedback"] / RT,
        "sensor_feedback_over_RT": (split["F_feedback"] - split["F_record_feedback"]) / RT,
        "record_over_RT": split["F_record"] / RT,
        "sensor_over_RT": (split["F"] - split["F_record"]) / RT,
    }
    series = [
        Series("bound", y=1),
        Series("Record, feedback", T, columns["record_feedback_over_RT"]),
        Series("Sensor, feedback", T, columns["sensor_feedback_over_RT"]),
        Series("Record, no feedback", T, columns["record_over_RT"]),
        Series("Sensor, no feedback", T, columns["sensor_over_RT"]),
    ]
    return [Panel(TIME, FRACTION, series)], columns


def collective(data: Datasets) -> Promised:
    found = data["beyond/collective"]
    n, shares = found["qubits"], found["shared"]
    series = [Series(f"$c={c:g}$", n, row) for c, row in zip(shares, found["bound"], strict=True)]
    columns = {"shared": np.repeat(shares, len(n)), "qubits": np.tile(n, len(shares))}
    panel = Panel("Qubits $n$", r"Bound$\,\times\,\gamma$", series)
    return [panel], columns | {"bound": found["bound"]}


def single_panel(name: str, data: Datasets) -> list[Panel]:
    """What that panel promises in the larger figure, with both of its axes named."""
    panel = [*imperfections(data)[0], *estimation(data)[0]][PANELS.index(name)]
    xlabel, ylabel = panel.xlabel or r"Signal $\theta/\gamma_1$", panel.ylabel or r"Rate$\,/\,R$"
    return [panel._replace(xlabel=xlabel, ylabel=ylabel)]
