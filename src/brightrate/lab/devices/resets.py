"""The plain reset and the driven one, on real hardware."""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.lab.devices import search
from brightrate.lab.devices.dynamics import (
    Dynamics,
    dagger,
    flatten,
    on_a_grid,
    propagate,
    unflatten,
)
from brightrate.lab.devices.rates import DrivenRate

# Populations below this are rounding.
EMPTY = 1e-13


def quantum_fisher_information(state: Floats, slope: Floats) -> Floats:
    """The quantum Fisher information of each state, which is a column."""
    values, vectors = np.linalg.eigh(unflatten(state[..., 0]))
    sums = values[..., None] + values[..., None, :]
    terms = 2 * abs(dagger(vectors) @ unflatten(slope[..., 0]) @ vectors) ** 2
    return np.asarray(np.sum(terms / np.where(sums > EMPTY, sums, np.inf), axis=(-2, -1)))


def best_plain(dynamics: Dynamics, dead_time: float) -> tuple[float, float]:
    """The largest information per period and dead time, and that period."""
    generator, signal, ground = dynamics.generator, dynamics.signal, dynamics.ground[:, None]

    def rates(points: Floats) -> Floats:
        periods = np.exp(points[:, 0])
        reached = propagate(generator, signal, periods).apply(ground, 0 * ground)
        return quantum_fisher_information(*reached) / (periods + dead_time)

    # Detuned levels beat against one another, so there may be many peaks.
    periods, states, slopes = on_a_grid(generator, signal, ground, dynamics.periods)
    grid, logs = quantum_fisher_information(states, slopes) / (periods + dead_time), np.log(periods)
    summits = [
        search.climb(rates, logs[[i]], [(logs[max(i - 1, 0)], logs[min(i + 1, len(logs) - 1)])])
        for (i,) in search.peaks(grid, 0.9)[:3]
    ]
    rate, point = max(summits, key=lambda summit: summit.rate)
    return rate, float(np.exp(point[0]))


# The driven reset: wait under a known drive, turn the state, and read only whether it is in g.
#
# The signal adds to the drive, and so changes the population, which outlives the coherence that the
# plain reset relies on. It is pulsed Rabi spectroscopy about a working point.

# The drives that are tried, against the sensor's slowest rate and its fastest.
WEAKEST, STRONGEST, DRIVES_PER_DECADE = 1e-3, 300, 4
# Where the rate only tends to a limit, at either end of them, it may fall this far short of that.
NEAR_LIMIT = 0.99901
# Closer than this, two rates are one.
SAME = 1e-6
STARTS = 3
# With no drive, a readout that never errs one way is best as the turn tends to 0 or π, where
# nothing can be read. Keeping this far from those costs under 0.1%.
LEAST_TURN = 0.06


def at_an_edge(dynamics: Dynamics, best: DrivenRate) -> list[str]:
    """The names of the settings that have reached a limit of the search."""
    searched = {"period": (best.period, *dynamics.periods)}
    if best.drive:
        searched["drive"] = best.drive, WEAKEST * dynamics.slowest, STRONGEST * dynamics.fastest
    else:
        searched["turn"] = min(abs(best.turn), np.pi - abs(best.turn)), LEAST_TURN, np.inf
    return [
        name
        for name, (value, low, high) in searched.items()
        if not (1 + search.EDGE) * low < value < (1 - search.EDGE) * high
    ]


class Readout(NamedTuple):
    """A shot's mean and variance if the sensor is in g, and if it is not."""

    means: tuple[float, float]
    variances: tuple[float, float]
    is_count: bool = False

    @property
    def step(self) -> float:
        return self.means[1] - self.means[0]

    @property
    def efficiency(self) -> float:
        """That of a meter which is as good a detector."""
        return float(1 / (1 + (np.sum(np.sqrt(self.variances)) / self.step) ** 2))

    def variance(self, p: Floats, rounding: Floats | float = 0) -> Floats:
        """Of a shot, if p is the chance not to be in g."""
        of_g, of_rest = self.variances
        return self.step**2 * (abs(p * (1 - p)) + rounding) + (1 - p) * of_g + p * of_rest


