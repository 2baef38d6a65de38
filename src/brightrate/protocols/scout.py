"""A few cheap samples far from the sweep's grid of rates, in case F peaks there too.

A faint slow mode is best left alone, at m = 0, while a bright fast one peaks at a rate of its own.
A grid that shows one of those peaks gives no hint of the other.
"""

import math
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.model import Sensor
from brightrate.protocols import controlled
from brightrate.protocols.free import information
from brightrate.protocols.no_feedback import sample_with_controls

TRAJECTORIES = 128
# The rates are m★ = 1/(2R), which the modes set, times these. No peak was ever found beyond 2 m★.
LADDER = 2.0 ** np.arange(-10, 4)
# A peak is broad, so a rate of the grid within this factor does as well as one of ours.
NEAR = math.sqrt(2)
# Each rate has a step of its own, at which m·dt is at most this.
STRENGTH = 0.05
FEWEST_STEPS = 20
# The most steps of a trajectory, times the entries of its state. The second always fits.
MOST_WORK, ALWAYS_AFFORDABLE = 2_000_000, 4000


class Probe(NamedTuple):
    dt: float
    until: float
    """How far it was sampled. From there to T, F is taken to go on rising as it last did."""
    F: float
    F_se: float


def rates(sensor: Sensor, T: float, grid: Floats, best: float) -> list[float]:
    """0, and those rates that the grid lacks and that might give more than its `best` F at T."""
    # Even with feedback, a meter of the rate x·m★ collects only 4x/(1 + x)² of the bound.
    most = information(sensor, np.array([T])) + sensor.R * T * 4 * LADDER / (1 + LADDER) ** 2
    hopeful = sensor.m_star * LADDER[most > best]
    return [
        0.0,
        *(m for m in hopeful.tolist() if not np.any((m / NEAR < grid) & (grid < m * NEAR))),
    ]


def probe(sensor: Sensor, T: float, m: float, seed: int) -> Probe:
    """F at the time T and the rate m."""
    needed = 2 * math.ceil(max(m * T / STRENGTH, FEWEST_STEPS) / 2)
    affordable = 2 * (max(MOST_WORK // (len(sensor.rates) + 1) ** 2, ALWAYS_AFFORDABLE) // 2)
    dt = T / needed
    until = T if needed <= affordable else affordable * dt
    stops = np.array([until / 2, until] if until < T else [T])
    sample = sample_with_controls(sensor, stops, m, dt, seed, "scout", range(TRAJECTORIES))
    F, F_se = controlled.estimate(sample)
    further = (T - until) / (until / 2)
    return Probe(dt, until, F[-1] + further * (F[-1] - F[0]), F_se[-1] + further * F_se.sum())
