"""Whether an archive's datasets agree with fresh ones, which another CPU or seed may have made."""

import io
import json
import re
from collections.abc import Iterator, Mapping
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike

from brightrate.claims.claim import FALSE_ALARM
from brightrate.claims.protocol_rates import DRIVEN, MONITOR, RESET
from brightrate.common import earlier
from brightrate.common.arrays import Floats
from brightrate.common.datasets import Dataset
from brightrate.common.files import Files
from brightrate.engine.declaration import Role, all_declared, files_of, has_role, is_from_scripts
from brightrate.engine.netcdf import ROUNDING, SAMPLED, decode, decode_all, opened
from brightrate.engine.task import module_of
from brightrate.errors import InputError
from brightrate.reporting.numbers.reading import alike
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs, worst

# The `rtol` and `atol` of each variable, as its stage declares them.
Tolerances = Mapping[str, tuple[float, float]]

# The attributes of a whole dataset that change how its variables are read.
READ_BY = ("time_unit", "form", "signal", "coordinates", "Conventions")
# The attributes of a variable that NetCDF's readers apply to its values. No release writes them.
APPLIED = re.compile(r"_\w+|missing_value|scale_factor|add_offset|valid_\w+")
# A value near zero is held to the tolerance of this share of its variable's largest.
NEAR_ZERO = 1e-3
# What a dataset raises when it is not what its name says.
MALFORMED = (InputError, LookupError, TypeError, ValueError)

# What a search finds beside a rate. On a flat peak, another CPU may end it elsewhere.
BEST_SETTINGS = {*MONITOR[1:], *RESET[1:], *DRIVEN[1:]}
# The claims that recompute each rate from its stored settings.
RECOMPUTED = ("bound_solved", "monitor_rate", "reset_rate", "reset_period", "device_cases")


def compare(
    name: str, stored: Files, fresh: bytes, tolerances: Tolerances, same_code: bool
) -> Finding:
    """Judge one dataset of the archive's run, `stored`, against a fresh one of the same seed."""
    try:
        old, new = decode(stored[name], name), decode(fresh, name)
        found = list(_contents(old, new, same_code))
        found += _variable_attributes(stored[name], fresh, same_code)
        if "case" in new and not same_code and not earlier.lacks_the_drive(old):
            found += _keep_shared_cases(old, new)
        if wrong := [k for k in new if k in old and not _agree(old[k], new[k], *tolerances[k])]:
            if has_role(name, Role.FITTED) and not same_code:
                excused = _judge_other_fit(old, new)
            else:
                excused = _judge_search(name, set(wrong), stored)
            found.append(excused or Finding(WRONG, f"the fresh run differs in {', '.join(wrong)}"))
        return worst(found)
    except MALFORMED:
        return Finding(WRONG, "it is damaged, or is not this stage's dataset")


def compare_arrays(stored: bytes, fresh: bytes, same_code: bool) -> Finding:
    """Judge the .npz file that keeps a result of the authors' scripts. No code in it can run."""
    try:
        old, new = (dict(np.load(io.BytesIO(data), allow_pickle=False)) for data in (stored, fresh))
        layouts = [arrays.pop("layout").tobytes().decode() for arrays in (old, new)]
    except (*MALFORMED, BadZipFile, EOFError, MemoryError, OSError):
        return Finding(WRONG, "it is damaged")
    kinds = [{name: (x.dtype, x.shape) for name, x in arrays.items()} for arrays in (old, new)]
    if kinds[0] != kinds[1] or not alike(*layouts):
        return differs(same_code, "the fresh run has other labels, texts or types")
    for name, values in new.items():
        is_rounded = values.dtype.kind in "fc"
        if old[name].tobytes() != values.tobytes() and not (
            is_rounded and _agree(old[name], values, SAMPLED, 0)
        ):
            return Finding(WRONG, "the fresh run has other values")
    return Finding(CONFIRMED)


def _keep_shared_cases(old: Dataset, new: Dataset) -> list[Finding]:
    """Cut both down to the cases that they share, since each release may try others."""
    theirs, ours = old["case"].tolist(), new["case"].tolist()
    shared = [case for case in ours if case in theirs or case == ours[0]]
    for data, cases in (old, theirs), (new, ours):
        rows = list(map(cases.index, shared))
        data.update({key: values[rows] for key, values in data.items() if np.ndim(values)})
    if len(shared) == len(theirs):
        return []
    return [Finding(NOT_CHECKED, "made by other code; this release lacks some of its cases")]


def _agree(old: Floats, new: Floats, rtol: float, atol: float) -> bool:
    if new.dtype.kind == "U":
        return np.array_equal(old, new)
    largest = np.abs(np.where(np.isfinite(new), new, 0)).max(initial=0)
    atol = atol or rtol * NEAR_ZERO * largest
    return old.shape == new.shape and np.allclose(old, new, rtol, atol, equal_nan=True)


