"""The reasons to doubt a fitted R, in words."""

from collections.abc import Iterator

import numpy as np

from brightrate.decay.estimate import Estimate
from brightrate.decay.points import Points
from brightrate.decay.units import UNKNOWN

# The share of R after the last point that makes a scan too short, and that which an unseen
# earlier pulse could account for.
TOO_SHORT, UNFINISHED = 0.1, 0.01


def about(found: Estimate, points: Points, unit: str) -> Iterator[str]:
    def time(value: float) -> str:
        return f"{value:.3g}" if unit == UNKNOWN else f"{value:.3g} {unit}"

    slowest, fastest, step = found.lifetimes[0], found.lifetimes[-1], points.window.step
    if found.extrapolated > TOO_SHORT or slowest > found.length or found.high > found.length / 2:
        yield (
            f"the scan is too short: it covers {time(found.length)}, the slowest mode lives "
            f"{time(slowest)}, and {found.extrapolated:.0%} of R is extrapolated"
            + _no_limit(found, points)
        )
    unknown_past = points.emission and not (points.period or len(points.window.dark))
    if unknown_past and len(found.weights) > 1 and found.extrapolated > UNFINISHED:
        yield "if the next pulse came before this decay ended, R is too high; give --period"
    if fastest < 2 * step:
        yield (
            f"a mode is faster than the sampling: it lives about {time(fastest)}, and "
            f"resolving it takes two bins of {time(step)}"
        )
    if found.scatter.poor:
        each = found.model.deviance / len(found.likelihood.y)
        how = f"the deviance is {each:.3g} a point, not 1" if points.quantum else "residuals trend"
        yield (
            f"the fit is poor: {how}, so this is not a clean sum of exponentials; the interval "
            "is widened to match, but may still be too narrow"
        )


def _no_limit(found: Estimate, points: Points) -> str:
    if found.high < np.inf:
        return ""
    advice = "; if you know the background, give --background" if points.background is None else ""
    return f", so the data set no upper limit on R{advice}"
