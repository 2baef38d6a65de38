"""The reasons to doubt a fitted R, in words."""

from collections.abc import Callable, Iterator

import numpy as np

from brightrate.decay.estimate import Estimate
from brightrate.decay.points import Points
from brightrate.decay.units import UNKNOWN

# The share of R after the last point that makes a scan too short, and that which an unseen
# earlier pulse could account for.
TOO_SHORT, UNFINISHED = 0.1, 0.01


def about(found: Estimate, unit: str) -> Iterator[str]:
    def time(value: float) -> str:
        return f"{value:.3g}" if unit == UNKNOWN else f"{value:.3g} {unit}"

    points, high = found.points, found.own_interval[1]
    if found.likelihood.slow:
        yield _slow_term(found, time)
    slowest, fastest, step = found.lifetimes[0], found.lifetimes[-1], points.window.step
    if found.extrapolated > TOO_SHORT or slowest > found.length or high > found.length / 2:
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
    if slowest < step:
        yield (
            f"R rests on the point at {time(points.window.t[0])}. If that is a glitch, R means "
            "nothing: delete its row"
        )
    if found.scatter.poor:
        each = found.model.deviance / len(found.likelihood.y)
        how = f"the deviance is {each:.3g} a point, not 1" if points.quantum else "residuals trend"
        yield (
            f"the fit is poor: {how}, so this is not a clean sum of exponentials; the interval "
            "is widened to match, but may still be too narrow"
        )


def _slow_term(found: Estimate, time: Callable[[float], str]) -> str:
    size = found.slow_size
    if found.whole is None:
        return (
            f"the curve falls and then turns back by {100 * size:.2g}% of that, so it has a "
            "second, slower process, such as a charge that recovers or a drift. That is fitted "
            "too, and is no part of R. If the curve is a magnitude instead, "
            "save it with its sign"
        )
    (low, high), most = found.own_interval, found.whole.interval[1]
    limit = f"and up to {time(most)}" if most < np.inf else "with no upper limit"
    alone = f"from {low:.3g} to {time(high)}" if high < np.inf else f"above {time(low)}"
    return (
        f"a slow remainder, {100 * size:.2g}% of the first signal, is no part of R, since the scan "
        f"is too short to resolve it. If it is an artefact, such as afterpulses or a drift, R lies "
        f"{alone}. If it belongs to the decay, R could be "
        f"{time(found.whole.R)}, {limit}. The interval spans both"
    )


def _no_limit(found: Estimate, points: Points) -> str:
    if found.own_interval[1] < np.inf:
        return ""
    advice = "; if you know the background, give --background" if points.background is None else ""
    return f", so the data set no upper limit on R{advice}"
