"""Claims about a real sensor's rates, each device rebuilt in the plain simulator."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brightrate.claims.claim import Claims, NotApplicable, NotChecked, Outcome, Tolerance, judge
from brightrate.claims.hardware import DeviceSettings, Hardware
from brightrate.claims.plain import System
from brightrate.claims.sdp import channel_extension_rate
from brightrate.claims.subject import Subject, too_large
from brightrate.common import paper
from brightrate.common.datasets import Dataset

WHERE = paper.NOT_IN_IT
MONITOR = ("monitor", "best_m", "best_gain", "cycle")
RESET = ("reset", "best_period")
DRIVEN = ("driven", "best_drive", "driven_period", "best_turn")
# Beyond this ratio of rates, the plain simulator's rounding is larger than the claims allow.
MAX_STIFFNESS = 1e5


class Case(NamedTuple):
    settings: DeviceSettings
    stored: dict[str, float]
    """Its bound, and each protocol's rate and best settings, as far as they were stored."""


def stored_at(data: Dataset, keys: Iterable[str], *index: int) -> dict[str, float]:
    """One device's values of these variables, as far as the dataset has them."""
    return {key: float(data[key][index]) for key in keys if key in data}


class Bench:
    """The devices whose rates a run has stored, in units of gamma_1."""

    def __init__(self, run: Subject, cases: list[Case]) -> None:
        self.run, self.cases = run, cases
        self._hardware: dict[str, Hardware] = {}

    def hardware(self, case: Case) -> Hardware:
        self.run.require_plain()
        settings = dict(case.settings)
        if not case.stored.get("cycle"):
            settings.pop("smoothing", None)  # continuous corrections come at once
        if (key := repr(settings)) not in self._hardware:
            self._hardware[key] = Hardware(self.run.channels, self.run.b, settings)
        if (stiffness := self._hardware[key].fastest) > MAX_STIFFNESS:
            raise NotChecked(
                f"too stiff for dense matrices: the device's rates span {stiffness:.1g}, "
                f"and the limit is {MAX_STIFFNESS:g}"
            )
        return self._hardware[key]

    def having(self, *keys: str) -> list[tuple[Hardware, list[float]]]:
        """Each device that has stored the first of these variables, with the values of all."""
        cases = [case for case in self.cases if keys[0] in case.stored]
        return [(self.hardware(case), [case.stored[key] for key in keys]) for case in cases]

    def monitors(self) -> list[tuple[Hardware, list[float]]]:
        """The same for each monitor, unless a leak and no repump trap its sensor."""
        found = [(h, stored) for h, stored in self.having(*MONITOR) if stored[0] or not h.traps]
        if not found:
            raise NotApplicable("with a leak and no repump, the monitor has no rate")
        return found

    def agree(self, pairs: ArrayLike, least: float, cause: str = "rounding") -> Outcome:
        """Judge pairs of a computed value and a stored one."""
        computed, stored = np.transpose(pairs)
        return judge(computed, "=", stored, self.run.rounding(stored, least, cause))


# The same claims serve `device.nc` and what lies beyond the paper.
claim = Claims[Bench]()

MAX_JUMPS, MAX_METERS, RECORDS = 13, 40_000, 1000
# Meters times the size of a superoperator: a few seconds.
MAX_WORK = 2_000_000
# How far a best setting is nudged, either way, to see that the rate falls.
NUDGE = 5e-4


@claim(WHERE)
def bound_solved(bench: Bench) -> Outcome:
    """A general semidefinite solver, on the full set of jump operators, gives each stored bound."""
    solved, pairs = {}, []
    for hardware, (bound,) in bench.having("bound"):
        if (key := hardware.system.jumps.tobytes()) not in solved:
            too_large("jump operators", len(hardware.system.jumps), MAX_JUMPS)
            # The solver is most accurate on an optimum near 1.
            system = System(hardware.system.H, hardware.system.jumps * np.sqrt(bound))
            solved[key] = channel_extension_rate(system) * bound
        pairs.append((solved[key], bound))
    return bench.agree(pairs, 2e-5, "SDP solver")


@claim(WHERE)
def rates_below_bound(bench: Bench) -> Outcome:
    """No protocol beats the bound."""
    bounds, monitor, reset = np.transpose([x for _, x in bench.having("bound", "monitor", "reset")])
    # Release 1.0 stores no driven reset.
    driven = [case.stored.get("driven", 0) for case in bench.cases if "bound" in case.stored]
    rates = np.max([monitor, reset, driven], axis=0)
    return judge(rates, "≤", bounds, bench.run.rounding(bounds, 1e-6, "the bound's certificate"))


@claim(WHERE)
def monitor_rate(bench: Bench) -> Outcome:
    """Explicit Kraus operators, on every history of readings, give each stored monitor rate."""
    pairs = [(h.monitor(*settings)[0], rate) for h, (rate, *settings) in bench.monitors()]
    return bench.agree(pairs, 1e-6, "a limit of fast meters")


