"""Weak monitoring without feedback. The branches drift apart, so they are sampled."""

import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brightrate.common.arrays import Floats
from brightrate.errors import InputError
from brightrate.model import Sensor, require_sensor
from brightrate.protocols import controlled
from brightrate.protocols.free import information, survival
from brightrate.protocols.kernel.driver import Kernel
from brightrate.protocols.kernel.table import CONTROLS
from brightrate.protocols.meter import as_count, as_number, as_times, count_steps, meter_angle
from brightrate.protocols.moments import JointMoments, Moments, pool

BATCH = 1024
# Until about this share of the bright state has decayed, the sensor is so nearly pure that rounding
# can swamp the small eigenvalues by which its QFI divides. It may cost the second share of F.
NEARLY_PURE, ROUNDING = 1e-2, 1e-4


class Estimate(NamedTuple):
    """At each stopping time, the total Fisher information and its standard error."""

    F: Floats
    F_se: Floats


def no_feedback(
    sensor: Sensor,
    times: ArrayLike,
    *,
    m: float,
    dt: float,
    trajectories: int = 20_000,
    seed: int = 1,
    estimator: Literal["plain", "controlled"] = "plain",
) -> Estimate:
    """Monitoring without feedback: the record's Fisher information plus the mean final QFI.

        F = ⟨Σ p'²/[p(1 − p)] + F_Q(T)⟩

    Here p is a reading's chance given the earlier ones, p' = dp/dθ, and the mean is over sampled
    records. The first call for a number of modes compiles a kernel, which takes seconds. Its code
    is kept on disk for later processes.

    Args:
        sensor: The ideal sensor.
        times: The stopping times T, one or of shape (n,), in the sensor's unit of time.
        m: The monitoring rate, per that unit.
        dt: The time between meters. Each T must be a multiple of it, and 2·m·dt at most 1.
        trajectories: How many records to sample.
        seed: Keys the random numbers.
        estimator: "plain" is the paper's: the mean over the records. "controlled" also measures
            the luck of each record's readings and takes it out, so that the same records give an
            error that is about 20 times smaller at the best rate, though hardly so at a
            rate far above the slowest mode's. With fewer than 64 it warns, and is plain.

    Returns:
        `F` and its standard error `F_se`, each of shape (n,), in the square of that unit.

    >>> no_feedback(Sensor.from_rates([1, 9], [1, 1]), 40, m=0.36, dt=0.02).F.round(1)
    array([10.])
    >>> sensor = Sensor.from_rates([1, 9], [1, 1])
    >>> no_feedback(sensor, 40, m=0.36, dt=0.02, estimator="controlled").F.round(2)
    array([9.98])
    """
    require_sensor(sensor)
    m, dt, seed = as_number(m, "m"), as_number(dt, "dt"), as_count(seed, "seed", 0)
    every = range(as_count(trajectories, "trajectories", 2))
    if not (isinstance(estimator, str) and estimator in controlled.ESTIMATORS):
        raise InputError(f'estimator must be "plain" or "controlled", but is {estimator!r}')
    if estimator == controlled.PLAIN:
        moments = sample(sensor, as_times(times), m, dt, seed, "user", every)
        return Estimate(moments.mean, moments.standard_error)
    joint = sample_with_controls(sensor, as_times(times), m, dt, seed, "user", every)
    if m and (warning := controlled.too_few(len(every))):
        warnings.warn(warning, stacklevel=2)
    return Estimate(*controlled.estimate(joint))


def sample(
    sensor: Sensor,
    T: Floats,
    m: float,
    dt: float,
    seed: int,
    stage: str,
    trajectories: range,
    progress: Callable[[float], None] = lambda _: None,
) -> Moments:
    """Run a range of trajectories, telling `progress` the fraction that is done."""
    stops, order = np.unique(count_steps(T, dt), return_inverse=True)
    phi = meter_angle(m, dt)
    if m == 0:
        return Moments(len(trajectories), information(sensor, T), np.zeros(len(T)))
    kernel, batches = Kernel(sensor, phi, dt), _batches(seed, stage, trajectories, progress)
    size, mean, squares = pool(Moments.of(kernel.run(stops, seeds)[0]) for seeds in batches)
    _require_resolved(sensor, T, m, mean[order])
    return Moments(size, mean[order], squares[order])


