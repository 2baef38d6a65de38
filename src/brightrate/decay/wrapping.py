"""Whether the tails of earlier pulses must be fitted too, as under fast repetition."""

from copy import copy

import numpy as np

from brightrate.decay import modes
from brightrate.decay.likelihood import Likelihood, unpack
from brightrate.decay.points import Points
from brightrate.decay.solver import Model, optimise

Fitted = tuple[Likelihood, list[Model]]


def fit_models(points: Points, read: list[str]) -> Fitted:
    """With earlier pulses if their period is known, or if the decay may not have ended."""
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
