"""A real device's records against dynamiqs and QuTiP, on one core, and their memory.

The model is the paper's, with dephasing and a lossy meter. The peers compute only the state, and
have no feedback to apply.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from peers import DT, JUMPS, SENSOR, M, Physics, fastest
from timing import best_of, peak

from brightrate import Device
from brightrate.common import paper

DEPHASING, EFFICIENCY, RECORDS = 0.5, 0.7, 2048
DEVICE = Device(SENSOR, cycle=DT, dephasing=DEPHASING, efficiency=EFFICIENCY)
PHYSICS = Physics(
    [*JUMPS, *(np.sqrt(2 * DEPHASING) * np.diag(e) for e in np.eye(3)[1:])], EFFICIENCY
)


def measure() -> Iterator[tuple[str, str]]:
    warnings.simplefilter("ignore")
    T, steps = paper.TIMES[-1], round(paper.TIMES[-1] / DT)
    simulate = partial(DEVICE.simulate, 0, protocol="monitor", seed=1, m=M, gain=1)
    information = partial(DEVICE.information, m=M, gain=1, trajectories=RECORDS)
    follow = partial(DEVICE.follow, record := simulate(10**6), m=M, gain=1)
    works: dict[str, tuple[Callable[[], object], int]] = {
        name: (work, count * steps) for name, work, count in fastest(PHYSICS, T)
    }
    peers = list(works)
    works |= {
        "`information`": (partial(information, T), RECORDS * steps),
        "`information` at 40 times": (partial(information, paper.TIMES), RECORDS * steps),
        "`simulate`": (partial(simulate, steps, records=RECORDS), RECORDS * steps),
        "`simulate`, one record": (partial(simulate, len(record)), len(record)),
        "`follow`, one record": (follow, len(record)),
    }
    seconds = best_of(5, *(work for work, _ in works.values()))
    costs = {name: 1e9 * each / works[name][1] for name, each in zip(works, seconds, strict=True)}
    to_beat = min(costs[name] for name in peers)
    for name, cost in costs.items():
        yield f"a step of {name}", f"{cost:,.1f} ns, {to_beat / cost:.3g}× the faster peer"

    def whole() -> int:
        path = follow()
        arrays = path.states, path.F_sensor, path.log_likelihood, path.score, path.F_record
        return sum(array.nbytes for array in arrays)

    yield "memory of `follow` for 10⁶ readings, against its result", f"{peak(whole) / whole():.2f}×"
    few, many = (peak(partial(information, 10, trajectories=n)) for n in (5_000, 50_000))
    yield "memory of `information` with 10× the records", f"{many / few:.2f}×"
