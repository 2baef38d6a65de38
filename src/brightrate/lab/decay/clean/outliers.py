"""Lone points that are no part of the curve: a hot or dead bin, a spike, a code for "no value".

A decay only falls, and a running median leaves such a curve as it is. So a glitch is a point far
from that median, across which the curve goes on as before. The peak of a quick pulse is also far
from it, but there the curve turns.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter

from brightrate.common.arrays import Floats
from brightrate.common.text import counted
from brightrate.errors import InputError
from brightrate.lab.decay.clean import shape
from brightrate.lab.decay.clean.noise import last_digit, local_noise, point_noise
from brightrate.lab.decay.read import Curve
from brightrate.lab.decay.settings import Notes, Options
from brightrate.lab.tables.limits import MIN_ROWS

# The median of this many points is blind to two glitches in a row.
SPAN = 5
# In units of the noise: a glitch, and a step between neighbours that is no chance.
WILD, REAL_STEP = 6, 6
# The noise is read from this many points. The curve must span this many times that noise.
NOISE_SPAN, CLEAR = 31, 10
# On each side, this many points show which way the curve goes, and twice as many how steeply.
BESIDE = 3


def find_glitches(t: Floats, y: Floats, emission: bool) -> NDArray[np.bool_]:
    """Whether each point is a glitch. The first is judged by the fit, in `first_point`."""
    if len(y) <= 2 * SPAN or np.ptp(y) == 0:
        return np.zeros(len(y), dtype=bool)
    # The last point is held against a level end, unless it has reason to differ: it follows a long
    # wait, or it ends a histogram, where it may be partly filled.
    if not emission and t[-1] - t[-2] <= 2 * np.diff(t[-SPAN:-1]).max():
        y = np.append(y, np.full(SPAN // 2, np.median(y[-SPAN:])))
    return _in_order(y)[: len(t)]


def _in_order(y: Floats) -> NDArray[np.bool_]:
    median, noise = median_filter(y, SPAN, mode="nearest"), _noise(y)
    suspect = (abs(y - median) > WILD * noise) & (np.ptp(median) > CLEAR * noise)
    # A glitch shifts the median of its neighbours, but they still lie between their own.
    wild = suspect & (_excess(y, ~suspect) > WILD * noise)
    sound = np.flatnonzero(~wild)
    for i in np.flatnonzero(wild):
        at = int(np.searchsorted(sound, i))
        before, after = sound[max(at - 2 * BESIDE, 0) : at], sound[at : at + 2 * BESIDE]
        wild[i] = _is_lone(y[i], y[before], y[after], noise[i])
    return np.asarray(wild)


def _excess(y: Floats, sound: NDArray[np.bool_]) -> Floats:
    """How far each point lies outside the nearest sound points on its two sides."""
    after = np.searchsorted(np.flatnonzero(sound), np.arange(len(y)))
    sides = y[sound][[after - 1, after]]
    return np.asarray(np.maximum(y - sides.max(axis=0), sides.min(axis=0) - y))


def _noise(y: Floats) -> Floats:
    """The noise at each point: the larger on either side, and at least the last digit."""
    either_side = maximum_filter1d(local_noise(y, NOISE_SPAN), NOISE_SPAN)
    return np.asarray(np.maximum(either_side, max(point_noise(y), last_digit(y))))


def _is_lone(value: float, before: Floats, after: Floats, noise: float) -> bool:
    near = np.diff([*before[-BESIDE:], *after[:BESIDE]])
    turns = min(near.max(), -near.min()) > REAL_STEP * noise
    steepest = abs(np.append(np.diff(before), np.diff(after))).max()
    low, high = sorted((before[-1], after[0]))
    jumps = high - low > REAL_STEP * noise + BESIDE * steepest
    # Beside a first point that is too low, a sound second one stands out too, but only by a step.
    is_far = max(value - low, high - value) > 2 * steepest
    return bool(is_far and not (turns or jumps))


# The readings of the ground and the excited state with which a scan may end.

MAX_CALIBRATION_POINTS = 8
# A file is in the order of its times if this share of its rows is.
MOSTLY_ORDERED = 0.7


def without_calibration(
    curve: Curve, inside: NDArray[np.bool_], wild: NDArray[np.bool_], options: Options, notes: Notes
) -> NDArray[np.bool_]:
    """Leave out the calibration points. They end the file, whatever their times."""
    by_time, count, hint = np.arange(len(curve.t)), options.calibration_points, ""
    order = by_time if curve.rows is None else np.argsort(curve.rows)
    if count is None and options.emission:
        count = 0
    elif count is None:
        hint = "; --calibration-points N overrides this"
        order = order if np.mean(np.diff(order) > 0) > MOSTLY_ORDERED else by_time
        order = order[inside[order]]
        # Among the last rows, what looks like a glitch may be a calibration point.
        last = order[-MAX_CALIBRATION_POINTS:]
        count = _count_calibration(curve.y[order[~wild[order] | np.isin(order, last)]])
        sound = inside & ~wild
        if count and shape.unfold(curve.t[sound], curve.y[sound], []) is not None:
            count = 0
    elif count > (most := len(order) - MIN_ROWS):
        raise InputError(f"calibration points may be 0 to {most} here, not {count}")
    if count:
        points = counted(int(count), "readout calibration point")
        notes.warnings.append(
            f"left out the last {'row' if count == 1 else 'rows'} as {points}{hint}"
        )
    return inside & np.isin(by_time, order[: len(order) - int(count)])


def _count_calibration(y: Floats) -> int:
    """How many points at the end are the ground and the excited state, prepared outright.

    The excited ones show as a jump most of the way back. As many ground ones go with them.
    """
    for tail in range(min(MAX_CALIBRATION_POINTS, len(y) - MIN_ROWS - 1), 0, -1):
        scan, fallen = y[:-tail], y[0] - y[-tail - 1]
        noise = point_noise(scan)
        back = (y[-tail:] - scan[-1]) * np.sign(fallen)
        if abs(fallen) > 0.6 * np.ptp(scan) and back[0] > max(0.5 * abs(fallen), 7 * noise):
            return min(max(tail, 2 * int(np.sum(back > 0.5 * abs(fallen)))), len(y) - MIN_ROWS)
    return 0
