"""What the numbers in the summary and in the pages promise."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from brightrate.common import paper
from brightrate.common.datasets import Datasets, Verdict
from brightrate.reporting.numbers import doubts
from brightrate.reporting.pages import verdicts
from readback import device, numbers
from readback.markup import words
from readback.printed import Phrase, Value, faults_in_prose, require_none

NAMES = ("Fig. 1", "Fig. 2", "95%", "fig2.csv")


def check(path: str, text: bytes, data: Datasets, claims: Sequence[Verdict], run: str) -> None:
    shown = words(text.decode()) if path.endswith(".html") else " ".join(text.decode().split())
    said = [*map(Phrase, NAMES), Phrase(f"results/{run}/"), _tally(claims), *_warnings(data)]
    said += [_tally(rows, f"{title} ") for title, rows in verdicts.by_section(claims).items()]
    if path.startswith("beyond/"):
        said += _beyond(data) if data else []
    else:
        said += _paper(data) + _model_table(data) + _fit(data) + _compared(data) + _modes(data)
        said += device.phrases(data) if "device" in data else []
    require_none(faults_in_prose(shown, said), path)
    if "device" in data and not path.startswith("beyond/"):
        require_none(device.omissions(shown, data), path)


def _tally(claims: Sequence[Verdict], title: str = "") -> Phrase:
    count = Counter(row["verdict"] for row in claims)
    others = [f", {count[v]} {v}" for v in ("not checked", "not applicable") if count[v]]
    return Phrase(title, count["pass"], " pass, ", count["fail"], " fail", *others)


def _warnings(data: Datasets) -> Iterator[Phrase]:
    for dataset in data.values():
        for warning in json.loads(dataset.attrs["warnings"]):
            yield Phrase("Warning: " + " ".join(warning.split()))
    for doubt in doubts.of(data) if "sweep" in data else ():
        said, _, settings = str(doubt).partition("\n")
        yield from (Phrase(" ".join(part.split())) for part in (said, settings) if part)


def _scalars(data: Datasets) -> dict[str, Value]:
    return {name: each for name, each in numbers.promised(data).items() if isinstance(each, Value)}


def _paper(data: Datasets) -> list[Phrase]:
    n, seed = _scalars(data), json.loads(data["sweep"].attrs["config"])["seed"]
    R, m_star = _in_model_units(data, n["R"], 1), _in_model_units(data, n["m_star"], -1)
    said = [
        Phrase("R = ", n["R"], ", m_star = ", n["m_star"], ", C = ", n["C"], ", where gamma_1 = 1"),
        Phrase("R = ", *R, ", m_star = ", *m_star, ", in the model's units"),
        Phrase("F/(RT) at T = ", n["T_max"], ": direct ", n["direct"], ", reset ", n["reset"]),
        Phrase(", no feedback ", n["no_feedback"], " at m = ", n["m_opt"]),
        Phrase("Here R = ", n["R"], "/γ₁. By γ₁T = ", n["T_max"], ","),
        Phrase("with feedback collects ", n["direct"], " of the bound RT"),
        Phrase(
            "periodic reset ", n["reset"], ", and monitoring without feedback ", n["no_feedback"]
        ),
        Phrase("one standard error, at most ", n["error_bar_limit"]),
        Phrase("by at most ", n["finite_meter_gap"], " of the bound"),
        Phrase(n["sweep_trajectories"], " trajectories at each rate"),
        Phrase(n["final_trajectories"], " fresh trajectories"),
        Phrase("which is ", n["gain"], " times what the initial decay rate"),
        Phrase(f"The seed is {seed}."),
        Phrase("A bias below ", 0.002, " gets no warning"),
    ]
    for name, row in {
        "step": "The step of the meter",
        "grid": "The grid of monitoring rates",
        "total": "Both, and the sampling",
        "length": "What a longer run would still gain",
    }.items():
        if f"budget_{name}" in n:
            said.append(Phrase(f"{row} | at most ", n[f"budget_{name}"]))
    if "budget_total" in n:
        said.append(Phrase("its whole error is at most ", n["budget_total"]))
    if "dt_change" in n:
        said.append(Phrase("The controlled means differ by up to ", n["dt_change_controlled"]))
        said.append(Phrase("moves the curve by less than ", n["dt_change_limit_controlled"]))
    return said


def _listed(values: object) -> list[str | float]:
    each = [float(value) for value in np.ravel(values)]
    shown = each if len(each) <= 4 else [*each[:2], "…", each[-1]]
    return [piece for value in shown for piece in (", ", value)][1:]


def _compared(data: Datasets) -> list[Phrase]:
    """The paper's values beside ours, and what is left open."""
    n, largest = _scalars(data), paper.LARGEST_DT_CHANGE
    last = " of RT at T = ", n["T_max"], " |"
    said = [
        Phrase("rate R | 5/9 | ", n["R"], " |"),
        Phrase("initial decay | 1/5 | ", n["single_exponential"], " |"),
        Phrase("not along b | (", *_listed(data["analytic"]["s_star"]), ")"),
        Phrase("C and RT | ", n["direct"], *last),
        Phrase("converging | within ", n["finite_meter_gap"], " of RT"),
        Phrase("reset | below RT | ", n["reset"], *last),
        Phrase("falls short | ", n["no_feedback"], *last),
        Phrase("the symbols | at most ", n["error_bar_limit"], " of RT"),
        Phrase("finer step | at most ", largest, " |"),
        Phrase("The paper’s ", largest, " is "),
        Phrase("The paper’s ", largest, " was not tested"),
        Phrase("sin²φ = 2m dt"),
    ]
    if "dt_change" in n:
        said.append(Phrase(largest, " | at most ", n["dt_change_limit_controlled"], " |"))
        said.append(Phrase("the true change is at most ", n["dt_change_limit_controlled"]))
    steps = paper.NO_FEEDBACK_DT, *paper.CONVERGENCE_DT
    for label, theirs, ours in (
        ("Decay rates", paper.RATES, data["model"]["gamma"]),
        ("bright state", paper.WEIGHTS, data["model"]["weight"]),
        ("Stopping times", paper.TIMES, data["no_feedback"]["T"]),
        ("finite meter", paper.DIRECT_DT, data["direct"]["dt"]),
        ("Monitoring rates", paper.MONITOR_RATES, data["sweep"]["m"]),
        ("at each", paper.SWEEP_TRAJECTORIES, data["sweep"]["trajectories"]),
        ("at the best", paper.FINAL_TRAJECTORIES, data["no_feedback"]["trajectories"]),
        ("Steps without feedback", steps, data["convergence"]["dt"]),
        ("are tried", paper.CONVERGENCE_TIMES, data["convergence"]["T"]),
    ):
        verdict = "the same" if np.array_equal(np.round(ours, 9), theirs) else "differs"
        said.append(Phrase(f"{label} | ", *_listed(theirs), " | ", *_listed(ours), f" | {verdict}"))
    return said


