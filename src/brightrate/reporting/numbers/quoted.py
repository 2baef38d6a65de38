"""Every number that the paper quotes, and the headline results, read from the datasets."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Datasets, Number
from brightrate.lab.devices.advice import Advice
from brightrate.protocols.compared import PROTOCOLS
from brightrate.reporting.numbers import budget, formatting

CONFIDENCE = 0.95


class Entry(NamedTuple):
    name: str
    description: str
    source: str
    value: ArrayLike
    error: float = 0.0
    limit: bool = False
    """It is for a sentence with "at most", and so is rounded up."""
    text: str | None = None
    """In place of the usual digits."""


def collect(data: Datasets) -> dict[str, Number]:
    """The contents of numbers.json. gamma_1 is 1, except in the device's numbers."""
    parts = (
        _sensor,
        _in_own_units,
        _fit,
        _protocols,
        _controlled,
        _step_changes,
        _budget,
        _settings,
        _as_typed,
        _device,
    )
    return {entry.name: _number(entry) for part in parts for entry in part(data)}


def collect_beyond(data: Datasets) -> dict[str, Number]:
    """The contents of beyond/numbers.json. A tie that this model lacks is left out."""
    ties, best = data["beyond/break_even"], data["beyond/optimum"]
    found = [
        (f"break_even_{name}", f"{name} at which the monitor ties with the better reset", value)
        for name, value in zip(ties["imperfection"].tolist(), ties["value"], strict=True)
    ]
    entries = [Entry(f"beyond_{name}", what, "beyond/break_even.nc", x) for name, what, x in found]
    for name, what, dataset, value in (
        ("deficit", "distance of the exact optimum below RT", "optimum", best["deficit"]),
        ("settles_at", "time from which it stays that far below", "optimum", best["settles_at"]),
        (
            "useful_range",
            "signal that halves the monitor's rate",
            "estimation",
            data["beyond/estimation"]["theta_half"],
        ),
    ):
        entries.append(Entry(f"beyond_{name}", what, f"beyond/{dataset}.nc", value))
    return {entry.name: _number(entry) for entry in entries}


def _number(entry: Entry) -> Number:
    value, description = np.asarray(entry.value).tolist(), entry.description
    if entry.limit:
        value, description = formatting.up(value), f"{description}, rounded up"
    values, error = value if isinstance(value, list) else [value], float(entry.error)
    words = entry.name.replace("1", "one").split("_")  # a macro's name cannot hold a digit
    number: Number = {
        "value": value,
        "error": error or None,
        "text": entry.text or ", ".join(formatting.text(item, error) for item in values),
        "macro": "\\br" + "".join(word[0].upper() + word[1:] for word in words),
        "description": description,
        "source": entry.source,
    }
    if entry.limit:
        number["limit"] = True
    return number


def _sensor(data: Datasets) -> Iterator[Entry]:
    analytic = data["analytic"]
    R, gamma_b, deficit = analytic["R"], analytic["gamma_b"], data["direct"]["deficit"]
    for name, description in {
        "R": "ultimate information rate",
        "C": "bound on the deficit of direct monitoring",
        "gamma_b": "initial decay rate",
        "m_star": "optimal monitoring rate",
        "s_star": "rate-optimal response, by mode",
    }.items():
        yield Entry(name, description, f"analytic.nc: {name}", analytic[name])
    source = "analytic.nc: 1/gamma_b"
    yield Entry("single_exponential", "one-mode estimate of R", source, 1 / gamma_b)
    yield Entry("gain", "R over that estimate", "analytic.nc: R gamma_b", R * gamma_b)
    yield Entry("deficit", "true long-time deficit RT - F", "direct.nc: deficit", deficit)


def _in_own_units(data: Datasets) -> Iterator[Entry]:
    analytic, gamma_1 = data["analytic"], data["model"]["gamma_1"]
    for name, dataset, value in (
        ("R", "analytic", analytic["R"] / gamma_1),
        ("C", "analytic", analytic["C"] / gamma_1**2),
        ("m_star", "analytic", analytic["m_star"] * gamma_1),
        ("T_max", "direct", data["direct"]["T"][-1] / gamma_1),
    ):
        description = f"{name}, in the model's own units"
        yield Entry(f"{name}_own", description, f"{dataset}.nc, and model.nc: gamma_1", value)


def _fit(data: Datasets) -> Iterator[Entry]:
    """A curve that ends too early gives no upper limit, and so no number for it."""
    for end, which in ("low", "lower"), ("high", "upper"):
        if "fit" in data and np.isfinite(value := data["fit"][f"R_{end}"]):
            description = f"{which} end of the fit's 95 per cent interval of R_own"
            yield Entry(f"R_own_{end}", description, f"fit.nc: R_{end}", value)


