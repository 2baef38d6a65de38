"""Readout and reset on real hardware: free evolution from the ground state, then a dead time."""

import numpy as np

from brightrate.arrays import Floats
from brightrate.devices import evolution, search
from brightrate.devices.dynamics import Dynamics
from brightrate.devices.hermitian import dagger, unflatten

# Populations below this are rounding.
EMPTY = 1e-13


def information(state: Floats, slope: Floats) -> Floats:
    """The quantum Fisher information of each state, which is a column."""
    values, vectors = np.linalg.eigh(unflatten(state[..., 0]))
    sums = values[..., None] + values[..., None, :]
    terms = 2 * abs(dagger(vectors) @ unflatten(slope[..., 0]) @ vectors) ** 2
    return np.asarray(np.sum(terms / np.where(sums > EMPTY, sums, np.inf), axis=(-2, -1)))


def best(dynamics: Dynamics, dead_time: float) -> tuple[float, float]:
    """The largest information per period and dead time, and that period."""
    generator, signal, ground = dynamics.generator, dynamics.signal, dynamics.ground[:, None]

    def rates(points: Floats) -> Floats:
        periods = np.exp(points[:, 0])
        reached = evolution.change(generator, signal, periods).apply(ground, 0 * ground)
        return information(*reached) / (periods + dead_time)

    # Detuned levels beat against one another, so there may be many peaks.
    periods, states, slopes = evolution.on_a_grid(generator, signal, ground, dynamics.periods)
    grid, logs = information(states, slopes) / (periods + dead_time), np.log(periods)
    summits = [
        search.climb(rates, logs[[i]], [(logs[max(i - 1, 0)], logs[min(i + 1, len(logs) - 1)])])
        for (i,) in search.peaks(grid, 0.9)[:3]
    ]
    rate, point = max(summits, key=lambda summit: summit.rate)
    return rate, float(np.exp(point[0]))