def _modes(data: Datasets) -> list[Phrase]:
    """What another model is."""
    model, gamma_1 = data["model"], _in_model_units(data, Value(1), -1)
    return [
        Phrase("decays at the rate γ₁ = ", *gamma_1),
        Phrase(
            "has ", len(model["gamma"]), " modes. They decay at ", *_listed(model["gamma"]), " t"
        ),
        Phrase(
            "times γ₁ = ", *gamma_1, ", and have the weights ", *_listed(model["weight"]), " in"
        ),
    ]


def _model_table(data: Datasets) -> list[Phrase]:
    n, scaled = _scalars(data), {-1: " γ₁", 1: "/γ₁", 2: "/γ₁²"}
    rows = (
        ("rate R", "R", 1),
        ("from the initial decay rate", "single_exponential", 1),
        ("that attains R", "m_star", -1),
        ("while settling", "deficit", 2),
        ("C on that loss", "C", 2),
        ("period at the last T", "reset_period", 1),
    )
    said = [Phrase("(γ₁ = ", *_in_model_units(data, Value(1), -1), ")")]
    for label, name, power in rows:
        given = _in_model_units(data, n[name], power)
        said.append(Phrase(f"{label} | ", n[name], f"{scaled[power]} | ", *given, " "))
    return said


def _in_model_units(data: Datasets, value: Value, power: int) -> tuple[Value, str]:
    """Its dimension is time to this power. One scaled unit of time is the slowest lifetime."""
    lifetime, unit = (
        1 / data["model"]["gamma_1"],
        data["model"].attrs.get("time_unit", "unknown"),
    )
    suffix = {-1: f" /{unit}", 1: f" {unit}", 2: f" {unit}²"}[power] if unit != "unknown" else ""
    return replace(value, true=value.true * lifetime**power), suffix


def _fit(data: Datasets) -> list[Phrase]:
    if not (fit := data.get("fit")):
        return []
    high = ["and below ", Value(fit["R_high"], 4)] if np.isfinite(fit["R_high"]) else []
    top = Value(fit["R_high"]) if high else "no upper limit"
    return [
        Phrase("R lies above ", Value(fit["R_low"], 4), ", ", *cast(list[str | Value], high)),
        Phrase("interval of R is from ", Value(fit["R_low"]), " to ", top),
    ]


def _beyond(data: Datasets) -> list[Phrase]:
    R, C, best = data["analytic"]["R"], data["analytic"]["C"], data["beyond/optimum"]
    runs, beside = data["beyond/estimation"], data["beyond/imperfections"].attrs["beside"]
    leak, delay = (json.loads(beside)[name] for name in ("leak", "delay"))
    ties = data["beyond/break_even"]["value"]
    at_zero = runs["theta"].tolist().index(0)
    error, error_se = (
        runs[k][at_zero] * runs["T"] * R for k in ("squared_error", "squared_error_se")
    )
    return [
        Phrase("ideal limit is R = ", R, "/γ₁"),
        Phrase("repumped at ", Value(leak["repump"] * R, 2), "/R"),
        Phrase("may come every ", Value(delay["cycle"] / R, 2), " R"),
        Phrase("until γ₁T = ", best["settles_at"], ", then"),
        Phrase("stays ", best["deficit"], "/γ₁² below RT, where the paper guarantees ", C, "/γ₁²"),
        Phrase(
            len(runs["total"][0]), " records at each θ, of length ", Value(runs["T"] / R, 3), " R"
        ),
        Phrase("At θ = 0 the squared error is ", Value(error, error=error_se), "/(RT)"),
        Phrase("has halved, at θ = ", Value(runs["theta_half"], 3), " γ₁"),
        Phrase("the efficiency alone breaks even at ", ties[0], ", and"),
        Phrase("the delay alone breaks even at ", ties[1], "/γ₁"),
        Phrase("γ[(1 − c)·1 + c·11ᵀ], the bound is n/(γ(1 − c + cn)), and so stays below 1/(γc)"),
        Phrase("means over ", int(data["beyond/shares"]["trajectories"]), " records"),
    ]
