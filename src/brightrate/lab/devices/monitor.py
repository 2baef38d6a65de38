"""The paper's monitor on real hardware, by counting statistics.

Its rate is that of the record's plain average in the steady state: the squared slope of the mean
against θ, over the variance in unit time. Linear solves give it, with no sampling. Each method
takes arrays of settings, since a search asks for thousands.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.lab.devices import search
from brightrate.lab.devices.dynamics import Dynamics, dissipator, propagate, sandwich
from brightrate.lab.devices.settling import anchored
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
        """0 where rounding has left no positive variance, so that a search keeps away."""
        return self.slope**2 / np.where(self.variance > 0, self.variance, np.inf)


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

    def master_equation(self, m: Floats, gain: Floats) -> tuple[Floats, Floats]:
        """That of continuous meters, and what a reading makes of the state."""
        signal, root = self.dynamics.signal, np.sqrt(2 * m)[:, None, None]
        read, kick = root * self.contrast * self._terms[4], -root * gain[:, None, None] * signal
        drift = self.dynamics.generator + self.theta * signal + root**2 / 4 * self._back_action
        return drift + kick @ (read + kick / 2), read + kick

    def continuous(self, m: Floats, gain: Floats) -> Statistics:
        """The statistics of continuous meters, which have no delay."""
        signal, (drift, read) = self.dynamics.signal, self.master_equation(m, gain)

        def effects(rho: Floats) -> tuple[Floats, Floats, Floats]:
            return read @ rho, signal @ rho, 0 * rho

        trace = self.dynamics.trace
        mean, slope, memory = _count(drift, trace, trace @ read, effects)
        return Statistics(mean, slope, 1 + memory)

    def cycled(self, phi: Floats, gain: Floats, cycle: Floats, pending: int) -> Statistics:
        """The statistics of meters of strength φ, a cycle apart."""
        size, parts = self.size(pending), []
        cycles, which = np.unique(cycle, return_inverse=True)
        free = self.free(cycles, pending)
        chunks = min(1 + len(phi) * size**2 // CHUNK, len(phi))
        for chunk in np.array_split(range(len(phi)), chunks):
            steps = self._steps(phi[chunk], gain[chunk], free[:, :, which[chunk]], pending)
            change = None
            if self.dynamics.slow_time:
                change = self._change(phi[chunk], gain[chunk], cycle[chunk], pending)
            parts.append(self._cycled(steps, change))
        return Statistics(*np.hstack(parts) / cycle)

    def meters(self, phi: Floats, unread: float = 0.5) -> Floats:
        """The map of each reading [setting, +1 or −1]. With no strength it is `unread` times 1."""
        a, s = -2 * np.sin(phi / 4) ** 2, np.sin(phi / 2)
        weights = [
            [0 * a + unread, a, a * a / 2, s * s / 2, r * s, r * a * s]
            for r in (self.contrast, -self.contrast)
        ]
        return np.tensordot(np.moveaxis(np.array(weights), -1, 0), self._terms, 1)

    def turns(self, angles: Floats) -> Floats:
        """The map of a correction by each of these angles."""
        phases = np.exp(1j * angles[..., None, None] * self._turns)
        return np.asarray(((self._axes * phases) @ self._axes.conj().T).real)

    def lag(self, cycle: Floats, pending: int) -> Floats:
        """How long after a meter the next correction comes."""
        return np.clip(self.delay - pending * cycle, 0, cycle)

    def free(self, cycle: Floats, pending: int) -> Floats:
        """Free evolution [value or derivative, before or after the correction, cycle]."""
        lag = self.lag(cycle, pending)
        return np.array(self.dynamics.channel(np.array([lag, cycle - lag]), self.theta))

    def _steps(self, phi: Floats, gain: Floats, free: Floats, pending: int) -> Floats:
        """One cycle [value or derivative, setting, history], from just before a meter to the next.

        Bit i of a history is set if the reading i cycles ago was −1. Bit 0 is this cycle's.
        """
        # A correction turns by the sum of the readings that are due, of which `down` are −1.
        angles = np.outer(gain * phi, 1 - 2 * np.arange(self.smoothing + 1) / self.smoothing)
        meters, turns = self.meters(phi), self.turns(angles)
        (before, after), (d_before, d_after) = free[:, :, :, None]
        turned = after @ turns
        onward = np.array([turned @ before, d_after @ turns @ before + turned @ d_before])
        histories = np.arange(2 ** (pending + self.smoothing))
        down = np.bitwise_count(histories >> pending)
        return np.asarray((onward[:, :, :, None] @ meters[:, None])[:, :, down, histories & 1])

    def _change(self, phi: Floats, gain: Floats, cycle: Floats, pending: int) -> Floats:
        """What a cycle adds to the state, whatever it reads [setting, earlier readings].

        That is the sum of two `_steps`, less 1. But beside 1, what a nearly dark state loses in a
        cycle would be rounded away, so here each map is kept as its difference from 1.
        """

        def both(later: Floats, earlier: Floats) -> Floats:
            return later + earlier + later @ earlier

        signal, lag = self.dynamics.signal, self.lag(cycle, pending)
        generator = self.dynamics.generator + self.theta * signal
        before, after = propagate(generator, signal, np.array([lag, cycle - lag])).less_one
        histories = np.arange(2 ** (pending + self.smoothing))
        down = np.bitwise_count(histories >> pending)
        angles = np.outer(gain * phi, 1 - 2.0 * down / self.smoothing)
        onward = both(after[:, None], both(_turn_less_one(-angles, signal), before[:, None]))
        steps = both(onward, 2 * self.meters(phi, unread=0)[:, histories & 1]) / 2
        return steps[:, ::2] + steps[:, 1::2]

    def _cycled(self, steps: Floats, change: Floats | None) -> Floats:
        """The mean, slope and variance in one cycle. With `change`, the equation for the sum of
        the blocks takes the place of the first block's."""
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

        if change is not None:
            drift[:, :n] = change.swapaxes(1, 2).reshape(settings, n, -1)

        def effects(rho: Floats) -> tuple[Floats, Floats, Floats]:
            moved, d_moved = (steps @ rho.reshape(settings, blocks, n, 1)[:, source])[..., 0]
            parts = np.array([sign * moved, d_moved, sign * d_moved])
            read, signal, both = parts.reshape(3, settings, 2, blocks * n, 1).sum(axis=2)
            return read, signal, both

        traces = np.tile(trace, blocks)
        summed = 1 if change is None else blocks
        mean, slope, memory = _count(drift, traces, seen.reshape(settings, -1), effects, summed)
        return np.array([mean, slope, 1 - mean**2 + memory])


