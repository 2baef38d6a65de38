"""Records of the monitor, reading by reading: make some, follow one, or average over many."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Complexes, Floats
from brightrate.errors import InputError
from brightrate.lab.devices.conditional import Filter, chance_of
from brightrate.protocols.moments import Moments, pool

Result = TypeVar("Result")

# A thread takes so many records at a time. In `information`, each batch has its own generator.
BATCH = 256
# Steps of a batch, and of a lone record, whose draws and states are in memory at once.
STEPS, LONE_STEPS = 256, 4096
# Rounding is a good part of a chance below this.
IMPOSSIBLE = 1e-14


def simulate(monitor: Filter, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Readings [step, record]. With a delay, they start as a `Path` does, with nothing pending."""
    draws, start = np.zeros((monitor.memory + shape[0], shape[1])), monitor.after_free_step
    if not monitor.is_delayed:
        # Each seed's record rests on this start: a meter, after readings that alternated.
        draws[: monitor.memory] = -((-1) ** np.arange(monitor.memory)[:, None])
        start = monitor.ground
    rng.random(out=draws[monitor.memory :])

    def run(first: int) -> None:
        batch = draws[:, first : first + BATCH]
        monitor.advance(*monitor.start(start, batch.shape[1]), batch)

    list(_in_threads(run, range(0, shape[1], BATCH)))
    return draws[monitor.memory :]


class Path:
    """What one record did. Each attribute has an entry for the end of each cycle.

    Attributes:
        log_likelihood: Σ ln p, where p is a reading's chance, given the earlier ones.
        score: Σ p'/p, which is its derivative with respect to θ.
        F_record: Σ p'²/[p(1 − p)], whose mean over records is the record's Fisher information.
        F_sensor: The quantum Fisher information of the state.
        states: The density matrices: g, the excited levels, and the level that they leak to if any.
    """

    def __init__(self, monitor: Filter, record: Floats) -> None:
        self._monitor = monitor
        self._readings = np.append(np.zeros(monitor.memory, np.int8), record.astype(np.int8))
        self.log_likelihood, self.score, self.F_record = sums = np.empty((3, len(record)))
        for span, states, readings, F_record in self._stretches():
            p, slope = chance_of(states, readings)
            if not (is_possible := p > IMPOSSIBLE).all():
                place = span.start + int(is_possible.argmin()) + 1
                raise InputError(
                    f"record: this device cannot give reading {place:,} at these settings"
                )
            sums[:, span] = np.log(p), slope / p, F_record
        np.cumsum(sums[:2], axis=1, out=sums[:2])

    # These two take most of the time and memory, and a fit of θ needs neither.

    @cached_property
    def F_sensor(self) -> Floats:
        found = np.empty(len(self.score))
        for span, states, readings, _ in self._stretches():
            found[span] = self._monitor.qfi(states, readings)
        return found

    @cached_property
    def states(self) -> Complexes:
        monitor = self._monitor
        due = np.convolve(self._readings, np.ones(monitor.smoothing, np.int8), "valid")
        found = np.empty((len(self.score), monitor.levels, monitor.levels), dtype=complex)
        for span, states, readings, _ in self._stretches():
            found[span] = monitor.density_matrices(states, readings, due[span])
        return found

    def _stretches(self) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """Each stretch's place, the states before its meters, its readings and F_record."""
        monitor, count = self._monitor, len(self.score)
        states, F_record = monitor.start(monitor.after_free_step, 1, min(LONE_STEPS, count) + 1)
        for first in range(0, count, LONE_STEPS):
            steps = min(LONE_STEPS, count - first)
            draws = self._readings[first : first + monitor.memory + steps, None].astype(float)
            readings = draws[monitor.memory :, 0]
            readings *= -np.inf  # a draw beyond any chance forces the reading
            monitor.advance(states, F_record, draws)
            yield (
                slice(first, first + steps),
                states[:steps, 0],
                readings,
                F_record[1 : steps + 1, 0],
            )
            states[0], F_record[0] = states[steps], F_record[steps]


class Split(NamedTuple):
    """At each time: all the Fisher information and the record's part, with standard errors."""

    F: Floats
    F_se: Floats
    F_record: Floats
    F_record_se: Floats


def information(monitor: Filter, steps: NDArray[np.int64], trajectories: int, seed: int) -> Split:
    """The means over simulated records, after each of these numbers of steps."""
    stops, order = np.unique(steps, return_inverse=True)

    def run(first: int) -> Moments:
        rng = np.random.default_rng([seed, first // BATCH])
        return Moments.of(_sample(monitor, stops.tolist(), min(BATCH, trajectories - first), rng))

    moments = pool(_in_threads(run, range(0, trajectories, BATCH)))
    (F, F_record), (F_se, F_record_se) = moments.mean[:, order], moments.standard_error[:, order]
    return Split(F, F_se, F_record, F_record_se)


def _sample(monitor: Filter, stops: list[int], records: int, rng: np.random.Generator) -> Floats:
    """F and F_record [stop, record], after ascending numbers of steps."""
    (states, F_record), memory = monitor.start(monitor.after_free_step, records), monitor.memory
    draws, found, step = np.zeros((memory + STEPS, records)), np.zeros((2, len(stops), records)), 0
    for i, stop in enumerate(stops):
        while step < stop:
            steps = min(STEPS, stop - step)
            rng.random(out=draws[memory : memory + steps])
            monitor.advance(states, F_record, draws[: memory + steps], slot=step % 2)
            latest = draws[memory + steps - 1].copy()
            draws[:memory] = draws[steps : memory + steps]
            step += steps
        if stop:
            # The other slot still holds the state before the latest meter.
            found[:, i] = F_record[step % 2]
            found[0, i] += monitor.qfi(states[1 - step % 2], latest)
    return found


def _in_threads(work: Callable[[int], Result], batches: Sequence[int]) -> Iterator[Result]:
    """The results in order. Only a few batches wait at a time, so that Ctrl-C is soon heard."""
    threads = _threads()
    with ThreadPoolExecutor(threads) as executor:
        for first in range(0, len(batches), 4 * threads):
            yield from executor.map(work, batches[first : first + 4 * threads])


def _threads() -> int:
    """As many as OMP_NUM_THREADS says, which Snakemake sets for a job, or else every core."""
    if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
