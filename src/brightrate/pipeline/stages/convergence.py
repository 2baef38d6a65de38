"""convergence.nc: the no-feedback result at the base step, and at the others."""

import numpy as np

from brightrate.pipeline.results import store
from brightrate.pipeline.results.parts import gather
from brightrate.pipeline.results.store import RATE, TIME, Variable
from brightrate.pipeline.task import Task


def run(task: Task) -> list[bytes]:
    base = store.read(task, "no_feedback.nc")
    at = np.searchsorted(base["T"], task.settings["times"])
    F, F_se = np.stack([(base["F"][at], base["F_se"][at]), *gather(task)], axis=1)
    steps = [float(base["dt"]), *task.settings["further_dt"]]
    variables = {
        "dt": Variable("dt", steps, "time between meters, base step first", TIME),
        "T": store.stopping_times(task.settings["times"]),
        "m_opt": Variable("T", base["m_opt"][at], "best monitoring rate of the sweep", RATE),
        **store.sampled("dt T", F, F_se, task.settings["trajectories"]),
    }
    return [store.encode(task, variables)]
