"""A sensor with its imperfections, in the user's own basis and units."""

import inspect
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from brightrate.arrays import Floats
from brightrate.devices import reset
from brightrate.devices.bound import bound
from brightrate.devices.dynamics import Dynamics, Noise
from brightrate.devices.monitor import Monitor, Timing
from brightrate.devices.settings import IDEAL, SETTINGS, Imperfections
from brightrate.errors import InputError
from brightrate.model import Sensor, levels
from brightrate.protocols.meter import meter_angle
from brightrate.settings import Kind, Setting

MAX_LEVELS = 12
# Rounding costs a rate about 1e-16 times this.
MAX_STIFFNESS = 1e10
# Each pending reading doubles the state: up to this size as a rule, and the second at the most.
USUAL_SIZE, MAX_SIZE = 320, 1024
# Cycles of delay that stand in for a continuous meter.
FINEST = 4
# The arguments of the protocols, which are checked as the device's own settings are.
ARGUMENTS = {"m": Setting("", at_least=0), "gain": Setting(""), "theta": Setting("")}


@dataclass(frozen=True)
class MonitorRate:
    rate: float
    m: float
    gain: float
    cycle: float | None
    """The time between meters that this rate is for."""
    note: str = ""
    """Why that is not the device's own cycle, or why the rate is 0."""


@dataclass(frozen=True)
class ResetRate:
    rate: float
    period: float


