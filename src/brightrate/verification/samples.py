"""Claims about the stored Monte Carlo, at the run's own steps, rates and times."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from brightrate.protocols.kernel.driver import Kernel
from brightrate.protocols.no_feedback import stream, streams
from brightrate.verification import plain
from brightrate.verification.claim import (
    Claims,
    NotApplicable,
    NotChecked,
    Outcome,
    Tolerance,
    judge,
    spread,
    standard_errors,
)
from brightrate.verification.simulated import Simulated
from brightrate.verification.stored import differing
from brightrate.verification.subject import Array

claim = Claims()

Datasets = Mapping[str, Mapping[str, Any]]

MAX_REPLAYED_STEPS = 20_000
SMALLEST_SAMPLE, LARGEST_SAMPLE = 256, 4096


class Series(NamedTuple):
    """The stored values of one sample at one rate."""

    purpose: str
    dt: float
    m: float
    T: Array
    F: Array
    F_se: Array
    size: int
    part: str
    """The job that ran its first block of trajectories."""
    place: Any
    """Where it stands in that job's arrays."""


class Sampled(Simulated):
    def __init__(self, datasets: Datasets, parts: Datasets, seed: int) -> None:
        """`parts` holds what each job stored, under a name like `sweep-2-0`, in order."""
        super().__init__(datasets)
        self.parts, self.seed = parts, seed

    def groups(self, purpose: str) -> dict[str, list[Mapping[str, Any]]]:
        found: dict[str, list[Mapping[str, Any]]] = {}
        for name, part in self.parts.items():
            if name.startswith(purpose):
                found.setdefault(name.rpartition("-")[0], []).append(part)
        return found

    @cached_property
    def series(self) -> list[Series]:
        if not (found := [series for series in self._series() if series.m]):
            raise NotApplicable("nothing is sampled at m = 0")
        return found

    def _series(self) -> Iterator[Series]:
        sweep, final, steps = self["sweep"], self["no_feedback"], self["convergence"]
        rows = [
            (f"{group}-0", row)
            for group, parts in self.groups("sweep").items()
            for row in range(len(parts[0]["mean"]))
        ]
        for m, F, error, where in zip(sweep["m"], sweep["F"], sweep["F_se"], rows, strict=True):
            size = int(sweep["trajectories"])
            yield Series("sweep", sweep["dt"], m, sweep["T"], F, error, size, *where)
        cases: list[Any] = [(final, "final", final["dt"], final["F"], final["F_se"])]
        for i, row in enumerate(zip(*(steps[k][1:] for k in ("dt", "F", "F_se")), strict=True)):
            cases.append((steps, f"convergence-{i}", *row))
        for data, group, dt, F, error in cases:
            for m in np.unique(data["m_opt"]):
                at, size = data["m_opt"] == m, int(data["trajectories"])
                purpose = group.partition("-")[0]
                yield Series(
                    purpose, dt, m, data["T"][at], F[at], error[at], size, f"{group}-0", at
                )

    def trajectories(self, series: Series, T: Array, key: str, which: range) -> Array:
        """F[time, trajectory], straight from the kernel, with none of the sampler's statistics."""
        kernel = Kernel(self.sensor(), angle(series), float(series.dt))
        seeds = streams(self.seed, stream(key, series.dt), which)
        return kernel.run(np.rint(T / series.dt).astype(np.int64), seeds)[0]


def angle(series: Series) -> float:
    return float(np.arccos(max(1 - 4 * series.m * series.dt, -1)) / 2)


@claim("SM VI")
def best_rates(run: Sampled) -> Outcome:
    """The chosen rates are the sweep's peaks, in both later datasets. Shown: how many differ."""
    sweep, final, steps = run["sweep"], run["no_feedback"], run["convergence"]
    peaks = [max(zip(column, -sweep["m"], strict=True))[1] for column in sweep["F"].T]
    at = np.isin(final["T"], steps["T"])
    pairs = [(-final["m_opt"], peaks), (steps["m_opt"], final["m_opt"][at])]
    return differing(iter(pairs + [(steps[key][0], final[key][at]) for key in ("F", "F_se")]))


@claim("SM VI")
def pooled_samples(run: Sampled) -> Outcome:
    """Every stored mean and standard error follows from the sums that the jobs stored."""
    computed, stored = [], []
    for purpose, name, first in (
        ("sweep", "sweep", 0),
        ("final", "no_feedback", 0),
        ("convergence",) * 2 + (1,),
    ):
        means, errors = [], []
        for parts in run.groups(purpose).values():
            count = sum(int(part["size"]) for part in parts)
            mean = sum(part["size"] / count * part["mean"] for part in parts)
            scatter = sum(
                part["squares"] + part["size"] * (part["mean"] - mean) ** 2 for part in parts
            )
            means += [*np.ravel(mean)]
            errors += [*np.ravel(np.sqrt(scatter / (count - 1) / run[name]["trajectories"]))]
        computed.append([means, errors])
        stored.append([np.ravel(run[name][key][first:]) for key in ("F", "F_se")])
    F, error = expected = np.hstack(stored)
    size = 1e-9 * np.array([F, error + 1e-4 * F])
    return judge(np.hstack(computed), "=", expected, Tolerance(size, "rounding: 1e-09 relative"))


