"""scout.nc: a few cheap samples at the last T, at rates far from those of the sweep."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.netcdf import INFORMATION, RATE, RESIDUAL, SAMPLED, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.protocols import scout


class Settings(NamedTuple):
    seed: int


def run(task: Task, settings: Settings) -> Files:
    sensor, sweep = netcdf.sensor(task), netcdf.datasets(task)["sweep"]
    T = float(sweep["T"][-1])
    rates = scout.rates(sensor, T, sweep["m"], float(sweep["F"][:, -1].max()))
    dt, until, F, F_se = np.transpose([scout.probe(sensor, T, m, settings.seed) for m in rates])
    variables = {
        "m": Variable("m", rates, "monitoring rate", RATE),
        "dt": Variable("m", dt, "time between meters", TIME),
        "until": Variable("m", until, "time from which F is extrapolated", TIME),
        "F": Variable("m", F, "total Fisher information at the last T", INFORMATION, SAMPLED),
        "F_se": Variable("m", F_se, "standard error of F", INFORMATION, RESIDUAL),
        "trajectories": Variable("", scout.TRAJECTORIES, "trajectories behind each sampled value"),
    }
    return {"scout.nc": netcdf.encode(task, variables)}