def _turn_less_one(angles: Floats, S: Floats) -> Floats:
    """exp(aS) − 1, which is a quartic in S, since that has only the eigenvalues 0, ±i/2 and ±i."""
    whole, half = -2 * np.sin(angles / 2) ** 2, -2 * np.sin(angles / 4) ** 2  # each is a cos − 1
    cubic, quartic = 4 / 3 * (2 * np.sin(angles / 2) - np.sin(angles)), 4 / 3 * (whole - 4 * half)
    weights = np.stack([np.sin(angles) + cubic, quartic - whole, cubic, quartic], axis=-1)
    return np.tensordot(weights, [np.linalg.matrix_power(S, k) for k in (1, 2, 3, 4)], 1)


def _count(
    drift: Floats, trace: Floats, seen: Floats, effects: Effects, summed: int = 1
) -> tuple[Floats, Floats, Floats]:
    """The mean reading, its slope, and twice the sum of its covariances with later ones.

    The first rows of `drift` are the sum of so many blocks of rows.
    """
    settle, anchor = anchored(drift, trace)
    rho: Floats = np.asarray(np.linalg.solve(settle, anchor))
    read, signal, both = effects(rho)
    mean = seen[:, None] @ rho
    sources = np.concatenate([signal, read - mean * rho], axis=2)
    if summed > 1:
        blocks = sources.reshape(len(sources), summed, -1, 2)
        blocks[:, 0] = blocks.sum(axis=1)
    later = np.linalg.solve(settle, sources)
    slope, covariance = (seen[:, None] @ later)[:, 0].T
    return mean[:, 0, 0], slope + (trace @ both)[:, 0], 2 * covariance


# The best strength, gain and cycle.
#
# The rate jumps wherever the delay is a whole number of cycles, and is best just short of that.
# So the cycles fall into stretches, one for each number of pending readings, each with its search.

