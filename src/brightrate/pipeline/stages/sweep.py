"""sweep.nc: monitoring without feedback at every rate of the grid."""

from typing import TypedDict

import numpy as np

from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.netcdf import RATE, TIME, Variable
from brightrate.pipeline.results.parts import gather
from brightrate.pipeline.task import Files, Task


class Settings(TypedDict):
    seed: int
    times: list[float]
    dt: float
    monitor_rates: list[float]
    trajectories: int


def run(task: Task[Settings]) -> Files:
    F, F_se = np.concatenate(gather(task), axis=1)
    variables = {
        "m": Variable("m", task.settings["monitor_rates"], "monitoring rate", RATE),
        "T": netcdf.stopping_times(task.settings["times"]),
        "dt": Variable("", task.settings["dt"], "time between meters", TIME),
        **netcdf.sampled("m T", F, F_se, task.settings["trajectories"]),
    }
    return {"sweep.nc": netcdf.encode(task, variables)}
