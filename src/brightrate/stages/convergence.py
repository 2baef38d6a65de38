"""convergence.nc: the no-feedback result at the base step, and at the others."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import RATE, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.stages._sampling import gather

DECLARATION = Stage(roles={"convergence.nc": Role.SAMPLED})


class Settings(NamedTuple):
    seed: int
    times: list[float]
    further_dt: list[float]
    trajectories: int


def run(task: Task, settings: Settings) -> Files:
    base = netcdf.datasets(task)["no_feedback"]
    at = np.searchsorted(base["T"], settings.times)
    F, F_se = np.stack([(base["F"][at], base["F_se"][at]), *gather(task)], axis=1)
    steps = [float(base["dt"]), *settings.further_dt]
    variables = {
        "dt": Variable("dt", steps, "time between meters, base step first", TIME),
        "T": netcdf.stopping_times(settings.times),
        "m_opt": Variable("T", base["m_opt"][at], "best monitoring rate of the sweep", RATE),
        **netcdf.sampled("dt T", F, F_se, settings.trajectories),
    }
    return {"convergence.nc": netcdf.encode(task, variables)}
