"""The likelihood of a sum of decay modes and a background, on a curve that is rebinned for speed.

The parameters are one vector: k weights, k log lifetimes, the background, the origin, and the
repetition rate of the pulses, which is 0 if no earlier pulse is left to count.
A weight is a mode's initial population. In a histogram that is all the photons that it gives.
If there is a slow term, it stands first among the modes, but is no part of R.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.special import xlog1py

from brightrate.common.arrays import Floats
from brightrate.lab.decay.clean import Points
from brightrate.lab.decay.clean.noise import variance_shape
from brightrate.lab.decay.clean.window import GAP, Window

GROUPS, DARK_GROUPS = 400, 12
# Lifetimes are sought up to this many times the length of the scan.
REACH = 20
# No fit resolves a residual below this share of the signal's range. Grouping points adds an error.
RESOLUTION, GROUPED_RESOLUTION = 1e-10, 1e-7
# A population may end below zero by this share of its peak, through an error in its calibration.
MISCALIBRATION = 0.05


def mode_count(x: Floats) -> int:
    return len(x) // 2 - 1


def unpack(x: Floats) -> tuple[Floats, Floats, float, float]:
    k = mode_count(x)
    return x[:k], np.exp(x[k:-3]), float(x[-3]), float(x[-2])


class Slow(NamedTuple):
    """A term that is slower than the decay: a floor or a drift, or a recovery that opposes it."""

    sign: int
    shortest: float
    """Its least lifetime. The modes may live up to twice as long."""


def _group_starts(t: Floats) -> NDArray[np.intp]:
    """Where each group of points begins. They widen with time, as the fast modes die."""
    if len(t) <= GROUPS:
        return np.arange(len(t))
    ends = np.geomspace(1, len(t), GROUPS // 2), np.linspace(1, len(t), GROUPS // 2)
    after_gaps = np.flatnonzero(np.diff(t) > GAP * np.median(np.diff(t)))[:GROUPS] + 1
    return np.union1d(np.unique(np.concatenate(ends).astype(int))[:-1] - 1, after_gaps)


def _group_mean(t: Floats, spread: Floats, lifetimes: Floats) -> Floats:
    """Two nodes, at the mean ± the standard deviation, average a group's decay to third order."""
    return np.asarray((np.exp((spread - t) / lifetimes) + np.exp((-spread - t) / lifetimes)) / 2)


