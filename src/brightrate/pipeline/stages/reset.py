"""reset.nc: periodic readout and reset, at the best period for each stopping time."""

from typing import TypedDict

import numpy as np

from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.netcdf import INFORMATION, TIME, Variable
from brightrate.pipeline.task import Files, Task
from brightrate.protocols.meter import smooth_times
from brightrate.protocols.reset import long_run, reset


class Settings(TypedDict):
    times: list[float]


def run(task: Task[Settings]) -> Files:
    sensor, T = netcdf.sensor(task), np.array(task.settings["times"])
    t = smooth_times(T)
    best, (rate, period) = reset(sensor, T), long_run(sensor)
    variables = {
        "T": netcdf.stopping_times(T),
        "t": Variable("t", t, "stopping time of the smooth curve", TIME),
        "F": Variable("T", best.F, "total Fisher information with resets", INFORMATION),
        "tau_opt": Variable("T", best.tau_opt, "best period", TIME),
        "F_smooth": Variable("t", reset(sensor, t).F, "F on the finer grid", INFORMATION),
        "rate_limit": Variable("", rate, "best F/T at long times", TIME),
        "tau_limit": Variable("", period, "best period at long times", TIME),
    }
    return {"reset.nc": netcdf.encode(task, variables)}