@claim(WHERE)
def monitor_settings(bench: Bench) -> Outcome:
    """Nudging its m, gain or cycle by 0.05% gains nothing. Shown: the ratio of the rates."""
    ratios = []
    for hardware, (_, m, gain, cycle) in bench.monitors():
        rate, delay = hardware.monitor(m, gain, cycle)[0], hardware.settings.get("delay", 0)
        for factor in 1 - NUDGE, 1 + NUDGE:
            nudged = [(m * factor, gain, cycle), (m, gain * factor, cycle)]
            # The search stays a little clear of the cycles at which the rate jumps.
            if cycle and factor * cycle >= hardware.settings.get("cycle", 0):
                clear = delay // (cycle * (1 - 1.5 * NUDGE)) == delay // cycle
                nudged += [(m, gain, cycle * factor)] if clear or factor > 1 else []
            ratios += [hardware.monitor(*settings)[0] / rate for settings in nudged]
    return judge(ratios, "≤", 1, bench.run.rounding(1, 1e-8, "a flat peak"))


@claim(WHERE)
def cycles_allowed(bench: Bench) -> Outcome:
    """No monitor's meters come faster than its device's can."""
    pairs = [(cycle, h.settings.get("cycle", 0)) for h, (*_, cycle) in bench.monitors()]
    cycles, fastest = np.transpose(pairs)
    return judge(cycles, "≥", fastest, bench.run.rounding(fastest))


@claim(WHERE)
def monitor_sampled(bench: Bench) -> Outcome:
    """Simulated records at ±θ give the rate of the most imperfect monitor, from the slope and the
    scatter of their sums."""
    hardware, (rate, m, gain, cycle) = max(
        bench.monitors(), key=lambda x: len(x[0].settings) + bool(x[0].settings.get("delay"))
    )
    cycle = cycle or 0.02 / max(m, 1 / bench.run.R)
    # The record must be long against the slowest coherence, which has settled after a tenth of it.
    leaks = np.any(hardware.settings.get("leak"))
    settling = max(2, 1 / hardware.settings.get("repump", 1)) if leaks else 2
    limit = min(MAX_METERS, MAX_WORK // len(hardware.system.H) ** 4)
    too_large("meters in a record", meters := max(int(40 * settling / cycle), 400), limit)
    draws = np.random.default_rng([bench.run.seed, 1]).random((meters, RECORDS), np.float32)
    theta = 0.05
    up, down = (
        np.diff(hardware.totals(m, gain, cycle, sign * theta, draws)[[meters // 10, -1]], axis=0)[0]
        for sign in (1, -1)
    )
    slope, variance = (up - down) / (2 * theta), (up.var(ddof=1) + down.var(ddof=1)) / 2
    sampled = slope.mean() ** 2 / variance / (cycle * (meters - 1 - meters // 10))
    error = np.sqrt((2 + 4 * slope.var() / slope.mean() ** 2) / RECORDS)
    # 6% covers the finite θ, the ends of a record, and finite meters in place of continuous ones.
    band = Tolerance.sampling(error, 1, 0.06)
    return judge(sampled, "=", rate, band._replace(size=np.expm1(band.size) * rate))


@claim(WHERE)
def reset_rate(bench: Bench) -> Outcome:
    """The master equation, run for the stored period, gives each stored reset rate."""
    pairs = [(h.reset_rate(period), rate) for h, (rate, period) in bench.having(*RESET)]
    return bench.agree(pairs, 1e-8)


@claim(WHERE)
def reset_period(bench: Bench) -> Outcome:
    """No other period does better, from 0.05% to 30 times away. Shown: the ratio of the rates."""
    factors = [1 - NUDGE, 1 + NUDGE, *np.geomspace(1 / 30, 30, 12)]
    stored = bench.having(*RESET)
    ratios = [h.reset_rate(x * period) / rate for h, (rate, period) in stored for x in factors]
    return judge(ratios, "≤", 1, bench.run.rounding(1, 1e-9, "a flat peak"))


@claim(WHERE)
def driven_rate(bench: Bench) -> Outcome:
    """The master equation under the stored drive, the turn and a binary readout give each stored
    rate of the driven reset."""
    pairs = [(h.driven_rate(*settings), rate) for h, (rate, *settings) in bench.having(*DRIVEN)]
    return bench.agree(pairs, 1e-8)


@claim(WHERE)
def driven_settings(bench: Bench) -> Outcome:
    """No other drive, period or turn does better, from 1% to 3 times away. Shown: the ratio of the
    rates."""
    ratios = []
    for hardware, (rate, drive, period, turn) in bench.having(*DRIVEN):
        for factor in 1 / 3, 0.99, 1.01, 3:
            others = [
                (factor * drive or np.log(factor) / period, period, turn),
                (drive, factor * period, turn),
                (drive, period, turn + np.log(factor)),
            ]
            ratios += [hardware.driven_rate(*settings) / rate for settings in others]
    return judge(ratios, "≤", 1, Tolerance(1.1e-3, "a limit is approached to 0.1%"))
