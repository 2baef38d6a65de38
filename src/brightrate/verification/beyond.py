"""Claims about the sweeps over each imperfection, and about the map of which protocol wins."""

import json
from functools import cached_property

import numpy as np

from brightrate.verification.claim import Claims, Outcome, Tolerance, judge
from brightrate.verification.device import SHARED, WHERE, Built, Case
from brightrate.verification.subject import Array

claim = Claims(SHARED)

MONITOR = ("monitor", "best_m", "best_gain", "cycle")
RESET = ("reset", "best_period")


class Surveyed(Built):
    @cached_property
    def cases(self) -> list[Case]:
        sweeps, grid = self["beyond/imperfections"], self["beyond/winners"]
        beside = json.loads(sweeps["attrs"]["beside"])
        cases = [
            Case(
                {name: sweeps["value"][i], **beside.get(name, {})},
                {key: sweeps[key][i] for key in ("bound", *MONITOR, *RESET)},
            )
            for i, name in enumerate(sweeps["imperfection"].tolist())
        ]
        for i, j in np.ndindex(grid["monitor"].shape):
            settings = {"efficiency": grid["efficiency"][i], "delay": grid["delay"][j]}
            cases.append(Case(settings, {key: grid[key][i, j] for key in MONITOR}))
        return [*cases, Case({}, {key: grid[key] for key in RESET})]

    def sweep(self, variable: str, *names: str) -> tuple[Array, Array]:
        """The values of these imperfections, and the variable at each."""
        data = self["beyond/imperfections"]
        rows = np.isin(data["imperfection"], names)
        return data["value"][rows], data[variable][rows]


@claim(WHERE)
def bound_unharmed(run: Surveyed) -> Outcome:
    """Dephasing, detuning, a leak and imperfect hardware leave the bound at R."""
    names = set(run["beyond/imperfections"]["imperfection"].tolist()) - {"thermal"}
    return judge(
        run.sweep("bound", *names)[1], "=", run.R, run.rounding(run.R, 1e-6, "its certificate")
    )


@claim(WHERE)
def bound_heated(run: Surveyed) -> Outcome:
    """A thermal occupation n lowers it to R/(1 + 2n)."""
    n, bounds = run.sweep("bound", "thermal")
    return judge(run.R / (1 + 2 * n), "=", bounds, run.rounding(bounds, 1e-6, "its certificate"))


@claim(WHERE)
def monitor_dephased(run: Surveyed) -> Outcome:
    """With the same dephasing κ on every level, the best monitor has the rate ⟨b|(G + 2κ)⁻¹|b⟩."""
    (kappas, rates), (values, vectors) = run.sweep("monitor", "dephasing"), run.spectrum
    computed = 1 / np.add.outer(2 * kappas, values) @ abs(run.b @ vectors.conj()) ** 2
    return judge(computed, "=", rates, run.rounding(rates, 1e-8, "a flat peak"))


@claim(WHERE)
def ideal_hardware(run: Surveyed) -> Outcome:
    """With no imperfection, the monitor is the paper's: the rate R, at m★ and gain 1."""
    expected = np.array([run.R, run["analytic"]["m_star"], 1])
    computed = [run.sweep(key, "efficiency")[1][0] for key in MONITOR[:3]]
    return judge(computed, "=", expected, Tolerance(1e-4 * expected, "the place of a flat peak"))


@claim(WHERE)
def stored_cycles(run: Surveyed) -> Outcome:
    """Each monitor is followed at the cycle that it was given, the same all over the map."""
    on_map = run["beyond/winners"]["cycle"].flat[0]
    pairs = [
        (x["cycle"], given.get("cycle", 0 if "bound" in x else on_map))
        for given, x in run.cases[:-1]
    ]
    computed, expected = np.transpose(pairs)
    return judge(computed, "=", expected, run.rounding(expected))
