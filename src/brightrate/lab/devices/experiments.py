"""What a protocol records at given settings: the statistics of a shot, and simulated records.

All is in the user's own units. The dynamics have R as their unit of time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Floats
from brightrate.errors import InputError
from brightrate.lab.devices import paths
from brightrate.lab.devices.conditional import Filter
from brightrate.lab.devices.monitor import Monitor
from brightrate.lab.devices.resets import DrivenReset
from brightrate.lab.devices.settling import SLOW

# The search for the ends of the range steps outwards by this factor, over so many steps.
STRIDE, STEPS = 1.15, 120
# A record is in the steady state if it lasts so many of the sensor's slowest lifetimes.
SETTLED = 10
# A slope below this share of its natural size is rounding.
FLAT = 1e-10
# How labs write a shot that was classified. Every level but g reads 1.
STATES = {"g": 0.0, "e": 1.0, "f": 1.0, "false": 0.0, "true": 1.0}

Signs = NDArray[np.int8]


class Shot(NamedTuple):
    mean: float
    slope: float
    """Of the mean, against θ."""
    variance: float
    """Of a long sum, for each shot in it. So it includes the correlations between shots."""


class Experiment(ABC):
    duration: float
    """Of one shot or reading."""
    memory: float = 0
    """For how many of them the sensor remembers."""
    scale: float
    """A signal that is still weak."""
    slowness: float = 1
    """A nearly dark state may feel a signal that is weaker by this factor."""
    values: str
    """What a record may hold."""
    words: Mapping[str, float] = {}
    """What may stand for those values."""

    @abstractmethod
    def at(self, theta: float) -> Shot: ...

    @abstractmethod
    def suits(self, record: Floats) -> NDArray[np.bool_]: ...

    def unsettled(self, time: float) -> str:
        """Why a record of this length is not in the state that `at` describes, if it is not."""
        return ""

    def rate(self, theta: float = 0) -> float:
        """The Fisher information per time, of the record's mean."""
        _, slope, variance = self.at(theta)
        return slope**2 / variance / self.duration if variance else 0.0

    @cached_property
    def range(self) -> tuple[float, float]:
        """The signals on either side of 0 at which the mean turns back."""
        from scipy.optimize import brentq

        def slope(theta: float) -> float:
            return self.at(theta).slope

        if abs(first := slope(0)) * self.scale < FLAT:
            raise InputError("at these settings a weak signal does not change the mean reading")

        def end(sign: int) -> float:
            below = int(np.log(self.slowness) / np.log(STRIDE))
            steps = [0.0, *sign * self.scale * STRIDE ** np.arange(-below, STEPS)]
            for near, far in pairwise(steps):
                if slope(far) * first <= 0:
                    return float(brentq(slope, near, far, xtol=1e-9 * self.scale / self.slowness))
            return float(steps[-1])

        return end(-1), end(1)

    def signal_for(self, mean: float) -> float | None:
        """The θ within the range that gives this mean, if there is one."""
        from scipy.optimize import brentq

        def excess(theta: float) -> float:
            return self.at(theta).mean - mean

        low, high = self.range
        if not excess(low) * excess(high) < 0:
            return None
        return float(brentq(excess, low, high, xtol=1e-12 * self.scale))

    def read_off(self, means: Floats, signals: Floats) -> Floats:
        """The θ of many means at once, from a table at these signals, within the range."""
        table = np.array([self.at(theta).mean for theta in signals])
        order = np.argsort(table)
        return np.asarray(np.interp(means, table[order], signals[order]))


