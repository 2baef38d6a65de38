"""Clean a curve: choose which points to fit, which way up, and with what noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Floats
from brightrate.common.text import counted
from brightrate.lab.decay.clean import cropping, pulses, shape, window
from brightrate.lab.decay.clean.noise import count_size
from brightrate.lab.decay.clean.window import RISES, NoDecayError, Window
from brightrate.lab.decay.read import Curve
from brightrate.lab.decay.settings import Notes, Options
from brightrate.lab.tables.limits import MIN_ROWS

# A histogram whose end is this far up its range has no decay after its peak.
ENDS_HIGH = 0.9


@dataclass(frozen=True)
class Points:
    window: Window
    emission: bool
    quantum: float | None
    """The size of one count, if the signal is counts."""
    sign: int
    """−1 if the curve was turned upside down, to make it fall."""
    background: float | None
    period: float | None
    every: Floats
    """The time and value of every point, with a cut pulse joined and a magnitude signed."""
    kept: NDArray[np.bool_]
    """Whether each is part of the scan, and neither a calibration point nor a glitch."""
    errors: Floats | None
    """The standard error of each, if it is a mean of repeats."""

    @property
    def knows_level(self) -> bool:
        """Whether the final level is known from more than the end of the decay."""
        return self.background is not None or len(self.window.dark) > 0


def choose_points(
    curve: Curve, options: Options, notes: Notes, look_back: bool, wait: float, ask_shape: bool
) -> Points:
    """Choose the points. With `look_back`, those before the start may still show time zero."""
    times, kept = cropping.within_flags(curve, options, notes, look_back)
    order = np.flatnonzero(kept)[np.argsort(times[kept], kind="stable")]
    t, y = times[order], curve.y[order]
    values = curve.y.copy()
    if not options.emission and (signed := shape.unfold(t, y, notes.warnings)) is not None:
        known = kept[order] = np.isfinite(signed)
        t, y = t[known], signed[known]
        values[order[known]] = y
    if not options.emission and ask_shape:
        start = cropping.past_clipping(t, y if y[0] > y[-1] else -y, options, []).earliest
        # A trace may be steady before its trigger. Its first value may be a bad one, or a limit
        # that clips the next few points too.
        later = np.flatnonzero(t >= max(start, 0 if t[-1] > 0 else t[0]))
        later = later[np.logical_or.accumulate(y[later] != y[later[:1]])]
        shape.require_decay(t[later], y[later], notes.warnings)
    judged = y if options.emission else y[t >= options.earliest]
    sign = -1 if shape.rises(judged, options.emission) else 1
    if sign < 0:
        notes.read.append("the signal rises as the sensor decays, so it is fitted upside down")
    bins, spacing = pulses.choose(t, sign * y, options, notes)
    t, y = cropping.without_clutter(t[bins], sign * y[bins] + 0, options)
    if len(t) < MIN_ROWS or (options.emission and _ends_high(y)):
        raise NoDecayError(RISES)
    quantum = count_size(y, options.emission)
    background = None if options.background is None else sign * options.background
    options = cropping.past_clipping(t, y, options, notes.warnings)
    found = window.select(t, y, options, quantum, wait, notes.warnings)
    period = options.period or (spacing if options.emission else None)
    found = cropping.one_period(found, options.period, notes.warnings)
    if len(found.dark) and not options.emission:
        show = counted(
            len(found.dark), "point before the rise shows", "points before the rise show"
        )
        notes.read.append(f"the {show} the final level")
    every, emission = np.array([times, values]), options.emission
    return Points(found, emission, quantum, sign, background, period, every, kept, curve.errors)


def _ends_high(y: Floats) -> bool:
    y = y[window.filled(y)]
    return bool(np.median(y[-MIN_ROWS:]) > y.min() + ENDS_HIGH * np.ptp(y))
