"""What is promised of a real sensor: its numbers, and the sentences of its verdict."""

import re
from typing import NamedTuple

import numpy as np

from brightrate.common import times
from brightrate.common.datasets import Datasets
from brightrate.lab.devices.rates import TIE
from readback.printed import Phrase, Value

# The simplest first.
WORDS = {"reset": "reset", "driven": "driven reset", "monitor": "monitor"}


class Case(NamedTuple):
    name: str
    stored: dict[str, float]

    @property
    def rates(self) -> dict[str, float]:
        return {name: self.stored[name] for name in WORDS if name in self.stored}

    @property
    def winner(self) -> str:
        best = max(self.rates.values())
        return next(name for name, rate in self.rates.items() if rate * TIE >= best)


def cases(data: Datasets) -> dict[str, Case]:
    """The first is the device as it is built."""
    device = data["device"]
    keys = device.keys() - {"bound", "case"}
    return {
        name: Case(name, {key: float(device[key][i]) for key in keys})
        for i, name in enumerate(device["case"].tolist())
    }


def judged(data: Datasets) -> Case:
    """The case that the verdict goes by."""
    found, described = cases(data), as_described(data)
    with_plain_readout = found.get("1% errors", found.get("only g or not", described))
    return described if described.winner == "monitor" else with_plain_readout


def as_described(data: Datasets) -> Case:
    found = cases(data)
    return found.get("equal meter", found["as built"])


def best_rate(data: Datasets) -> float:
    """The macros keep to a perfect readout, if none was described."""
    verdict = judged(data)
    return (as_described(data) if verdict.name == "1% errors" else verdict).rates[verdict.winner]


def ideal_rate(data: Datasets) -> float:
    """R, in the model's own unit of time."""
    model = data["model"]
    return float(model["weight"] @ (1 / (model["gamma"] * model["gamma_1"])))


def sensitivity(data: Datasets, rate: float) -> float | None:
    """After one second F is the rate times a second, and θ is known to 1/√F."""
    if not (second := times.seconds(data["model"].attrs.get("time_unit"))):
        return None
    F = rate * second
    return float(F**-0.5 / (2 * np.pi))


def numbers(data: Datasets) -> dict[str, float]:
    found, bound = cases(data), float(data["device"]["bound"])
    built = found["as built"]
    names = {"m": "best_m", "gain": "best_gain", "cycle": "cycle", "reset_period": "best_period"}
    names |= {"drive": "best_drive", "driven_period": "driven_period", "turn": "best_turn"}
    true = {name: built.stored[key] for name, key in names.items() if key in built.stored}
    best = best_rate(data)
    true |= built.rates | {
        "R": ideal_rate(data),
        "bound": bound,
        "best": best,
        "share": best / bound,
    }
    if "break-even" in found:
        true["break_even"] = found["break-even"].stored["efficiency"]
    if hertz := sensitivity(data, best):
        true["sensitivity"] = hertz
    return {f"device_{name}": value for name, value in true.items()}


def _dials(built: Case) -> dict[str, list[str | Value]]:
    at = {key: Value(value, 4) for key, value in built.stored.items()}
    cycle, gain = built.stored["cycle"], Value(built.stored["best_gain"], 3)
    pace: list[str | Value] = (
        ["with a meter every ", Value(cycle, 8)] if cycle else ["continuously"]
    )
    dials: dict[str, list[str | Value]] = {
        "monitor": ["at m = ", at["best_m"], " and gain ", gain, ", ", *pace],
        "reset": ["with a readout after every ", at["best_period"]],
    }
    if "driven" in at:
        turn = Value(built.stored["best_turn"], step=1e-3)
        dials["driven"] = ["with a drive of ", at["best_drive"], " for ", at["driven_period"]]
        dials["driven"] += [", then a turn of ", turn, " rad"]
    return dials if built.stored["monitor"] else dials | {"monitor": ["at any setting"]}


def _verdict(data: Datasets, with_lead: bool = True) -> list[Phrase]:
    """The sentences that no verdict may lack. A tie has no lead to tell."""
    found, built = cases(data), judged(data)
    best = built.rates[built.winner]
    said = [
        Phrase(f"Build the {WORDS[built.winner]}, ", *_dials(built)[built.winner], "."),
        Phrase(
            "It reaches ", Value(100 * best / float(data["device"]["bound"]), 2), "% of the bound"
        ),
    ]
    others = max(rate for name, rate in built.rates.items() if name != built.winner)
    if with_lead and others:
        said.append(Phrase("the best, by a factor of ", Value(best / others, 3)))
    starts = {"equal detectors": "as good as the meter", "equal meter": "as good as your readout"}
    if built.name in ("1% errors", "only g or not"):
        starts[built.name] = "where the rates are"
    if built.name == "1% errors":
        said += [Phrase("with 1% readout errors, it"), Phrase("for one with 1% errors")]
    for name in starts.keys() & found.keys():
        monitor, reset, driven = (
            Value(found[name].rates[k], 4) for k in ("monitor", "reset", "driven")
        )
        said.append(
            Phrase(f"{starts[name]}: monitor ", monitor, ", reset ", reset, ", driven ", driven)
        )
    return said


def phrases(data: Datasets) -> list[Phrase]:
    true, built = numbers(data), cases(data)["as built"]
    dials = _dials(built)
    said = [
        *_verdict(data),
        Phrase("| R | ", Value(true["device_R"], 4), " | for the ideal"),
        Phrase("| bound | ", Value(true["device_bound"], 4), " | for this one"),
    ]
    for name, rate in built.rates.items():
        said.append(Phrase(f"| {name} | ", Value(rate, 4), " | ", *dials[name]))
    if "device_break_even" in true:
        said.append(Phrase("even at an efficiency of ", Value(true["device_break_even"], 4)))
    verdict = judged(data)
    if hertz := sensitivity(data, verdict.rates[verdict.winner]):
        said.append(Phrase("sensitivity is ", Value(hertz, 4), " Hz/√Hz"))
        if verdict.name == "1% errors":
            said.append(Phrase("and ", Value(true["device_sensitivity"], 4), " with a perfect"))
    return said


def omissions(text: str, data: Datasets) -> list[str]:
    """A verdict that lacks a sentence has no wrong number in it, but misleads all the same."""
    needed = _verdict(data, with_lead="it ties for the best" not in text)
    return [f"it lacks “{phrase}”" for phrase in needed if not re.search(phrase.pattern, text)]
