"""The paper's monitor on real hardware, by counting statistics.

Its rate is that of the record's plain average in the steady state: the squared slope of the mean
against θ, over the variance in unit time. Linear solves give it, with no sampling. Each method
takes arrays of settings, since a search asks for thousands.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.devices.dynamics import Dynamics, dissipator, sandwich
from brightrate.protocols.meter import meter_angle

# Matrix elements that are handled at once.
CHUNK = 500_000

# From the steady state: what a reading, the signal, and the signal on a reading make of it.
Effects = Callable[[Floats], tuple[Floats, Floats, Floats]]


class Statistics(NamedTuple):
    """The mean, slope and variance of the sum of the readings, in unit time."""

    mean: Floats
    slope: Floats
    variance: Floats

    @property
    def rate(self) -> Floats:
        return self.slope**2 / self.variance


class Monitor:
    def __init__(
        self, dynamics: Dynamics, efficiency: float, delay: float, smoothing: int, theta: float
    ) -> None:
        self.dynamics, self.contrast = dynamics, efficiency**0.5
        self.delay, self.smoothing, self.theta = delay, smoothing, theta
        X, one = dynamics.X, np.eye(dynamics.states, dtype=complex)
        P = X @ X
        pairs = (one, one), (one, P), (P, P), (X, X), (one, X), (P, X)
        self._terms = np.array([sandwich(*pair) for pair in pairs])
        self._back_action = dissipator(X)
        self._turns, self._axes = np.linalg.eigh(1j * dynamics.signal)

    def pending(self, cycle: float) -> int:
        """How many later meters are read before a correction begins. In a tie, the meter wins."""
        return int(self.delay / cycle + 1e-9)

    def size(self, pending: int) -> int:
        """The size of the state, which has a block for each history of uncorrected readings."""
        return int(2 ** (pending + self.smoothing - 1) * self.dynamics.states**2)

    def rate(self, m: float, gain: float, cycle: float | None) -> float:
        if cycle is None:
            return float(self.continuous(np.array([m]), np.array([gain])).rate[0])
        return float(self.at(meter_angle(m, cycle), gain, cycle).rate[0])

    def at(self, phi: float, gain: float, cycle: float) -> Statistics:
        """`cycled`, for one setting."""
        phis, gains, cycles = np.array([[phi], [gain], [cycle]])
        return self.cycled(phis, gains, cycles, self.pending(cycle))

    def continuous(self, m: Floats, gain: Floats) -> Statistics:
        """The statistics of continuous meters, which have no delay."""
        signal, root = self.dynamics.signal, np.sqrt(2 * m)[:, None, None]
        read, kick = root * self.contrast * self._terms[4], -root * gain[:, None, None] * signal
        drift = self.dynamics.generator + self.theta * signal + root**2 / 4 * self._back_action
        drift, read = drift + kick @ (read + kick / 2), read + kick

        def effects(rho: Floats) -> tuple[Floats, Floats, Floats]:
            return read @ rho, signal @ rho, 0 * rho

        trace = self.dynamics.trace
        mean, slope, memory = _count(drift, trace, trace @ read, effects)
        return Statistics(mean, slope, 1 + memory)

    def cycled(self, phi: Floats, gain: Floats, cycle: Floats, pending: int) -> Statistics:
        """The statistics of meters of strength φ, a cycle apart."""
        size, parts = self.size(pending), []
        cycles, which = np.unique(cycle, return_inverse=True)
        free = self._free(cycles, pending)
        chunks = min(1 + len(phi) * size**2 // CHUNK, len(phi))
        for chunk in np.array_split(range(len(phi)), chunks):
            steps = self._steps(phi[chunk], gain[chunk], free[:, :, which[chunk]], pending)
            parts.append(self._cycled(steps))
        return Statistics(*np.hstack(parts) / cycle)

    def steps(self, phi: float, gain: float, cycle: float) -> Floats:
        """The map of one cycle, for each history of readings."""
        pending = self.pending(cycle)
        free = self._free(np.array([cycle]), pending)
        return np.asarray(self._steps(np.array([phi]), np.array([gain]), free, pending)[0, 0])

    def _free(self, cycle: Floats, pending: int) -> Floats:
        """Free evolution [value or derivative, before or after the correction, cycle]."""
        lag = np.clip(self.delay - pending * cycle, 0, cycle)
        return np.array(self.dynamics.channel(np.array([lag, cycle - lag]), self.theta))

    def _steps(self, phi: Floats, gain: Floats, free: Floats, pending: int) -> Floats:
        """One cycle [value or derivative, setting, history], from just before a meter to the next.

        Bit i of a history is set if the reading i cycles ago was −1. Bit 0 is this cycle's.
        """
        a, s = -2 * np.sin(phi / 4) ** 2, np.sin(phi / 2)
        weights = [
            [0 * a + 0.5, a, a * a / 2, s * s / 2, r * s, r * a * s]
            for r in (self.contrast, -self.contrast)
        ]
        meters = np.tensordot(np.moveaxis(np.array(weights), -1, 0), self._terms, 1)
        # A correction turns by the sum of the readings that are due, of which `down` are −1.
        angles = np.outer(gain * phi, 1 - 2 * np.arange(self.smoothing + 1) / self.smoothing)
        phases = np.exp(1j * angles[..., None, None] * self._turns)
        turns = ((self._axes * phases) @ self._axes.conj().T).real
        (before, after), (d_before, d_after) = free[:, :, :, None]
        turned = after @ turns
        onward = np.array([turned @ before, d_after @ turns @ before + turned @ d_before])
        histories = np.arange(2 ** (pending + self.smoothing))
        down = np.bitwise_count(histories >> pending)
        return np.asarray((onward[:, :, :, None] @ meters[:, None])[:, :, down, histories & 1])

    def _cycled(self, steps: Floats) -> Floats:
        """The mean, slope and variance in one cycle."""
        (_, settings, count, n, _), trace = steps.shape, self.dynamics.trace
        histories, blocks = np.arange(count), count // 2
        # A step leads from the block without this cycle's reading to that without the oldest.
        source, target = histories >> 1, histories % blocks
        sign = (1 - 2 * (histories & 1))[:, None]
        drift = np.zeros((settings, blocks, n, blocks, n))
        for half in histories[::2], histories[1::2]:
            drift[:, target[half], :, source[half]] += steps[0][:, half].swapaxes(0, 1)
        drift = drift.reshape(settings, blocks * n, -1) - np.eye(blocks * n)
        seen = (sign * (trace @ steps[0])).reshape(settings, blocks, 2, n).sum(axis=2)

        def effects(rho: Floats) -> tuple[Floats, Floats, Floats]:
            moved, d_moved = (steps @ rho.reshape(settings, blocks, n, 1)[:, source])[..., 0]
            parts = np.array([sign * moved, d_moved, sign * d_moved])
            read, signal, both = parts.reshape(3, settings, 2, blocks * n, 1).sum(axis=2)
            return read, signal, both

        traces = np.tile(trace, blocks)
        mean, slope, memory = _count(drift, traces, seen.reshape(settings, -1), effects)
        return np.array([mean, slope, 1 - mean**2 + memory])


def _count(
    drift: Floats, trace: Floats, seen: Floats, effects: Effects
) -> tuple[Floats, Floats, Floats]:
    """The mean reading, its slope, and twice the sum of its covariances with later ones."""
    # This term fixes the trace, and leaves the solution of a traceless equation alone.
    anchor = trace[:, None] * abs(drift).max(axis=(1, 2), keepdims=True) / trace.sum()
    settle = anchor * trace - drift
    rho = np.linalg.solve(settle, anchor)
    read, signal, both = effects(rho)
    mean = seen[:, None] @ rho
    later = np.linalg.solve(settle, np.concatenate([signal, read - mean * rho], axis=2))
    slope, covariance = (seen[:, None] @ later)[:, 0].T
    return mean[:, 0, 0], slope + (trace @ both)[:, 0], 2 * covariance
