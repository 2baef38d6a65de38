"""Claims about a real sensor's rates. The same checks serve `device.nc` and what lies beyond."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from brightrate.verification.claim import (
    Claims,
    NotApplicable,
    Outcome,
    Tolerance,
    judge,
    standard_errors,
    too_large,
)
from brightrate.verification.hardware import Hardware
from brightrate.verification.monitoring import Monitored
from brightrate.verification.plain import System
from brightrate.verification.sdp import channel_extension_rate

claim = Claims()

WHERE = "not in the paper"
MAX_JUMPS, MAX_METERS, RECORDS = 13, 40_000, 1000
# Meters times the size of a superoperator: a few seconds.
MAX_WORK = 2_000_000
# How far a best setting is nudged, either way, to see that the rate falls.
NUDGE = 5e-4
NOISE = ("dephasing", "thermal", "leak", "repump")
POWERS = dict.fromkeys(["dephasing", "leak", "repump", "detuning", "best_m"], -1)
POWERS |= dict.fromkeys(
    ["cycle", "delay", "dead_time", "monitor", "reset", "best_period", "bound"], 1
)


class Case(NamedTuple):
    settings: dict[str, Any]
    stored: dict[str, float]
    """Whichever of bound, monitor, best_m, best_gain, cycle, reset and best_period it has."""


class Built(Monitored):
    """Everything here is in units of gamma_1."""

    def __init__(self, datasets: Mapping[str, Mapping[str, Any]], seed: int) -> None:
        super().__init__(datasets)
        self.seed, self._hardware = seed, dict[str, Hardware]()

    @cached_property
    def cases(self) -> list[Case]:
        data, unit = self["device"], float(self["model"]["gamma_1"])
        given, cases = json.loads(data["attrs"]["config"])["device"], []
        for i, name in enumerate(data["case"]):
            settings = {key: value for key, value in given.items() if name != f"no {key}"}
            if name == "break-even":
                settings["efficiency"] = data["efficiency"][i]
            stored = {
                key: data[key][i] for key in (*POWERS, "best_gain") if np.ndim(data.get(key, 0))
            }
            stored |= {"bound": data["bound"]} if i == 0 else {}
            cases.append(
                Case(
                    *(
                        {k: np.multiply(x, unit ** POWERS.get(k, 0)) for k, x in part.items()}
                        for part in (settings, stored)
                    )
                )
            )
        return cases

    def hardware(self, case: Case) -> Hardware:
        self.system  # noqa: B018  (which refuses a model that is too large or too stiff)
        settings = dict(case.settings)
        if not case.stored.get("cycle"):
            settings.pop("smoothing", None)  # continuous corrections come at once
        if (key := repr(settings)) not in self._hardware:
            self._hardware[key] = Hardware(self.channels, self.b, settings)
        return self._hardware[key]

    def having(self, variable: str) -> Iterator[tuple[Hardware, dict[str, float]]]:
        return (
            (self.hardware(case), case.stored) for case in self.cases if variable in case.stored
        )

    def monitors(self) -> list[tuple[Hardware, float, float, float, float]]:
        """With rate, m, gain and cycle, wherever the sensor is not trapped."""
        found = [
            (hardware, *(stored[key] for key in ("monitor", "best_m", "best_gain", "cycle")))
            for hardware, stored in self.having("monitor")
            if stored["monitor"]
            or hardware.settings.get("repump")
            or not np.any(hardware.settings.get("leak"))
        ]
        if not found:
            raise NotApplicable("with a leak and no repump, the monitor has no rate")
        return found  # type: ignore[return-value]


@claim(WHERE)
def bound_solved(run: Built) -> Outcome:
    """A general semidefinite solver, on the full set of jump operators, gives each stored bound."""
    solved, pairs = {}, []
    for hardware, stored in run.having("bound"):
        if (key := repr([hardware.settings.get(name, 0) for name in NOISE])) not in solved:
            too_large("jump operators", len(hardware.system.jumps), MAX_JUMPS)
            # The solver is most accurate on an optimum near 1.
            system = System(hardware.system.H, hardware.system.jumps * np.sqrt(stored["bound"]))
            solved[key] = channel_extension_rate(system) * stored["bound"]
        pairs.append((solved[key], stored["bound"]))
    computed, expected = np.transpose(pairs)
    return judge(computed, "=", expected, run.rounding(expected, 2e-5, "SDP solver"))


@claim(WHERE)
def rates_below_bound(run: Built) -> Outcome:
    """Neither protocol beats the bound."""
    rates, bounds = np.transpose(
        [(max(x["monitor"], x["reset"]), x["bound"]) for _, x in run.having("bound")]
    )
    return judge(rates, "≤", bounds, run.rounding(bounds, 1e-6, "the bound's certificate"))


@claim(WHERE)
def monitor_rate(run: Built) -> Outcome:
    """Explicit Kraus operators, on every history of readings, give each stored monitor rate."""
    computed, expected = np.transpose(
        [(h.monitor(*settings)[0], rate) for h, rate, *settings in run.monitors()]
    )
    return judge(computed, "=", expected, run.rounding(expected, 1e-6, "a limit of fast meters"))


@claim(WHERE)
def monitor_settings(run: Built) -> Outcome:
    """Nudging its m or its gain by 0.05% gains nothing. Shown: the ratio of the rates."""
    ratios = []
    for hardware, _, m, gain, cycle in run.monitors():
        rate = hardware.monitor(m, gain, cycle)[0]
        for factor in 1 - NUDGE, 1 + NUDGE:
            ratios += [
                hardware.monitor(*x, cycle)[0] / rate
                for x in ((m * factor, gain), (m, gain * factor))
            ]
    return judge(ratios, "≤", 1, run.rounding(1, 1e-8, "a flat peak"))


@claim(WHERE)
def monitor_sampled(run: Built) -> Outcome:
    """Simulated records at ±θ give the rate of the most imperfect monitor, from the slope and the
    scatter of their sums."""
    hardware, rate, m, gain, cycle = max(
        run.monitors(), key=lambda x: len(x[0].settings) + bool(x[0].settings.get("delay"))
    )
    cycle = cycle or 0.02 / max(m, 1 / run.R)
    # The record must be long against the slowest coherence, which has settled after a tenth of it.
    settling = (
        max(2, 1 / hardware.settings.get("repump", 1))
        if np.any(hardware.settings.get("leak"))
        else 2
    )
    limit = min(MAX_METERS, MAX_WORK // len(hardware.system.H) ** 4)
    too_large("meters in a record", meters := max(int(40 * settling / cycle), 400), limit)
    draws, theta = np.random.default_rng([run.seed, 1]).random((meters, RECORDS), np.float32), 0.05
    up, down = (
        np.diff(hardware.totals(m, gain, cycle, sign * theta, draws)[[meters // 10, -1]], axis=0)[0]
        for sign in (1, -1)
    )
    slope, variance = (up - down) / (2 * theta), (up.var(ddof=1) + down.var(ddof=1)) / 2
    sampled = slope.mean() ** 2 / variance / (cycle * (meters - 1 - meters // 10))
    error = np.sqrt((2 + 4 * slope.var() / slope.mean() ** 2) / RECORDS)
    # 6% covers the finite θ, the ends of a record, and finite meters in place of continuous ones.
    size = np.expm1(standard_errors(error, 1, 0.06).size)
    return judge(sampled, "=", rate, Tolerance(size * rate, standard_errors(error, 1).reason))


@claim(WHERE)
def reset_rate(run: Built) -> Outcome:
    """The master equation, run for the stored period, gives each stored reset rate."""
    computed, expected = np.transpose(
        [(h.reset_rate(x["best_period"]), x["reset"]) for h, x in run.having("reset")]
    )
    return judge(computed, "=", expected, run.rounding(expected, 1e-8))


@claim(WHERE)
def reset_period(run: Built) -> Outcome:
    """No other period does better, from 0.05% to 30 times away. Shown: the ratio of the rates."""
    factors = [1 - NUDGE, 1 + NUDGE, *np.geomspace(1 / 30, 30, 12)]
    ratios = [
        hardware.reset_rate(factor * stored["best_period"]) / stored["reset"]
        for hardware, stored in run.having("reset")
        for factor in factors
    ]
    return judge(ratios, "≤", 1, run.rounding(1, 1e-9, "a flat peak"))


SHARED = list(claim)


@claim(WHERE)
def device_cases(run: Built) -> Outcome:
    """Each case has the config's efficiency and a whole number of its cycles, and at break-even
    the two protocols tie. Shown: a ratio."""
    ratios = []
    for i, (settings, stored) in enumerate(run.cases):
        ratios.append(run["device"]["efficiency"][i] / settings.get("efficiency", 1))
        if unit := settings.get("cycle"):
            ratios.append(stored["cycle"] / unit / max(round(stored["cycle"] / unit), 1))
        if run["device"]["case"][i] == "break-even":
            ratios.append(stored["monitor"] / stored["reset"])
    return judge(ratios, "=", 1, Tolerance(1e-5, "the search for the tie"))