# A correction comes before the next meter by this share of the cycle or of the fastest process,
# and by no less than the second share of the cycle, which eight digits can still tell.
MARGIN, LEAST_MARGIN = 1e-4, 1e-6
# A late correction may do best to push the other way, or to flip the state. For a projection, these
# go once round the circle.
GAINS, LARGEST_GAIN = (-2, -1.5, -1, -0.5, 0, 0.35, 0.7, 1, 1.5, 2), 20
STRONG_METERS = (0.6, 0.9, 1.15, 1.37, np.pi / 2)
# Larger states get no grid of their own, but start from the best of the stretch before.
GRID_SIZE = 72
# A stretch's grid has at most this many cycles, and this many matrix elements for each setting.
CYCLES, ELEMENTS = 40, 200_000
# A peak of a grid is climbed if it reaches this share of the best rate so far.
PROMISING, STARTS = 0.6, 3
# The step between two cycles of a grid, as a phase of the fastest beat.
BEAT_STEP = 0.5
# A slower meter must gain more than this, or the device's own is kept.
WORTHWHILE = 1e-7


class Stretch(NamedTuple):
    pending: int
    shortest: float
    longest: float


class Tuning(NamedTuple):
    rate: float
    m: float
    gain: float
    cycle: float | None
    edges: tuple[str, ...]
    """The settings that have reached a limit of the search, and not one of the hardware."""