@claim("SM VI")
def repeated_samples(run: Sampled) -> Outcome:
    """Run again and averaged plainly, a spread of the trajectories gives the jobs' sums."""
    computed, stored = [], []
    for purpose, dt in dict.fromkeys((series.purpose, float(series.dt)) for series in run.series):
        alike = [series for series in run.series if (series.purpose, series.dt) == (purpose, dt)]
        # The first stopping time is cheap, and tests most rates. The last tests the longest run.
        early = [series for series in alike if series.T[0] == min(s.T[0] for s in alike)]
        count = int(len(early) * early[0].T[-1] / early[0].T[0] / 40)
        chosen = [(early[i], 1) for i in spread(early, max(count, 1))]
        if purpose != "convergence":
            chosen.append((last := max(reversed(alike), key=lambda s: s.T[-1]), len(last.T)))
        for series, times in chosen:
            part = run.parts[series.part]
            size = json.loads(part["attrs"]["config"])["trajectories"][1]
            F = run.trajectories(series, series.T[:times], purpose, range(size))
            computed.append([F.mean(axis=1), F.std(axis=1)])
            mean, squares = (part[key][series.place][:times] for key in ("mean", "squares"))
            stored.append([mean, np.sqrt(squares / part["size"])])
    scale = np.hstack(stored)[0]
    tolerance = Tolerance(1e-7 * scale, "rounding: 1e-07 of the mean")
    return judge(np.hstack(computed), "=", np.hstack(stored), tolerance)


@claim("SM VI")
def replayed_records(run: Sampled) -> Outcome:
    """At every step and rate of the run, the plain simulator turns a trajectory's random numbers
    into the kernel's F, at each stopping time within 20,000 steps."""
    computed, expected = [], []
    for dt in {float(series.dt) for series in run.series}:
        alike = [series for series in run.series if series.dt == dt]
        stops = [
            np.unique(np.rint(s.T / dt).astype(int).clip(max=MAX_REPLAYED_STEPS)) for s in alike
        ]
        every, draws = np.unique(np.concatenate(stops)), []
        for index, (series, own) in enumerate(zip(alike, stops, strict=True)):
            which = range(index % series.size, index % series.size + 1)
            expected += [*run.trajectories(series, own * dt, series.purpose, which)[:, 0]]
            state = streams(run.seed, stream(series.purpose, dt), which)[0]
            state[3], bits = 0, np.random.SFC64()  # the fourth word counts the draws
            bits.state = bits.state | {"state": {"state": state}}
            draws.append(np.random.Generator(bits).random(every[-1]))
        meters = np.array([plain.kraus(run.b, angle(series)) for series in alike])
        F = plain.follow(run.system, meters, dt, np.transpose(draws), list(every))
        computed += [x for index, own in enumerate(stops) for x in F[np.isin(every, own), index]]
    return judge(computed, "=", expected, run.rounding(expected, 1e-6, "nearly pure states"))


@claim("SM VI")
def independent_sample(run: Sampled) -> Outcome:
    """Every stored mean agrees with a fresh sample, drawn from random numbers of its own."""
    if min(series.size for series in run.series) < SMALLEST_SAMPLE:
        raise NotChecked(f"standard errors need {SMALLEST_SAMPLE} trajectories to be trusted here")
    fresh: dict[tuple[float, float], tuple[Array, Array]] = {}
    columns = []
    for series in run.series:
        if (key := (float(series.dt), series.m)) not in fresh:  # the sweep's serves the final too
            count = int(np.clip(series.size // 16, SMALLEST_SAMPLE, LARGEST_SAMPLE))
            fresh[key] = series.T, run.trajectories(series, series.T, "independent", range(count))
        F = fresh[key][1][np.isin(fresh[key][0], series.T)]
        mean, count = F.mean(axis=1), F.shape[1]
        scatter = np.maximum(series.F_se * series.size**0.5, F.std(axis=1))
        error = scatter * np.sqrt(1 / count + 1 / series.size)
        columns.append([mean, series.F, error, abs(F - mean[:, None]).max(axis=1) / count])
    mean, stored, error, reach = np.hstack(columns)
    # Bernstein's term, z²/3 times the largest share of one trajectory, allows for skewed tails.
    z = float(np.asarray(standard_errors(1.0, len(mean)).size))
    allowed = standard_errors(error, len(mean), z * z / 3 * reach + 1e-9 * abs(stored))
    return judge(mean, "=", stored, allowed)
