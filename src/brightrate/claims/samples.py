"""Claims about the stored Monte Carlo, at the run's own steps, rates and times."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from brightrate.claims import plain
from brightrate.claims.baselines import large_enough
from brightrate.claims.claim import Claims, NotApplicable, Outcome, Tolerance, judge
from brightrate.claims.stored import differing
from brightrate.claims.subject import Array, Subject, plainly, spread
from brightrate.common.datasets import Dataset
from brightrate.protocols.kernel.driver import Kernel
from brightrate.protocols.no_feedback import stream, streams

claim = Claims[Subject]()

MAX_REPLAYED_STEPS = 20_000
# Of the work of a sample, about this much is repeated.
REPEATED_SHARE = 1 / 40
SMALLEST_SAMPLE, LARGEST_SAMPLE = 256, 4096
MAX_STREAMS = 2**17
# Each sample's purpose, its dataset, and its first row there. Before that is a copy of no_feedback.
SAMPLES = ("sweep", "sweep", 0), ("final", "no_feedback", 0), ("convergence", "convergence", 1)


class Series(NamedTuple):
    """The stored plain values of one sample at one rate."""

    purpose: str
    dt: float
    m: float
    T: Array
    F: Array
    F_se: Array
    size: int
    part: str
    """The job that ran its first block of trajectories."""
    place: int | Array
    """Where it stands in that job's arrays."""

    @property
    def phi(self) -> float:
        return float(np.arccos(max(1 - 4 * self.m * self.dt, -1)) / 2)

    def places(self, T: Array) -> Array:
        """A row each for dt, m and T."""
        return np.array(np.broadcast_arrays(self.dt, self.m, T))


def axes(places: list[Array]) -> dict[str, Array]:
    return dict(zip(("dt", "m", "T"), np.hstack(places), strict=True))


def groups(run: Subject, purpose: str) -> dict[str, list[Dataset]]:
    found: dict[str, list[Dataset]] = {}
    for name, part in run.parts.items():
        if name.startswith(purpose):
            found.setdefault(name.rpartition("-")[0], []).append(part)
    return found


@lru_cache(maxsize=1)
def all_series(run: Subject) -> list[Series]:
    if not (found := [series for series in _stored_series(run) if series.m]):
        raise NotApplicable("nothing is sampled at m = 0")
    return found


def by_sample(run: Subject) -> dict[tuple[str, float], list[Series]]:
    """The series of each sample, which is known by its purpose and its step."""
    found: dict[tuple[str, float], list[Series]] = {}
    for series in all_series(run):
        found.setdefault((series.purpose, series.dt), []).append(series)
    return found


def _stored_series(run: Subject) -> Iterator[Series]:
    sweep, final, steps = run.data["sweep"], run.data["no_feedback"], run.data["convergence"]
    rows = [
        (f"{group}-0", row)
        for group, parts in groups(run, "sweep").items()
        for row in range(len(parts[0]["mean"]))
    ]
    for m, F, error, where in zip(sweep["m"], *plainly(sweep), rows, strict=True):
        size = int(sweep["trajectories"])
        yield Series("sweep", float(sweep["dt"]), m, sweep["T"], F, error, size, *where)
    yield from _at_best_rates(final, "final", final["dt"], *plainly(final))
    for i in range(1, len(steps["dt"])):
        group, (F, error) = f"convergence-{i - 1}", plainly(steps)
        yield from _at_best_rates(steps, group, steps["dt"][i], F[i], error[i])


def _at_best_rates(
    data: Dataset, group: str, dt: Array, F: Array, error: Array
) -> Iterator[Series]:
    purpose, size = group.partition("-")[0], int(data["trajectories"])
    for m in np.unique(data["m_opt"]):
        at = data["m_opt"] == m
        yield Series(purpose, float(dt), m, data["T"][at], F[at], error[at], size, f"{group}-0", at)


