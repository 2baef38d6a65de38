"""What each quoted number, and each column of fig2.csv, promises."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from statistics import NormalDist
from unicodedata import normalize

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Datasets, Number
from brightrate.reporting.numbers import budget
from brightrate.verify.texts import definitions
from readback import device, table
from readback.printed import Value, plain, require_none

# A list has a value for each entry.
Numbers = dict[str, Value | list[Value]]

# A count is printed in full.
ALL_DIGITS = 15


def columns(data: Datasets) -> dict[str, Floats]:
    direct, reset, final = data["direct"], data["reset"], data["no_feedback"]
    R, C, T = data["analytic"]["R"], data["analytic"]["C"], final["T"]
    return {
        "T": T,
        "bound": np.ones_like(T),
        "guarantee": (T - C / R) / T,
        "direct": direct["F"] / T / R,
        "finite_meter": direct["F_finite"][direct["dt"].argmax()] / T / R,
        "reset": reset["F"] / T / R,
        "no_feedback": final["F"] / T / R,
        "no_feedback_se": final["F_se"] / T / R,
        "m_opt": final["m_opt"],
        "tau_opt": reset["tau_opt"],
    }


def promised(data: Datasets) -> Numbers:
    true = _of_the_model(data) | _of_the_curves(data) | _of_the_settings(data)
    for end in "low", "high":
        if "fit" in data and np.isfinite(data["fit"][f"R_{end}"]):
            true[f"R_own_{end}"] = Value(data["fit"][f"R_{end}"])
    if "device" in data:
        true |= {name: Value(value) for name, value in device.numbers(data).items()}
    return true | _of_the_steps(data) | _of_the_budget(data) | _as_typed(data, true)


def _of_the_model(data: Datasets) -> Numbers:
    gamma, weight = data["model"]["gamma"], data["model"]["weight"]
    R, gamma_b, s_star = np.sum(weight / gamma), np.sum(weight * gamma), np.sqrt(weight) / gamma
    return {
        "R": Value(R),
        "C": Value(np.sum(s_star**2)),
        "gamma_b": Value(gamma_b),
        "R_own": Value(R / (gamma_1 := data["model"]["gamma_1"])),
        "C_own": Value(np.sum((s_star / gamma_1) ** 2)),
        "m_star_own": Value(gamma_1 / (2 * R)),
        "T_max_own": Value(data["direct"]["T"].max() / gamma_1),
        "m_star": Value(1 / (2 * R)),
        "s_star": _each(s_star),
        "single_exponential": Value(1 / gamma_b),
        "gain": Value(R * gamma_b),
        "deficit": Value(data["direct"]["deficit"]),
        "gamma_1": Value(data["model"]["gamma_1"]),
        "rates": _each(gamma),
        "weights": _each(weight),
    }


def _of_the_curves(data: Datasets) -> Numbers:
    points, direct = columns(data), data["direct"]
    last = {name: values[points["T"].argmax()] for name, values in points.items()}
    gap = abs(direct["F_finite"][direct["dt"].argmax()] - direct["F"]) / direct["T"]
    return {
        **{name: Value(last[name]) for name in ("direct", "finite_meter", "reset", "m_opt")},
        "no_feedback": Value(last["no_feedback"], error=last["no_feedback_se"]),
        "reset_period": Value(last["tau_opt"]),
        "largest_error_bar": Value(points["no_feedback_se"].max()),
        "error_bar_limit": Value(points["no_feedback_se"].max(), 2, is_limit=True),
        "finite_meter_gap": Value(gap.max() / data["analytic"]["R"], 2, is_limit=True),
    }


def _of_the_steps(data: Datasets) -> Numbers:
    final = data["no_feedback"]
    RT = data["analytic"]["R"] * final["T"].max()
    sharp = Value(final["F_controlled"][-1] / RT, error=final["F_controlled_se"][-1] / RT)
    return {"no_feedback_controlled": sharp} | _changes(data, "") | _changes(data, "_controlled")


def _changes(data: Datasets, suffix: str) -> Numbers:
    stored, R = data["convergence"], data["analytic"]["R"]
    runs = {"T": stored["T"], "F": stored[f"F{suffix}"], "F_se": stored[f"F{suffix}_se"]}
    changes = [
        (abs(F / (R * T) - base / (R * T)), np.sqrt(F_se**2 + base_se**2) / T / R)
        for row, errors in zip(runs["F"][1:], runs["F_se"][1:], strict=True)
        for T, F, F_se, base, base_se in zip(
            runs["T"], row, errors, runs["F"][0], runs["F_se"][0], strict=True
        )
    ]
    if not changes:
        return {}
    largest, its_error = max(changes, key=lambda pair: pair[0])
    z = NormalDist().inv_cdf(1 - 0.025 / len(changes))
    limit = max(change + z * error for change, error in changes)
    return {
        f"dt_change{suffix}": Value(largest, error=its_error),
        f"dt_change_limit{suffix}": Value(limit, 2, is_limit=True),
    }


def _as_typed(data: Datasets, true: Numbers) -> Numbers:
    model, R = data["model"], np.sum(data["model"]["weight"] / data["model"]["gamma"])
    found: Numbers = {
        f"{name}_typed": _each(model[f"{name}_real"])
        for name in ("rates", "bright")
        if f"{name}_real" in model and not model[f"{name}_imag"].any()
    }
    if any(abs(R * n - round(R * n)) < 1e-13 * R * n for n in range(1, 1001)):
        below = next(n for n in range(1, 1001) if abs(R * n - round(R * n)) < 1e-13 * R * n)
        found |= {"R_fraction": true["R"], "R_numerator": Value(R * below)}
        found["R_denominator"] = Value(below)
    found |= {"bright_ket": _each(np.sqrt(model["weight"])), "s_star_ket": true["s_star"]}
    for name in "sweep_trajectories", "final_trajectories":
        found[f"{name}_power"] = true[name]
    steps = _each(data["direct"]["dt"])
    return found | {"direct_dt_list": steps, "convergence_dt_list": true["convergence_dt"]}


def _of_the_budget(data: Datasets) -> Numbers:
    """The peak's fit has no second route here. A benchmark holds it against larger samples."""
    runs, last = data["convergence"], {name: x[-1] for name, x in columns(data).items()}
    limits, peak = {"length": 1 - last["direct"]}, budget.of(data).peak
    if peak:
        limits["grid"] = peak.over_chosen.size + 2 * peak.over_chosen.error
    if len(runs["dt"]) > 1 and runs["T"][-1] == last["T"]:
        F, error = (runs[key][:, -1] / last["T"] / data["analytic"]["R"] for key in ("F", "F_se"))
        bias = noise = 0
        if error.any():
            line, covariance = np.polyfit(runs["dt"], F, 1, w=1 / error, cov="unscaled")
            bias, noise = abs(line[0]) * runs["dt"][0], covariance[0, 0] ** 0.5 * runs["dt"][0]
        limits["step"] = bias + 2 * noise
        if peak:
            noise = math.hypot(noise, peak.over_chosen.error, last["no_feedback_se"])
            limits["total"] = bias + peak.over_chosen.size + 2 * noise
    return {f"budget_{name}": Value(x, 2, is_limit=True) for name, x in limits.items()}


