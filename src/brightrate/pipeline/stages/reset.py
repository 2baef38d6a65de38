"""reset.nc: periodic readout and reset, at the best period for each stopping time."""

import numpy as np

from brightrate.pipeline.results import store
from brightrate.pipeline.results.store import INFORMATION, TIME, Variable
from brightrate.pipeline.task import Task
from brightrate.protocols.meter import smooth_times
from brightrate.protocols.reset import long_run, reset


def run(task: Task) -> list[bytes]:
    sensor, T = store.sensor(task), np.array(task.settings["times"])
    t = smooth_times(T)
    best, (rate, period) = reset(sensor, T), long_run(sensor)
    variables = {
        "T": store.stopping_times(T),
        "t": Variable("t", t, "stopping time of the smooth curve", TIME),
        "F": Variable("T", best.F, "total Fisher information with resets", INFORMATION),
        "tau_opt": Variable("T", best.tau_opt, "best period", TIME),
        "F_smooth": Variable("t", reset(sensor, t).F, "F on the finer grid", INFORMATION),
        "rate_limit": Variable("", rate, "best F/T at long times", TIME),
        "tau_limit": Variable("", period, "best period at long times", TIME),
    }
    return [store.encode(task, variables)]
