"""A sensor with its imperfections, in the user's own basis and units."""

import inspect
import math
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Floats
from brightrate.common.settings import Kind, Setting
from brightrate.common.text import counted
from brightrate.errors import InputError
from brightrate.lab.devices import paths, resets, settling
from brightrate.lab.devices.bound import CERTIFIED, bound
from brightrate.lab.devices.dynamics import Dynamics
from brightrate.lab.devices.estimates import Estimate, estimate
from brightrate.lab.devices.experiments import Alternated, Readings, Shots
from brightrate.lab.devices.monitor import Monitor, Tuner
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS, SIMPLEST_FIRST, at_an_edge
from brightrate.lab.devices.rates import DrivenRate, MonitorRate, ResetRate
from brightrate.lab.devices.records import Record, as_signs, as_values, require_values
from brightrate.lab.devices.resets import DrivenReset, Readout
from brightrate.lab.devices.settings import IDEAL, READOUTS, SETTINGS, Imperfections
from brightrate.model import Sensor, has_levels, levels, require_sensor
from brightrate.protocols.meter import as_count, as_times, count_steps, meter_angle

MAX_LEVELS = 12
# Rounding can cost a rate 1e-16 times this.
MAX_STIFFNESS = 1e12
# Against the fastest process, a steady state may take so long to reach.
LONGEST_SETTLING = 10 * MAX_STIFFNESS
# A rate is lost in rounding if it exceeds the bound by this share, or if it moves by as much when
# its settings are nudged by the second.
LOST, NUDGE = 1e-3, 1e-9
# Each pending reading doubles the state: up to this size as a rule, and the second at the most.
USUAL_SIZE, MAX_SIZE = 320, 1024
# A single record keeps only the readings that are pending, and so may have this many.
LONGEST_DELAY = 100_000
# Cycles of delay that stand in for a continuous meter, where its settings are given.
FINEST = 4
# Against the fastest process, a shorter cycle is nearer to continuous than rounding would leave it.
INSTANT = 1e-8
TRAPPED = "the monitor's rate is 0 in the end: a leak and no repump trap the sensor"
# The arguments of the protocols, which are checked as the device's own settings are.
ARGUMENTS = {"m": Setting("", at_least=0), "period": Setting("", above=0)}
ARGUMENTS |= dict.fromkeys(["gain", "theta", "drive", "turn"], Setting(""))
ARGUMENTS |= dict.fromkeys(["shots", "records"], Setting("", Kind.COUNT, at_least=1))