class Shots(Experiment):
    """The driven reset, or with no drive the plain one."""

    def __init__(self, pulse: DrivenReset, R: float, dialled: Mapping[str, float]) -> None:
        self.pulse, self.readout, self.R = pulse, pulse.readout, R
        self.dialled = dict(dialled)
        self.drive, self.period, self.turn = dialled["drive"], dialled["period"], dialled["turn"]
        self.duration, self.scale = self.period + pulse.dead_time * R, 0.02 / self.period
        self.values = "whole numbers of photons" if self.readout.is_count else "0 for g, or 1"
        self.words = {} if self.readout.is_count else STATES

    def flipped(self) -> "Shots":
        """The same shot, with the other sign of the drive and of the turn."""
        return Shots(self.pulse, self.R, self.dialled | {"drive": -self.drive, "turn": -self.turn})

    def _population(self, theta: float) -> tuple[float, float]:
        return self.pulse.population((self.drive + theta) * self.R, self.period / self.R, self.turn)

    def at(self, theta: float) -> Shot:
        (p, slope), step = self._population(theta), self.readout.step
        variance = float(self.readout.variance(np.array(p)))
        return Shot(self.readout.means[0] + step * p, step * slope * self.R, variance)

    def suits(self, record: Floats) -> NDArray[np.bool_]:
        if self.readout.is_count:
            return np.asarray((record >= 0) & (record == np.floor(record)) & np.isfinite(record))
        return np.asarray((record == 0) | (record == 1))

    def sample(self, theta: float, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Simulate records, as [shot, record]."""
        means = np.take(self.readout.means, rng.random(shape) < self._population(theta)[0])
        shots = rng.poisson(means) if self.readout.is_count else rng.random(shape) < means
        return np.asarray(shots, float)


class Alternated(Experiment):
    """Shots of both signs. The reading is half the difference of their means.

    Turning the sign of every excited level turns the signal, the drive and the turn, and nothing
    else: not g, the noise, a detuning or the readout. So a − shot under θ is a + shot under −θ,
    and their difference is odd in θ, however wrong the calibration is.
    """

    def __init__(self, plus: Shots) -> None:
        self.plus, self.minus = plus, plus.flipped()
        self.duration, self.scale = plus.duration, plus.scale
        self.values, self.words = plus.values, plus.words

    @classmethod
    def of(cls, experiment: Experiment) -> "Alternated":
        if not isinstance(experiment, Shots):
            raise InputError(
                "the monitor has no signs to alternate: with no signal its mean reading is 0, "
                "whatever the calibration"
            )
        return cls(experiment)

    def at(self, theta: float) -> Shot:
        return self._combined(theta, -1)

    def shared(self, theta: float) -> Shot:
        """Half the sum of their means, which tests the calibration."""
        return self._combined(theta, +1)

    def _combined(self, theta: float, sign: int) -> Shot:
        plus, minus = self.plus.at(theta), self.minus.at(theta)
        mean, slope = (plus.mean + sign * minus.mean) / 2, (plus.slope + sign * minus.slope) / 2
        return Shot(mean, slope, (plus.variance + minus.variance) / 2)

    def suits(self, record: Floats) -> NDArray[np.bool_]:
        return self.plus.suits(record)

    def sample(self, theta: float, signs: Signs, records: int, rng: np.random.Generator) -> Floats:
        """Simulate records with these signs, as [shot, record]."""
        found = np.empty((len(signs), records))
        for shots, rows in (self.plus, signs > 0), (self.minus, signs < 0):
            found[rows] = shots.sample(theta, (int(rows.sum()), records), rng)
        return found


class Readings(Experiment):
    """The monitor."""

    values = "+1 or -1"

    def __init__(
        self, monitor: Callable[[float], Monitor], R: float, phi: float, gain: float, cycle: float
    ) -> None:
        """`monitor` gives the monitor under a signal."""
        self.monitor, self.R, self.phi, self.gain, self.duration = monitor, R, phi, gain, cycle
        dynamics = monitor(0).dynamics
        self.scale = 0.02 * dynamics.slowest / R
        slow = dynamics.slow_time * dynamics.slowest
        self.slowness = slow if SLOW < slow < np.inf else 1

    @cached_property
    def memory(self) -> float:  # type: ignore[override]
        """From the slowest decay of the sensor alone, and the delay."""
        monitor = self.monitor(0)
        slowest = np.sort(-np.linalg.eigvals(monitor.dynamics.generator).real)[1]
        return float((1 / slowest + monitor.delay) * self.R / self.duration)

    def unsettled(self, time: float) -> str:
        dynamics = self.monitor(0).dynamics
        if time >= SETTLED * (slow := dynamics.slow_time * self.R):
            return ""
        return (
            f"the record lasts {time:.2g}, but {dynamics.slow_state} takes about {slow:.2g} to "
            "settle. `Device.follow` would find θ from it, where this goes by the steady state"
        )

    def at(self, theta: float) -> Shot:
        monitor, cycle = self.monitor(theta), self.duration / self.R
        mean, slope, variance = np.ravel(monitor.at(self.phi, self.gain, cycle))
        return Shot(float(mean * cycle), float(slope * self.duration), float(variance * cycle))

    def suits(self, record: Floats) -> NDArray[np.bool_]:
        return np.asarray(abs(record) == 1)

    def sample(self, theta: float, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Simulate records, as [reading, record]."""
        return paths.simulate(self.filter(theta), shape, rng)

    def filter(self, theta: float) -> Filter:
        return Filter(self.monitor(theta), self.R, self.phi, self.gain, self.duration / self.R)
