"""sweep.nc: monitoring without feedback at every rate of the grid."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import RATE, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.stages._sampling import gather, sampled, tell_of_a_fallback

DECLARATION = Stage(roles={"sweep.nc": Role.SAMPLED})


class Settings(NamedTuple):
    seed: int
    times: list[float]
    dt: float
    monitor_rates: list[float]
    trajectories: int
    estimator: str


def run(task: Task, settings: Settings) -> Files:
    groups = gather(task)
    found = {name: np.concatenate([group[name] for group in groups], axis=1) for name in groups[0]}
    tell_of_a_fallback(task, settings.estimator, "sweep_trajectories", settings.trajectories)
    variables = {
        "m": Variable("m", settings.monitor_rates, "monitoring rate", RATE),
        "T": netcdf.stopping_times(settings.times),
        "dt": Variable("", settings.dt, "time between meters", TIME),
        **sampled("m T", found, settings.estimator, settings.trajectories),
    }
    return {"sweep.nc": netcdf.encode(task, variables)}