def _contents(old: Dataset, new: Dataset, same_code: bool) -> Iterator[Finding]:
    """Compare the names of the variables, and the attributes of the whole file."""
    # A variable that only this release stores casts no doubt on those that the archive has.
    if odd := sorted(old.keys() ^ new.keys() if same_code else old.keys() - new.keys()):
        yield differs(same_code, f"only one of the two runs has {', '.join(odd)}")
    for key in sorted((old.attrs.keys() | new.attrs.keys()) - {"fingerprint", "config"}):
        if not alike(str(old.attrs.get(key)), str(new.attrs.get(key))):
            misleads = key in READ_BY and key in old.attrs
            yield differs(same_code or misleads, f"its attribute {key} differs")
    theirs, ours = (json.loads(data.attrs["config"]) for data in (old, new))
    if theirs.get("seed") != ours.get("seed") or (same_code and theirs != ours):
        yield Finding(WRONG, "it records other settings than the config's")


def _variable_attributes(stored: bytes, fresh: bytes, same_code: bool) -> Iterator[Finding]:
    """Compare each variable's description. A mask or a scale changes its numbers, as read."""
    with opened(stored) as old, opened(fresh) as new:
        if old.data_model != new.data_model:
            yield differs(same_code, "it is another kind of NetCDF file")
        for name in sorted(old.variables.keys() & new.variables.keys()):
            theirs, ours = (
                vars(file[name]) | {"type": file[name].dtype, "dimensions": file[name].dimensions}
                for file in (old, new)
            )
            for key in sorted(theirs.keys() | ours.keys()):
                if repr(theirs.get(key)) != repr(ours.get(key)):
                    yield differs(
                        same_code or bool(APPLIED.fullmatch(key)), f"{name} has another {key}"
                    )


def _judge_other_fit(old: Dataset, new: Dataset) -> Finding | None:
    """Another release may fit otherwise: its R must then lie in our interval."""
    R = np.sum(old.get("weight", 0) * old.get("lifetime", 0))
    if np.isclose(R, old.get("R", 0)) and new["R_low"] <= R <= new["R_high"]:
        return Finding(NOT_CHECKED, f"fitted by other code; this release finds R = {new['R']:.4g}")
    return None


def compare_samples(stored: Files, fresh: Files) -> dict[str, Finding]:
    """Judge the sampled datasets against those of another seed."""
    found, samples = {}, {name: decode(fresh[name], name) for name in files_of(Role.SAMPLED)}
    sweep = next(each for each in samples.values() if "m" in each)  # it has every rate
    for name, new in samples.items():
        try:
            old, keys = decode(stored[name], name), [k for k in ("F", "F_se", "m_opt") if k in new]
            wrong = ", ".join(key for key in keys if not _judge(old, new, sweep, key) <= 1)
        except MALFORMED:
            wrong = "its shape"
        differing = Finding(WRONG, f"another seed differs in {wrong}")
        found[name] = differing if wrong else Finding(CONFIRMED)
    return found


def _strain(difference: ArrayLike, allowed: ArrayLike) -> float:
    return float(np.max(np.abs(difference) / np.maximum(allowed, 1e-200), initial=0))


def _judge(old: Dataset, new: Dataset, sweep: Dataset, variable: str) -> float:
    """The largest difference, as a share of what sampling allows."""
    from scipy.stats import t as student

    # The tolerances come from the fresh run, so that an archive cannot widen its own.
    count = int(new["trajectories"])
    z = student.isf(FALSE_ALARM / 2 / new["F"].size, min(count, int(sweep["trajectories"])) - 1)
    error, shortfall, same_rate = new["F_se"], np.zeros(1), np.ones(1, bool)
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


def _judge_search(name: str, differing: set[str], stored: Files) -> Finding | None:
    """Accept other best settings than ours, if they give the stored rates when recomputed."""
    older = earlier.lacks_the_drive(decode(stored[name], name))
    may_differ = BEST_SETTINGS | (earlier.SUPERSEDED_BY_THE_DRIVE if older else set())
    if not (has_role(name, Role.SEARCHED) and differing <= may_differ):
        return None
    stage = next(stage for stage in all_declared().values() if name in stage.roles)
    wanted = RECOMPUTED if older else (*RECOMPUTED, "driven_rate", "cycles_allowed")
    ours = decode_all({path: data for path, data in stored.items() if not is_from_scripts(path)})
    with np.errstate(all="ignore"):
        rows = module_of(stage.rechecked_by).recheck(ours, wanted)
    if failed := [row["id"] for row in rows if row["verdict"] == "fail"]:
        return Finding(WRONG, f"its own settings do not give its rates: {failed[0]} fails")
    if older:
        why = "its rates hold at its settings, but this release finds better ones"
        return Finding(NOT_CHECKED, f"an earlier search: {why}")
    if any(row["verdict"] == "not checked" for row in rows):
        return Finding(NOT_CHECKED, "its rates agree, but its settings are others")
    return Finding(CONFIRMED)
