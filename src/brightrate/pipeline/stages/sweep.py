"""sweep.nc: monitoring without feedback at every rate of the grid."""

import numpy as np

from brightrate.pipeline.results import store
from brightrate.pipeline.results.parts import gather
from brightrate.pipeline.results.store import RATE, TIME, Variable
from brightrate.pipeline.task import Task


def run(task: Task) -> list[bytes]:
    F, F_se = np.concatenate(gather(task), axis=1)
    variables = {
        "m": Variable("m", task.settings["monitor_rates"], "monitoring rate", RATE),
        "T": store.stopping_times(task.settings["times"]),
        "dt": Variable("", task.settings["dt"], "time between meters", TIME),
        **store.sampled("m T", F, F_se, task.settings["trajectories"]),
    }
    return [store.encode(task, variables)]
