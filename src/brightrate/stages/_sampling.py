"""What the Monte Carlo's jobs store of their samples, and putting that together."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Dataset
from brightrate.engine import netcdf
from brightrate.engine.netcdf import INFORMATION, RESIDUAL, SAMPLED, Variable
from brightrate.engine.task import Task
from brightrate.protocols import controlled
from brightrate.protocols.controlled import CONTROLLED, PLAIN
from brightrate.protocols.kernel.table import CONTROLS
from brightrate.protocols.moments import JointMoments, Moments, pool

# A part stores these pairs of controls, since their matrix is symmetric.
PAIRS = np.tril_indices(CONTROLS)

# By each estimator's name: F and its standard error, along the first axis.
Estimates = Mapping[str, Floats]


def of_part(dimensions: str, sample: Moments | JointMoments) -> dict[str, Variable]:
    """The variables in which a job stores its block of trajectories."""
    plain = sample if isinstance(sample, Moments) else sample.first
    variables = {
        "size": Variable("", plain.size, "trajectories in this block"),
        "mean": Variable(dimensions, plain.mean, "mean Fisher information", INFORMATION, SAMPLED),
        "squares": Variable(
            dimensions, plain.squares, "sum of squared deviations", "1/gamma_1^4", SAMPLED
        ),
    }
    if isinstance(sample, Moments):
        return variables
    each, pairs = f"{dimensions} control", f"{dimensions} pair"
    with_F, among = sample.products[..., 1:, 0], sample.products[..., 1:, 1:][(..., *PAIRS)]
    return variables | {
        "controls": Variable(each, sample.mean[..., 1:], "mean of each control", rtol=SAMPLED),
        "with_F": Variable(each, with_F, "sum of its deviations times F's", INFORMATION, SAMPLED),
        "among": Variable(pairs, among, "the same for each pair of controls", rtol=SAMPLED),
    }


def _joint(part: Dataset) -> JointMoments:
    mean = np.concatenate([part["mean"][..., None], part["controls"]], axis=-1)
    products = np.empty((*mean.shape, 1 + CONTROLS))
    products[..., 0, 0] = part["squares"]
    products[..., 0, 1:] = products[..., 1:, 0] = part["with_F"]
    rows, columns = 1 + np.array(PAIRS)
    products[..., rows, columns] = products[..., columns, rows] = part["among"]
    return JointMoments(int(part["size"]), mean, products)


def by_job(task: Task) -> dict[str, Dataset]:
    """The parts among a job's inputs, in the order of their names: `<group>-<block>`."""
    paths = [path for path in task.inputs if path.startswith("parts/")]
    paths.sort(key=lambda path: (path.partition("-")[0], *map(int, re.findall(r"\d+", path))))
    return {Path(path).stem: netcdf.decode(task.inputs[path], path) for path in paths}


def gather(task: Task) -> list[Estimates]:
    """For each group of parts, what each estimator that they allow makes of it."""
    groups = groupby(by_job(task).items(), key=lambda item: item[0].rpartition("-")[0])
    return [_estimates([part for _, part in blocks]) for _, blocks in groups]


def _estimates(parts: Sequence[Dataset]) -> Estimates:
    plain = pool(Moments(int(part["size"]), part["mean"], part["squares"]) for part in parts)
    found = {PLAIN: np.array([plain.mean, plain.standard_error])}
    if "controls" in parts[0]:
        found[CONTROLLED] = np.array(controlled.estimate(pool(map(_joint, parts))))
    return found


def sampled(dimensions: str, found: Estimates, estimator: str, count: int) -> dict[str, Variable]:
    """The variables of a Monte Carlo dataset. F is the config's estimate. Any other stands by."""
    variables = {}
    named = {"F": estimator} | ({f"F_{each}": each for each in found} if len(found) > 1 else {})
    for name, each in named.items():
        (F, F_se), rtol = found[each], RESIDUAL if each == CONTROLLED else SAMPLED
        meaning = "total Fisher information without feedback" + ("" if name == "F" else f", {each}")
        variables[name] = Variable(dimensions, F, meaning, INFORMATION, SAMPLED)
        variables[f"{name}_se"] = Variable(
            dimensions, F_se, f"standard error of {name}", INFORMATION, rtol
        )
    return variables | {
        "trajectories": Variable("", count, "trajectories behind each sampled value")
    }


def tell_of_a_fallback(task: Task, estimator: str, key: str, count: int) -> None:
    if estimator == CONTROLLED and (warning := controlled.too_few(count)):
        task.remark(f"no_feedback.{key}: {warning}")


def best_rates(sweep: Dataset, times: ArrayLike) -> Floats:
    """The rate at which the sweep peaks, at each of these stopping times."""
    return np.asarray(sweep["m"][sweep["F"].argmax(axis=0)][np.searchsorted(sweep["T"], times)])
