"""The points that the user's start, stop and period keep, less calibration points and glitches."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Floats
from brightrate.common.text import counted, some
from brightrate.errors import InputError
from brightrate.lab.decay.clean import outliers, pulses, shape, window
from brightrate.lab.decay.clean.noise import count_size, last_digit
from brightrate.lab.decay.clean.window import SIGNIFICANT, ShapeError, Window
from brightrate.lab.decay.read import Curve
from brightrate.lab.decay.settings import Notes, Options
from brightrate.lab.tables.limits import MIN_ROWS

# A baseline does not jump by this share of the pulse, and this many of its usual steps besides.
CLUTTER, USUAL_STEPS = 0.02, 10
# A decay that runs on for this many periods shows that the period is wrong.
MOST_PERIODS = 3
# A top is clipped if this many points share it, and as many after it fall by this many last digits.
FLAT, DIGITS = 3, 10


def within_flags(
    curve: Curve, options: Options, notes: Notes, look_back: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """The time of each point, and whether the user's window holds it."""
    first, last = options.earliest, options.latest
    times, inside = curve.t.copy(), (look_back | (curve.t >= first)) & (curve.t <= last)
    wild = np.zeros_like(inside)
    wild[inside] = outliers.find_glitches(curve.t[inside], curve.y[inside], options.emission)
    if options.calibration_points == 0:  # the user vouches for the last rows
        wild[-outliers.MAX_CALIBRATION_POINTS :] = False
    if options.emission:
        _check_histogram(curve.t[inside], curve.name, notes)
    if options.emission and look_back and np.all(np.diff(curve.t) > 0):
        bridged = np.interp(curve.t, curve.t[~wild], curve.y[~wild])
        times, usable = _rejoin_pulse(curve.t, bridged, options, notes.warnings)
        inside = np.isin(np.arange(len(times)), usable) & (times <= last)
    if inside.sum() >= MIN_ROWS:
        inside = outliers.without_calibration(curve, inside, wild, options, notes)
    if at := [f"{time:.6g}" for time in curve.t[wild & inside]]:
        notes.warnings.append(
            f"left out {counted(len(at), 'point')} far from the neighbours, at {some(at)}"
        )
    inside &= ~wild
    if (count := len(np.unique(times[inside & (times >= first)]))) < MIN_ROWS:
        raise InputError(
            f"the fit window holds {counted(count, 'time')}, and needs at least {MIN_ROWS}; "
            f"the curve runs from {curve.t[0]:.6g} to {curve.t[-1]:.6g}"
        )
    return times, inside


def without_clutter(t: Floats, y: Floats, options: Options) -> tuple[Floats, Floats]:
    """Drop the points before the user's start, unless they are a quiet baseline."""
    if (later := t >= options.earliest).all() or later.sum() < MIN_ROWS:
        return t, y
    quantum = count_size(y[later], options.emission)
    edge = window.rising_edge(t[later], y[later], quantum, step := float(np.median(np.diff(t))))
    if edge is None or edge.foot(step) < options.earliest:
        return t, y
    jumps = abs(np.diff(y[t <= edge.foot(step)][window.filled(y).start :]))
    allowed = CLUTTER * np.ptp(y[later]) + USUAL_STEPS * np.median(jumps) if len(jumps) else 0
    if y[~later].max() > y[later].max() or np.any(jumps > allowed):
        return t[later], y[later]
    return t, y