class Likelihood:
    """The likelihood, with time in units of the scan and a signal whose range is 1."""

    def __init__(
        self,
        points: Points,
        periods: tuple[float, float] = (np.inf, np.inf),
        slow: Slow | None = None,
    ) -> None:
        """The time between pulses lies between the `periods`."""
        self.periods, self.slow = periods, slow
        window, self.emission = points.window, points.emission
        self.zero = window.origin[0]
        self.span, self.height = window.t[-1] - self.zero, float(np.ptp(window.y)) or 1.0
        t, y = (window.t - self.zero) / self.span, window.y / self.height
        self.step = window.step / self.span
        self.latest = (window.origin[1] - self.zero) / self.span
        self.quantum = points.quantum / self.height if points.quantum else None
        self.repetition = self.span / periods[1], self.span / periods[0]
        self.lowest, self.highest = self._background_range(y, points.background)

        first = _group_starts(t)
        self.sizes = np.diff(first, append=len(t))
        self.resolution = RESOLUTION if len(first) == len(t) else GROUPED_RESOLUTION
        self.t, self.y = (np.add.reduceat(x, first) / self.sizes for x in (t, y))
        offsets = t - np.repeat(self.t, self.sizes)
        self.spread = np.sqrt(np.add.reduceat(offsets**2, first) / self.sizes)

        # A mode must last until the first point, unless the edge holds its photons.
        self.opening, self.early = t[0] - self.emission * self.step / 2, len(window.early)
        shortest = max(self.step / 4, 0 if self.early else self.opening / 3)
        self.longest = max(min(2 * slow.shortest, REACH), 2 * shortest) if slow else REACH
        self.grid = np.geomspace(shortest, self.longest, 40)
        self.after_edge, self.moments = slice(-len(self.t), None), np.array([self.t, self.spread])
        self._add_earlier_bins(window)
        self._learn_noise(y)
        self.is_measured = points.errors is not None and not self.quantum and not len(window.dark)
        if self.is_measured and points.errors is not None:
            variances = np.interp(window.t, points.every[0], points.errors / self.height) ** 2
            self.sigma = np.sqrt(np.add.reduceat(variances, first)) / self.sizes

    @property
    def apart(self) -> int:
        """How many terms stand before the modes."""
        return int(self.slow is not None)

    def _background_range(self, y: Floats, known: float | None) -> tuple[float, float]:
        """The background's bounds. A positive signal gets none below zero to hide a mode in."""
        if known is not None:
            return known / self.height, known / self.height
        if y.min() < 0:
            return y.min() - REACH, np.inf
        return 0 if self.emission or self.quantum else -MISCALIBRATION * y.max(), np.inf

    def _add_earlier_bins(self, window: Window) -> None:
        """The edge joins as one group, and the baseline as one, or as several if it may fall."""
        dark = np.array_split(window.dark, DARK_GROUPS if self.repetition[1] else 1)
        for bins in filter(len, (window.early, *reversed(dark))):
            times = (bins[:, 0] - self.zero) / self.span
            self.sizes = np.append(len(bins), self.sizes)
            self.y = np.append(bins[:, 1].mean() / self.height, self.y)
            self.moments = np.column_stack([[times.mean(), times.std()], self.moments])
        if self.early:
            self.opening = (window.early[-1, 0] - self.zero) / self.span + self.step / 2

    def _learn_noise(self, y: Floats) -> None:
        """Set each group's noise: Poisson's for counts, or else what a pilot fit leaves."""
        self.sigma = self.sizes**-0.5
        if self.quantum:
            self.sigma = self.sigma * np.sqrt(self.quantum * self.y + self.quantum**2 / self.sizes)
            return
        rounding = np.diff(np.unique(y), append=np.inf).min().clip(GROUPED_RESOLUTION, 1) ** 2 / 12
        for _ in range(2):
            pilot = self.predict(self.pilot())
            scatter = (self.y - pilot) * np.sqrt(self.sizes)
            shape = variance_shape(pilot, scatter)
            self.sigma = np.sqrt((shape * np.mean(scatter**2 / shape) + rounding) / self.sizes)

    def pilot(self) -> Floats:
        """The fit with every lifetime of the grid at once, and the best for a slow term."""
        slow = np.geomspace([self.slow.shortest], REACH, 12) if self.slow else np.empty((1, 0))
        origin, repetition = self.latest / 3, self.repetition[1]
        fits = (self.linear(np.append(x, self.grid), origin, repetition) for x in slow)
        return min(fits, key=lambda x: float(np.sum(self.residuals(x) ** 2)))

    def mean_lifetime(self, x: Floats) -> float:
        weights, lifetimes = (part[self.apart :] for part in unpack(x)[:2])
        return float(weights @ lifetimes / weights.sum())

    def modes(self, lifetimes: Floats, origin: float, repetition: float) -> Floats:
        """Each mode's mean signal in each group, for a weight of 1."""
        signals = self._signals(lifetimes, origin, repetition)
        signals[:, : self.apart] *= self.slow.sign if self.slow else 1
        return signals

    def _signals(self, lifetimes: Floats, origin: float, repetition: float) -> Floats:
        t = self.t[:, None] - origin - self.emission * self.step / 2
        decay = _group_mean(t, self.spread[:, None], lifetimes)
        if not self.emission:
            return np.vstack([np.zeros((len(self.y) - len(decay), len(lifetimes))), decay])
        rates = decay * -np.expm1(-self.step / lifetimes)
        if self.early:
            edge = -np.expm1((origin - self.opening) / lifetimes) / self.early
            rates = np.vstack([edge, rates])
        baseline = np.zeros((len(self.y) - len(rates), len(lifetimes)))
        rates = np.vstack([baseline, rates])
        if repetition > 1e-3 / REACH:
            # All earlier pulses together leave a geometric series.
            period, spread = 1 / repetition, self.moments[1, :, None]
            since = np.maximum(self.moments[0, :, None] - origin - self.step / 2 + period, spread)
            left = _group_mean(since, spread, lifetimes)
            rates = rates + left * np.expm1(-self.step / lifetimes) / np.expm1(-period / lifetimes)
        return np.asarray(rates / self.step)

    def predict(self, x: Floats) -> Floats:
        weights, lifetimes, background, origin = unpack(x)
        return self.modes(lifetimes, origin, x[-1]) @ weights + background

    def linear(
        self, lifetimes: Floats, origin: float, repetition: float, pull: Floats | None = None
    ) -> Floats:
        """The best weights and background for these lifetimes, by weighted least squares.

        `pull` is one more residual, as a factor for each weight.
        """
        level = np.full(len(self.y), float(self.lowest < self.highest))
        design = np.column_stack([self.modes(lifetimes, origin, repetition), level])
        design, wanted = design / self.sigma[:, None], (self.y - self.lowest) / self.sigma
        if pull is not None:
            design, wanted = np.vstack([design, [*pull, 0]]), np.append(wanted, 0)
        norms = np.linalg.norm(design, axis=0) + 1e-300
        *weights, above = nnls(design / norms, wanted, maxiter=10_000)[0] / norms
        return np.array([*weights, *np.log(lifetimes), above + self.lowest, origin, repetition])

    def bounds(self, k: int, longest: float) -> tuple[Floats, Floats]:
        logs = [(np.log(self.grid[0]), np.log(min(longest, self.longest)))] * k
        if self.slow:
            logs[0] = np.log(self.slow.shortest), np.log(REACH)
        rest = (self.lowest, self.highest), (0, self.latest), self.repetition
        low, high = np.transpose([*[(0, np.inf)] * k, *logs, *rest])
        return low, high

    def residuals(self, x: Floats) -> Floats:
        """The residuals, whose squares sum to the deviance: −2 ln L, up to a constant."""
        return self._residuals(self.predict(x))[0]

    def squares(self, fitted: Floats) -> float:
        """What another likelihood's fit leaves, measured by the noise of this one."""
        return float(np.sum(((self.y - fitted) / self.sigma) ** 2))

    def flat_deviance(self, groups: slice) -> float:
        """The deviance of the best constant."""
        weights = self.sizes if self.quantum else self.sigma**-2
        level = np.average(self.y[groups], weights=weights[groups])
        return float(np.sum(self.residuals(np.array([level, 0.0, 0.0]))[groups] ** 2))

    def jacobian(self, x: Floats) -> Floats:
        weights, lifetimes, background, origin = unpack(x)
        modes, h, shift = self.modes(lifetimes, origin, x[-1]), 1e-7, 1e-7 * self.step
        stretch = (self.modes(lifetimes * np.exp(h), origin, x[-1]) - modes) * weights / h
        rest = np.zeros((len(self.y), 3))
        rest[:, 0] = 1
        if self.early:
            rest[:, 1] = (self.modes(lifetimes, origin + shift, x[-1]) - modes) @ weights / shift
        if self.repetition[0] < self.repetition[1]:
            rest[:, 2] = (self.modes(lifetimes, origin, x[-1] + h) - modes) @ weights / h
        slope = self._residuals(modes @ weights + background)[1]
        return np.asarray(np.column_stack([modes, stretch, rest]) * slope[:, None])

    def _residuals(self, mean: Floats) -> tuple[Floats, Floats]:
        """The signed roots of the deviance, and their derivatives with respect to the mean."""
        if not self.quantum:
            return (self.y - mean) / self.sigma, -1 / self.sigma
        scale = self.sizes / self.quantum
        counts, expected = self.y * scale, np.maximum(mean, 0) * scale + 1e-9
        excess = counts - expected
        deviance = 2 * np.maximum(xlog1py(counts, excess / expected) - excess, 0)
        root = np.sign(excess) * np.sqrt(deviance)
        ratio = np.divide(excess, root, out=np.sqrt(expected), where=abs(root) > 1e-4)
        return root, -scale * ratio / expected
