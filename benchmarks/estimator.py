"""The controlled estimator: how much sooner it reaches an error, and whether that error is true."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from convergence import drawn
from timing import best_of

from brightrate import Sensor, no_feedback
from brightrate.common.text import counted
from brightrate.protocols import grids
from brightrate.protocols.controlled import FEWEST

# So many modes, spread evenly over the paper's range of rates, each at about its best m.
TIMED = {1: 0.25, 2: 0.36, 4: 0.5, 8: 0.6}
MODELS, SAMPLES_OF_EACH, TRUTH_TRAJECTORIES = 40, 100, 2**16
# A coarser step than `init`'s keeps this to minutes. The truth is of the same step.
MOST_STEPS = 1000
Z_95 = 1.96


def sooner(sensor: Sensor, m: float) -> str:
    """The plain estimator's time to a given error at T = 40, over the controlled one's."""
    run = partial(no_feedback, sensor, 40, m=m, dt=0.02, trajectories=2**14)
    plain, controlled = partial(run, estimator="plain"), partial(run, estimator="controlled")
    gain = ((plain().F_se / controlled().F_se) ** 2).item()
    longer, shorter = best_of(3, controlled, plain)
    cost = longer / shorter
    return f"{gain / cost:.0f}×: {gain:.0f}× less variance, at {cost:.2f}× the time"


def held(seed: int, sizes: list[int]) -> list[int]:
    """For one model and each size: how many samples' intervals hold the truth."""
    rng = np.random.default_rng(seed)
    sensor = Sensor.from_rates(**drawn(rng))
    T, m = (
        float(rng.choice(grids.suitable(sensor)[grids.TIMES])),
        rng.uniform(0.1, 1) * sensor.m_star,
    )
    dt = min(T / 20, max(grids.weak_step(sensor), T / MOST_STEPS), 0.25 / m)
    T = dt * min(round(T / dt), MOST_STEPS)
    run = partial(no_feedback, sensor, T, m=m, dt=dt, estimator="controlled")
    truth, counts = run(trajectories=TRUTH_TRAJECTORIES, seed=0), []
    for size in sizes:
        found = (run(trajectories=size, seed=size + i) for i in range(SAMPLES_OF_EACH))
        misses = (abs(F - truth.F) / np.hypot(F_se, truth.F_se) for F, F_se in found)
        counts.append(sum(miss.item() < Z_95 for miss in misses))
    return counts


def measure() -> Iterator[tuple[str, str]]:
    for modes, m in TIMED.items():
        sensor = Sensor.from_rates(np.linspace(1, 9, modes), np.ones(modes))
        yield f"{counted(modes, 'mode')}: sooner at a given error by", sooner(sensor, m)
    yield "a faint fast mode: the same", sooner(Sensor.from_rates([1, 30], [0.2, 1]), 2)
    sizes, samples = [FEWEST, *grids.CONTROLLED_SAMPLES.values()], MODELS * SAMPLES_OF_EACH
    for size, count in zip(sizes, np.sum([held(i, sizes) for i in range(MODELS)], 0), strict=True):
        yield (
            f"the 95% interval of {size} trajectories holds",
            f"{count / samples:.1%} of {samples}",
        )
