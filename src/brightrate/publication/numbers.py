"""Every number that the paper quotes, and the headline results, read from the datasets."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np

from brightrate.arrays import variable
from brightrate.datasets import Dataset, Datasets, Number
from brightrate.publication import rounding
from brightrate.publication.tables import as_csv

# Its name, description, source and value, and its error if it has one.
Entry = tuple[str, str, str, *tuple[Any, ...]]


def collect(data: Datasets) -> dict[str, Number]:
    """The contents of numbers.json. Times and rates are in units of gamma_1."""
    numbers: dict[str, Number] = {}
    for name, description, source, value, *errors in (*_results(data), *_settings(data)):
        value, error = np.asarray(value).tolist(), float(errors[0]) if errors else 0.0
        values = value if isinstance(value, list) else [value]
        numbers[name] = {
            "value": value,
            "error": error or None,
            "text": ", ".join(rounding.text(item, error) for item in values),
            "macro": "\\br"
            + "".join(part[0].upper() + part[1:] for part in name.replace("1", "one").split("_")),
            "description": description,
            "source": source,
        }
    return numbers


def scalar(number: Number) -> float:
    """The value of an entry that is no list."""
    return float(cast(float, number["value"]))


def _results(data: Datasets) -> Iterator[Entry]:
    analytic, direct = data["analytic"], data["direct"]
    reset, final = data["reset"], data["no_feedback"]
    R, gamma_b = analytic["R"], analytic["gamma_b"]
    for name, description in {
        "R": "ultimate information rate",
        "C": "bound on the deficit of direct monitoring",
        "gamma_b": "initial decay rate",
        "m_star": "optimal monitoring rate",
        "s_star": "rate-optimal response, by mode",
    }.items():
        yield name, description, f"analytic.nc: {name}", variable(analytic, name)
    yield "single_exponential", "one-mode estimate of R", "analytic.nc: 1/gamma_b", 1 / gamma_b
    yield "gain", "R over that estimate", "analytic.nc: R gamma_b", R * gamma_b
    yield "deficit", "true long-time deficit RT - F", "direct.nc: deficit", direct["deficit"]

    RT, last = R * direct["T"], "at the last T"
    for name, protocol, source, *values in (
        ("direct", "with feedback", "direct.nc: F", direct["F"]),
        ("finite_meter", "at the largest step", "direct.nc: F_finite", direct["F_finite"][0]),
        ("reset", "with resets", "reset.nc: F", reset["F"]),
        ("no_feedback", "without feedback", "no_feedback.nc: F", final["F"], final["F_se"]),
    ):
        yield name, f"F/(RT) {protocol}", f"{source} {last}", *(F[-1] / RT[-1] for F in values)
    yield "reset_period", "best reset period", f"reset.nc: tau_opt {last}", reset["tau_opt"][-1]
    yield "m_opt", "best no-feedback rate", f"no_feedback.nc: m_opt {last}", final["m_opt"][-1]
    bar = np.max(final["F_se"] / RT)
    yield "largest_error_bar", "largest error in Fig. 2", "no_feedback.nc: F_se over RT", bar

    runs = data["convergence"]
    F, error = (runs[name] / (R * runs["T"]) for name in ("F", "F_se"))
    if len(F) > 1:
        change, error = abs(F[1:] - F[0]), np.hypot(error[1:], error[0])
        source = "convergence.nc: F over RT, against the base step"
        worst = np.unravel_index(change.argmax(), change.shape)
        yield "dt_change", "largest change with the step", source, change[worst], error[worst]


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
        values = variable(cast(Mapping[str, Dataset], data)[dataset], stored)
        yield name, description, f"{dataset}.nc: {stored}", values[part]


def latex(numbers: Mapping[str, Number]) -> str:
    lines = ["% Written by brightrate. Times and rates are in units of gamma_1."]
    for number in numbers.values():
        body = rounding.latex(number["text"])
        lines.append(f"% {number['description']} ({number['source']})")
        lines.append(rf"\newcommand{{{number['macro']}}}{{\ensuremath{{{body}}}}}")
    return "\n".join(lines) + "\n"


def fig2_csv(data: Datasets) -> str:
    """The curves of Fig. 2 at each stopping time, as F/(RT)."""
    T, final = data["direct"]["T"], data["no_feedback"]
    RT = data["analytic"]["R"] * T
    curves = {
        "bound": RT,
        "guarantee": RT - data["analytic"]["C"],
        "direct": data["direct"]["F"],
        "finite_meter": data["direct"]["F_finite"][0],
        "reset": data["reset"]["F"],
        "no_feedback": final["F"],
        "no_feedback_se": final["F_se"],
    }
    columns = {"T": T} | {name: F / RT for name, F in curves.items()}
    columns |= {"m_opt": final["m_opt"], "tau_opt": data["reset"]["tau_opt"]}
    return as_csv(columns)