def _protocols(data: Datasets) -> Iterator[Entry]:
    direct = data["direct"]
    RT = data["analytic"]["R"] * direct["T"]
    for protocol in PROTOCOLS:
        F, F_se = protocol.information(data), protocol.error(data)
        source = f"{protocol.dataset}.nc: {protocol.variable} at the last T"
        error = 0.0 if F_se is None else F_se[-1] / RT[-1]
        yield Entry(protocol.name, f"F/(RT) {protocol.description}", source, F[-1] / RT[-1], error)
    for protocol in PROTOCOLS:
        if tuned := protocol.tuned:
            source = f"{protocol.dataset}.nc: {tuned.variable} at the last T"
            value = data[protocol.dataset][tuned.variable][-1]
            yield Entry(tuned.number, tuned.description, source, value)

    bar, source = np.max(data["no_feedback"]["F_se"] / RT), "no_feedback.nc: F_se over RT"
    yield Entry("largest_error_bar", "largest error in Fig. 2", source, bar)
    yield Entry("error_bar_limit", "largest error in Fig. 2", source, bar, limit=True)
    gap = np.max(abs(direct["F_finite"][0] - direct["F"]) / RT)
    source = "direct.nc: F_finite - F over RT"
    yield Entry("finite_meter_gap", "largest gap of the finite meter", source, gap, limit=True)


def _controlled(data: Datasets) -> Iterator[Entry]:
    final = data["no_feedback"]
    RT = data["analytic"]["R"] * final["T"][-1]
    F, error = final["F_controlled"][-1] / RT, final["F_controlled_se"][-1] / RT
    description, source = "F/(RT) without feedback, controlled", "no_feedback.nc: F_controlled"
    yield Entry("no_feedback_controlled", description, f"{source} at the last T", F, error)


def _step_changes(data: Datasets) -> Iterator[Entry]:
    runs = data["convergence"]
    if len(runs["dt"]) == 1:
        return
    for suffix, said in ("", ""), ("_controlled", ", controlled"):
        RT = data["analytic"]["R"] * runs["T"]
        F, error = runs[f"F{suffix}"] / RT, runs[f"F{suffix}_se"] / RT
        change, error = abs(F[1:] - F[0]), np.hypot(error[1:], error[0])
        source = f"convergence.nc: F{suffix} over RT, against the base step"
        worst = np.unravel_index(change.argmax(), change.shape)
        description = f"largest change with the step{said}"
        yield Entry(f"dt_change{suffix}", description, source, change[worst], error[worst])
        # The confidence is shared out, so that the limit holds for all of the changes at once.
        z = -NormalDist().inv_cdf((1 - CONFIDENCE) / 2 / change.size)
        description = f"limit on the true change{said}, with 95 per cent confidence"
        limit = np.max(change + z * error)
        yield Entry(f"dt_change_limit{suffix}", description, source, limit, limit=True)


def _budget(data: Datasets) -> Iterator[Entry]:
    """A part that the run cannot judge has no number, so that no text can quote one."""
    found, limit = budget.of(data), "with 95 per cent confidence"
    step = found.step.limit if found.step else None
    grid = found.peak.over_chosen.limit if found.peak else None
    for name, description, dataset, value in (
        ("step", f"most that the step adds to no_feedback, {limit}", "convergence", step),
        ("grid", f"most that the grid of rates takes from it, {limit}", "sweep", grid),
        ("total", f"its whole error, sampling included, {limit}", "no_feedback", found.total),
        ("length", "what direct still lacks of the bound", "direct", found.length),
    ):
        if value is not None:
            source = f"{dataset}.nc: F over RT, at the last T"
            yield Entry(f"budget_{name}", description, source, value, limit=True)


def _device(data: Datasets) -> Iterator[Entry]:
    if "device" not in data:
        return
    advice = Advice.stored(data)
    monitor, reset, driven = advice.now.monitor, advice.now.reset, advice.now.driven
    rows: list[tuple[str, str, float | None]] = [
        ("R", "rate of the ideal sensor", advice.R),
        ("bound", "rate that no strategy can beat", advice.bound),
        ("best", "rate of the recommended protocol", advice.rate),
        ("share", "that rate over the bound", advice.rate / advice.bound),
        ("monitor", "rate of the monitor", monitor.rate),
        ("m", "its monitoring rate", monitor.m),
        ("gain", "its feedback gain", monitor.gain),
        ("cycle", "its time between meters, or 0 if continuous", monitor.cycle or 0.0),
        ("reset", "rate of the plain reset", reset.rate),
        ("reset_period", "its period", reset.period),
    ]
    if driven:
        rows += [
            ("driven", "rate of the driven reset", driven.rate),
            ("drive", "its drive", driven.drive),
            ("driven_period", "its period", driven.period),
            ("turn", "its final turn, in radians", driven.turn),
        ]
    rows += [
        ("break_even", "efficiency at which the monitor breaks even", advice.tie_efficiency),
        ("sensitivity", "Rabi frequency, in Hz per root Hz", advice.sensitivity()),
    ]
    for name, description, value in rows:
        if value is not None:
            yield Entry(f"device_{name}", description, "device.nc: in the model's own units", value)


