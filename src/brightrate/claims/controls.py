"""Claims about the controlled estimator, and about the samples far from the grid, which use it."""

import json
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from brightrate.claims.baselines import large_enough
from brightrate.claims.claim import Claims, NotApplicable, Outcome, Tolerance, judge
from brightrate.claims.samples import SAMPLES, axes, groups, repeats
from brightrate.claims.stored import differing
from brightrate.claims.subject import Array, Subject
from brightrate.common.datasets import Dataset
from brightrate.protocols.controlled import FEWEST, RIDGE, TAILS
from brightrate.protocols.kernel.driver import Kernel
from brightrate.protocols.no_feedback import streams

claim = Claims[Subject]()

# Below this, a plain mean's own error is not known well enough to hold another against it.
SMALLEST_SAMPLE = 1000


def fitted(n: int, mean: Array, scatter: Array) -> tuple[float, float]:
    """The constant of a least-squares fit of quantity 0 to the others, and its standard error.

    `scatter` holds the sums of products of their deviations. The plain mean stands in where the
    sample is too small, or the fit is no better.
    """
    plain = float(mean[0]), float(np.sqrt(scatter[0, 0] / n / (n - 1)))
    used, controls = 1 + np.flatnonzero(np.diag(scatter)[1:]), len(mean) - 1
    if n < FEWEST or not (used.size and plain[1]):
        return plain
    # The textbook's normal equations, whose first column is the constant.
    sizes = np.sqrt(np.diag(scatter)[used])
    x, xy = mean[used] / sizes, scatter[used, 0] / sizes
    xx = scatter[np.ix_(used, used)] / np.outer(sizes, sizes) + RIDGE * np.eye(len(used))
    means, sides = np.append(1, x), np.zeros((1 + len(x), 2))
    normal = n * np.outer(means, means)
    normal[1:, 1:] += xx
    sides[1:, 0], sides[0, 1] = xy, 1
    (shift, *slopes), (weight, *_) = np.linalg.solve(normal, sides).T
    residual = max(scatter[0, 0] - np.dot(slopes, xy), 0) / (n - controls - 1)
    error = np.sqrt(residual * weight) * (1 + TAILS / np.sqrt(n))
    return (plain[0] + shift, error) if error < plain[1] else plain


def of_part(part: Dataset) -> tuple[Array, Array]:
    """The means and the scatter that a job stored, for each of its points."""
    mean = np.concatenate([part["mean"][..., None], part["controls"]], axis=-1)
    lower = np.zeros((*mean.shape, mean.shape[-1]))
    lower[..., 0, 0], lower[..., 1:, 0] = part["squares"], part["with_F"]
    rows, columns = np.tril_indices(part["controls"].shape[-1])
    lower[..., 1 + rows, 1 + columns] = part["among"]
    return mean, lower + np.tril(lower, -1).swapaxes(-1, -2)


def of_values(values: Array) -> tuple[Array, Array]:
    """The same from values[quantity, trajectory]."""
    return values.mean(axis=1), np.cov(values) * (values.shape[1] - 1)


def agree(computed: ArrayLike, stored: ArrayLike) -> Outcome:
    """Both are a row of F and a row of its standard error."""
    F, error = np.abs(stored)
    size = np.array([1e-7 * F + 1e-4 * error, 1e-7 * F + 1e-3 * error])
    return judge(computed, "=", stored, Tolerance(size, "rounding: 1e-03 of the standard error"))


@claim("datasets")
def chosen_estimator(run: Subject) -> Outcome:
    """Each sampled F is that of the config's estimator. Shown: how many differ."""

    def pairs() -> Iterator[tuple[ArrayLike, ArrayLike]]:
        for data in (run.data[name] for _, name, _ in SAMPLES):
            chosen = f"F_{json.loads(data.attrs['config'])['estimator']}"
            if chosen in data or chosen != "F_plain":
                yield from ((data[f"F{end}"], data[chosen + end]) for end in ("", "_se"))

    return differing(pairs())