def past_clipping(t: Floats, y: Floats, options: Options, warnings: list[str]) -> Options:
    """Move the start past a flat top, as a saturated detector gives."""
    top = np.flatnonzero(y == y.max())
    end, width = top[-1], len(top)
    # Zeros are padding, and a signal may well be steady until the trigger.
    if width < FLAT or end + width >= len(y) or y[end] == 0 or t[end] <= 0:
        return options
    is_solid = end - top[0] < 2 * width  # noise takes some points below the limit
    fall = y[end] - np.median(y[end + width // 2 : end + width + 1])
    if not is_solid or fall < DIGITS * last_digit(y) or options.earliest > t[end]:
        return options
    warnings.append(
        f"left out the flat top until {t[end]:.6g}, which looks clipped. The modes are traced back "
        "from there, so one that has died by then is missed, and R may be too high"
    )
    return replace(options, start=float(t[t > t[end]][0]))


def one_period(found: Window, period: float | None, warnings: list[str]) -> Window:
    """Cut the window off where the next pulse is due."""
    if period is None:
        return found
    begins = found.early[0, 0] if len(found.early) else found.origin[0]
    inside = found.t < begins + period
    if found.t[-1] - begins > MOST_PERIODS * period or inside.sum() < MIN_ROWS:
        raise InputError(f"the period, {period:g}, is shorter than the decay; use the file's unit")
    if found.t[-1] > found.origin[1] + period:
        due = begins + period
        warnings.append(f"left out the bins from {due:.4g}, where the next pulse is due")
    return found._replace(t=found.t[inside], y=found.y[inside])


def _check_histogram(t: Floats, name: str, notes: Notes) -> None:
    if len(steps := np.diff(t)) < 2:
        return
    if np.any(steps == 0):
        raise ShapeError(
            f"the time {t[np.argmin(steps)]:g} appears twice, but a histogram has one row "
            "for each bin; keep one curve, or save the times with more digits"
        )
    irregular = abs(steps / np.median(steps) - 1) > 0.5
    if irregular.mean() > 0.2:  # more than a few gaps
        notes.warnings.append(
            "the times are uneven, so each value is read as a rate, not as a bin's sum"
        )
    if re.match(r"p1|p_?e\b|pop|prob", name.lower()):
        notes.warnings.append(f"{name!r} sounds like a population; if so, use --signal population")


# A pulse that the end of a histogram cuts in two, so that its decay goes on at the start.

# A pulse is looked for in this share of the bins, at the end.
LAST = 0.1
# Ends that stand less than this share of the pulse above the floor have nothing to join.
FAINT = 0.01
# With fewer bins, that share is too few to show a pulse.
FEWEST_BINS = 40


def _rejoin_pulse(
    t: Floats, y: Floats, options: Options, warnings: list[str]
) -> tuple[Floats, NDArray[np.intp]]:
    """The times, with such a pulse moved one period back, and the bins to fit, in order."""
    every, period, stop = np.arange(len(t)), options.period, options.stop
    if np.count_nonzero(y) < FEWEST_BINS or shape.rises(y, emission=True):
        return t, every
    bins = every[window.filled(y)]
    times, values, last = t[bins], y[bins], int(LAST * len(bins))
    found = pulses.find(np.roll(values, 2 * last))
    if len(found) != 1 or not last <= found[0].foot < 2 * last:
        return t, every
    foot, half, peak = (len(bins) - 2 * last + index for index in found[0])
    before, quantum = values[foot - last : foot], count_size(y, emission=True)
    floor = float(np.median(before[-max(len(before) // 4, 3) :]))

    def noise(level: float) -> float:
        """That of one bin at this level. It grows as that of counts does."""
        if quantum:
            return float(np.sqrt(quantum * max(level, quantum)))
        return float(np.diff(before).std() * np.sqrt(np.clip(level / (floor or 1), 1, 100) / 2))

    ends = values[[0, -1]]
    if ends.min() - floor < max(SIGNIFICANT * noise(floor), FAINT * (values.max() - floor)):
        return t, every
    step = np.median(np.diff(times))
    length = times[-1] - times[0] + step
    slope = max(abs(values[1] - values[0]), abs(values[-1] - values[-2]))
    ends_meet = np.ptp(ends) < 1.5 * slope + SIGNIFICANT * noise(ends.max())
    if period is None and ends_meet:
        period = length
        warnings.append(
            "the decay goes on from the end to the start, so the histogram is taken to be "
            f"one period long, {length:.5g}; if it is not, R is off, so give --period"
        )
    if period and length - step / 2 < period < (1 + LAST) * length:
        cut = foot - last
        return t - period * (every >= bins[cut]), np.roll(bins, -cut)
    if stop is not None and stop <= times[min(half, len(bins) - 1)]:
        return t, every[: bins[foot] + 1]
    if period is None and peak >= len(bins) - 1:
        raise ShapeError(
            f"a pulse begins at {times[foot]:.4g}, and the end of the histogram cuts it off; "
            f"give --period to join it to the start, or --stop {times[foot]:.4g} to leave it out",
            advises=True,
        )
    return t, every
