"""no_feedback.nc: the best rates, sampled afresh so that picking them biases nothing."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import RATE, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.stages._sampling import best_rates, gather, sampled, tell_of_a_fallback

DECLARATION = Stage(roles={"no_feedback.nc": Role.SAMPLED})


class Settings(NamedTuple):
    seed: int
    times: list[float]
    dt: float
    trajectories: int
    estimator: str


def run(task: Task, settings: Settings) -> Files:
    T, sweep = np.array(settings.times), netcdf.datasets(task)["sweep"]
    m_opt, [found] = best_rates(sweep, T), gather(task)
    tell_of_a_fallback(task, settings.estimator, "final_trajectories", settings.trajectories)
    variables = {
        "T": netcdf.stopping_times(T),
        "dt": Variable("", settings.dt, "time between meters", TIME),
        "m_opt": Variable("T", m_opt, "best monitoring rate of the sweep", RATE),
        **sampled("T", found, settings.estimator, settings.trajectories),
    }
    return {"no_feedback.nc": netcdf.encode(task, variables)}