@claim("datasets")
def repeated_controls(run: Subject) -> Outcome:
    """Run again, a spread of the trajectories gives the jobs' sums of the controls."""
    gaps, places = [], []
    for repeat in (each for each in repeats(run) if each.values.shape[1] > 1):
        part, n = run.parts[repeat.series.part], repeat.values.shape[-1]
        stored = (each[repeat.series.place] for each in of_part(part))
        for values, mean, scatter in zip(repeat.values, *stored, strict=False):
            true_mean, true_scatter = of_values(values)
            size = np.sqrt(np.mean(values**2, axis=1)) + 1e-100
            in_scatter = abs(scatter - true_scatter) / n / np.outer(size, size)
            gaps.append(max(np.max(abs(mean - true_mean) / size), in_scatter.max()))
        places.append(repeat.series.places(repeat.T))
    if not gaps:
        raise NotApplicable("the best rate is 0, where there are no controls")
    return judge(gaps, "=", 0, Tolerance(1e-7, "rounding: 1e-07 of their size"), **axes(places))


@claim("datasets")
def controlled_fit(run: Subject) -> Outcome:
    """The normal equations, on the sums that the jobs stored, give every controlled value."""
    computed, stored = [], []
    for purpose, name, first in SAMPLES:
        if "F_controlled" not in (data := run.data[name]):
            continue
        for parts in groups(run, purpose).values():
            sizes, (means, scatters) = (
                [p["size"] for p in parts],
                zip(*map(of_part, parts), strict=True),
            )
            mean = np.average(means, axis=0, weights=sizes)
            between = np.einsum("p,p...i,p...j->...ij", sizes, means - mean, means - mean)
            scatter, n = np.sum(scatters, axis=0) + between, int(sum(sizes))
            computed += [fitted(n, mean[at], scatter[at]) for at in np.ndindex(mean.shape[:-1])]
        stored.append([np.ravel(data[key][first:]) for key in ("F_controlled", "F_controlled_se")])
    return agree(np.transpose(computed), np.hstack(stored))


@claim("datasets")
def controlled_against_plain(run: Subject) -> Outcome:
    """In the final sample and at each further step, the controlled mean lies within the plain
    one's error of it."""
    final, steps = large_enough(run, "no_feedback", SMALLEST_SAMPLE), run.data["convergence"]
    F, plain, error = (
        np.append(final[key], steps[key][1:]) for key in ("F_controlled", "F_plain", "F_plain_se")
    )
    dt, T = np.meshgrid(steps["dt"][1:], steps["T"], indexing="ij")
    places = {"dt": np.append([final["dt"]] * len(final["T"]), dt), "T": np.append(final["T"], T)}
    return judge(F, "=", plain, Tolerance.sampling(error, len(F), 1e-9 * plain), **places)


@claim("datasets")
def scouted_rates(run: Subject) -> Outcome:
    """Each sample far from the grid is what its own rate, step and trajectories give."""
    scout, T, computed = run.data["scout"], float(run.data["sweep"]["T"][-1]), []
    seeds = streams(run.seed, "scout", range(round(float(scout["trajectories"]))))
    for m, dt, until in zip(scout["m"], scout["dt"], scout["until"], strict=True):
        steps = np.array([until / 2, until, T]) / dt
        if not np.allclose(steps, np.rint(steps), rtol=1e-9) or scout["trajectories"] % 1:
            raise ValueError(f"at m = {m:g}, its times are no whole numbers of steps")
        if m:
            kernel = Kernel(run.sensor, float(np.arccos(1 - 4 * m * dt) / 2), dt)
            values = kernel.run_controlled(np.rint(steps[:2]).astype(np.int64), seeds)[0]
            half, whole = np.array([fitted(len(seeds), *of_values(each)) for each in values])
        else:
            half, whole = np.c_[run.free_qfi(np.array([until / 2, until])), [0, 0]]
        # A straight line through both leads to T. Their errors add.
        computed.append(whole + 2 * (T / until - 1) * (whole + half * [-1, 1]))
    return agree(np.transpose(computed), np.array([scout["F"], scout["F_se"]]))