def _of_the_settings(data: Datasets) -> Numbers:
    sweep, final, steps = data["sweep"], data["no_feedback"], data["convergence"]
    coarsest, *finer = sorted(data["direct"]["dt"], reverse=True)
    return {
        "T_min": Value(final["T"].min()),
        "T_max": Value(final["T"].max()),
        "direct_dt": Value(coarsest),
        "direct_dt_finer": _each(np.array(finer)),
        "m_min": Value(sweep["m"].min()),
        "m_second": _each(sweep["m"][1:2]),
        "m_max": Value(sweep["m"].max()),
        "sweep_trajectories": Value(sweep["trajectories"], ALL_DIGITS),
        "final_trajectories": Value(final["trajectories"], ALL_DIGITS),
        "no_feedback_dt": Value(final["dt"]),
        "convergence_dt": _each(steps["dt"][1:]),
        "convergence_times": _each(steps["T"]),
    }


def _each(values: Floats) -> list[Value]:
    return [Value(value) for value in values]


def check(files: Mapping[str, bytes], data: Datasets) -> None:
    true, points = promised(data), columns(data)
    entries: dict[str, Number] = json.loads(files["numbers.json"])
    table.check("figures/fig2.csv", files["figures/fig2.csv"], points)
    require_none(_in_json(entries, true), "numbers.json")
    require_none(_in_tex(files["numbers.tex"].decode(), true, entries, points), "numbers.tex")


def _in_json(entries: Mapping[str, Number], true: Numbers) -> Iterator[str]:
    for name in sorted(entries.keys() ^ true.keys()):
        yield f"{name} is missing" if name in true else f"nothing accounts for {name}"
    for name in sorted(entries.keys() & true.keys()):
        entry, values = entries[name], _listed(true[name])
        if len(values) == 1 and values[0].is_limit:
            exact = values[0].is_shown_by(repr(entry["value"]))
        else:
            exact = table.same(entry["value"], [value.true for value in values])
        error = table.same(entry["error"] or 0, values[0].error if values else 0)
        is_printed = _prints(_as_digits(name, entry["text"]), values)
        if not (exact and error and is_printed and entry["macro"] == macro(name)):
            yield f"{name} is {entry['text']}, but they give {', '.join(map(str, values))}"