def trajectories(run: Subject, series: Series, T: Array, key: str, which: range) -> Array:
    """F[time, trajectory], straight from the kernel, with none of the sampler's statistics."""
    kernel = Kernel(run.sensor, series.phi, series.dt)
    seeds = streams(run.seed, stream(key, series.dt), which)
    return kernel.run(np.rint(T / series.dt).astype(np.int64), seeds)[0]


@claim("SM VI")
def best_rates(run: Subject) -> Outcome:
    """The chosen rates are the sweep's peaks, in both later datasets. Shown: how many differ."""
    sweep, final, steps = run.data["sweep"], run.data["no_feedback"], run.data["convergence"]
    peaks = [max(zip(column, -sweep["m"], strict=True))[1] for column in sweep["F"].T]
    at = np.isin(final["T"], steps["T"])
    pairs = [(-final["m_opt"], peaks), (steps["m_opt"], final["m_opt"][at])]
    return differing(
        iter(pairs + [(steps[key][0], final[key][at]) for key in final if key.startswith("F")])
    )


@claim("SM VI")
def pooled_samples(run: Subject) -> Outcome:
    """Every plain mean and standard error follows from the sums that the jobs stored."""
    computed, stored = [], []
    for purpose, name, first in SAMPLES:
        means, errors = [], []
        for parts in groups(run, purpose).values():
            count = sum(int(part["size"]) for part in parts)
            mean = sum(part["size"] / count * part["mean"] for part in parts)
            scatter = sum(p["squares"] + p["size"] * (p["mean"] - mean) ** 2 for p in parts)
            means += [*np.ravel(mean)]
            errors += [*np.ravel(np.sqrt(scatter / (count - 1) / run.data[name]["trajectories"]))]
        computed.append([means, errors])
        stored.append([np.ravel(values[first:]) for values in plainly(run.data[name])])
    F, error = expected = np.hstack(stored)
    size = 1e-9 * np.array([F, error + 1e-4 * F])
    return judge(np.hstack(computed), "=", expected, Tolerance(size, "rounding: 1e-09 relative"))


class Repeat(NamedTuple):
    series: Series
    T: Array
    values: Array
    """Of its first block of trajectories: [time, F and then any controls, trajectory]."""

    def stored(self, run: Subject, name: str) -> Array:
        """What that block's job stored for these times."""
        return np.asarray(run.parts[self.series.part][name][self.series.place][: len(self.T)])


@lru_cache(maxsize=1)
def repeats(run: Subject) -> list[Repeat]:
    """A spread of the trajectories, run again with none of the sampler's statistics."""
    found = []
    for (purpose, dt), alike in by_sample(run).items():
        # The first stopping time is cheap, and tests most rates. The last tests the longest run.
        early = [series for series in alike if series.T[0] == min(s.T[0] for s in alike)]
        count = int(len(early) * early[0].T[-1] / early[0].T[0] * REPEATED_SHARE)
        chosen = [(early[i], early[i].T[:1]) for i in spread(early, max(count, 1))]
        if purpose != "convergence":
            chosen.append((last := max(reversed(alike), key=lambda s: s.T[-1]), last.T))
        for series, T in chosen:
            part = run.parts[series.part]
            which = range(json.loads(part.attrs["config"])["trajectories"][1])
            if "controls" in part:
                seeds = streams(run.seed, stream(purpose, dt), which)
                kernel = Kernel(run.sensor, series.phi, dt)
                values = kernel.run_controlled(np.rint(T / dt).astype(np.int64), seeds)[0]
            else:
                values = trajectories(run, series, T, purpose, which)[:, None]
            found.append(Repeat(series, T, values))
    return found


@claim("SM VI")
def repeated_samples(run: Subject) -> Outcome:
    """Run again and averaged plainly, a spread of the trajectories gives the jobs' sums."""
    computed, stored, places = [], [], []
    for repeat in repeats(run):
        F, size = repeat.values[:, 0], run.parts[repeat.series.part]["size"]
        computed.append([F.mean(axis=1), F.std(axis=1)])
        stored.append([repeat.stored(run, "mean"), np.sqrt(repeat.stored(run, "squares") / size)])
        places.append(repeat.series.places(repeat.T))
    scale = np.hstack(stored)[0]
    tolerance = Tolerance(1e-7 * scale, "rounding: 1e-07 of the mean")
    return judge(np.hstack(computed), "=", np.hstack(stored), tolerance, **axes(places))


