"""analytic.nc: what follows from the model in closed form."""

import numpy as np

from brightrate.pipeline.results import store
from brightrate.pipeline.results.store import INFORMATION, RATE, TIME, Variable
from brightrate.pipeline.task import Task
from brightrate.protocols import free


def run(task: Task) -> list[bytes]:
    sensor = store.sensor(task)
    # From well before the fastest mode decays until the slowest has.
    t = np.append(0, np.geomspace(0.01 / sensor.rates[-1], 20, 300))
    variables = {
        "mode": store.modes(len(sensor.rates)),
        "t": Variable("t", t, "time of free evolution", TIME),
        "R": Variable("", sensor.R, "ultimate information rate", TIME),
        "C": Variable("", sensor.C, "bound on the information deficit", INFORMATION),
        "gamma_b": Variable("", sensor.gamma_b, "initial decay rate of the bright state", RATE),
        "m_star": Variable("", sensor.m_star, "optimal monitoring rate", RATE),
        "s_star": Variable("mode", sensor.s_star, "rate-optimal response", TIME),
        "P_exc": Variable("t", free.survival(sensor, t), "decay curve of the bright state"),
        "s_free": Variable("t mode", free.response(sensor, t), "free response", TIME),
        "F_free": Variable("t", free.information(sensor, t), "QFI of free evolution", INFORMATION),
    }
    return [store.encode(task, variables)]
