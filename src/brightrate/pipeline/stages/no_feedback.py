"""no_feedback.nc: the best rates, sampled afresh so that picking them biases nothing."""

import numpy as np

from brightrate.pipeline.results import store
from brightrate.pipeline.results.parts import best_rates, gather
from brightrate.pipeline.results.store import RATE, TIME, Variable
from brightrate.pipeline.task import Task


def run(task: Task) -> list[bytes]:
    T, m_opt, [(F, F_se)] = np.array(task.settings["times"]), best_rates(task), gather(task)
    if np.any(edge := m_opt == store.read(task, "sweep.nc")["m"][-1]):
        task.warnings.append(
            f"the best rate is on the upper edge of the grid (m = {m_opt.max():g}) at {edge.sum()} "
            f"of {len(T)} times, first at T = {T[edge][0]:g}; extend no_feedback.monitor_rates"
        )
    variables = {
        "T": store.stopping_times(T),
        "dt": Variable("", task.settings["dt"], "time between meters", TIME),
        "m_opt": Variable("T", m_opt, "best monitoring rate of the sweep", RATE),
        **store.sampled("T", F, F_se, task.settings["trajectories"]),
    }
    return [store.encode(task, variables)]