class Uncertified(InputError, ArithmeticError):
    """The two limits on a device's bound do not meet."""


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
        require_sensor(self.sensor)
        if (count := len(levels(self.sensor)[1])) > MAX_LEVELS:
            raise InputError(f"a device may have {MAX_LEVELS} excited levels, but has {count}")
        for name in SETTINGS:
            if (value := getattr(self, name)) is not None or getattr(IDEAL, name) is not None:
                object.__setattr__(self, name, _setting(name, value, count))
        self._check_readout()
        self._check_levels(count)
        if (ratio := self._dynamics.stiffness) > MAX_STIFFNESS:
            raise InputError(
                f"a device's rates may differ by a factor of {MAX_STIFFNESS:g}, not {ratio:.3g}"
            )
        if self.smoothing > (most := 1 + self._pending(MAX_SIZE)) and (self.cycle or self.delay):
            size = counted(count, "excited level")
            raise InputError(f"smoothing may be {most} for {size}, but is {self.smoothing}")

    def _check_levels(self, count: int) -> None:
        """Dephasing acts on each level by itself, and so needs levels even if all have the same."""
        tied = [name for name in ("leak", "detuning") if np.ptp(getattr(self, name))]
        tied += ["dephasing"] if np.any(self.dephasing) else []
        if tied and count > 1 and not has_levels(self.sensor):
            raise InputError(
                f"{tied[0]} acts on each excited level, but the jumps do not say which those are, "
                "since g is not one of the basis states; give them in the basis of the levels"
            )

    def _check_readout(self) -> None:
        given = [name for name in READOUTS if getattr(self, name) != getattr(IDEAL, name)]
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} both describe the readout; give one")
        if given == ["readout_errors"] and self._readout.step <= 0:
            raise InputError("readout_errors must add up to less than 1, or a shot tells nothing")
        if given == ["counts"] and not self._readout.step:
            raise InputError("the two counts must differ, or a shot tells nothing")

    def bound(self) -> float:
        """The rate that no strategy can beat. It may take ancillas and error correction.

        Returns:
            The rate, which is a time.

        >>> round(Device(Sensor.from_rates([1], [1]), thermal=0.5).bound(), 3)
        0.5
        """
        try:
            return (
                _bound(self._dynamics.H.tobytes(), self._dynamics.jumps.tobytes()) * self.sensor.R
            )
        except ArithmeticError as error:
            if self.thermal:
                raise Uncertified(str(error)) from None
            return self.sensor.R  # which it is whenever no jump leads out of g

    def _checked(self, rate: float, protocol: str) -> float:
        """The rate, once it is found to be a number, and within the bound."""
        limit = self.sensor.R / (1 + 2 * self.thermal)
        # Only together with heating can these lower it further.
        if self.thermal and (np.any(self.dephasing) or np.any(self.leak)):
            with suppress(Uncertified):
                limit = self.bound()
        if not 0 <= rate <= (1 + LOST) * limit:
            raise self._lost(protocol)
        return min(rate, limit) if rate > (1 + CERTIFIED) * limit else rate

    def _lost(self, protocol: str) -> InputError:
        state = self._dynamics.slow_state
        return InputError(
            f"the {protocol}'s rate is lost in rounding, since {state} takes too long to settle; "
            "give it the decay or the dephasing that it really has, or leave out what feeds it"
        )

    def monitor(
        self, m: float | None = None, gain: float | None = None, theta: float = 0
    ) -> MonitorRate:
        """What the paper's weak monitoring with feedback achieves. What is None is optimised.

        The rate is that of the record's plain average in the steady state, whose sum over unit time
        has the mean M and the variance V:

            rate = (dM/dθ)² / V

        The cycle is optimised too, from the device's own upwards, unless `m` and `gain` are given.

        Args:
            m: The monitoring rate, per unit of time.
            gain: The strength of the feedback, as a share of the paper's.
            theta: The signal, as an angular frequency.

        Returns:
            `rate`, `m`, `gain`, the `cycle` that the rate is for, and a `note` if the device's own
            is too fast to follow, a setting is at the edge of the search, or the steady state takes
            long to reach. The note is also raised as a warning.

        >>> round(Device(Sensor.from_rates([1], [1]), dephasing=0.5).monitor().rate, 3)
        0.5
        """
        found = self._monitor(m, gain, theta)
        if found.note:
            warnings.warn(found.note, stacklevel=2)
        return found

    def reset(self) -> ResetRate:
        """What periodic readout and reset achieves, with the best possible measurement.

            rate = readout_efficiency · F_Q(period) / (period + dead_time)

        With `readout_errors` or `counts` it reads only whether the sensor is in g, after a turn.

        Returns:
            `rate` and the best `period`, both times.

        >>> round(Device(Sensor.from_rates([1], [1])).reset().rate, 3)
        0.815
        """
        if self.readout_errors is not None or self.counts is not None:
            undriven = self.driven(drive=0)
            return ResetRate(undriven.rate, undriven.period)
        R = self.sensor.R
        rate, period = resets.best_plain(self._dynamics, self.dead_time / R)
        return ResetRate(self._checked(self.readout_efficiency * rate * R, "reset"), period * R)

    def driven(
        self, drive: float | None = None, period: float | None = None, turn: float | None = None
    ) -> DrivenRate:
        """What a reset achieves with a known drive, reading only whether the sensor is in g.

            rate = (dM/dθ)² / [V (period + dead_time)]

        Here M is the mean of a shot, and V its variance.

        What is None is optimised. If the rate only tends to a limit as the drive vanishes, the
        drive is the largest that comes within 0.1% of it; if as it grows, the smallest.

        Args:
            drive: A known signal on the same axis, as an angular frequency.
            period: How long the sensor evolves under it.
            turn: The angle of a rotation about that axis before the readout, in radians.

        Returns:
            `rate`, which is a time, and the `drive`, `period` and `turn` that give it.

        >>> qubit = Device(Sensor.from_rates([1], [1]), dephasing=20, readout_efficiency=0.9)
        >>> round(qubit.driven().rate / qubit.reset().rate, 1)
        2.6
        """
        R = self.sensor.R
        drive, period, turn = _arguments(drive=drive, period=period, turn=turn)
        protocol = DrivenReset(self._dynamics, self._readout, self.dead_time / R, turn)
        found = protocol.best(
            None if drive is None else drive * R, None if period is None else period / R
        )
        drive, period = drive or found.drive / R, period or found.period * R
        return DrivenRate(self._checked(found.rate * R, "driven reset"), drive, period, found.turn)

    def estimate(
        self,
        record: ArrayLike,
        protocol: str,
        *,
        alternate: bool = False,
        signs: ArrayLike | None = None,
        **settings: float,
    ) -> Estimate:
        """Find the signal θ from a record, as an angular frequency.

        The error is statistical, and rests on this device's calibration. If the signs of the drive
        and the turn alternate, a wrong calibration makes no false signal, and only scales θ.

        Args:
            record: The shots, as 0 for g and 1, as booleans, as "g", "e" and "f", or as photon
                counts. For the monitor, its readings. NaN stands for one that is missing.
            protocol: "reset", "driven" or "monitor".
            alternate: Whether the signs went +, −, +, −. A missing shot keeps its place.
            signs: Or the sign of each shot, as +1 or −1, in any order.
            settings: What was dialled: `period` and `turn`, with a `drive` if it is driven. For
                the monitor, `m` and `gain`, and the device must have its `cycle`.

        Returns:
            `theta`, its standard error `theta_se`, the number of `shots`, the `time` that they
            took, the `range` of θ that these settings can read, and `warnings`.

        >>> qubit = Device(Sensor.from_rates([1], [1]), readout_errors=[0.01, 0.03])
        >>> dialled = {"period": 2, "turn": 1.57, "alternate": True}
        >>> record = qubit.simulate(0.1, 100_000, "reset", seed=1, **dialled)
        >>> round(qubit.estimate(record, "reset", **dialled).theta, 1)
        0.1
        """
        experiment = self._calibrated(protocol, settings)
        values = as_values(record, experiment.words)
        if (each := as_signs(signs, alternate, len(values))) is None:
            return estimate(experiment, Record(experiment, values))
        alternated = Alternated.of(experiment)
        return estimate(alternated, Record(alternated, values, each))

    def simulate(
        self,
        theta: float,
        shots: int,
        protocol: str,
        *,
        seed: int | Sequence[int],
        records: int | None = None,
        alternate: bool = False,
        signs: ArrayLike | None = None,
        **settings: float,
    ) -> Floats:
        """Make a record such as `estimate` takes. The sensor starts in g.

        A monitor with a delay starts as `follow` does, with no correction pending. Its records run
        on all cores, or on `OMP_NUM_THREADS`, with the same result.

        Args:
            theta: The signal, as an angular frequency.
            shots: The number of shots or readings.
            protocol: "reset", "driven" or "monitor".
            seed: Keys the random numbers.
            records: To make so many at once, as rows.
            alternate: Whether the signs of the drive and the turn go +, −, +, −.
            signs: Or the sign of each shot, as +1 or −1.
            settings: As for `estimate`.

        Returns:
            The record, or one row for each.

        >>> qubit = Device(Sensor.from_rates([1], [1]), cycle=0.1)
        >>> qubit.simulate(0.1, 50, "monitor", seed=1, records=3, m=0.5, gain=1).shape
        (3, 50)
        """
        shape = _setting("shots", shots), _setting("records", 1 if records is None else records)
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed must be a whole number from 0 up, but is {seed!r}") from None
        experiment, theta = self._experiment(protocol, settings), _setting("theta", theta)
        if (each := as_signs(signs, alternate, shape[0])) is None:
            found = experiment.sample(theta, shape, rng)
        else:
            found = Alternated.of(experiment).sample(theta, each, shape[1], rng)
        return found[:, 0] if records is None else found.T

    def follow(self, record: ArrayLike, *, m: float, gain: float, theta: float = 0) -> paths.Path:
        """Follow one record of the monitor, reading by reading, from g.

        A cycle is a free step, a meter with sin²φ = 2·m·cycle, and any correction that is due. A
        delay that ends within a cycle corrects in the next free step. At first none is pending.

        The `score` is 0 at the most likely θ, so it can tell more than `estimate`, which reads only
        the average. The first call for a size of device compiles its step, which takes seconds.

        Args:
            record: The readings, as +1 and −1, of shape (n,).
            m: The monitoring rate, per unit of time.
            gain: The strength of the feedback, as a share of the paper's.
            theta: The signal that is assumed, as an angular frequency.

        Returns:
            After each reading, the `states`, their quantum Fisher information `F_sensor`, and three
            sums: `log_likelihood` = Σ ln p, `score` = Σ p'/p and `F_record` = Σ p'²/[p(1 − p)].
            Here p is a reading's chance given the earlier ones, and p' = dp/dθ. The states have g
            first, then your excited levels, then any that they leak to. They and `F_sensor` are
            computed when first read. The QFI leaves out eigenvalues below 10⁻¹⁴.

        >>> qubit = Device(Sensor.from_rates([1], [1]), cycle=0.1)
        >>> path = qubit.follow([1, 1, -1], m=0.5, gain=1)
        >>> path.states.shape, path.log_likelihood.round(3)
        ((3, 2, 2), array([-0.693, -1.386, -2.079]))
        """
        monitor, readings = self._readings(m, gain), as_values(record)
        require_values(readings, monitor.suits(readings), monitor.values)
        return paths.Path(monitor.filter(_setting("theta", theta)), readings)

    def information(
        self,
        times: ArrayLike,
        *,
        m: float,
        gain: float,
        theta: float = 0,
        trajectories: int = 20_000,
        seed: int = 1,
    ) -> paths.Split:
        """Where the monitor's information is: F = ⟨F_record + F_sensor⟩, over simulated records.

        Args:
            times: The stopping times T, one or of shape (n,). Each is a multiple of the `cycle`.
            m: The monitoring rate, per unit of time.
            gain: The strength of the feedback, as a share of the paper's.
            theta: The signal, as an angular frequency.
            trajectories: How many records to sample.
            seed: Keys the random numbers.

        Returns:
            `F` and the record's part `F_record`, with their standard errors `F_se` and
            `F_record_se`. Each is of shape (n,), and a squared time.

        >>> qubit = Device(Sensor.from_rates([1], [1]), cycle=0.1)
        >>> split = qubit.information(10, m=0.5, gain=1, trajectories=100)
        >>> split.F.round(1), split.F_record.round(1)
        (array([9.5]), array([8.6]))
        """
        monitor = self._readings(m, gain)
        steps = count_steps(as_times(times), monitor.duration, "cycle")
        sample = as_count(trajectories, "trajectories", 2), as_count(seed, "seed", 0)
        return paths.information(monitor.filter(_setting("theta", theta)), steps, *sample)

    def _calibrated(self, protocol: str, settings: Mapping[str, float]) -> Shots | Readings:
        """The experiment, once its steady state is known to survive rounding."""
        experiment = self._experiment(protocol, settings)
        if protocol == "monitor":
            self._monitor(settings["m"], settings["gain"])
        return experiment

    def _experiment(self, protocol: str, settings: Mapping[str, float]) -> Shots | Readings:
        if protocol not in DEVICE_PROTOCOLS:
            raise InputError(f"protocol must be {' or '.join(SIMPLEST_FIRST)}, but is {protocol!r}")
        given = dict(settings)
        if protocol == "reset" and given.get("drive") == 0:
            del given["drive"]
        if given.keys() != set(names := DEVICE_PROTOCOLS[protocol].dials):
            raise InputError(
                f"the {protocol} protocol takes the settings that you dialled, {', '.join(names)}, "
                f"but has {', '.join(given) or 'none'}"
            )
        R, dialled = self.sensor.R, {name: _setting(name, given[name]) for name in names}
        if protocol != "monitor":
            pulse = DrivenReset(self._dynamics, self._readout, self.dead_time / R, None)
            return Shots(pulse, R, {"drive": 0} | dialled)
        monitor = self._readings(dialled["m"], dialled["gain"])
        if self._dynamics.trapped:
            raise InputError(TRAPPED)
        most = self._pending(MAX_SIZE) - self.smoothing + 2
        if self.delay / monitor.duration + 1e-9 >= most:
            raise InputError(f"a delay can be followed only below {counted(most, 'cycle')} here")
        return monitor

    def _readings(self, m: float, gain: float) -> Readings:
        if not self.cycle:
            raise InputError("a record of the monitor needs its cycle, the time between readings")
        if self.delay > LONGEST_DELAY * self.cycle:
            raise InputError(
                f"delay may be {LONGEST_DELAY:,} cycles, but is {self.delay / self.cycle:.3g}"
            )
        phi, gain = meter_angle(_setting("m", m), self.cycle), _setting("gain", gain)
        return Readings(self._monitor_under, self.sensor.R, phi, gain, self.cycle)

    def _monitor_under(self, theta: float, instant: bool = False) -> Monitor:
        """The monitor under this signal. If `instant`, it has no delay."""
        R, delay = self.sensor.R, 0 if instant else self.delay
        return Monitor(self._dynamics, self.efficiency, delay / R, self.smoothing, theta * R)

    @property
    def _readout(self) -> Readout:
        if self.counts is not None:
            means = cast(tuple[float, float], self.counts)
            return Readout(means, means, is_count=True)
        error = (1 - self.readout_efficiency**0.5) / 2
        of_g, of_rest = cast(tuple[float, float], self.readout_errors or (error, error))
        return Readout((of_g, 1 - of_rest), (of_g * (1 - of_g), of_rest * (1 - of_rest)))

    def _monitor(
        self, m: float | None = None, gain: float | None = None, theta: float = 0
    ) -> MonitorRate:
        R, (cycle, note) = self.sensor.R, self._cycle()
        (m, gain), theta = _arguments(m=m, gain=gain), _setting("theta", theta)
        if m and cycle:
            meter_angle(m, cycle)
        if self._dynamics.trapped:
            note = TRAPPED
        if self._dynamics.trapped or m == 0:
            return MonitorRate(0.0, m or 0.0, gain or 0.0, cycle, note)
        fastest = max(self._dynamics.fastest / R, m or 0)
        instant = not cycle or (cycle * self.smoothing + self.delay) * fastest < INSTANT
        monitor, dynamics = self._monitor_under(theta, instant), self._dynamics
        if dynamics.slow_time * dynamics.fastest > LONGEST_SETTLING:
            raise self._lost("monitor")
        try:
            found = self._tuned(monitor, m, gain, instant)
            pace = (
                None if instant and found.cycle == self.cycle else found.cycle and found.cycle / R
            )
            again = monitor.rate((1 - NUDGE) * found.m * R, (1 - NUDGE) * found.gain, pace) * R
        except np.linalg.LinAlgError:
            raise self._lost("monitor") from None
        if not abs(again - found.rate) <= LOST * found.rate + NUDGE * R:
            raise self._lost("monitor")
        notes = filter(None, [found.note, self._settling(monitor, found)])
        return replace(found, rate=self._checked(found.rate, "monitor"), note="; ".join(notes))

    def _settling(self, monitor: Monitor, found: MonitorRate) -> str:
        R, dynamics = self.sensor.R, self._dynamics
        drift, _ = monitor.master_equation(np.array([found.m * R]), np.array([found.gain]))
        if not (time := settling.slow_time(drift[0], dynamics.trace)):
            return ""
        return (
            f"the monitor's rate is that of a steady state which takes about {time * R:.2g}, or "
            f"{time:.2g} times R, to reach, since {dynamics.slow_state} is so slow. A "
            "shorter experiment may see another"
        )

    def _tuned(
        self, monitor: Monitor, m: float | None, gain: float | None, instant: bool
    ) -> MonitorRate:
        R, (cycle, note) = self.sensor.R, self._cycle()
        if m is not None and gain is not None:
            rate = monitor.rate(m * R, gain, None if instant or not cycle else cycle / R)
            return MonitorRate(rate * R, m, gain, cycle, note)
        own = 0 if instant else (self.cycle or 0) / R
        found = Tuner(monitor, None if m is None else m * R, gain).best(own, self._followed)
        chosen = self.cycle if found.cycle is None or found.cycle == own else found.cycle * R
        # A meter too fast to follow matters only if the best is among the fastest that can be.
        notes = []
        if note and monitor.delay and chosen and self.delay / chosen >= self._followed:
            notes.append(self._coarser(chosen))
        best = MonitorRate(found.rate * R, m or found.m / R, found.gain, chosen)
        notes += [at_an_edge("monitor", name, getattr(best, name)) for name in found.edges]
        return replace(best, note="; ".join(notes))

    def _coarser(self, cycle: float) -> str:
        return (
            f"a delay can be followed below {counted(self._followed + 1, 'cycle')} here, so the "
            f"monitor's rate is for a meter every {cycle:.4g}; a faster one may do better"
        )

    @property
    def _followed(self) -> int:
        """How many whole cycles of delay can be followed exactly."""
        return max(self._pending(USUAL_SIZE) - (self.smoothing - 1), 0)

    def _cycle(self) -> tuple[float | None, str]:
        """The device's cycle, or a coarser one over which the delay can be followed exactly."""
        most = self._followed
        if self.cycle is None:
            if not self.delay:
                return None, ""
            cycle = self.delay / min(most or 0.5, FINEST)
            return cycle, f"a delay needs a cycle, so the monitor's rate is for one of {cycle:.4g}"
        if (every := 1 + np.floor(self.delay / self.cycle / (most + 1) + 1e-8)) == 1:
            return self.cycle, ""
        return float(every * self.cycle), self._coarser(float(every * self.cycle))

    def _pending(self, size: int) -> int:
        return max(int(np.log2(size / self._dynamics.states**2)), 0)

    @cached_property
    def _dynamics(self) -> Dynamics:
        return Dynamics(self.sensor, self)


