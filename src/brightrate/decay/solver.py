"""From a starting point to the nearest best fit, with R free or pulled towards a target."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from brightrate.arrays import Floats
from brightrate.decay.likelihood import REACH, Likelihood, mode_count, unpack

# Data that scatter by less than this share of their range leave a long, narrow valley of good fits.
PRECISE = 3e-4


class Model(NamedTuple):
    x: Floats
    deviance: float

    @property
    def size(self) -> int:
        return mode_count(self.x)


def optimise(
    likelihood: Likelihood,
    start: Floats,
    longest: float = REACH,
    target: float = 0,
    spring: float = 0,
) -> Model:
    """The `spring` pulls ln R towards the `target`."""
    is_linear = not (likelihood.quantum or likelihood.early)
    x = start
    if not (spring and is_linear and scatter_of(likelihood, x) < PRECISE):
        x = _all_at_once(likelihood, x, longest, target, spring)
    if is_linear and scatter_of(likelihood, x) < PRECISE:
        x = _lifetimes_alone(likelihood, x, longest, target, spring)
    return Model(x, float(np.sum(likelihood.residuals(x) ** 2)))


def scatter_of(likelihood: Likelihood, x: Floats) -> float:
    """About the fit, as a share of the signal's range."""
    return max(float(np.std(likelihood.y - likelihood.predict(x))), likelihood.resolution)


def gradient(likelihood: Likelihood, x: Floats) -> Floats:
    """The gradient of ln R."""
    (weights, lifetimes, *_), R = unpack(x), likelihood.mean_lifetime(x)
    counts = np.arange(len(weights)) >= likelihood.apart
    slopes = [*(lifetimes - R) * counts, *weights * lifetimes * counts, 0, 0, 0]
    return np.asarray(np.array(slopes) / R / weights[counts].sum())


def _lifetimes_alone(
    likelihood: Likelihood, start: Floats, longest: float, target: float, spring: float
) -> Floats:
    """Variable projection: the weights follow exactly, so it gets to the end of such a valley."""
    k, (origin, repetition), R = mode_count(start), start[-2:], np.exp(target)
    low, high = (ends[k:-3] for ends in likelihood.bounds(k, longest))
    counts = np.arange(k) >= likelihood.apart
    stiffness = spring * counts / (R * start[:k][counts].sum())
    scale = 1 / (np.std(likelihood.residuals(start)) + 1e-12)

    def solved(logs: Floats) -> Floats:
        return likelihood.linear(np.exp(logs), origin, repetition, stiffness * (np.exp(logs) - R))

    def residuals(logs: Floats) -> Floats:
        x = solved(logs)
        pull = stiffness * (np.exp(logs) - R) @ x[:k]
        return np.asarray(scale * np.append(likelihood.residuals(x), pull))

    logs = np.clip(start[k:-3], low, high)
    # The valley is too flat for one-sided differences.
    found = least_squares(
        residuals, logs, "3-point", (low, high), ftol=1e-5, xtol=1e-13, max_nfev=60
    )
    x = solved(found.x)
    return x if x[:k][counts].any() else start


def _all_at_once(
    likelihood: Likelihood, start: Floats, longest: float, target: float, spring: float
) -> Floats:
    k = mode_count(start)
    low, high = likelihood.bounds(k, longest)
    free = low < high
    start = np.clip(start, low, high)
    start[:k] = np.maximum(start[:k], 1e-9 * start[:k].sum() + 1e-30)
    # The solver's tolerances suit a deviance of order n.
    scale = 1.0 if likelihood.quantum else 1 / (np.std(likelihood.residuals(start)) + 1e-12)

    def filled(part: Floats) -> Floats:
        x = start.copy()
        x[free] = part
        return x

    def whole(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        return lambda part: scale * function(filled(part))

    def residuals(x: Floats) -> Floats:
        return np.append(
            likelihood.residuals(x), spring * (np.log(likelihood.mean_lifetime(x)) - target)
        )

    def jacobian(x: Floats) -> Floats:
        return np.vstack([likelihood.jacobian(x), spring * gradient(likelihood, x)])[:, free]

    bounds = low[free], high[free]
    part = least_squares(
        whole(residuals),
        start[free],
        whole(jacobian),
        bounds,
        x_scale="jac",
        ftol=1e-7,
        max_nfev=150,
    ).x
    return filled(part)