class Tuner:
    def __init__(self, monitor: Monitor, m: float | None, gain: float | None) -> None:
        """What is None is sought."""
        self.monitor, self.m, self.gain = monitor, m, gain
        dynamics = monitor.dynamics
        self.slowest, self.fastest = dynamics.slowest, dynamics.fastest + abs(monitor.theta)
        self.gains = GAINS if gain is None else (gain,)
        self.gain_bounds = (-LARGEST_GAIN, LARGEST_GAIN) if gain is None else (gain, gain)

    def best(self, fastest_cycle: float, most_pending: int) -> Tuning:
        """Find the best settings, over all cycles from that one up. 0 allows a continuous meter."""
        own = None if fastest_cycle or self.monitor.delay else self._continuous()
        found, seeds, large = [own] if own else [], list[Tuning](), []
        for stretch in self._stretches(fastest_cycle, most_pending):
            if stretch.pending and seeds and self.monitor.size(stretch.pending) > GRID_SIZE:
                starts = np.array([self._point(seed, stretch.shortest) for seed in seeds])
                rates = self._rates(starts, stretch)
                large.append((rates.max(), stretch, starts[rates.argmax()]))
            else:
                to_beat = max((each.rate for each in found), default=0)
                seeds = list(self._search(stretch, to_beat)) or seeds
                found += seeds
        if large:
            rate, stretch, start = max(large, key=lambda each: each[0])
            if rate > PROMISING * max(each.rate for each in found):
                found.append(self._climb(start, stretch))
        best = max(found, key=lambda tuning: tuning.rate)
        return own if own and best.rate < (1 + WORTHWHILE) * own.rate else best

    def _stretches(self, fastest: float, most_pending: int) -> Iterator[Stretch]:
        delay = self.monitor.delay
        # Meters much faster than the sensor are as good as continuous ones.
        fastest = fastest or min(1e-3 / self.fastest, delay / (most_pending + 1) or np.inf)
        for pending in range(most_pending + 1 if delay else 1):
            edge = delay / (pending + 1)
            margin = max(MARGIN * min(edge, 1 / self.fastest), LEAST_MARGIN * edge)
            shortest = max(fastest, edge + margin)
            if self.monitor.pending(fastest) == pending:
                shortest = fastest
            longest = delay / pending if pending else max(10 / self.slowest, 2 * shortest)
            longest = min(longest, 0.5 / self.m if self.m else np.inf)
            if shortest <= longest * (1 + 1e-9):
                yield Stretch(pending, shortest, max(longest, shortest))

    def _continuous(self) -> Tuning:
        def rates(points: Floats) -> Floats:
            return self.monitor.continuous(np.exp(points[:, 0]), points[:, 1]).rate

        low, high = np.log([self.m] * 2 if self.m else [self.slowest / 30, 100 * self.fastest])
        axes = np.linspace(low, high, int(1.2 * (high - low)) + 1), self.gains
        grid = np.array(list(product(*axes)))
        found = rates(grid).reshape(len(axes[0]), -1)
        bounds = [(low, high), self.gain_bounds]
        starts = [grid[i * len(self.gains) + j] for i, j in search.peaks(found, PROMISING)[:STARTS]]
        summits = [search.climb(rates, start, bounds) for start in starts]
        rate, (log_m, gain) = max(summits, key=lambda summit: summit.rate)
        edges = self._edges(gain, m=not low + search.EDGE < log_m < high - search.EDGE)
        return Tuning(rate, self.m or float(np.exp(log_m)), float(gain), None, edges)

    def _edges(self, gain: float, *, m: bool, cycle: bool = False) -> tuple[str, ...]:
        at_edge = {
            "m": m and self.m is None,
            "gain": abs(gain) > (1 - search.EDGE) * LARGEST_GAIN and self.gain is None,
            "cycle": cycle,
        }
        return tuple(name for name in at_edge if at_edge[name])

    def _search(self, stretch: Stretch, to_beat: float) -> Iterator[Tuning]:
        """Try a grid, cycle by cycle until the rate has clearly fallen, and climb its peaks."""
        points, rates = list[Floats](), list[Floats]()
        strengths = self._strengths(stretch.shortest)
        for cycle in self._cycles(stretch):
            points.append(np.array(list(product(strengths, self.gains, [np.log(cycle)]))))
            rates.append(self._rates(points[-1], stretch))
            best = max(each.max() for each in rates)
            past_a_beat = (cycle - stretch.shortest) * self.monitor.dynamics.beat > 2 * np.pi
            if rates[-1].max() < 0.6 * best and (past_a_beat or not self.monitor.dynamics.beat):
                break
        shape = len(rates), len(strengths), len(self.gains)
        grid, starts = np.reshape(rates, shape), np.reshape(points, (*shape, 3))
        for index in search.peaks(grid, PROMISING)[:STARTS]:
            if grid[index] >= PROMISING * to_beat:
                yield (found := self._climb(starts[index], stretch))
                to_beat = max(to_beat, found.rate)

    def _cycles(self, stretch: Stretch) -> Iterator[float]:
        """The cycles to try, close enough together to follow the beats of detuned levels."""
        cycle, beat = stretch.shortest, self.monitor.dynamics.beat
        size = self.monitor.size(stretch.pending)
        for _ in range(int(np.clip(ELEMENTS // size**2, 3, CYCLES))):
            yield cycle
            step = min(0.5 * cycle, BEAT_STEP / beat if beat else np.inf)
            if (cycle := max(cycle + step, 0.1 / self.fastest)) > stretch.longest:
                return

    def _strengths(self, cycle: float) -> Floats:
        """Values of ln φ, from a meter much weaker than any decay up to a projection."""
        if self.m:
            return np.zeros(1)  # it follows from the cycle
        weakest = min(0.5 * np.log(cycle * self.slowest / 10), np.log(0.2))
        return np.append(np.arange(np.log(0.38), weakest, -0.5)[::-1], np.log(STRONG_METERS))

    def _point(self, seed: Tuning, cycle: float) -> Floats:
        """The seed's m and gain, at another cycle."""
        return np.array([np.log(_angle(seed.m, np.array(cycle))), seed.gain, np.log(cycle)])

    def _settings(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        cycle = np.exp(points[:, 2])
        return _angle(self.m, cycle) if self.m else np.exp(points[:, 0]), points[:, 1], cycle

    def _rates(self, points: Floats, stretch: Stretch) -> Floats:
        return self.monitor.cycled(*self._settings(points), stretch.pending).rate

    def _climb(self, start: Floats, stretch: Stretch) -> Tuning:
        strength = (0, 0) if self.m else (start[0] - 5, np.log(np.pi / 2))
        cycles = np.log([stretch.shortest, stretch.longest])
        bounds = [strength, self.gain_bounds, (cycles[0], cycles[1])]
        rate, point = search.climb(lambda points: self._rates(points, stretch), start, bounds)
        phi, gain, cycle = (float(x[0]) for x in self._settings(point[None]))
        if point[2] < cycles[0] + 1e-7:
            cycle = stretch.shortest
        is_slowest = not (stretch.pending or self.m) and point[2] > cycles[1] - search.EDGE
        edges = self._edges(gain, m=point[0] < strength[0] + search.EDGE, cycle=is_slowest)
        return Tuning(rate, self.m or float(np.sin(phi) ** 2 / (2 * cycle)), gain, cycle, edges)


def _angle(m: float, cycle: Floats) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(np.minimum(2 * m * cycle, 1))))
