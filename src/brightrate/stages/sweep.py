"""sweep.nc: monitoring without feedback at every rate of the grid."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import RATE, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.stages._sampling import gather

DECLARATION = Stage(roles={"sweep.nc": Role.SAMPLED})


class Settings(NamedTuple):
    seed: int
    times: list[float]
    dt: float
    monitor_rates: list[float]
    trajectories: int


def run(task: Task, settings: Settings) -> Files:
    F, F_se = np.concatenate(gather(task), axis=1)
    variables = {
        "m": Variable("m", settings.monitor_rates, "monitoring rate", RATE),
        "T": netcdf.stopping_times(settings.times),
        "dt": Variable("", settings.dt, "time between meters", TIME),
        **netcdf.sampled("m T", F, F_se, settings.trajectories),
    }
    return {"sweep.nc": netcdf.encode(task, variables)}
