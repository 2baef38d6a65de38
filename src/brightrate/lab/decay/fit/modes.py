"""Fit one mode, two, and so on. Choose among them, and find every R that they allow."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2
from scipy.stats import t as student

from brightrate.common.arrays import Floats
from brightrate.lab.decay.clean.noise import MIN_POINTS
from brightrate.lab.decay.fit.likelihood import REACH, Likelihood, mode_count, unpack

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
    """The scatter about the fit, as a share of the signal's range."""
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
    """Fit by variable projection, which gets to the end of a long, narrow valley."""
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
    options = {"jac": "3-point", "ftol": 1e-5, "xtol": 1e-13, "max_nfev": 60}
    x = solved(least_squares(residuals, logs, bounds=(low, high), **options).x)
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

    def residuals(part: Floats) -> Floats:
        x = filled(part)
        pull = spring * (np.log(likelihood.mean_lifetime(x)) - target)
        return scale * np.append(likelihood.residuals(x), pull)

    def jacobian(part: Floats) -> Floats:
        x = filled(part)
        pull = spring * gradient(likelihood, x)
        return scale * np.vstack([likelihood.jacobian(x), pull])[:, free]

    options = {"bounds": (low[free], high[free]), "x_scale": "jac", "ftol": 1e-7, "max_nfev": 150}
    return filled(least_squares(residuals, start[free], jacobian, **options).x)


MAX_MODES = 6
# What a further mode costs in deviance when the interval is drawn. It lies between Akaike's 4,
# which lets in a slow mode for most bumps of noise, and Schwarz's 2 ln n, which lets in too few.
DOUBT = 5.0
# A model is roughly right if it leaves less than this share of a constant's deviance.
ROUGHLY = 0.01


class Scatter(NamedTuple):
    """What the residuals of the richest model say."""

    dispersion: float
    """The deviance that one degree of freedom is worth."""
    threshold: float
    """The 95% level of the profile, in those units."""
    poor: bool


