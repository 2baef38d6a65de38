"""Whether an archive's datasets agree with fresh ones, which another CPU or seed may have made."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from brightrate.claims.claim import FALSE_ALARM
from brightrate.errors import InputError
from brightrate.pipeline.results.netcdf import decode, decode_all, opened
from brightrate.verify import devices
from brightrate.verify.finding import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs, worst
from brightrate.verify.texts import alike

Data = Mapping[str, Any]

SAMPLED = ("sweep", "no_feedback", "convergence")
# Every release stores these.
ALWAYS = {f"{name}.nc" for name in ("model", "analytic", "reset", "direct", *SAMPLED)} | {
    "claims.json",
    "numbers.json",
}
# The attributes of a whole dataset that change how its variables are read.
READ_BY = ("time_unit", "form", "signal", "coordinates", "Conventions")
ROUNDING, FITTED = 1e-9, 1e-4
# Nearly pure states, the place of a maximum and the ends of an interval keep fewer digits.
LOOSER = dict.fromkeys(["F_se", "mean", "squares"], 1e-7) | dict.fromkeys(
    ["tau_opt", "tau_limit"], 1e-6
)
LOOSER |= dict.fromkeys(devices.SETTINGS, 1e-5)
LOOSER |= dict.fromkeys(["bound", "monitor", "reset", "driven", "efficiency"], 1e-6)
LOOSER |= dict.fromkeys(["R_low", "R_high", "residuals"], 0.02)


def compare(
    name: str, stored: Mapping[str, bytes], fresh: bytes, same_code: bool, least: float = 0
) -> Finding:
    """`stored` is the archive's run. With one seed, sampled values too agree to rounding."""
    try:
        old, new = decode(stored[name], name), decode(fresh, name)
        found = [*_findings(old, new, same_code), *_readings(stored[name], fresh, same_code)]
        if wrong := _differing(old, new, least):
            excuse = devices.excuse(name, set(wrong), stored)
            found.append(excuse or Finding(WRONG, f"the fresh run differs in {', '.join(wrong)}"))
        return worst(found)
    except (InputError, LookupError, TypeError, ValueError):
        return Finding(WRONG, "it is damaged, or is not this stage's dataset")


def _differing(old: Data, new: Data, least: float) -> list[str]:
    wrong = []
    for variable in [key for key in new if key in old and key != "attrs"]:
        if new[variable].dtype.kind == "U":
            wrong += [] if np.array_equal(old[variable], new[variable]) else [variable]
            continue
        relative = max(LOOSER.get(variable, 1e-7 if "F_se" in new else ROUNDING), least)
        size = np.abs(np.where(np.isfinite(new[variable]), new[variable], 0))
        floor = 1 if variable in ("residuals", "extrapolated") else 1e-3 * size.max()
        if np.shape(old[variable]) != np.shape(size) or not np.allclose(
            old[variable], new[variable], relative, relative * floor
        ):
            wrong.append(variable)
    return wrong


def _findings(old: Data, new: Data, same_code: bool) -> Iterator[Finding]:
    if odd := sorted(old.keys() ^ new.keys()):
        yield differs(same_code, f"only one of the two runs has {', '.join(odd)}")
    for key in sorted((old["attrs"].keys() | new["attrs"].keys()) - {"fingerprint", "config"}):
        if not alike(str(old["attrs"].get(key)), str(new["attrs"].get(key))):
            misleads = key in READ_BY and key in old["attrs"]
            yield differs(same_code or misleads, f"its attribute {key} differs")
    theirs, ours = (json.loads(data["attrs"]["config"]) for data in (old, new))
    if theirs.get("seed") != ours.get("seed") or (same_code and theirs != ours):
        yield Finding(WRONG, "it records other settings than the config's")


