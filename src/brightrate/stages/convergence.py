"""convergence.nc: the no-feedback result at the base step, and at the others."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import RATE, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.protocols.controlled import ESTIMATORS
from brightrate.stages._sampling import gather, sampled

DECLARATION = Stage(roles={"convergence.nc": Role.SAMPLED})


class Settings(NamedTuple):
    seed: int
    times: list[float]
    further_dt: list[float]
    trajectories: int
    estimator: str


def run(task: Task, settings: Settings) -> Files:
    base = netcdf.datasets(task)["no_feedback"]
    at = np.searchsorted(base["T"], settings.times)
    found, further = {}, gather(task)
    for name in ESTIMATORS:
        at_base_step = base[f"F_{name}"][at], base[f"F_{name}_se"][at]
        found[name] = np.stack([at_base_step, *(each[name] for each in further)], axis=1)
    steps = [float(base["dt"]), *settings.further_dt]
    variables = {
        "dt": Variable("dt", steps, "time between meters, base step first", TIME),
        "T": netcdf.stopping_times(settings.times),
        "m_opt": Variable("T", base["m_opt"][at], "best monitoring rate of the sweep", RATE),
        **sampled("dt T", found, settings.estimator, settings.trajectories),
    }
    return {"convergence.nc": netcdf.encode(task, variables)}