def fit_models(likelihood: Likelihood) -> list[Model]:
    """The best fit with one mode, with two, and so on until a further one brings nothing."""
    models: list[Model] = []
    origin, n = likelihood.latest / 3, len(likelihood.y)
    lifetimes = unpack(likelihood.pilot())[1][:1] if likelihood.slow else np.empty(0)
    for _ in range(max(1, min(MAX_MODES, (n - 4) // 2 - likelihood.apart))):
        # Too few modes do best with no earlier pulse, from where no slope leads back to one.
        rate, grid = likelihood.repetition[1], likelihood.grid
        starts = [likelihood.linear(np.append(lifetimes, new), origin, rate) for new in grid]
        costs = np.array([np.sum(likelihood.residuals(x) ** 2) for x in starts])
        walls = np.pad(costs, 1, constant_values=np.inf)
        dips = np.flatnonzero((costs < walls[:-2]) & (costs <= walls[2:]))
        tries = [optimise(likelihood, starts[i]) for i in dips[np.argsort(costs[dips])][:3]]
        best = min(tries, key=lambda model: model.deviance)
        if models and models[-1].deviance - best.deviance < _unit(likelihood, best):
            break
        models.append(best)
        lifetimes, origin = unpack(best.x)[1], best.x[-2]
    return models


def assess(likelihood: Likelihood, models: list[Model]) -> Scatter:
    richest, n = models[-1], len(likelihood.y)
    freedom, residuals = n - 2 * richest.size - 1, likelihood.residuals(richest.x)
    if likelihood.quantum:
        # Pearson's statistic holds for sparse counts, where the deviance does not.
        expected = likelihood.predict(richest.x) * likelihood.sizes / likelihood.quantum
        counts = likelihood.y * likelihood.sizes / likelihood.quantum
        full = expected > 1
        freedom = max(freedom - int(np.sum(~full)), 1)
        excess = np.sum((counts - expected)[full] ** 2 / expected[full]) / freedom
        chance = chi2.sf(excess * freedom, freedom)
        poor = bool(chance < 1e-4 and excess > 1.3)
        return Scatter(excess if chance < 0.005 else 1.0, chi2.ppf(0.95, 1), poor)
    # Without a known noise, a misfit shows only as a pattern: neighbours that err alike.
    unit = _unit(likelihood, richest)
    alike = min(float(residuals[1:] @ residuals[:-1]) / (unit * freedom), 0.999)
    poor = bool(alike > min(3.5 / np.sqrt(n), 0.6))
    inflation = min((1 + alike) / (1 - alike), n / 10) if poor else 1
    return Scatter(unit * max(inflation, 1), student.ppf(0.975, freedom) ** 2, poor)


def choose(likelihood: Likelihood, models: list[Model], scatter: Scatter) -> Model:
    """The least Bayesian information criterion: deviance + 2 ln n for each mode."""
    cost = 2 * np.log(max(likelihood.sizes.sum(), 30))
    return min(models, key=lambda model: model.deviance / scatter.dispersion + cost * model.size)


def interval(
    likelihood: Likelihood, models: list[Model], chosen: Model, scatter: Scatter
) -> tuple[float, float]:
    """The hull of the profile-likelihood intervals of all models, each charged for its modes."""
    # A mode that the curve does not need, and that outlasts the scan, is part of the background.
    longest = min(max(1, 2 * unpack(chosen.x)[1].max()), REACH)
    rivals = [m if m.size <= chosen.size else optimise(likelihood, m.x, longest) for m in models]
    scores = [model.deviance / scatter.dispersion + DOUBT * model.size for model in rivals]
    ends, unevenness = [], _unevenness(likelihood, chosen, scatter)
    for model, score in zip(rivals, scores, strict=True):
        room = scatter.threshold - (0 if model is chosen else score - min(scores))
        reach = REACH if model.size <= chosen.size else longest
        if room > 0:
            deviance = room * scatter.dispersion * unevenness
            ends += [_profile(likelihood, model, reach, deviance, side) for side in (-1, 1)]
    if scatter.poor:
        # No model is right, so the likelihood cannot rank those that are roughly right, nor be
        # trusted to have found the origin.
        limit = ROUGHLY * likelihood.flat_deviance(slice(None))
        ends += [likelihood.mean_lifetime(model.x) for model in rivals if model.deviance < limit]
        doubt = likelihood.latest / 2
        return max(min(ends) - doubt, min(ends) / 2), max(ends) + doubt
    return min(ends), max(ends)


def lowest_with_a_further_mode(likelihood: Likelihood, chosen: Model, scatter: Scatter) -> float:
    """The low end of the interval if the background may hide one more mode, which costs nothing."""
    _, lifetimes, _, origin = unpack(chosen.x)
    further = (np.append(lifetimes, factor * lifetimes.max()) for factor in (0.5, 3))
    starts = (likelihood.linear(each, origin, chosen.x[-1]) for each in further)
    richer = min((optimise(likelihood, x) for x in starts), key=lambda model: model.deviance)
    return _profile(likelihood, richer, REACH, scatter.threshold * scatter.dispersion, -1)


def _unevenness(likelihood: Likelihood, model: Model, scatter: Scatter) -> float:
    """How much the variance of R grows if the points that decide it scatter more than the rest.

    Projection noise does that, and is often too mild for `variance_shape` to prove. This is the
    sandwich estimate known as HC3, over the usual one.
    """
    if likelihood.quantum or scatter.poor or len(likelihood.y) < MIN_POINTS:
        return 1.0
    (influence, leverage), residuals = _influence(likelihood, model), likelihood.residuals(model.x)
    robust = np.sum((influence * residuals / (1 - np.minimum(leverage, 0.5))) ** 2)
    return float(max(robust / (_unit(likelihood, model) * influence @ influence), 1))


def _influence(likelihood: Likelihood, model: Model) -> tuple[Floats, Floats]:
    """How much each residual moves ln R, and its own fitted value."""
    free = np.less(*likelihood.bounds(model.size, REACH))
    inverse = np.linalg.pinv(jacobian := likelihood.jacobian(model.x)[:, free])
    return gradient(likelihood, model.x)[free] @ inverse, np.sum(jacobian * inverse.T, axis=1)


def relative_error(likelihood: Likelihood, model: Model, scatter: Scatter) -> float:
    """The standard error of ln R if this model is right, as a plain fit gives it."""
    unit = scatter.dispersion if likelihood.quantum else _unit(likelihood, model)
    return float(np.linalg.norm(_influence(likelihood, model)[0]) * unit**0.5)


def _unit(likelihood: Likelihood, model: Model) -> float:
    """The variance of one residual: 1 for counts, and otherwise what the model leaves."""
    if likelihood.quantum:
        return 1.0
    floor = float(np.mean((likelihood.resolution / likelihood.sigma) ** 2))
    left = model.deviance / (len(likelihood.y) - 2 * model.size - 1)
    return max(left, floor, likelihood.is_measured)


def _profile(likelihood: Likelihood, model: Model, longest: float, room: float, side: int) -> float:
    """The R, on one side of the model's own, at which the deviance has risen by `room`."""
    centre = np.log(likelihood.mean_lifetime(model.x))
    inside, outside = (0.0, 0.0), None
    distance, x = min(0.02, 100 * scatter_of(likelihood, model.x)), model.x
    for _ in range(16):
        # A spring pulls ln R towards a target. Wherever the fit settles is a point of the profile.
        target, spring = centre + side * distance, 10 * np.sqrt(room) / distance
        pulled = optimise(likelihood, x, longest, target, spring)
        reached = side * (np.log(likelihood.mean_lifetime(pulled.x)) - centre)
        level = np.sqrt(max(pulled.deviance - model.deviance, 0) / room)
        if abs(level - 1) < 0.02 or (level < 1 and reached < 0.5 * distance):
            return float(np.exp(centre + side * reached))  # the level, or a bound of the search
        if level < 1:
            inside, x = (reached, level), pulled.x
        else:
            outside = (reached, level)
        if outside:
            distance = 1.01 * np.interp(1, (inside[1], outside[1]), (inside[0], outside[0]))
        else:
            distance = reached / max(level, 0.25)
    return float(np.exp(centre + side * distance))
