"""What is slower than the decay, and so must not set R: a faint floor, a drift or a recovery."""

from copy import copy
from typing import NamedTuple

import numpy as np

from brightrate.decay import modes
from brightrate.decay.likelihood import REACH, Likelihood, Slow, unpack
from brightrate.decay.modes import Scatter
from brightrate.decay.noise import point_noise
from brightrate.decay.points import Points
from brightrate.decay.solver import Model, optimise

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


class Finding(NamedTuple):
    term: Slow
    decisive: bool
    """Whether R comes from the fit with the term. Otherwise that fit only widens the interval."""


def remainder(
    likelihood: Likelihood, best: Model, scatter: Scatter, points: Points
) -> Finding | None:
    """The term that stands for the slowest mode, if the scan does not resolve that."""
    weights, lifetimes, _, origin = unpack(best.x)
    slowest = int(lifetimes.argmax())
    if best.size == 1 or lifetimes[slowest] < WELL_INSIDE:
        return None
    straight = copy(likelihood)
    straight.slow = Slow(1, REACH / 2)
    if points.background is None:
        straight.lowest = likelihood.y.min() - REACH
    others = np.delete(lifetimes, slowest)
    drift = optimise(straight, straight.linear(np.append(REACH, others), origin, best.x[-1]))
    heights = weights / lifetimes if likelihood.emission else weights
    is_faint = lifetimes[slowest] > 1 and heights[slowest] < FAINT * heights.sum()
    needed = CLEARLY_CURVED if is_faint else CURVED
    if drift.deviance - best.deviance > needed * scatter.dispersion:
        return None
    raised = likelihood.mean_lifetime(best.x) / straight.mean_lifetime(drift.x)
    term = Slow(1, float(np.clip(others.max(), WELL_INSIDE, REACH / 2)))
    return Finding(term, bool(lifetimes[slowest] > 1 or raised > DECIDES))


def recovery(likelihood: Likelihood, best: Model, points: Points) -> Finding | None:
    """The term that lifts a population again, if the curve falls and then rises."""
    if points.emission or len(likelihood.t) < 2 * modes.MAX_MODES:
        return None
    lowest = likelihood.t[likelihood.y[likelihood.after_edge].argmin()]
    slow = Slow(-1, float(max(lowest, likelihood.t[2]) / 2))
    rising = Likelihood(points, slow=slow)
    pilot = rising.pilot()
    fitted = rising.predict(pilot)[rising.after_edge]
    left = np.sum(rising.residuals(pilot) ** 2)
    without = rising.squares(likelihood.predict(best.x))
    unit = left / max(len(rising.y) - 2 * best.size - 3, 1)
    if fitted[0] - fitted.min() < FALLS * point_noise(rising.y) or without - left < HINTS * unit:
        return None
    turns = fitted.argmin() < len(fitted) - 1
    return Finding(slow, bool(turns and without - left > RECOVERS * unit))