class DrivenReset:
    def __init__(
        self, dynamics: Dynamics, readout: Readout, dead_time: float, turn: float | None
    ) -> None:
        """Without a `turn`, each rate is for the best one."""
        self.dynamics, self.readout, self.dead_time = dynamics, readout, dead_time
        self.turn = turn
        # With u = tan(turn/2), the chance of not being in g is (q₀ + q₁u + q₂u²)/(1 + u²).
        one, g = np.eye(dynamics.states), np.eye(dynamics.states)[:, :1]
        b = dynamics.X @ g
        self._observables = flatten(np.array([one - g @ g.T, dynamics.X, one - b @ b.conj().T]))

    def at(self, drives: Floats, periods: Floats) -> tuple[Floats, Floats]:
        """The rate and the turn of each pair."""
        change = propagate(self._generators(drives), self.dynamics.signal, periods)
        ground = self.dynamics.ground[:, None]
        return self._read(*change.apply(ground, 0 * ground), periods, drives)

    def population(self, drive: float, period: float, turn: float) -> tuple[float, float]:
        """The chance not to be in g after the turn, and its slope against the drive."""
        change = propagate(self._generators(np.array([drive])), self.dynamics.signal, period)
        ground, cos, sin = self.dynamics.ground[:, None], np.cos(turn / 2), np.sin(turn / 2)
        observable = np.array([cos * cos, cos * sin, sin * sin]) @ self._observables
        p, slope = ((observable @ x).item() for x in change.apply(ground, 0 * ground))
        return min(max(p, 0), 1), slope

    def _generators(self, drives: Floats) -> Floats:
        return self.dynamics.generator + drives[:, None, None] * self.dynamics.signal

    def _read(
        self, state: Floats, slope: Floats, periods: Floats, drives: Floats
    ) -> tuple[Floats, Floats]:
        q, s = (np.moveaxis(self._observables @ x, -2, 0) for x in (state, slope))
        turns = _stationary(q, s, self.readout) if self.turn is None else 0 * q[0] + self.turn
        if self.turn is None and not drives.any():
            turns = np.copysign(np.clip(abs(turns), LEAST_TURN, np.pi - LEAST_TURN), turns)
        cos, sin = np.cos(turns / 2), np.sin(turns / 2)
        basis = np.array([cos * cos, cos * sin, sin * sin])
        excited, change = np.sum(q * basis, axis=0), np.sum(s * basis, axis=0)
        # Rounding must not pass for certainty.
        rounding = 1e-13 * (np.sum(abs(q * basis), axis=0)) + search.TINY
        information = (self.readout.step * change) ** 2 / self.readout.variance(excited, rounding)
        best = np.take_along_axis(turns, information.argmax(axis=-1)[..., None], -1)[..., 0]
        return information.max(axis=-1) / (periods + self.dead_time), best

    def best(self, drive: float | None, period: float | None) -> DrivenRate:
        """Find the best pulse, over whichever of the drive and the period is None."""
        if drive is not None:
            return self._best_among(np.array([drive]), period)
        weakest, strongest = WEAKEST * self.dynamics.slowest, STRONGEST * self.dynamics.fastest
        count = int(DRIVES_PER_DECADE * np.log10(strongest / weakest))
        drives = np.geomspace(weakest, strongest, count)
        undriven, weak, strong = (self.best(each, period) for each in (0.0, weakest, strongest))
        found = max(self._best_among(drives, period), weak, strong, key=astuple)
        if undriven.rate >= (1 - SAME) * found.rate:
            return undriven
        # A drive must exceed the signal, and no lab has an endless one.
        for limit, inwards in (weak, drives), (strong, drives[::-1]):
            if limit.rate >= (1 - SAME) * found.rate:
                return max(self._near_limit(limit, inwards, period), undriven, key=astuple)
        return found

    def _best_among(self, drives: Floats, period: float | None) -> DrivenRate:
        """Find the best pulse from a grid of drives. A single drive is kept as it is."""
        periods, rates = self._grid(drives, period)
        # The search is in logarithms, against the grid's first point. A drive of 0 then stays 0.
        unit = np.array([drives[0], periods[0]])
        axes = np.log(drives / drives[0] if len(drives) > 1 else [1]), np.log(periods / periods[0])

        def rate(points: Floats) -> Floats:
            return self.at(*(unit * np.exp(points)).T)[0]

        bounds = [(axis[0], axis[-1]) for axis in axes]
        starts = [np.array([axes[0][i], axes[1][j]]) for i, j in search.peaks(rates, 0.9)[:STARTS]]
        summit = max((search.climb(rate, start, bounds) for start in starts), key=lambda s: s.rate)
        drive, time = (unit * np.exp(summit.point))[:, None]
        found, turn = self.at(drive, time)
        return DrivenRate(*(float(x[0]) for x in (found, drive, time, turn)))

    def _grid(self, drives: Floats, period: float | None) -> tuple[Floats, Floats]:
        """Periods from before the fastest process until after the slowest, and the rates there."""
        if period is not None:
            return np.array([period]), self.at(drives, 0 * drives + period)[0][:, None]
        dynamics = self.dynamics
        periods, states, slopes = on_a_grid(
            self._generators(drives), dynamics.signal, dynamics.ground[:, None], dynamics.periods
        )
        # Without beats between levels, the rate changes too slowly to need every step.
        every = slice(None, None, 1 if dynamics.beat else 4)
        rates, _ = self._read(states[every], slopes[every], periods[every, None], drives)
        return periods[every], rates.T

    def _near_limit(self, limit: DrivenRate, drives: Floats, period: float | None) -> DrivenRate:
        """The drive furthest along `drives` that still comes near the limit at their start."""
        from scipy.optimize import brentq

        def pulse(log_drive: float) -> DrivenRate:
            return self.best(float(np.exp(log_drive)), period)

        def surplus(log_drive: float) -> float:
            return pulse(log_drive).rate - target

        target, rates = NEAR_LIMIT * limit.rate, self._grid(drives, period)[1].max(axis=1)
        for far in np.log(drives[rates < target]):
            if surplus(far) < 0:
                return pulse(brentq(surplus, np.log(drives[0]), far, xtol=1e-5))
        return limit


