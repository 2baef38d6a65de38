"""Claims about the sweeps over each imperfection, and about the map of which protocol wins."""

import json

import numpy as np

from brightrate.claims import protocol_rates
from brightrate.claims.claim import Claims, NotApplicable, Outcome, Tolerance, judge
from brightrate.claims.protocol_rates import DRIVEN, MONITOR, RESET, WHERE, Bench, Case, stored_at
from brightrate.claims.subject import Array, Subject

claim = Claims(protocol_rates.claim)


def bench(run: Subject) -> Bench:
    sweeps, grid = run.data["beyond/imperfections"], run.data["beyond/winners"]
    beside = json.loads(sweeps.attrs["beside"])
    cases = []
    for i, name in enumerate(sweeps["imperfection"].tolist()):
        settings = {name: sweeps["value"][i], **beside.get(name, {})}
        cases.append(Case(settings, stored_at(sweeps, ("bound", *MONITOR, *RESET, *DRIVEN), i)))
    for i, j in np.ndindex(grid["monitor"].shape):
        settings = {"efficiency": grid["efficiency"][i], "delay": grid["delay"][j]}
        settings["cycle"] = beside["delay"]["cycle"]
        cases.append(Case(settings, stored_at(grid, MONITOR, i, j)))
    # An earlier release has no ties.
    if ties := run.data.get("beyond/break_even"):
        for i, name in enumerate(ties["imperfection"].tolist()):
            cases.append(Case({name: ties["value"][i]}, stored_at(ties, MONITOR, i)))
    return Bench(run, [*cases, Case({}, stored_at(grid, (*RESET, *DRIVEN)))])


def sweep(run: Subject, stored: str, *names: str) -> tuple[Array, Array]:
    """The values of these imperfections, and the stored variable at each."""
    data = run.data["beyond/imperfections"]
    rows = np.isin(data["imperfection"], names)
    return data["value"][rows], data[stored][rows]


@claim(WHERE)
def bound_unharmed(bench: Bench) -> Outcome:
    """Dephasing, detuning, a leak and imperfect hardware leave the bound at R."""
    run = bench.run
    names = set(run.data["beyond/imperfections"]["imperfection"].tolist()) - {"thermal"}
    bounds = sweep(run, "bound", *names)[1]
    return judge(bounds, "=", run.R, run.rounding(run.R, 1e-6, "its certificate"))


@claim(WHERE)
def bound_heated(bench: Bench) -> Outcome:
    """A thermal occupation n lowers it to R/(1 + 2n)."""
    run = bench.run
    n, bounds = sweep(run, "bound", "thermal")
    return judge(run.R / (1 + 2 * n), "=", bounds, run.rounding(bounds, 1e-6, "its certificate"))


@claim(WHERE)
def monitor_dephased(bench: Bench) -> Outcome:
    """With the same dephasing κ on every level, the best monitor has the rate ⟨b|(G + 2κ)⁻¹|b⟩."""
    run = bench.run
    (kappas, rates), (values, b) = sweep(run, "monitor", "dephasing"), run.modes
    computed = 1 / np.add.outer(2 * kappas, values) @ b**2
    return judge(computed, "=", rates, run.rounding(rates, 1e-8, "a flat peak"))


@claim(WHERE)
def ideal_hardware(bench: Bench) -> Outcome:
    """With no imperfection, the monitor is the paper's: the rate R, at m★ and gain 1."""
    run = bench.run
    expected = np.array([run.R, run.data["analytic"]["m_star"], 1])
    computed = [sweep(run, key, "efficiency")[1][0] for key in MONITOR[:3]]
    return judge(computed, "=", expected, Tolerance(1e-4 * expected, "the place of a flat peak"))


@claim(WHERE)
def driven_undamped(bench: Bench) -> Outcome:
    """On ideal hardware, the driven reset comes within 0.1% of the plain reset's best readout."""
    driven, plain = (sweep(bench.run, key, "efficiency")[1][0] for key in ("driven", "reset"))
    return judge(driven, "=", plain, Tolerance(1e-3 * plain, "a drive that does not vanish"))


def _tie(bench: Bench, name: str) -> Outcome:
    ties, resets = bench.run.data["beyond/break_even"], bench.run.data["beyond/winners"]
    if name not in (names := ties["imperfection"].tolist()):
        raise NotApplicable(f"at no {name} that was tried does the monitor tie with the reset")
    i = names.index(name)
    case = Case({name: ties["value"][i]}, stored_at(ties, MONITOR, i))
    rate = bench.hardware(case).monitor(*(case.stored[key] for key in MONITOR[1:]))[0]
    return bench.agree(
        [(rate, max(float(resets["reset"]), float(resets["driven"])))],
        1e-6,
        "a limit of fast meters",
    )


@claim(WHERE)
def break_even_efficiency(bench: Bench) -> Outcome:
    """At the stored efficiency, explicit Kraus operators give the monitor the best reset's rate."""
    return _tie(bench, "efficiency")


@claim(WHERE)
def break_even_delay(bench: Bench) -> Outcome:
    """At the stored delay, they do too."""
    return _tie(bench, "delay")
