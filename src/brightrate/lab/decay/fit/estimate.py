"""The modes that a curve shows, their R, and its interval."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.lab.decay.clean import Points
from brightrate.lab.decay.clean.noise import point_noise
from brightrate.lab.decay.clean.window import RISES, NoDecayError
from brightrate.lab.decay.fit import modes
from brightrate.lab.decay.fit.likelihood import REACH, Likelihood, Slow, unpack
from brightrate.lab.decay.fit.modes import Model, Scatter, optimise
from brightrate.lab.decay.settings import Notes

# The gain in deviance over a constant that counts as a decay.
DETECTION = 25
# A poor fit that leaves more than this, against what it explains, has the wrong shape altogether.
MISSHAPEN = 0.15
# A curve is still falling if it ends this far above its final level: in noise, and of its height.
ABOVE_NOISE, ABOVE_LEVEL = 10, 0.003
# A mode that lives this share of the longest lifetime sought looks like a straight line. Its slope
# still gives a lifetime if the final level is known, unless the search itself ends there.
STRAIGHT, STRAIGHT_TO_LEVEL = 0.25, 0.9


@dataclass(frozen=True)
class Estimate:
    """One fit of the chosen points. Times are in the file's unit."""

    points: Points
    likelihood: Likelihood
    models: list[Model]
    """With one mode, with two, and so on."""
    model: Model
    scatter: Scatter
    weights: Floats
    lifetimes: Floats
    """Slowest first."""
    level: float
    length: float
    """From the start of the decay to the last point."""
    rival: "Estimate | None" = None
    """The other reading of the slow part, which the data do not rule out."""
    shift: float = 1
    """The factor by which a recovery that the data only hint at would change R."""

    @property
    def R(self) -> float:
        return float(self.weights @ self.lifetimes)

    @property
    def whole(self) -> "Estimate | None":
        """If a slow remainder is fitted apart, the fit that takes it for a mode."""
        return self.rival if self.likelihood.slow else None

    @cached_property
    def own_interval(self) -> tuple[float, float]:
        """The 95% interval of this fit alone. It takes most of the time, so it is found late."""
        low, high = _interval(self)
        return min(low, self.R), max(high, self.R)

    @property
    def interval(self) -> tuple[float, float]:
        """An interval that holds R whether or not the slow part belongs to the decay."""
        ends = [*self.own_interval, *(self.rival or self).own_interval]
        ends += [self.shift * end for end in self.own_interval]
        if tail := self.faint_tail:
            ends += [tail.measured * end for end in self.own_interval]
            ends += [tail.extended * self.own_interval[1]]
        return min(ends), max(ends)

    @cached_property
    def faint_tail(self) -> "FaintTail | None":
        return _faint_tail(self)

    @property
    def extrapolated(self) -> float:
        later = np.exp(-self.length / self.lifetimes)
        return float(self.weights * self.lifetimes @ later / self.R)

    @property
    def slow_size(self) -> float:
        """The slow term, as a share of the modes' signal at the first point."""
        term, decay = self._parts()
        # Unless the final level is known, only its change can be told from the background.
        return float(abs(term[0] - (0 if self.points.knows_level else term[-1])) / decay[0])

    @property
    def slow_area(self) -> float:
        """The same, of the area under the fitted points."""
        term, decay = self._parts() @ np.gradient(self.likelihood.t)
        return float(abs(term / decay))

    def _parts(self) -> Floats:
        weights, lifetimes, _, origin = unpack(self.model.x)
        each = self.likelihood.modes(lifetimes, origin, self.model.x[-1]) * weights
        each = each[self.likelihood.after_edge]
        return np.array([each[:, 0], each[:, 1:].sum(axis=1)])


def estimate(points: Points, notes: Notes) -> Estimate:
    """Fit the modes that the scan resolves, with any slower term apart."""
    found = _best(points, *_fit_with_earlier_pulses(points, notes.read))
    term, is_decisive = _recovery(found)
    if term and not (recovers := _beside(term, found)).scatter.poor:
        if is_decisive:
            _require_decay(recovers)
            return recovers
        without = recovers.likelihood.squares(found.likelihood.predict(found.model.x))
        if (without - recovers.model.deviance) / recovers.scatter.dispersion > HINTS:
            found = replace(found, shift=recovers.R / found.R)
    _require_decay(found)
    term, is_decisive = _remainder(found)
    if not term:
        return found
    resolved = _beside(term, found)
    return replace(resolved, rival=found) if is_decisive else replace(found, rival=resolved)


def _beside(term: Slow, plain: Estimate) -> Estimate:
    likelihood = Likelihood(plain.points, plain.likelihood.periods, term)
    return _best(plain.points, likelihood, modes.fit_models(likelihood))


def _best(points: Points, likelihood: Likelihood, models: list[Model]) -> Estimate:
    scatter = modes.assess(likelihood, models)
    best = modes.choose(likelihood, models, scatter)
    weights, lifetimes, level, origin = unpack(best.x)
    order = likelihood.apart + np.argsort(-lifetimes[likelihood.apart :])
    weights, lifetimes = weights[order] / weights[order].sum(), lifetimes[order] * likelihood.span
    length = (1 - origin) * likelihood.span
    return Estimate(points, likelihood, models, best, scatter, weights, lifetimes, level, length)


