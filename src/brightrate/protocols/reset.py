"""Free evolution with periodic readout and reset: the baseline that needs no weak measurement."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Floats
from brightrate.errors import InputError
from brightrate.model import Sensor, require_sensor
from brightrate.protocols.free import information, information_rate
from brightrate.protocols.meter import MAX_STEPS, as_times

# Enough halvings to take any bracket below to the last bit.
BISECTIONS = 52


class Reset(NamedTuple):
    """At each stopping time, the total Fisher information and the period that attains it."""

    F: Floats
    tau_opt: Floats


def reset(sensor: Sensor, times: ArrayLike) -> Reset:
    """Periodic readout and reset, at the best period τ for each T. F_Q is what `free` gives.

        F = k F_Q(τ) + F_Q(T − kτ),   k = ⌊T/τ⌋

    Args:
        sensor: The ideal sensor.
        times: The stopping times T, one or of shape (n,), in the sensor's unit of time.

    Returns:
        `F`, in the square of that unit, and the best period `tau_opt`, each of shape (n,).

    >>> best = reset(Sensor.from_rates([1, 9], [1, 1]), [1, 40])
    >>> best.F.round(3), best.tau_opt.round(3)
    (array([ 0.334, 16.685]), array([1. , 2.5]))
    """
    require_sensor(sensor)
    T = as_times(times)
    if T.max() > MAX_STEPS * sensor.R:
        raise InputError(f"times may reach {MAX_STEPS:g} lifetimes R, but one is {T.max():g}")
    best = np.array([_best_period(sensor, time) if time else (0.0, 0.0) for time in T])
    return Reset(best[:, 0], best[:, 1])


def long_run(sensor: Sensor) -> tuple[float, float]:
    """The best rate F_Q(τ)/τ when T → ∞, and its period."""
    # Each mode alone peaks at τ = 2.51/γ, so every local maximum lies between these ends.
    decades = np.log10(sensor.rates[-1] / sensor.rates[0])
    tau = np.geomspace(2 / sensor.rates[-1], 3 / sensor.rates[0], 8 + int(30 * decades))

    def rising(t: Floats) -> np.ndarray:
        return information_rate(sensor, t) * t > information(sensor, t)

    peaks = np.flatnonzero(rising(tau[:-1]) & ~rising(tau[1:]))
    tau = _bisect(rising, tau[peaks], tau[peaks + 1])
    rates = information(sensor, tau) / tau
    return float(rates.max()), float(tau[rates.argmax()])


def _best_period(sensor: Sensor, T: float) -> tuple[float, float]:
    counts = _promising_counts(sensor, T)
    batches = np.array_split(counts, 1 + len(counts) // 256)
    return max(_search_intervals(sensor, T, batch) for batch in batches)


def _promising_counts(sensor: Sensor, T: float) -> Floats:
    """The numbers k of whole cycles whose interval T/(k+1) < τ ≤ T/k may hold the optimum."""
    guesses = np.unique(np.floor(np.geomspace(1, 1 + T * sensor.rates[-1], 64)))
    best = np.max(guesses * information(sensor, T / guesses))
    # The paper's bound F ≤ Tτ ≤ T²/k leaves finitely many intervals.
    low, high = np.array([1.0]), np.array([max(np.floor(T * T / best), 1)])
    # F_Q grows with t, so F ≤ (k+1) F_Q(T/k) too. That discards whole ranges of k at once.
    while np.any(low < high):
        middle = np.floor((low + high) / 2)
        low, high = np.concatenate([low, middle + 1]), np.concatenate([middle, high])
        cycle = information(sensor, T / low)
        best = max(best, np.max(low * cycle))
        keep = (low <= high) & ((high + 1) * cycle >= best)
        low, high = low[keep], high[keep]
    return low


def _search_intervals(sensor: Sensor, T: float, counts: Floats) -> tuple[float, float]:
    """The best of the end points and of the stationary points, where F_Q'(τ) = F_Q'(rest)."""

    def rising(k: Floats, rest: Floats) -> np.ndarray:
        return information_rate(sensor, rest) > information_rate(sensor, (T - rest) / k)

    # The unfinished cycle runs from 0 to T/(k+1). Fast modes put structure near 0 on a log scale.
    longest = T / (counts + 1)
    shortest = min(0.01, 0.1 / (sensor.rates[-1] * longest.max()))
    fractions = np.union1d(
        np.linspace(0, 1, 64, endpoint=False),
        np.geomspace(shortest, 1 - 1e-6, int(-16 * np.log10(shortest))),
    )
    rest = np.outer(longest, fractions)
    up = rising(counts[:, None], rest)
    row, column = np.nonzero(up[:, :-1] & ~up[:, 1:])
    inner = _bisect(lambda r: rising(counts[row], r), rest[row, column], rest[row, column + 1])

    k = np.concatenate([counts, counts + 1, counts[row]])
    rest = np.concatenate([np.zeros(2 * len(counts)), inner])
    tau = (T - rest) / k
    F = k * information(sensor, tau) + information(sensor, rest)
    return float(F.max()), float(tau[F.argmax()])


def _bisect(rising: Callable[[Floats], np.ndarray], low: Floats, high: Floats) -> Floats:
    """The points where `rising` turns false, in many brackets at once."""
    for _ in range(BISECTIONS if len(low) else 0):
        middle = (low + high) / 2
        below = rising(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low