def sample_with_controls(
    sensor: Sensor,
    T: Floats,
    m: float,
    dt: float,
    seed: int,
    stage: str,
    trajectories: range,
    progress: Callable[[float], None] = lambda _: None,
) -> JointMoments:
    """The same trajectories. F is the first quantity, and the controls follow it."""
    stops, order = np.unique(count_steps(T, dt), return_inverse=True)
    phi = meter_angle(m, dt)
    if m == 0:  # there are no readings, and so no luck
        mean = np.column_stack([information(sensor, T), np.zeros((len(T), CONTROLS))])
        return JointMoments(len(trajectories), mean, np.zeros((*mean.shape, 1 + CONTROLS)))
    kernel, batches = Kernel(sensor, phi, dt), _batches(seed, stage, trajectories, progress)
    parts = (JointMoments.of(kernel.run_controlled(stops, seeds)[0]) for seeds in batches)
    size, mean, products = pool(parts)
    _require_resolved(sensor, T, m, mean[order, 0])
    return JointMoments(size, mean[order], products[order])


def _batches(
    seed: int, stage: str, trajectories: range, progress: Callable[[float], None]
) -> Iterator[NDArray[np.uint64]]:
    for first in range(0, len(trajectories), BATCH):
        batch = trajectories[first : first + BATCH]
        yield streams(seed, stage, batch)
        progress((first + len(batch)) / len(trajectories))


def _require_resolved(sensor: Sensor, T: Floats, m: float, F: Floats) -> None:
    """So early, monitoring changes the free QFI by a share of order mT. More must be rounding."""
    free, is_early = information(sensor, T), 1 - survival(sensor, T) < NEARLY_PURE
    if np.any(lost := is_early & ~(abs(F - free) <= (20 * m * T + ROUNDING) * free)):
        enough = 10 ** np.ceil(np.log10(NEARLY_PURE / sensor.gamma_b))
        raise InputError(
            f"times: T = {T[lost].max():g} is too short for the Monte Carlo, since the sensor has "
            "hardly begun to decay, and rounding swamps its QFI; begin at "
            f"{max(enough, 10 * T[lost].max()):g} or later"
        )


def stream(purpose: str, dt: float) -> str:
    """The name that keys the random numbers of the "sweep", "final" or "convergence" sample."""
    return f"convergence at {float(dt)!r}" if purpose == "convergence" else purpose


def streams(seed: int, stage: str, trajectories: range) -> NDArray[np.uint64]:
    """The starting state of each trajectory's generator: its own block of a keyed Philox."""
    key = np.random.SeedSequence(seed, spawn_key=[zlib.crc32(stage.encode())])
    philox = np.random.Philox(key, counter=trajectories.start)
    return np.asarray(philox.random_raw((len(trajectories), 4)))


def all_branches(sensor: Sensor, m: float, dt: float, steps: int) -> tuple[Floats, Floats]:
    """Drive the kernel down each of the 2^steps records: its information and its probability.

    Bit n of a record's index is 1 if meter n read −1.
    """
    kernel = Kernel(sensor, meter_angle(m, dt), dt)
    F, likelihood = kernel.run(np.array([steps]), scripts(steps), scripted=True)
    return F[0], likelihood / 2**steps


def scripts(steps: int) -> NDArray[np.uint64]:
    """What makes the kernel take each record of so many meters, in place of random numbers."""
    found = np.zeros((2**steps, 4), dtype=np.uint64)
    found[:, 3] = np.arange(2**steps)
    return found
