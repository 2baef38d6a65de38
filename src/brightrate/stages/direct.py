"""direct.nc: monitoring with feedback, continuously and with finite meters."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.netcdf import INFORMATION, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError
from brightrate.protocols.direct import direct, long_time_deficit
from brightrate.protocols.meter import smooth_times


class Settings(NamedTuple):
    times: list[float]
    dt: list[float]


def run(task: Task, settings: Settings) -> Files:
    sensor, T = netcdf.sensor(task), np.array(settings.times)
    steps = settings.dt
    t = smooth_times(T)
    try:
        finite = [direct(sensor, T, dt=dt) for dt in steps]
    except InputError as error:  # m_star of a fitted model is unknown when the config is checked
        raise InputError(f"direct.dt: {error}; `brightrate init` writes grids that suit") from None
    variables = {
        "T": netcdf.stopping_times(T),
        "t": Variable("t", t, "stopping time of the smooth curve", TIME),
        "dt": Variable("dt", steps, "time between meters", TIME),
        "F": Variable("T", direct(sensor, T), "total Fisher information, continuous", INFORMATION),
        "F_finite": Variable("dt T", finite, "total Fisher information, finite meter", INFORMATION),
        "F_smooth": Variable("t", direct(sensor, t), "F on the finer grid", INFORMATION),
        "deficit": Variable("", long_time_deficit(sensor), "RT - F at long times", INFORMATION),
    }
    return {"direct.nc": netcdf.encode(task, variables)}
