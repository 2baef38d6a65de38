"""Fit the curve. If one end of it spoils the fit, try without that end.

Nothing in the data says that what was left out is an artefact. So the interval also spans the fit
that had it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brightrate.decay import estimate, first_point, points
from brightrate.decay.curve import Curve
from brightrate.decay.estimate import Estimate
from brightrate.decay.notes import Notes
from brightrate.decay.settings import Options
from brightrate.decay.window import WAITS, ShapeError
from brightrate.errors import InputError

# A poor fit is tried again up to where the signal has fallen to each of these shares.
TAILS = 0.004, 0.015, 0.05
# An artefact is faint: it holds at most this share of the area. More is a slow mode.
MOST_AREA = 0.12
# Another window matters only if it changes R by more than this share.
DECISIVE = 0.1
# A burst is over within this many steps.
BURST = 10
# The floor is read after this share of the scan.
LATE = 0.8


class Attempt(NamedTuple):
    found: Estimate
    notes: Notes
    rivals: tuple[float, ...] = ()
    """Values of R that other windows give."""

    @property
    def interval(self) -> tuple[float, float]:
        ends = *self.found.interval, *self.rivals
        return min(ends), max(ends)


def best(curve: Curve, options: Options) -> Attempt:
    whole = attempt(curve, options)
    if earlier := _before_the_rise(curve, options, whole.found):
        return _either_side(earlier, whole)
    if rest := _without_first_point(curve, options, whole.found):
        if first_point.stands_apart(whole.found, rest.found):
            rest.notes.warnings.append(
                "left out the first point, which stands apart from the rest. If it is right, "
                f"as when a mode is faster than the sampling, R is {whole.found.R:.3g}; "
                "the interval spans both"
            )
            return rest._replace(rivals=whole.interval)
        whole = whole._replace(rivals=(rest.found.R,))
    return _without_tail(curve, options, whole)


def attempt(curve: Curve, options: Options) -> Attempt:
    """Of all that the user's window holds."""
    usual, longer = WAITS
    try:
        first = _once(curve, options, True, usual)
    except ShapeError:
        if options.earliest <= curve.t[0]:
            raise
        return _once(curve, options, False, usual)
    if first.found.scatter.poor and len(first.found.points.window.early):
        with suppress(InputError):
            if not (later := _once(curve, options, True, longer)).found.scatter.poor:
                return later
    return first


def _once(curve: Curve, options: Options, look_back: bool, wait: float) -> Attempt:
    notes = Notes([*curve.notes.warnings], [*curve.notes.read])
    chosen = points.choose(curve, options, notes, look_back, wait)
    return Attempt(estimate.of(chosen, notes), notes)


def _before_the_rise(curve: Curve, options: Options, later: Estimate) -> Attempt | None:
    """A burst in the middle of a scan passes for its pulse. The true decay then comes before it."""
    window = later.points.window
    before = curve.t[curve.t < window.origin[0] - 2 * window.lead]
    if options.emission or options.start is not None or not window.lead or not len(before):
        return None
    with suppress(InputError):
        earlier = attempt(curve, replace(options, stop=float(before[-1])))
        if not earlier.found.scatter.poor and abs(earlier.found.R / later.R - 1) > DECISIVE:
            return earlier
    return None


def _either_side(earlier: Attempt, later: Attempt) -> Attempt:
    """The later part is the answer unless it is as brief as a burst."""
    found = later.found
    is_burst = BURST * found.points.window.step > found.R
    chosen, other = (earlier, later) if is_burst else (later, earlier)
    chosen.notes.warnings.append(
        f"the signal decays, and jumps up again at {found.points.window.t[0]:.4g}. R is "
        f"{earlier.found.R:.3g} before that and {found.R:.3g} after. The interval spans both; "
        "--start or --stop chooses one"
    )
    return chosen._replace(rivals=other.interval)


def _without_first_point(curve: Curve, options: Options, whole: Estimate) -> Attempt | None:
    """None if that point gives no cause for doubt, or the rest cannot be fitted."""
    if first_point.is_suspect(whole):
        with suppress(InputError):
            return attempt(curve, replace(options, start=first_point.second_time(whole.points)))
    return None


def _without_tail(curve: Curve, options: Options, whole: Attempt) -> Attempt:
    """A bump in the tail would pass for a slow mode, and make R too large."""
    parts = []
    stops = _tails(whole.found) if whole.found.scatter.poor else ()
    for stop in dict.fromkeys(stops):
        with suppress(InputError):
            parts.append(_once(curve, replace(options, stop=stop), True, max(WAITS)))
    if not (good := [part for part in parts if _is_clean(part.found)]):
        return whole
    longest, shortest, end = good[0], good[-1], good[0].found.points.window.t[-1]
    if abs(whole.found.R / longest.found.R - 1) < DECISIVE:
        return whole._replace(rivals=(*whole.rivals, longest.found.R))
    if options.stop is not None or options.calibration_points is not None:
        whole.notes.warnings.append(
            f"the tail decides R: with --stop {end:.4g} the fit is good, and R is "
            f"{longest.found.R:.3g}; the interval spans both"
        )
        return whole._replace(rivals=(*whole.rivals, *longest.interval))
    remainder = ""
    if slow := whole.found.whole:
        remainder = (
            f", beside a slow remainder of {100 * whole.found.slow_size:.2g}% of the first signal, "
            f"which could make it {slow.R:.3g} or more"
        )
    longest.notes.warnings.append(
        f"left out the tail after {end:.4g}, which has a bump or a step, as afterpulses give. With "
        f"it, the fit is poor and R is {whole.found.R:.3g}{remainder}. The interval spans all "
        "this, but may lie a few per cent high if the bump begins earlier; --stop chooses another "
        "end"
    )
    # Some of the bump may lie before the cut, and then makes R a little too high.
    return longest._replace(rivals=(*whole.interval, shortest.interval[0]))


def _is_clean(found: Estimate) -> bool:
    """Whether a fit without the tail is good, and has not cut short a true slow mode."""
    return not found.scatter.poor and (found.whole is None or found.slow_area < MOST_AREA)


def _tails(found: Estimate) -> Iterator[float]:
    """The times at which a faint tail may begin, latest first."""
    t, y = found.likelihood.t, found.likelihood.y[found.likelihood.after_edge]
    above = y - np.median(y[t > LATE * t[-1]])
    area = np.cumsum(above * np.gradient(t))
    for share in TAILS:
        last = int(np.argmax(above <= share * above.max()))
        if last < len(t) - 1 and area[last] > (1 - MOST_AREA) * area[-1]:
            yield float(t[last] * found.likelihood.span + found.likelihood.zero)