Device.__doc__ = inspect.cleandoc(Device.__doc__ or "") + "".join(
    f"\n    {name}: {setting.describe()} Default: {getattr(IDEAL, name)}."
    for name, setting in SETTINGS.items()
)


@lru_cache(16)
def _bound(H: bytes, jumps: bytes) -> float:
    """Most variants of a device differ only in their hardware, and so share it."""
    signal, noise = np.frombuffer(H, complex), np.frombuffer(jumps, complex)
    d = math.isqrt(len(signal))
    return bound(signal.reshape(d, d), noise.reshape(-1, d, d))


def _arguments(**given: float | None) -> list[float | None]:
    return [None if value is None else _setting(name, value) for name, value in given.items()]


def _setting(name: str, value: object, levels: int = 1) -> Any:
    """Check a setting, and give it as a plain number or as a tuple over the levels."""
    setting = SETTINGS.get(name) or ARGUMENTS[name]
    form, shapes = "a number", [()]
    if setting.kind is Kind.PER_LEVEL:
        form = f"one number, or one for each of the {levels} excited levels"
        form = form if levels > 1 else "one number, since there is one excited level"
        shapes += [(1,), (levels,)]  # type: ignore[list-item]
    if setting.kind is Kind.PAIR:
        form, shapes = "two numbers, for g and for the rest", [(2,)]  # type: ignore[list-item]
    try:
        with warnings.catch_warnings(action="error"):  # a complex number must not lose a part
            array: Floats = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError, Warning):
        raise InputError(f"{name} must be {form}, but is {value!r}") from None
    if array.shape not in shapes:
        raise InputError(
            f"{name} must be {form}, but has {counted(array.size, 'entry', 'entries')}"
        )
    for number in array.flat:
        setting.check(name, number)
    if setting.kind is Kind.COUNT:
        return int(array)
    return array.item() if array.size == 1 else tuple(array.tolist())