def macro(name: str) -> str:
    words = name.replace("_1", "_one")
    return "\\br" + re.sub(r"(?:^|_)(.)", lambda start: start[1].upper(), words)


def _in_tex(
    text: str, true: Numbers, entries: Mapping[str, Number], points: Mapping[str, Floats]
) -> Iterator[str]:
    left = definitions(text)
    for name, values in true.items():
        bodies = left.pop(macro(name)[1:], [""])
        printed = re.fullmatch(r"\\ensuremath\{(.*)\}", plain(bodies[0]))
        if (
            len(bodies) > 1
            or not printed
            or not _prints(_as_digits(name, printed[1]), _listed(values))
        ):
            yield f"{macro(name)} is {bodies[-1] or 'missing'}"
        rounding = "ceil" if isinstance(values, Value) and values.is_limit else "round"
        described = left.pop(f"br@name@{name}", []) == [f"{macro(name)},{rounding}"]
        if not (described and _holds(left.pop(f"br@value@{name}", []), entries[name]["value"])):
            yield rf"\brValue{{{name}}} is wrong"
    for place, name in enumerate(points, start=1):
        if left.pop(f"br@column@{name}", []) != [str(place)]:
            yield rf"\brAt{{{name}}} reads another column"
    rows = {float(key[6:]): left.pop(key) for key in list(left) if key.startswith("br@at@")}
    if not table.same(list(rows), points["T"]):
        yield r"\brAt has other times than the run's"
        return
    for (T, bodies), row in zip(rows.items(), np.transpose(list(points.values())), strict=True):
        if not _holds(bodies, row):
            yield rf"\brAt is wrong at T = {T:g}"
    for T, F, error in zip(
        *(points[k] for k in ("T", "no_feedback", "no_feedback_se")), strict=True
    ):
        name = f"no_feedback@{T:g}"
        described = "\n".join(left.pop(f"br@name@{name}", []))
        shown = re.fullmatch(r"\{\\ensuremath\{(.*)\}\},round", plain(described))
        is_right = shown and Value(F, error=error).is_shown_by(shown[1])
        if not (is_right and _holds(left.pop(f"br@value@{name}", []), F)):
            yield rf"\brValue{{{name}}} is wrong"
    for name in true:
        is_mixed, shown = name not in (name.lower(), name.upper()), entries[name]["text"]
        if left.pop(f"br@capitals@{name.upper()}", []) != [name] * is_mixed:
            yield rf"\brValue{{{name.upper()}}} is another number"
        bookmarks = left.pop(f"br@plain@{name}", [])
        if name.endswith("_ket"):
            shown, bookmarks = _as_digits(name, shown), [_as_digits(name, b) for b in bookmarks]
        if bookmarks != [shown] * ("e" in shown or name.endswith("_ket")):
            yield rf"\brValue{{{name}}} is wrong in a bookmark"
    for name in sorted(left.keys() - {"brValue", "brAt", "brRaw", "brRawAt"}):
        yield rf"nothing accounts for \{name}"


def _listed(values: Value | list[Value]) -> list[Value]:
    return values if isinstance(values, list) else [values]


def _as_digits(name: str, text: str) -> str:
    """A fraction, a list in words or a power of ten, as any other number is printed."""
    with suppress(ValueError, ZeroDivisionError):
        if name.endswith("_fraction"):
            return f"{float(Fraction(text)):.5g}"
        if name.endswith("_power"):
            return f"{float(text):.15g}"
        if name.endswith("_ket"):
            return ", ".join(f"{amplitude:.5g}" for amplitude in amplitudes(text))
    return re.sub(r"\\mbox\{ and \}| and ", ", ", text)


def amplitudes(ket: str) -> list[float]:
    """Those of a ket as text, as LaTeX or as in a bookmark. None if its modes are out of order."""
    ket = re.sub(r"\\?sqrt[({](\d+)[)}]", r"r\1", ket).replace("√", "r")
    terms, _, divisor = normalize("NFKC", ket).partition("/")
    found = re.findall(r"([^ (|]*)\|(?:μ|\\mu_\{|mu)(\d+)", terms)

    def size(product: str) -> float:
        factor, _, radicand = product.strip("()").partition("r")
        return float(factor or 1) * float(radicand or 1) ** 0.5

    is_in_order = [int(mode) for _, mode in found] == list(range(1, len(found) + 1))
    return [size(factor) / size(divisor) for factor, _ in found] * is_in_order


def _prints(text: str, values: list[Value]) -> bool:
    items = text.split(", ") if text else []
    return len(items) == len(values) and all(map(Value.is_shown_by, values, items))


def _holds(bodies: list[str], values: float | list[float] | Floats) -> bool:
    return len(bodies) == 1 and table.same(re.findall("[^,]+", bodies[0]), values)