def _interval(found: Estimate) -> tuple[float, float]:
    likelihood, best, scatter, points = found.likelihood, found.model, found.scatter, found.points
    models, window = found.models, points.window
    low, high = (end * likelihood.span for end in modes.interval(likelihood, models, best, scatter))
    if points.emission:
        # A file does not say whether its values fill their bins or sample the bins' starts.
        high *= _if_zero_moves(found, window.step / 2)
    low *= _if_zero_moves(found, -window.lead)
    if not (points.knows_level or likelihood.slow) and _still_falling(found):
        lowest = modes.lowest_with_a_further_mode(likelihood, best, scatter) * likelihood.span
        return float(min(low, lowest)), np.inf
    # There is no upper limit if only the longest lifetime that is sought keeps R from going higher.
    edge = 0.5 * REACH * found.length
    is_unlimited = found.lifetimes[0] > edge or high > edge * found.weights[0] > 1.2 * found.R
    return float(low), np.inf if is_unlimited else float(high)


def _if_zero_moves(found: Estimate, shift: float) -> float:
    """The factor by which R changes. A mode as quick as the shift gets no more say than others."""
    weights = found.weights * np.exp(-shift / np.maximum(found.lifetimes, 4 * abs(shift)))
    return float(weights @ found.lifetimes / weights.sum() / found.R)


def _still_falling(found: Estimate) -> bool:
    """Whether several modes end far above the noise, where a slower one can pass for background."""
    above = found.likelihood.predict(found.model.x) - found.level
    noise = found.likelihood.sigma[-1] * np.sqrt(found.scatter.dispersion)
    unsettled = above[-1] > max(ABOVE_NOISE * noise, ABOVE_LEVEL * above.max())
    return found.model.size > 1 and bool(unsettled)


def _require_decay(found: Estimate) -> None:
    points = found.points
    likelihood, best, scatter, y = found.likelihood, found.model, found.scatter, found.likelihood.y
    deviance = np.sum(likelihood.residuals(best.x)[likelihood.after_edge] ** 2)
    if likelihood.flat_deviance(likelihood.after_edge) - deviance < DETECTION * scatter.dispersion:
        early, late = (part.mean() for part in np.array_split(y, 2))
        rises = late - early > 0.2 * np.ptp(y)
        cause = RISES if rises else "no falling exponential stands out from the scatter"
        raise NoDecayError(cause)
    straight = STRAIGHT_TO_LEVEL if points.knows_level else STRAIGHT
    if found.lifetimes[-1] > REACH * found.length * straight:
        moves = "rises" if points.sign < 0 else "falls"
        raise NoDecayError(f"the signal {moves} in a straight line, so the scan shows no lifetime")
    fitted, sizes = likelihood.predict(best.x), likelihood.sizes
    misfit, signal = (sizes @ (x - np.average(x, weights=sizes)) ** 2 for x in (y - fitted, fitted))
    if scatter.poor and misfit > MISSHAPEN * signal:
        raise NoDecayError(
            "it oscillates or has another shape that no sum of falling "
            f"exponentials follows; the best leaves {misfit / (misfit + signal):.0%} unexplained",
            advises=not points.emission,  # a part of a fringe may pass for a decay
        )


# What is slower than the decay, and so must not set R: a faint floor, a drift or a recovery.

# A mode shows its whole shape if it lives less than this share of the scan.
WELL_INSIDE = 1 / 3
# One that lives less than the whole scan stays in R unless it raises R by this factor.
DECIDES = 1.5
# A slower one must fit better than a straight drift: by 3σ, in units of deviance. Artefacts are
# faint and have no set shape, so one that outlasts the scan and is faint needs 20σ.
CURVED, CLEARLY_CURVED = 9, 400
FAINT = 0.05
# The gains in deviance that hint at a recovery (95% for its two parameters), and that show one.
HINTS, RECOVERS = 6, 25
# The fall before it, in units of the noise.
FALLS = 10

# A term, if any, and whether R comes from the fit with it. Otherwise that only widens the interval.
SlowTerm = tuple[Slow | None, bool]


def _remainder(found: Estimate) -> SlowTerm:
    """The term that stands for the slowest mode, if the scan does not resolve that."""
    likelihood, best, scatter, points = found.likelihood, found.model, found.scatter, found.points
    weights, lifetimes, _, origin = unpack(best.x)
    slowest = int(lifetimes.argmax())
    if best.size == 1 or lifetimes[slowest] < WELL_INSIDE:
        return None, False
    straight = copy(likelihood)
    straight.slow = Slow(1, REACH / 2)
    if points.background is None:
        straight.lowest = likelihood.y.min() - REACH
    others = np.delete(lifetimes, slowest)
    drift = optimise(straight, straight.linear(np.append(REACH, others), origin, best.x[-1]))
    heights = weights / lifetimes if likelihood.emission else weights
    is_faint = lifetimes[slowest] > 1 and heights[slowest] < FAINT * heights.sum()
    needed = CLEARLY_CURVED if is_faint and points.background is None else CURVED
    if drift.deviance - best.deviance > needed * scatter.dispersion:
        return None, False
    raised = likelihood.mean_lifetime(best.x) / straight.mean_lifetime(drift.x)
    term = Slow(1, float(np.clip(others.max(), WELL_INSIDE, REACH / 2)))
    return term, bool(lifetimes[slowest] > 1 or raised > DECIDES)


