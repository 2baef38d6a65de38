"""Put together what the Monte Carlo jobs sampled."""

from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from brightrate.arrays import Floats
from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.protocols.moments import Moments, pool


def by_job(task: Task) -> dict[str, dict[str, Any]]:
    """The parts among a job's inputs, which are named `<group>-<block>`."""
    paths = [Path(name) for name in task.inputs if name.startswith("parts/")]
    return {path.stem: store.read(task, str(path)) for path in paths}


def gather(task: Task) -> list[tuple[Floats, Floats]]:
    """F and its standard error for each group of parts."""

    def moments(name: str) -> Moments:
        part = store.read(task, name)
        return Moments(int(part["size"]), part["mean"], part["squares"])

    names = [name for name in task.inputs if name.startswith("parts/")]
    groups = groupby(names, key=lambda name: name.rpartition("-")[0])
    pooled = [pool(map(moments, blocks)) for _, blocks in groups]
    return [(group.mean, group.standard_error) for group in pooled]


def best_rates(task: Task) -> Floats:
    """The rate at which the sweep peaks, at each of the job's stopping times."""
    sweep = store.read(task, "sweep.nc")
    columns = np.searchsorted(sweep["T"], task.settings["times"])
    return np.asarray(sweep["m"][sweep["F"].argmax(axis=0)][columns])
