"""The readings of the ground and the excited state with which a scan may end."""

import numpy as np
from numpy.typing import NDArray

from brightrate.arrays import Floats
from brightrate.decay import magnitude
from brightrate.decay.curve import Curve
from brightrate.decay.noise import point_noise
from brightrate.decay.notes import Notes
from brightrate.decay.settings import Options
from brightrate.decay.table import MIN_ROWS
from brightrate.errors import InputError

MOST_POINTS = 8
# A file is in the order of its times if this share of its rows is.
MOSTLY_ORDERED = 0.7


def without(
    curve: Curve, inside: NDArray[np.bool_], wild: NDArray[np.bool_], options: Options, notes: Notes
) -> NDArray[np.bool_]:
    """Calibration points end the file, whatever times they were given."""
    by_time, count, hint = np.arange(len(curve.t)), options.calibration_points, ""
    order = by_time if curve.rows is None else np.argsort(curve.rows)
    if count is None and options.emission:
        count = 0
    elif count is None:
        hint = "; --calibration-points N overrides this"
        order = order if np.mean(np.diff(order) > 0) > MOSTLY_ORDERED else by_time
        order = order[inside[order]]
        # Among the last rows, what looks like a glitch may be a calibration point.
        last = order[-MOST_POINTS:]
        count = _count(curve.y[order[~wild[order] | np.isin(order, last)]])
        sound = inside & ~wild
        if count and magnitude.unfold(curve.t[sound], curve.y[sound], []) is not None:
            count = 0
    elif count > (most := len(order) - MIN_ROWS):
        raise InputError(f"calibration points may be 0 to {most} here, not {count}")
    if count:
        notes.warnings.append(f"left out the last rows as {count} readout calibration points{hint}")
    return inside & np.isin(by_time, order[: len(order) - int(count)])


def _count(y: Floats) -> int:
    """How many points at the end are the ground and the excited state, prepared outright.

    The excited ones show as a jump most of the way back. As many ground ones go with them.
    """
    for tail in range(min(MOST_POINTS, len(y) - MIN_ROWS - 1), 0, -1):
        scan, fallen = y[:-tail], y[0] - y[-tail - 1]
        noise = point_noise(scan)
        back = (y[-tail:] - scan[-1]) * np.sign(fallen)
        if abs(fallen) > 0.6 * np.ptp(scan) and back[0] > max(0.5 * abs(fallen), 7 * noise):
            return min(max(tail, 2 * int(np.sum(back > 0.5 * abs(fallen)))), len(y) - MIN_ROWS)
    return 0
