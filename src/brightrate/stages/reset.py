"""reset.nc: periodic readout and reset, at the best period for each stopping time."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.netcdf import INFORMATION, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.protocols.meter import smooth_times
from brightrate.protocols.reset import long_run, reset

# The place of a maximum keeps fewer digits than its height.
AT_A_PEAK = 1e-6


class Settings(NamedTuple):
    times: list[float]


def run(task: Task, settings: Settings) -> Files:
    sensor, T = netcdf.sensor(task), np.array(settings.times)
    t = smooth_times(T)
    best, (rate, period) = reset(sensor, T), long_run(sensor)
    variables = {
        "T": netcdf.stopping_times(T),
        "t": Variable("t", t, "stopping time of the smooth curve", TIME),
        "F": Variable("T", best.F, "total Fisher information with resets", INFORMATION),
        "tau_opt": Variable("T", best.tau_opt, "best period", TIME, AT_A_PEAK),
        "F_smooth": Variable("t", reset(sensor, t).F, "F on the finer grid", INFORMATION),
        "rate_limit": Variable("", rate, "best F/T at long times", TIME),
        "tau_limit": Variable("", period, "best period at long times", TIME, AT_A_PEAK),
    }
    return {"reset.nc": netcdf.encode(task, variables)}
