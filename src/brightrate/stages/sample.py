"""One block of no-feedback trajectories: at the rates that it is given, or else at the best."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.protocols.controlled import CONTROLLED, PLAIN
from brightrate.protocols.no_feedback import sample, sample_with_controls, stream
from brightrate.stages._sampling import best_rates, of_part


class Settings(NamedTuple):
    seed: int
    times: list[float]
    dt: float
    trajectories: list[int]
    """The first of this block, and the first of the next."""
    monitor_rates: list[float] | None = None
    estimator: str = CONTROLLED
    """Only the sweep is told. The smaller samples always gather what both estimators need."""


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
    rates = np.unique(m)
    work = np.cumsum([0, *(T[m == rate].max() for rate in rates)])

    def progress(index: int, fraction: float) -> None:
        task.progress(np.interp(index + fraction, range(len(work)), work) / work[-1])

    draw = sample if settings.estimator == PLAIN else sample_with_controls
    passes = [
        draw(sensor, T[m == rate], rate, settings.dt, *key, block, partial(progress, index))
        for index, rate in enumerate(rates)
    ]
    # The passes give their values rate by rate. This puts each back in its place.
    places = np.argsort(np.argsort(m, axis=None, kind="stable")).reshape(m.shape)
    mean, sums = (np.concatenate([each[i] for each in passes])[places] for i in (1, 2))
    whole = type(passes[0])(len(block), mean, sums)
    return {output: netcdf.encode(task, of_part(dimensions, whole))}
