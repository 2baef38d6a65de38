"""Every number that the paper quotes, and the headline results, read from the datasets."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from brightrate.publication import rounding

Data = Mapping[str, Mapping[str, Any]]
Entry = tuple[str, str, str, Any] | tuple[str, str, str, Any, Any]


def collect(data: Data) -> dict[str, dict[str, Any]]:
    """The contents of numbers.json. Times and rates are in units of gamma_1."""
    numbers = {}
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


def _results(data: Data) -> Iterator[Entry]:
    analytic, direct, reset, final = (
        data[k] for k in ("analytic", "direct", "reset", "no_feedback")
    )
    R, gamma_b = analytic["R"], analytic["gamma_b"]
    for name, description in {
        "R": "ultimate information rate",
        "C": "bound on the deficit of direct monitoring",
        "gamma_b": "initial decay rate",
        "m_star": "optimal monitoring rate",
        "s_star": "rate-optimal response, by mode",
    }.items():
        yield name, description, f"analytic.nc: {name}", analytic[name]
    yield (
        "single_exponential",
        "single-exponential estimate of R",
        "analytic.nc: 1/gamma_b",
        1 / gamma_b,
    )
    yield "gain", "R over that estimate", "analytic.nc: R gamma_b", R * gamma_b
    yield "deficit", "true long-time deficit RT - F", "direct.nc: deficit", direct["deficit"]

    RT, last = R * direct["T"][-1], "at the last T, over RT"
    yield "direct", "F/(RT) of direct monitoring", f"direct.nc: F {last}", direct["F"][-1] / RT
    yield (
        "finite_meter",
        "F/(RT) at the largest step",
        f"direct.nc: F_finite {last}",
        direct["F_finite"][0, -1] / RT,
    )
    yield "reset", "F/(RT) with resets", f"reset.nc: F {last}", reset["F"][-1] / RT
    yield (
        "reset_period",
        "best reset period",
        "reset.nc: tau_opt at the last T",
        reset["tau_opt"][-1],
    )
    yield (
        "no_feedback",
        "F/(RT) without feedback",
        f"no_feedback.nc: F {last}",
        final["F"][-1] / RT,
        final["F_se"][-1] / RT,
    )
    yield (
        "m_opt",
        "best rate without feedback",
        "no_feedback.nc: m_opt at the last T",
        final["m_opt"][-1],
    )
    yield (
        "largest_error_bar",
        "largest standard error in Fig. 2",
        "no_feedback.nc: F_se over RT",
        np.max(final["F_se"] / (R * final["T"])),
    )

    runs = data["convergence"]
    F, error = (runs[name] / (R * runs["T"]) for name in ("F", "F_se"))
    if len(F) > 1:
        change, error = abs(F[1:] - F[0]), np.hypot(error[1:], error[0])
        source = "convergence.nc: F over RT, against the base step"
        yield (
            "dt_change",
            "largest change of F/(RT) with the step",
            source,
            change.max(),
            error.flat[change.argmax()],
        )


def _settings(data: Data) -> Iterator[Entry]:
    for name, description, dataset, variable, part in (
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
        (
            "final_trajectories",
            "trajectories of the fresh sample",
            "no_feedback",
            "trajectories",
            ...,
        ),
        ("no_feedback_dt", "step without feedback", "no_feedback", "dt", ...),
        ("convergence_dt", "further steps without feedback", "convergence", "dt", slice(1, None)),
        ("convergence_times", "where they are tried", "convergence", "T", ...),
    ):
        yield name, description, f"{dataset}.nc: {variable}", data[dataset][variable][part]


def latex(numbers: Mapping[str, Mapping[str, Any]]) -> str:
    lines = ["% Written by brightrate. Times and rates are in units of gamma_1."]
    for number in numbers.values():
        body = rounding.latex(number["text"])
        lines.append(f"% {number['description']} ({number['source']})")
        lines.append(rf"\newcommand{{{number['macro']}}}{{\ensuremath{{{body}}}}}")
    return "\n".join(lines) + "\n"


def fig2_csv(data: Data) -> str:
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
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [columns, *np.column_stack(list(columns.values())).tolist()]
    )
    return text.getvalue()
