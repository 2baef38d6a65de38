"""Readout and reset on real hardware: free evolution from the ground state, then a dead time."""

import numpy as np

from brightrate.arrays import Floats
from brightrate.devices.dynamics import Dynamics
from brightrate.devices.hermitian import dagger, unflatten


def information(dynamics: Dynamics, t: float) -> float:
    """The quantum Fisher information after the time t."""
    rho, sigma = (unflatten(part @ dynamics.ground) for part in dynamics.channel(t))
    values, vectors = np.linalg.eigh(rho)
    sums = np.add.outer(values, values)
    return float(
        np.sum(2 * abs(dagger(vectors) @ sigma @ vectors)[sums > 1e-13] ** 2 / sums[sums > 1e-13])
    )


def best(dynamics: Dynamics, dead_time: float, slowest: float) -> tuple[float, float]:
    """The largest information per period and dead time, and that period."""
    from scipy.optimize import minimize_scalar

    def loss(log_period: float) -> float:
        period = float(np.exp(log_period))
        return -information(dynamics, period) / (period + dead_time)

    # Detuned levels beat against one another, so there may be many peaks.
    low, high = np.log([0.1 / dynamics.fastest, 100 / slowest])
    grid: Floats = np.linspace(low, high, int(8 * (high - low)))
    losses = np.array([loss(x) for x in grid])
    walls = np.pad(losses, 1, constant_values=np.inf)
    dips = np.flatnonzero((losses < walls[:-2]) & (losses <= walls[2:]))
    step, options = grid[1] - grid[0], {"xatol": 1e-7}
    found = [
        minimize_scalar(loss, bounds=(grid[i] - step, grid[i] + step), options=options)
        for i in dips[np.argsort(losses[dips])[:3]]
    ]
    least = min(found, key=lambda result: result.fun)
    return float(-least.fun), float(np.exp(least.x))