def _stationary(q: Floats, s: Floats, readout: Readout) -> Floats:
    """The turns at which the information may peak, along the last axis.

    In u it is S²/W, for the quadratic S with the coefficients s and a quartic W. Its slope vanishes
    where 2S'W = SW', which is a quartic too. The peak can be far too narrow for a grid.
    """
    norm = np.array([1.0, 0, 1]).reshape(3, *(1,) * (q.ndim - 1))
    of_g, of_rest = readout.variances
    W = readout.step**2 * _product(q, norm - q) + _product(norm, of_g * (norm - q) + of_rest * q)
    quartic = (2 * _product(_slope(s), W) - _product(s, _slope(W)))[:5, ..., 0]
    quartic = quartic / (abs(quartic).max(axis=0) + search.TINY)
    leading = np.where(abs(quartic[4]) > 1e-30, quartic[4], 1e-30)
    companion = np.zeros((*leading.shape, 4, 4)) + np.eye(4, k=-1)
    companion[..., 0, :] = -np.moveaxis(quartic[3::-1] / leading, 0, -1)
    roots = 2 * np.arctan(np.linalg.eigvals(companion).real)
    # Where every turn is as good as any other, a quarter turn is the one to suggest.
    return np.concatenate([0 * roots[..., :1] + np.pi / 2, roots], axis=-1)


def _product(first: Floats, second: Floats) -> Floats:
    """Multiply polynomials whose coefficients run along the first axis, lowest power first."""
    shape = np.broadcast_shapes(first.shape[1:], second.shape[1:])
    found = np.zeros((len(first) + len(second) - 1, *shape))
    for power, coefficient in enumerate(first):
        found[power : power + len(second)] += coefficient * second
    return found


def _slope(polynomial: Floats) -> Floats:
    return np.array([power * coefficient for power, coefficient in enumerate(polynomial)][1:])