@dataclass(frozen=True, eq=False)
class Device(Imperfections):
    """A sensor with dephasing, heating, leaks and detuning, on imperfect hardware.

    Times are in the sensor's unit, and rates per that unit. Each method gives a Fisher information
    per time, which is itself a time: after T, the error in the signal is 1/√(rate·T).

    >>> device = Device(Sensor.from_rates([1], [1]), thermal=0.1, efficiency=0.5)
    >>> [round(x, 3) for x in (device.bound(), device.monitor().rate, device.reset().rate)]
    [0.833, 0.329, 0.533]

    Args:
        sensor: The ideal sensor, with up to 12 excited levels.
    """

    sensor: Sensor

    def __post_init__(self) -> None:
        if not isinstance(self.sensor, Sensor):
            raise InputError(f"sensor must be a Sensor, but is a {type(self.sensor).__name__}")
        if (count := len(levels(self.sensor)[1])) > MAX_LEVELS:
            raise InputError(f"a device may have {MAX_LEVELS} excited levels, but has {count}")
        for name in SETTINGS:
            if (value := getattr(self, name)) is not None or getattr(IDEAL, name) is not None:
                object.__setattr__(self, name, _setting(name, value, count))
        if (ratio := self._dynamics.fastest / self._slowest) > MAX_STIFFNESS:
            raise InputError(
                f"a device's rates may differ by a factor of {MAX_STIFFNESS:g}, not {ratio:.3g}"
            )
        if self.smoothing > (most := 1 + self._pending(MAX_SIZE)) and (self.cycle or self.delay):
            raise InputError(
                f"smoothing may be {most} for {count} excited levels, but is {self.smoothing}"
            )

    def bound(self) -> float:
        """The rate that no strategy can beat. It may take ancillas and error correction.

        Returns:
            The rate, which is a time.

        >>> round(Device(Sensor.from_rates([1], [1]), thermal=0.5).bound(), 3)
        0.5
        """
        return bound(self._dynamics.H, self._dynamics.jumps) * self.sensor.R

    def monitor(
        self, m: float | None = None, gain: float | None = None, theta: float = 0
    ) -> MonitorRate:
        """What the paper's weak monitoring with feedback achieves. What is None is optimised.

        Args:
            m: The monitoring rate, per unit of time.
            gain: The strength of the feedback, as a share of the paper's.
            theta: The signal, as an angular frequency.

        Returns:
            `rate`, `m`, `gain`, the `cycle` that the rate is for, and a `note` if the device's own
            could not be followed. The note is also raised as a warning.

        >>> round(Device(Sensor.from_rates([1], [1]), dephasing=0.5).monitor().rate, 3)
        0.5
        """
        found = self._monitor(m, gain, theta)
        if found.note:
            warnings.warn(found.note, stacklevel=2)
        return found

    def reset(self) -> ResetRate:
        """What periodic readout and reset achieves, with the best possible measurement.

        Returns:
            `rate` and the best `period`, both times.

        >>> round(Device(Sensor.from_rates([1], [1])).reset().rate, 3)
        0.815
        """
        R = self.sensor.R
        rate, period = reset.best(self._dynamics, self.dead_time / R, self._slowest)
        return ResetRate(self.readout_efficiency * rate * R, period * R)

    def _monitor(
        self, m: float | None = None, gain: float | None = None, theta: float = 0
    ) -> MonitorRate:
        R, (cycle, note) = self.sensor.R, self._cycle()
        m, gain = (
            None if x is None else _setting(name, x) for name, x in (("m", m), ("gain", gain))
        )
        theta = _setting("theta", theta)
        if m and cycle:
            meter_angle(m, cycle)
        if self._dynamics.trapped:
            note = "the monitor's rate is 0: with a leak and no repump, the sensor ends up trapped"
        if self._dynamics.trapped or m == 0:
            return MonitorRate(0.0, m or 0.0, gain or 0.0, cycle, note)
        timing = Timing(cycle / R, self.delay / R, self.smoothing) if cycle else Timing(None)
        if (
            timing.cycle
            and (timing.cycle * self.smoothing + timing.delay)
            * max(self._dynamics.fastest, (m or 0) * R)
            < 1e-8
        ):
            timing = Timing(None)  # which is nearer to the truth than rounding would leave these
        monitor, strength = Monitor(self._dynamics, self.efficiency, timing, theta * R), m and m * R
        if strength is None or gain is None:
            fastest = self._dynamics.fastest + abs(theta) * R
            strength, gain = monitor.best(strength, gain, (self._slowest, fastest))
        return MonitorRate(
            monitor.statistics(strength, gain).rate * R, m or strength / R, gain, cycle, note
        )

    def _cycle(self) -> tuple[float | None, str]:
        """The device's cycle, or a coarser one over which the delay can be followed exactly."""
        most = max(self._pending(USUAL_SIZE) - (self.smoothing - 1), 0)
        if self.cycle is None:
            if not self.delay:
                return None, ""
            cycle = self.delay / min(most or 0.5, FINEST)
            return cycle, f"a delay needs a cycle, so the monitor's rate is for one of {cycle:.4g}"
        if (every := 1 + np.floor(self.delay / self.cycle / (most + 1) + 1e-8)) == 1:
            return self.cycle, ""
        return float(every * self.cycle), (
            f"a delay can be followed below {most + 1} cycles here, so the monitor's rate is for a "
            f"meter every {every * self.cycle:.4g}; the full speed may do better"
        )

    def _pending(self, size: int) -> int:
        return max(int(np.log2(size / self._dynamics.states**2)), 0)

    @property
    def _slowest(self) -> float:
        return float(self.sensor.rates[0] * self.sensor.R)

    @cached_property
    def _dynamics(self) -> Dynamics:
        """With R as the unit of time."""
        (channels, bright), R = levels(self.sensor), self.sensor.R
        dephasing, leak, detuning = (
            np.multiply(rate, np.full(len(bright), R))
            for rate in (self.dephasing, self.leak, self.detuning)
        )
        noise = Noise(dephasing, self.thermal, leak, self.repump * R, detuning)
        return Dynamics(channels * R**0.5, bright, noise)


Device.__doc__ = inspect.cleandoc(Device.__doc__ or "") + "".join(
    f"\n    {name}: {setting.describe()} Default: {getattr(IDEAL, name)}."
    for name, setting in SETTINGS.items()
)


def _setting(name: str, value: object, levels: int = 1) -> Any:
    """As a plain number, or as a tuple with one for each level."""
    setting = SETTINGS.get(name) or ARGUMENTS[name]
    form, shapes = "a number", [()]
    if setting.kind is Kind.PER_LEVEL:
        form = f"one number, or one for each of the {levels} excited levels"
        shapes += [(1,), (levels,)]  # type: ignore[list-item]
    try:
        with warnings.catch_warnings(action="error"):  # a complex number must not lose a part
            array: Floats = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError, Warning):
        raise InputError(f"{name} must be {form}, but is {value!r}") from None
    if array.shape not in shapes:
        raise InputError(f"{name} must be {form}, but has {array.size} entries")
    for number in array.flat:
        setting.check(name, number)
    if setting.kind is Kind.COUNT:
        return int(array)
    return array.item() if array.size == 1 else tuple(array.tolist())