def _recovery(found: Estimate) -> SlowTerm:
    """The term that lifts a population again, if the curve falls and then rises."""
    likelihood, best, points = found.likelihood, found.model, found.points
    if points.emission or len(likelihood.t) < 2 * modes.MAX_MODES:
        return None, False
    lowest = likelihood.t[likelihood.y[likelihood.after_edge].argmin()]
    slow = Slow(-1, float(max(lowest, likelihood.t[2], likelihood.step) / 2))
    rising = Likelihood(points, slow=slow)
    pilot = rising.pilot()
    fitted = rising.predict(pilot)[rising.after_edge]
    left = np.sum(rising.residuals(pilot) ** 2)
    without = rising.squares(likelihood.predict(best.x))
    unit = left / max(len(rising.y) - 2 * best.size - 3, 1)
    if fitted[0] - fitted.min() < FALLS * point_noise(rising.y) or without - left < HINTS * unit:
        return None, False
    turns = fitted.argmin() < len(fitted) - 1
    return slow, bool(turns and without - left > RECOVERS * unit)


# A curve that goes on falling below the noise that the fit assumes, as one over nine decades does.
# The fit takes that tail for background, so its R is held against the curve's own area.

# The tail is fainter than the assumed noise by this factor, and still positive at so many points.
FAINTER, POSITIVE = 10, 5
# It matters if it raises R by this factor.
MATTERS = 1.01
# Each decade of time must add at most this share of what the one before it did, or R has no limit.
CONVERGES = 0.5


class FaintTail(NamedTuple):
    """The factors by which it raises R."""

    measured: float
    extended: float
    """If it goes on falling as it does."""


def _faint_tail(found: Estimate) -> FaintTail | None:
    likelihood, points = found.likelihood, found.points
    t, y = likelihood.t, likelihood.y[likelihood.after_edge]
    noise = likelihood.sigma[-POSITIVE:] * np.sqrt(found.scatter.dispersion)
    if points.quantum or likelihood.slow or y.min() <= 0 or any(FAINTER * y[-POSITIVE:] > noise):
        return None
    fitted = likelihood.predict(found.model.x)[likelihood.after_edge] - found.level
    # R is the area under a population, and the mean time of arrival in a histogram.
    weights = np.gradient(t) * (t if points.emission else 1)
    area = weights @ y
    if area < MATTERS * (weights @ fitted):
        return None
    last, before = (
        weights @ (y * (t[-1] / 10 ** (n + 1) < t) * (t <= t[-1] / 10**n)) for n in (0, 1)
    )
    rest = last**2 / (before - last) if last < CONVERGES * before else np.inf
    return FaintTail(float(area / (weights @ fitted)), float((area + rest) / (weights @ fitted)))


# Whether the tails of earlier pulses must be fitted too, as under fast repetition.

Fitted = tuple[Likelihood, list[Model]]


def _fit_with_earlier_pulses(points: Points, read: list[str]) -> Fitted:
    """Fit the models, with earlier pulses if their tails may still be there."""
    window, period = points.window, points.period
    likelihood = Likelihood(points, (period or np.inf,) * 2)
    plain = likelihood, modes.fit_models(likelihood)
    if period:
        read.append(f"pulses come every {period:.5g}, and the tails of earlier ones are fitted too")
    if period or not points.emission or not len(window.dark):
        return plain

    # The histogram is at most one period long, so the period is fitted from there up.
    length = window.t[-1] - window.dark[0, 0] + window.step
    wrapped = Likelihood(points, (length, np.inf))
    if not _may_wrap(plain, wrapped):
        return plain
    read.append("the decay has not ended, so earlier pulses are allowed for, at any --period")
    return wrapped, modes.fit_models(wrapped)


def _may_wrap(plain: Fitted, wrapped: Likelihood) -> bool:
    scatter = modes.assess(*plain)
    chosen = modes.choose(*plain, scatter)
    weights, lifetimes, *_ = unpack(chosen.x)
    if weights @ np.exp(-1 / lifetimes) < 1e-4 * weights.sum():
        return False
    if not scatter.poor:
        return True  # an endless period is among the wrapped fits, so allowing for it loses nothing
    # A poor fit would use any freedom. The tail must be its cause, judged on the same groups.
    alone = copy(wrapped)
    alone.repetition = 0, 0
    without = optimise(alone, chosen.x).deviance
    with_tail = optimise(wrapped, np.append(chosen.x[:-1], wrapped.repetition[1])).deviance
    return with_tail < 0.8 * without
