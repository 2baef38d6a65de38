"""One block of no-feedback trajectories: at the rates that it is given, or else at the best."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.netcdf import INFORMATION, SAMPLED, Variable
from brightrate.engine.task import Files, Task
from brightrate.protocols.no_feedback import sample, stream
from brightrate.stages._sampling import best_rates


class Settings(NamedTuple):
    seed: int
    times: list[float]
    dt: float
    trajectories: list[int]
    """The first of this block, and the first of the next."""
    monitor_rates: list[float] | None = None


def run(task: Task, settings: Settings) -> Files:
    sensor = netcdf.sensor(task)
    T, block = np.array(settings.times), range(*settings.trajectories)
    if settings.monitor_rates is not None:
        dimensions, (m, T) = "m T", np.meshgrid(settings.monitor_rates, T, indexing="ij")
    else:
        dimensions, m = "T", best_rates(netcdf.datasets(task)["sweep"], T)

    (output,) = task.outputs
    key = settings.seed, stream(Path(output).name.partition("-")[0], settings.dt)

    # One pass at each rate serves all of its stopping times.
    rates, mean, squares = np.unique(m), np.empty(m.shape), np.empty(m.shape)
    work = np.cumsum([0, *(T[m == rate].max() for rate in rates)])

    def progress(index: int, fraction: float) -> None:
        task.progress(np.interp(index + fraction, range(len(work)), work) / work[-1])

    for index, rate in enumerate(rates):
        here, report = m == rate, partial(progress, index)
        moments = sample(sensor, T[here], rate, settings.dt, *key, block, report)
        mean[here], squares[here] = moments.mean, moments.squares

    variables = {
        "size": Variable("", len(block), "trajectories in this block"),
        "mean": Variable(dimensions, mean, "mean Fisher information", INFORMATION, SAMPLED),
        "squares": Variable(
            dimensions, squares, "sum of squared deviations", "1/gamma_1^4", SAMPLED
        ),
    }
    return {output: netcdf.encode(task, variables)}
