"""The modes that a curve shows, their R, and its interval."""

from dataclasses import dataclass, replace

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay import modes, wrapping
from brightrate.decay.curve import Notes
from brightrate.decay.likelihood import REACH, Likelihood, unpack
from brightrate.decay.modes import Model, Scatter
from brightrate.decay.points import Points
from brightrate.decay.window import RISES, NoDecayError

# The gain in deviance over a constant that counts as a decay.
DETECTION = 25
# A poor fit that leaves more than this, against what it explains, has the wrong shape altogether.
MISSHAPEN = 0.15
# A curve is still falling if it ends this far above its final level: in noise, and of its height.
ABOVE_NOISE, ABOVE_LEVEL = 10, 0.003


@dataclass(frozen=True)
class Estimate:
    """Times are in the file's unit."""

    likelihood: Likelihood
    model: Model
    scatter: Scatter
    weights: Floats
    lifetimes: Floats
    """Slowest first."""
    level: float
    length: float
    """From the start of the decay to the last point."""
    low: float = 0
    high: float = np.inf

    @property
    def R(self) -> float:
        return float(self.weights @ self.lifetimes)

    @property
    def extrapolated(self) -> float:
        later = np.exp(-self.length / self.lifetimes)
        return float(self.weights * self.lifetimes @ later / self.R)


def of(points: Points, notes: Notes) -> Estimate:
    likelihood, models = wrapping.fit_models(points, notes.read)
    scatter = modes.assess(likelihood, models)
    best = modes.choose(likelihood, models, scatter)
    _require_decay(likelihood, best, scatter, mirrored=points.sign < 0)
    weights, lifetimes, level, origin = unpack(best.x)
    order = np.argsort(-lifetimes)
    weights, lifetimes = weights[order] / weights.sum(), lifetimes[order] * likelihood.span
    length = (1 - origin) * likelihood.span
    found = Estimate(likelihood, best, scatter, weights, lifetimes, level, length)
    low, high = _interval(found, models, points)
    return replace(found, low=min(low, found.R), high=max(high, found.R))


def _interval(found: Estimate, models: list[Model], points: Points) -> tuple[float, float]:
    likelihood, best, scatter, window = found.likelihood, found.model, found.scatter, points.window
    low, high = (end * likelihood.span for end in modes.interval(likelihood, models, best, scatter))
    if points.emission:
        # A file does not say whether its values fill their bins or sample the bins' starts.
        half_bin = window.step / 2 / np.maximum(found.lifetimes, 2 * window.step)
        later = found.weights * np.exp(-half_bin)
        high *= later @ found.lifetimes / later.sum() / found.R
    if points.background is None and not len(window.dark) and _still_falling(found):
        lowest = modes.lowest_with_a_further_mode(likelihood, best, scatter) * likelihood.span
        return float(min(low, lowest)), np.inf
    return float(low), np.inf if _is_end_of_search(found, high) else float(high)


def _is_end_of_search(found: Estimate, high: float) -> bool:
    """Whether only the longest lifetime that is sought keeps R from going higher."""
    near_edge = 0.5 * REACH * found.length
    return bool(
        found.lifetimes[0] > near_edge or high > near_edge * found.weights[0] > 1.2 * found.R
    )


def _still_falling(found: Estimate) -> bool:
    """Whether several modes end far above the noise, where a slower one can pass for background."""
    above = found.likelihood.predict(found.model.x) - found.level
    noise = found.likelihood.sigma[-1] * np.sqrt(found.scatter.dispersion)
    unsettled = above[-1] > max(ABOVE_NOISE * noise, ABOVE_LEVEL * above.max())
    return found.model.size > 1 and bool(unsettled)


def _require_decay(likelihood: Likelihood, best: Model, scatter: Scatter, mirrored: bool) -> None:
    y = likelihood.y
    if mirrored and unpack(best.x)[1].min() > REACH / 4:
        raise NoDecayError("this is not a decay: the signal rises in a straight line")
    deviance = np.sum(likelihood.residuals(best.x)[likelihood.after_edge] ** 2)
    if likelihood.flat_deviance(likelihood.after_edge) - deviance < DETECTION * scatter.dispersion:
        early, late = (part.mean() for part in np.array_split(y, 2))
        rises = late - early > 0.2 * np.ptp(y)
        cause = RISES if rises else "no falling exponential stands out from the scatter"
        raise NoDecayError(f"this is not a decay: {cause}")
    fitted, sizes = likelihood.predict(best.x), likelihood.sizes
    misfit, signal = (sizes @ (x - np.average(x, weights=sizes)) ** 2 for x in (y - fitted, fitted))
    if scatter.poor and misfit > MISSHAPEN * signal:
        raise NoDecayError(
            "this is not a decay: it oscillates or has another shape that no sum of falling "
            f"exponentials follows; the best leaves {misfit / (misfit + signal):.0%} unexplained"
        )