@claim("SM VI")
def replayed_records(run: Subject) -> Outcome:
    """At every step and rate of the run, the plain simulator turns a trajectory's random numbers
    into the kernel's F, at each stopping time within 20,000 steps."""
    computed, expected, places = [], [], []
    for dt in sorted({series.dt for series in all_series(run)}):
        alike = [series for series in all_series(run) if series.dt == dt]
        steps = (np.rint(series.T / dt).astype(int) for series in alike)
        stops = [np.unique(each.clip(max=MAX_REPLAYED_STEPS)) for each in steps]
        every, draws = np.unique(np.concatenate(stops)), []
        for index, (series, own) in enumerate(zip(alike, stops, strict=True)):
            which = range(index % series.size, index % series.size + 1)
            expected += [*trajectories(run, series, own * dt, series.purpose, which)[:, 0]]
            places.append(series.places(own * dt))
            state = streams(run.seed, stream(series.purpose, dt), which)[0]
            state[3], bits = 0, np.random.SFC64()  # the fourth word counts the draws
            bits.state = bits.state | {"state": {"state": state}}
            draws.append(np.random.Generator(bits).random(every[-1]))
        meters = np.array([plain.kraus(run.b, series.phi) for series in alike])
        F, _ = plain.follow(run.system, meters, dt, np.transpose(draws), list(every))
        computed += [x for index, own in enumerate(stops) for x in F[np.isin(every, own), index]]
    tolerance = run.rounding(expected, 1e-6, "nearly pure states")
    return judge(computed, "=", expected, tolerance, **axes(places))


@claim("SM VI")
def separate_streams(run: Subject) -> Outcome:
    """The final sample is independent of the sweep, and so is each further step's: no two
    trajectories start from the same random state. Shown: how many do."""
    # repeated_samples shows that the jobs really drew from these streams.
    sizes = {key: min(alike[0].size, MAX_STREAMS) for key, alike in by_sample(run).items()}
    starts = np.vstack([streams(run.seed, stream(*key), range(n)) for key, n in sizes.items()])
    shared = np.sum(~np.diff(starts[starts[:, 0].argsort()], axis=0).any(axis=1))
    return judge(shared, "=", 0, Tolerance(0, "none: it is a count"))


@claim("SM VI")
def independent_sample(run: Subject) -> Outcome:
    """Every plain mean agrees with a fresh sample, drawn from random numbers of its own."""
    for sample in "sweep", "no_feedback":
        large_enough(run, sample, SMALLEST_SAMPLE)
    fresh: dict[tuple[float, float], tuple[Array, Array]] = {}
    columns = []
    for series in all_series(run):
        if (key := (series.dt, series.m)) not in fresh:  # the sweep's serves the final too
            count = int(np.clip(series.size // 16, SMALLEST_SAMPLE, LARGEST_SAMPLE))
            fresh[key] = series.T, trajectories(run, series, series.T, "independent", range(count))
        F = fresh[key][1][np.isin(fresh[key][0], series.T)]
        mean, count = F.mean(axis=1), F.shape[1]
        scatter = np.maximum(series.F_se * series.size**0.5, F.std(axis=1))
        error = scatter * np.sqrt(1 / count + 1 / series.size)
        columns.append([mean, series.F, error, abs(F - mean[:, None]).max(axis=1) / count])
    mean, stored, error, reach = np.hstack(columns)
    # Bernstein's term, z²/3 times the largest share of one trajectory, allows for skewed tails.
    z = float(np.asarray(Tolerance.sampling(1.0, len(mean)).size))
    allowed = Tolerance.sampling(error, len(mean), z * z / 3 * reach + 1e-9 * abs(stored))
    places = [series.places(series.T) for series in all_series(run)]
    return judge(mean, "=", stored, allowed, **axes(places))