def _readings(stored: bytes, fresh: bytes, same_code: bool) -> Iterator[Finding]:
    """A reader takes units, masks and scales from attributes. Only `long_name` is mere wording."""
    with opened(stored) as old, opened(fresh) as new:
        if old.data_model != new.data_model:
            yield Finding(WRONG, "it is another kind of NetCDF file")
        for name in sorted(old.variables.keys() & new.variables.keys()):
            theirs, ours = (
                vars(file[name]) | {"type": file[name].dtype, "dimensions": file[name].dimensions}
                for file in (old, new)
            )
            for key in sorted(theirs.keys() | ours.keys()):
                if repr(theirs.get(key)) != repr(ours.get(key)):
                    yield differs(same_code or key != "long_name", f"{name} has another {key}")


def compare_fits(stored: bytes | None, fresh: bytes, same_code: bool) -> Finding:
    """Another release may fit otherwise. It is believed if the intervals of the two overlap."""
    found = compare("fit.nc", {"fit.nc": stored or b""}, fresh, same_code, FITTED)
    if found.verdict == WRONG and not same_code and "differs in" in found.why:
        old, new = decode(stored or b"", "fit.nc"), decode(fresh, "fit.nc")
        R = np.sum(old.get("weight", 0) * old.get("lifetime", 0))
        if np.isclose(R, old.get("R", 0)) and new["R_low"] <= R <= new["R_high"]:
            return Finding(
                NOT_CHECKED, f"fitted by other code; this release finds R = {new['R']:.4g}"
            )
    return found


def compare_samples(stored: Mapping[str, bytes], fresh: Mapping[str, bytes]) -> dict[str, Finding]:
    """The sampled datasets of two seeds. Both are the files of a run folder."""
    found, new = {}, cast(Data, decode_all(fresh))
    for name in SAMPLED:
        try:
            old = decode_all(stored)
            strains: dict[str, float] = {
                key: _judge(old, new, name, key)
                for key in ("F", "F_se", "m_opt")
                if key in new[name]
            }
        except (InputError, LookupError, TypeError, ValueError):
            strains = {"its shape": np.inf}
        wrong = ", ".join(key for key, strain in strains.items() if not strain <= 1)
        found[f"{name}.nc"] = (
            Finding(WRONG, f"another seed differs in {wrong}") if wrong else Finding(CONFIRMED)
        )
    return found


def _strain(difference: ArrayLike, allowed: ArrayLike) -> float:
    return float(np.max(np.abs(difference) / np.maximum(allowed, 1e-200), initial=0))


def _judge(stored: Data, fresh: Data, name: str, variable: str) -> float:
    """The largest difference, as a share of what sampling allows."""
    from scipy.stats import t as student

    # The tolerances come from the fresh run, so that an archive cannot widen its own.
    old, new, sweep = stored[name], fresh[name], fresh["sweep"]
    count = int(new["trajectories"])
    z = student.isf(FALSE_ALARM / 2 / new["F"].size, min(count, int(sweep["trajectories"])) - 1)
    error, shortfall, same_rate = new["F_se"], 0.0, True
    if "m_opt" in new:
        # The optimum is flat, so another seed may pick a neighbouring rate.
        at = np.searchsorted(sweep["T"], new["T"])
        theirs, ours = (np.searchsorted(sweep["m"], run["m_opt"]) for run in (old, new))
        shortfall = sweep["F"][ours, at] - sweep["F"][theirs, at]
        noise = np.maximum(sweep["F_se"][ours, at], sweep["F_se"][theirs, at])
        if variable == "m_opt":
            return _strain(shortfall, 2 * z * noise)
        same_rate = theirs == ours
        moved = noise * (int(sweep["trajectories"]) / count) ** 0.5
        error = np.where(same_rate, error, np.maximum(error, moved))

    if variable == "F_se":
        # Two standard errors differ by about 3/√n, even for tails as heavy as those of χ²(1).
        ratio = np.log((old["F_se"] + 1e-200) / (new["F_se"] + 1e-200)) * same_rate
        return _strain(ratio, 30 / count**0.5)
    allowed = z * np.sqrt(2) * error + np.abs(shortfall) + ROUNDING * np.abs(new["F"])
    return _strain(old["F"] - new["F"], allowed)
