"""The paper's monitor on real hardware, by counting statistics.

Its rate is that of the record's plain average in the steady state: the squared slope of the mean
against θ, over the variance in unit time. Three linear solves give it, with no sampling.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brightrate.arrays import Floats
from brightrate.devices.dynamics import Dynamics
from brightrate.devices.hermitian import dissipator, sandwich
from brightrate.protocols.meter import meter_angle


class Timing(NamedTuple):
    cycle: float | None
    """None is the continuous limit, which has no delay."""
    delay: float = 0.0
    smoothing: int = 1

    @property
    def whole(self) -> int:
        """The later meters that are read before a correction begins. At a tie, the meter is."""
        return int(self.delay / self.cycle + 1e-9) if self.cycle else 0


class Statistics(NamedTuple):
    """Of the sum of the readings, in unit time."""

    mean: float
    slope: float
    variance: float

    @property
    def rate(self) -> float:
        return self.slope**2 / self.variance


class Monitor:
    def __init__(
        self, dynamics: Dynamics, efficiency: float, timing: Timing, theta: float = 0
    ) -> None:
        self.dynamics, self.contrast, self.timing, self.theta = (
            dynamics,
            efficiency**0.5,
            timing,
            theta,
        )
        X, one = dynamics.X, np.eye(dynamics.states, dtype=complex)
        P = X @ X
        pairs = (one, one), (one, P), (P, P), (X, X), (one, X), (P, X)
        self._terms = np.array([sandwich(*pair) for pair in pairs])
        self._turns, self._axes = np.linalg.eigh(1j * dynamics.signal)

    def statistics(self, m: float, gain: float) -> Statistics:
        if self.timing.cycle is None:
            return self._continuous(m, gain)
        (plus, minus), (d_plus, d_minus) = self.steps(m, gain, self.timing.cycle)
        drift = plus + minus - np.eye(len(plus))
        mean, slope, memory = self._count(drift, d_plus + d_minus, plus - minus, d_plus - d_minus)
        return Statistics(*np.array([mean, slope, 1 - mean**2 + memory]) / self.timing.cycle)

    def _continuous(self, m: float, gain: float) -> Statistics:
        signal = self.dynamics.signal
        read, kick = (
            (2 * m) ** 0.5 * self.contrast * self._terms[4],
            -((2 * m) ** 0.5) * gain * signal,
        )
        drift = self.dynamics.generator + self.theta * signal + m / 2 * self._back_action
        drift = drift + kick @ (read + kick / 2)
        mean, slope, memory = self._count(drift, signal, read + kick, 0 * signal)
        return Statistics(mean, slope, 1 + memory)

    @cached_property
    def _back_action(self) -> Floats:
        return dissipator(self.dynamics.X)

    @cached_property
    def _free(self) -> tuple[Floats, Floats]:
        """From a meter to the moment of a correction, and from there to the next meter."""
        cycle = self.timing.cycle or 0.0
        lag = max(self.timing.delay - self.timing.whole * cycle, 0)
        return self.dynamics.channel(np.array([lag, cycle - lag]), self.theta)

    def steps(self, m: float, gain: float, cycle: float) -> Floats:
        """One cycle [value or derivative, reading +1 or −1], from just before a meter to the next.

        The state has a block for each history of the readings whose correction is still to finish.
        Bit i of a history is set if the reading i + 1 cycles ago was −1.
        """
        phi, parts = meter_angle(m, cycle), self.timing.smoothing
        a, s = -2 * np.sin(phi / 4) ** 2, np.sin(phi / 2)
        weights = [
            [0.5, a, a * a / 2, s * s / 2, r * s, r * a * s]
            for r in (self.contrast, -self.contrast)
        ]
        meters = np.tensordot(weights, self._terms, 1)
        # A correction turns by the sum of the readings that are due, of which `down` are −1.
        angles = gain * phi * (1 - 2 * np.arange(parts + 1) / parts)
        turns = (
            (self._axes * np.exp(1j * np.outer(angles, self._turns))[:, None]) @ self._axes.conj().T
        ).real
        (before, after), (d_before, d_after) = self._free
        onward = np.array(
            [after @ turns @ before, d_after @ turns @ before + after @ turns @ d_before]
        )
        blocks = onward[:, :, None] @ meters

        count, n = 2 ** (self.timing.whole + parts - 1), len(before)
        histories = np.arange(2 * count)  # with this cycle's reading as bit 0
        down = np.bitwise_count(histories >> self.timing.whole)
        steps = np.zeros((2, 2, count, n, count, n))
        readings = histories & 1
        steps[:, readings, histories % count, :, histories >> 1] = blocks[
            :, down, readings
        ].swapaxes(0, 1)
        return steps.reshape(2, 2, count * n, count * n)

    def _count(
        self, drift: Floats, d_drift: Floats, read: Floats, d_read: Floats
    ) -> tuple[float, float, float]:
        """The mean reading, its slope, and twice the sum of its covariances with later ones."""
        from scipy.linalg.lapack import dgetrf, dgetrs

        trace = np.tile(self.dynamics.trace, len(drift) // len(self.dynamics.trace))
        # This term fixes the trace, and leaves the solution of a traceless equation alone.
        anchor = trace * abs(drift).max() / trace.sum()
        factors = dgetrf(np.outer(anchor, trace) - drift)[:2]
        rho = dgetrs(*factors, anchor)[0]
        seen = trace @ read
        mean = seen @ rho
        later = dgetrs(*factors, np.transpose([d_drift @ rho, read @ rho - mean * rho]))[0]
        slope, covariance = seen @ later
        return float(mean), float(slope + trace @ d_read @ rho), float(2 * covariance)

    def best(
        self, m: float | None, gain: float | None, rates: tuple[float, float]
    ) -> tuple[float, float]:
        """Fill in whichever is None. `rates` are the slowest and the fastest of the sensor."""
        from scipy.optimize import minimize

        top = min(100 * rates[1], 0.5 / (self.timing.cycle or 1e-300))
        low, high = np.log([min(rates[0], top) / 30, top])
        strengths = (
            np.linspace(low, high, int(1.2 * (high - low)) + 2) if m is None else np.log([m])
        )
        # A late correction of a detuned level may have to push the other way.
        gains = [*[-0.7] * bool(self.timing.delay), 0, 0.4, 0.75, 1] if gain is None else [gain]
        free = np.array([m is None, gain is None])

        def loss(x: Floats, point: Floats) -> float:
            point[free] = x
            return -self.statistics(min(np.exp(point[0]), m or top), point[1]).rate

        grid = np.stack(np.meshgrid(strengths, gains, indexing="ij"), axis=-1)
        values = -np.array([[loss(point[free], point) for point in row] for row in grid])
        around = sliding_window_view(np.pad(values, 1), (3, 3))
        peaks = (values == around.max(axis=(2, 3))) & (values >= 0.7 * values.max())
        found = []
        for point in grid[peaks][np.argsort(-values[peaks])[:3]]:
            simplex = point[free] - np.vstack([[0, 0], np.diag([0.3, 0.1])[free]])[:, free]
            options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": np.inf}
            result = minimize(loss, point[free], (point,), "Nelder-Mead", options=options)
            found.append(
                (loss(result.x, point), m or float(min(np.exp(point[0]), top)), float(point[1]))
            )
        return min(found)[1:]
