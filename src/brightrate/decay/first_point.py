"""A first point that stands apart: pulses overlap at zero delay, or a mode is too fast to see."""

import numpy as np

from brightrate.decay.estimate import Estimate
from brightrate.decay.points import Points

# In standard deviations: a point is off beyond this. It pulls the fit, so half of it is suspect.
OFF = 4


def second_time(points: Points) -> float:
    return float(np.unique(points.window.t)[1])


def is_suspect(found: Estimate) -> bool:
    """Whether the fit misses it, or has a mode for it alone, and no edge comes before it."""
    points, window = found.points, found.points.window
    if window.t[0] > points.every[0, points.kept].min() or len(window.early):
        return False
    is_lone = len(found.weights) > 1 and found.lifetimes[-1] < second_time(points) - window.t[0]
    miss = abs(found.likelihood.residuals(found.model.x)[0]) / np.sqrt(found.scatter.dispersion)
    return bool(is_lone or miss > OFF / 2)


def stands_apart(whole: Estimate, rest: Estimate) -> bool:
    """Whether the fit without the point is simpler, or far closer to the others."""
    return len(rest.weights) < len(whole.weights) or _gain(whole, rest) > OFF**2


def _gain(whole: Estimate, rest: Estimate) -> float:
    """How much the deviance falls without the point, in units of one degree of freedom."""
    if whole.likelihood.quantum:
        return (whole.model.deviance - rest.model.deviance) / rest.scatter.dispersion
    # Each fit learns its own noise, so their deviances cannot be compared.
    before, after = _squares(whole), _squares(rest)
    freedom = len(rest.likelihood.y) - 2 * rest.model.size - 1
    return (before - after) / (after / freedom + 1e-300)


def _squares(found: Estimate) -> float:
    likelihood = found.likelihood
    left = (likelihood.y - likelihood.predict(found.model.x)) * likelihood.height
    return float(likelihood.sizes @ left**2)
