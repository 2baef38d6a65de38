"""Fit the curve. If one end of it spoils the fit, try without that end.

Nothing in the data says that what was left out is an artefact. So the interval also spans the fit
that had it.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brightrate.errors import InputError
from brightrate.lab.decay import clean
from brightrate.lab.decay.clean import pulses
from brightrate.lab.decay.clean.window import WAITS, NoDecayError, ShapeError, is_data
from brightrate.lab.decay.fit import estimate
from brightrate.lab.decay.fit.estimate import Estimate
from brightrate.lab.decay.read import Curve
from brightrate.lab.decay.settings import Notes, Options

# A poor fit is tried again up to where the signal has fallen to each of these shares.
TAILS = 0.004, 0.015, 0.05
# An artefact is faint: it holds at most this share of the area. More is a slow mode.
MOST_AREA = 0.12
# Another window matters only if it changes R by more than this share.
DECISIVE = 0.1
# The floor is read after this share of the scan.
LATE = 0.8
# Within this share of a limit of the search, R is on it.
EDGE = 0.01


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
    """The fit to report, unless the limits of the search have set its R, and not the data."""
    chosen = _best_window(curve, options)
    found, (low, high) = chosen.found, chosen.interval
    shortest, longest = found.likelihood.grid[[0, -1]] * found.likelihood.span
    if (1 + EDGE) * shortest > found.R or found.lifetimes[0] < found.points.window.step / 2:
        raise ShapeError("what it shows is over within one step, so R would rest on one point")
    if (1 - EDGE) * longest < found.R or (found.R in (low, high) and high > (1 + EDGE) * low):
        raise ShapeError(f"the scan does not settle R: its best fit, {found.R:.3g}, is at a limit")
    return chosen


def _best_window(curve: Curve, options: Options) -> Attempt:
    whole = attempt(curve, options, ask_shape=True)
    rest, second = None, float(np.unique(whole.found.points.window.t)[1])
    if _first_is_suspect(whole.found, second):
        with suppress(InputError):
            rest = attempt(curve, replace(options, start=second))
    if rest:
        is_simpler = len(rest.found.weights) < len(whole.found.weights)
        if is_simpler or _gain(whole.found, rest.found) > OFF**2:
            rest.notes.warnings.append(
                "left out the first point, which stands apart from the rest. If it is right, "
                f"as when a mode is faster than the sampling, R is {whole.found.R:.3g}; "
                "the interval spans both"
            )
            return rest._replace(rivals=whole.interval)
        whole = whole._replace(rivals=(rest.found.R,))
    return _without_tail(curve, options, whole)


def attempt(curve: Curve, options: Options, ask_shape: bool = False) -> Attempt:
    """Fit all that the user's window holds."""
    usual, longer = WAITS
    try:
        first = _once(curve, options, True, usual, ask_shape)
    except ShapeError:
        if options.earliest <= curve.t[0]:
            raise
        return _once(curve, options, False, usual, ask_shape)
    if first.found.scatter.poor and len(first.found.points.window.early):
        with suppress(InputError):
            if not (later := _once(curve, options, True, longer)).found.scatter.poor:
                return later
    return first


def _once(
    curve: Curve, options: Options, look_back: bool, wait: float, ask_shape: bool = False
) -> Attempt:
    notes = deepcopy(curve.notes)
    chosen = clean.choose_points(curve, options, notes, look_back, wait, ask_shape)
    return Attempt(estimate.estimate(chosen, notes), notes)


def _without_tail(curve: Curve, options: Options, whole: Attempt) -> Attempt:
    """Refit a poor fit without its tail, where a bump would pass for a slow mode."""
    good = []
    for stop in dict.fromkeys(_tails(whole.found) if whole.found.scatter.poor else ()):
        with suppress(InputError):
            part = _once(curve, replace(options, stop=stop), True, max(WAITS))
            cuts_a_slow_mode = part.found.whole and not part.found.slow_area < MOST_AREA
            if not (part.found.scatter.poor or cuts_a_slow_mode):
                good.append(part)
    if not good:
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


def _tails(found: Estimate) -> Iterator[float]:
    """The times at which a faint tail may begin, latest first."""
    t, y = found.likelihood.t, found.likelihood.y[found.likelihood.after_edge]
    above = y - np.median(y[t > LATE * t[-1]])
    area = np.cumsum(above * np.gradient(t))
    for share in TAILS:
        last = int(np.argmax(above <= share * above.max()))
        if last < len(t) - 1 and area[last] > (1 - MOST_AREA) * area[-1]:
            yield float(t[last] * found.likelihood.span + found.likelihood.zero)


# A first point that stands apart: pulses overlap at zero delay, or a mode is too fast to see.

# In standard deviations: a point is off beyond this. It pulls the fit, so half of it is suspect.
OFF = 4


def _first_is_suspect(found: Estimate, second_time: float) -> bool:
    """Whether the fit misses it, or has a mode for it alone, and no edge comes before it."""
    points, window = found.points, found.points.window
    if window.t[0] > points.every[0, points.kept].min() or len(window.early):
        return False
    is_lone = len(found.weights) > 1 and found.lifetimes[-1] < second_time - window.t[0]
    miss = abs(found.likelihood.residuals(found.model.x)[0]) / np.sqrt(found.scatter.dispersion)
    return bool(is_lone or miss > OFF / 2)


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


# After a refusal, other readings of the curve are tried, to tell the user what would work.

BACKWARDS = "it decays only if time runs backwards; in reverse start-stop mode, negate the times"


def explain_refusal(error: ShapeError, curve: Curve, options: Options) -> str:
    """Add a way past a refusal for the curve's shape, if one gives a good fit."""
    t = curve.t[is_data(curve.y) & (options.earliest <= curve.t) & (curve.t <= options.latest)]
    if error.advises or len(t) < 3:
        return str(error)
    ways = {}
    if options.emission:
        population = replace(options, signal="population", period=None)
        ways["if it is a population or a readout, give --signal population"] = population
    for share in 0.03, 0.1, 0.25:
        start = f"{t[max(int(share * len(t)), 1)]:g}"  # we try the very number that we print
        advice = f"if the first points are an artefact, give --start {start}"
        ways[advice] = replace(options, start=float(start))
    if options.emission and isinstance(error, NoDecayError):
        with suppress(InputError):
            found = attempt(Curve(-curve.t[::-1], curve.y[::-1]), Options("emission")).found
            # A drift fits backwards too, but has no pulse.
            if not found.scatter.poor and (found.extrapolated < 0.5 or pulses.find(curve.y[::-1])):
                return BACKWARDS
    for advice, changed in ways.items():
        with suppress(InputError):
            if not best(curve, changed).found.scatter.poor:
                return f"{error}; {advice}"
    return str(error)
