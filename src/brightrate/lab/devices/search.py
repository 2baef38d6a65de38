"""Maximise a rate that has several peaks: find them on a grid, then climb the best."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brightrate.common.arrays import Floats

# The step of the central differences. Smaller ones would let in the rounding of a stiff device.
STEP = 3e-4
# A slope of ln(rate) below this is a summit.
FLAT, ATTEMPTS = 1e-6, 3
TINY = 1e-300
# Within this share of a limit of the search, a setting is at that edge.
EDGE = 0.01


class Summit(NamedTuple):
    rate: float
    point: Floats


def peaks(rates: Floats, share: float) -> list[tuple[int, ...]]:
    """The local maxima of a grid that reach this share of its largest, best first."""
    window = (3,) * rates.ndim
    around = sliding_window_view(np.pad(rates, 1), window).reshape(*rates.shape, -1).max(axis=-1)
    found = np.argwhere((rates == around) & (rates >= share * rates.max()))
    return sorted(map(tuple, found.tolist()), key=lambda index: -rates[index])


def climb(
    rates: Callable[[Floats], Floats], start: Floats, bounds: Sequence[tuple[float, float]]
) -> Summit:
    """Climb to the nearest peak of `rates`, which takes many points at once, as rows."""
    from scipy.optimize import minimize

    low, high = np.transpose(bounds)
    point, free = np.clip(start, low, high), low < high
    steps = STEP * np.eye(len(point))[free]

    def loss(x: Floats) -> tuple[float, Floats]:
        point[free] = x
        up, down = np.minimum(point + steps, high), np.maximum(point - steps, low)
        logs = np.log(rates(np.vstack([point, up, down])) + TINY)
        above, below = np.split(logs[1:], 2)
        return -logs[0], (below - above) / (up - down).sum(axis=1)

    options = {"ftol": 1e-12, "gtol": FLAT, "maxfun": 60, "maxls": 8}
    limits = np.transpose([low[free], high[free]])
    # In a long, flat valley the solver may stop early. Starting it again clears its memory.
    for _ in range(ATTEMPTS if free.any() else 0):
        end = minimize(
            loss, point[free], method="L-BFGS-B", jac=True, bounds=limits, options=options
        )
        point[free] = end.x
        if abs(np.clip(end.x - end.jac, *limits.T) - end.x).max() < 10 * FLAT:
            break
    return Summit(float(rates(point[None])[0]), point)
