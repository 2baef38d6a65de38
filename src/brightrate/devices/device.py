"""A sensor with its imperfections, in the user's own basis and units."""

import warnings
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brightrate.arrays import MAX_MAGNITUDE, Floats
from brightrate.devices import reset
from brightrate.devices.bound import bound
from brightrate.devices.dynamics import Dynamics
from brightrate.devices.monitor import Monitor, Timing
from brightrate.errors import InputError
from brightrate.model import Sensor, levels
from brightrate.protocols.meter import meter_angle

MAX_LEVELS = 12
# Rounding costs a rate about 1e-16 times this.
MAX_STIFFNESS = 1e10
# Each pending reading doubles the state: up to this size as a rule, and the second at the most.
USUAL_SIZE, MAX_SIZE = 320, 1024
# Cycles of delay that stand in for a continuous meter.
FINEST = 4
PER_LEVEL = ("dephasing", "leak", "detuning")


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
class Device:
    """A sensor with dephasing, heating, leaks and detuning, on imperfect hardware.

    Rates and times are in the sensor's units. docs/real-sensors.md defines each setting.

    >>> device = Device(Sensor.from_rates([1], [1]), thermal=0.1, efficiency=0.5)
    >>> [round(x, 3) for x in (device.bound(), device.monitor().rate, device.reset().rate)]
    [0.833, 0.329, 0.533]
    """

    sensor: Sensor
    _: KW_ONLY
    dephasing: ArrayLike = 0
    thermal: float = 0
    leak: ArrayLike = 0
    repump: float = 0
    detuning: ArrayLike = 0
    efficiency: float = 1
    cycle: float | None = None
    delay: float = 0
    smoothing: int = 1
    dead_time: float = 0
    readout_efficiency: float = 1

    def __post_init__(self) -> None:
        if not isinstance(self.sensor, Sensor):
            raise InputError(f"sensor must be a Sensor, but is a {type(self.sensor).__name__}")
        if (count := len(levels(self.sensor)[1])) > MAX_LEVELS:
            raise InputError(f"a device may have {MAX_LEVELS} excited levels, but has {count}")
        for name in IDEAL:
            if name != "cycle" or self.cycle is not None:
                object.__setattr__(self, name, _setting(name, getattr(self, name), count))
        if (ratio := self._dynamics.fastest / self._slowest) > MAX_STIFFNESS:
            raise InputError(
                f"a device's rates may differ by a factor of {MAX_STIFFNESS:g}, not {ratio:.3g}"
            )
        if self.smoothing > (most := 1 + self._pending(MAX_SIZE)) and (self.cycle or self.delay):
            raise InputError(
                f"smoothing may be {most} for {count} excited levels, but is {self.smoothing}"
            )

    def bound(self) -> float:
        """The rate that no strategy can beat. It may take ancillas and error correction."""
        return bound(self._dynamics.H, self._dynamics.jumps) * self.sensor.R

    def monitor(
        self, m: float | None = None, gain: float | None = None, theta: float = 0
    ) -> MonitorRate:
        """What the paper's monitor achieves at the signal `theta`. What is None is optimised."""
        found = self._monitor(m, gain, theta)
        if found.note:
            warnings.warn(found.note, stacklevel=2)
        return found

    def reset(self) -> ResetRate:
        """What periodic readout and reset achieves, at its best period."""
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
        rates = {
            name: np.multiply(getattr(self, name), R * np.ones(len(bright))) for name in PER_LEVEL
        }
        return Dynamics(
            channels * R**0.5, bright, thermal=self.thermal, repump=self.repump * R, **rates
        )


# Each setting's value on ideal hardware.
IDEAL = {field.name: field.default for field in fields(Device)[1:]}


def _setting(name: str, value: Any, count: int = 1) -> Any:
    form = (
        f"one number, or one for each of the {count} excited levels"
        if name in PER_LEVEL
        else "a number"
    )
    try:
        with warnings.catch_warnings(action="error"):  # a complex number must not lose a part
            array: Floats = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError, Warning):
        raise InputError(f"{name} must be {form}, but is {value!r}") from None
    if array.shape not in ((), *[(1,), (count,)] * (name in PER_LEVEL)):
        raise InputError(f"{name} must be {form}, but has {array.size} entries")
    rule, holds = "be finite and not negative", array >= 0
    if name.endswith("efficiency"):
        rule, holds = "be above 0 and at most 1", (array > 0) & (array <= 1)
    elif name == "cycle":
        rule, holds = "be positive and finite", array > 0
    elif name == "smoothing":
        rule, holds = "be a whole number from 1 up", (array >= 1) & (array == np.floor(array))
    elif name in ("detuning", "gain", "theta"):
        rule, holds = "be finite", array == array
    if np.any(bad := ~(holds & (abs(array) < MAX_MAGNITUDE))):
        raise InputError(f"{name} must {rule}, but is {array[bad][0]:g}")
    return (
        int(array)
        if name == "smoothing"
        else array.item()
        if array.size == 1
        else tuple(array.tolist())
    )