def _settings(data: Datasets) -> Iterator[Entry]:
    for name, description, dataset, stored, part in (
        ("gamma_1", "slowest decay rate, in the model's own units", "model", "gamma_1", ...),
        ("rates", "decay rates", "model", "gamma", ...),
        ("weights", "weights of the bright state", "model", "weight", ...),
        ("T_min", "first stopping time", "direct", "T", 0),
        ("T_max", "last stopping time", "direct", "T", -1),
        ("direct_dt", "finite-meter step in Fig. 2", "direct", "dt", 0),
        ("direct_dt_finer", "further finite-meter steps", "direct", "dt", slice(1, None)),
        ("m_min", "first rate of the sweep", "sweep", "m", 0),
        ("m_second", "second rate of the sweep", "sweep", "m", slice(1, 2)),
        ("m_max", "last rate of the sweep", "sweep", "m", -1),
        ("sweep_trajectories", "trajectories at each rate", "sweep", "trajectories", ...),
        ("final_trajectories", "size of the fresh sample", "no_feedback", "trajectories", ...),
        ("no_feedback_dt", "step without feedback", "no_feedback", "dt", ...),
        ("convergence_dt", "further steps without feedback", "convergence", "dt", slice(1, None)),
        ("convergence_times", "where they are tried", "convergence", "T", ...),
    ):
        values = data[dataset][stored]
        yield Entry(name, description, f"{dataset}.nc: {stored}", values[part])


def _as_typed(data: Datasets) -> Iterator[Entry]:
    """Some numbers in the form that a sentence wants."""
    model, R = data["model"], float(data["analytic"]["R"])
    for name in "rates", "bright":
        if f"{name}_real" in model and not model[f"{name}_imag"].any():
            values = model[f"{name}_real"]
            yield Entry(f"{name}_typed", f"{name}, as given", f"model.nc: {name}_real", values)
    if fraction := formatting.as_fraction(R):
        source = "analytic.nc: R"
        yield Entry("R_fraction", "R as a fraction", source, R, text=str(fraction))
        yield Entry("R_numerator", "the numerator of that fraction", source, fraction.numerator)
        yield Entry("R_denominator", "its denominator", source, fraction.denominator)
    for name, description, source, amplitudes in (
        ("bright", "bright state", "model.nc: square root of weight", np.sqrt(model["weight"])),
        ("s_star", "rate-optimal response", "analytic.nc: s_star", data["analytic"]["s_star"]),
    ):
        text = formatting.as_ket(amplitudes.tolist())
        yield Entry(f"{name}_ket", f"{description}, as a ket", source, amplitudes, text=text)
    for name, dataset, part in ("direct_dt", "direct", 0), ("convergence_dt", "convergence", 1):
        steps = data[dataset]["dt"][part:].tolist()
        source, text = f"{dataset}.nc: dt", formatting.as_list(steps)
        yield Entry(f"{name}_list", "those steps, as a list in words", source, steps, text=text)
    for name, dataset in ("sweep_trajectories", "sweep"), ("final_trajectories", "no_feedback"):
        count = int(data[dataset]["trajectories"])
        source, text = f"{dataset}.nc: trajectories", formatting.as_power(count)
        yield Entry(f"{name}_power", "that count, with a power of ten", source, count, text=text)


def fig2_points(data: Datasets) -> dict[str, Floats]:
    """The curves of Fig. 2 at each stopping time, as F/(RT)."""
    T = data["direct"]["T"]
    RT = data["analytic"]["R"] * T
    columns = {"T": T, "bound": RT / RT, "guarantee": (RT - data["analytic"]["C"]) / RT}
    for protocol in PROTOCOLS:
        columns[protocol.name] = protocol.information(data) / RT
        if (error := protocol.error(data)) is not None:
            columns[f"{protocol.name}_se"] = error / RT
    tuned = {p.tuned.variable: data[p.dataset][p.tuned.variable] for p in PROTOCOLS if p.tuned}
    return columns | dict(sorted(tuned.items()))
