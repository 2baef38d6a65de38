"""Which points of a curve to fit, which way up, and with what noise."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brightrate.arrays import Floats
from brightrate.decay import ends, pulses, readout, window
from brightrate.decay.curve import Curve, Notes
from brightrate.decay.noise import count_size
from brightrate.decay.settings import Options
from brightrate.decay.table import MIN_ROWS
from brightrate.decay.window import RISES, NoDecayError, Window
from brightrate.errors import InputError

# A file is in the order of its times if this share of its rows is.
MOSTLY_ORDERED = 0.7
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
    times: Floats
    """Of every point of the curve, once a pulse that the histogram's end cuts has been joined."""
    kept: NDArray[np.bool_]
    """Whether each is part of the scan, and no calibration point."""


def choose(curve: Curve, options: Options, notes: Notes) -> Points:
    if options.emission:
        _check_histogram(curve, notes)
    kept = _without_calibration(curve, options, notes)
    t, y, times, period = curve.t[kept], curve.y[kept], curve.t.copy(), options.period
    sign = -1 if readout.rises(y, options.emission) else 1
    if sign < 0:
        notes.read.append("the signal rises as the sensor decays, so it is fitted upside down")
    y = sign * y + 0
    if options.emission:
        times[kept], order = ends.rejoin(t, y, period, options.stop, notes.warnings)
        t, y = times[kept][order], y[order]
        if np.median(y[-MIN_ROWS:]) > y.min() + ENDS_HIGH * np.ptp(y):
            raise NoDecayError(f"this is not a decay: {RISES}")
        bins, spacing = pulses.choose(t, y, options.start, options.stop, notes)
        t, y, period = t[bins], y[bins], period or spacing
    quantum = count_size(y, options.emission)
    background = None if options.background is None else sign * options.background
    found = window.select(t, y, options, quantum, notes.warnings)
    return Points(found, options.emission, quantum, sign, background, period, times, kept)


def _check_histogram(curve: Curve, notes: Notes) -> None:
    steps = np.diff(curve.t)
    if np.any(steps == 0):
        raise InputError(
            f"the time {curve.t[np.argmin(steps)]:g} appears twice, but a histogram has one row "
            "for each bin; keep one curve, or save the times with more digits"
        )
    irregular = abs(steps / np.median(steps) - 1) > 0.5
    if irregular.mean() > 0.2:  # more than a few gaps
        notes.warnings.append(
            "the times are uneven, so each value is read as a rate, not as a bin's sum"
        )
    if re.match(r"p1|p_?e\b|pop|prob", curve.name.lower()):
        notes.warnings.append(
            f"{curve.name!r} sounds like a population; if so, use --signal population"
        )


def _without_calibration(curve: Curve, options: Options, notes: Notes) -> NDArray[np.bool_]:
    """Calibration points end the file, whatever times they were given."""
    by_time, count, hint = np.arange(len(curve.t)), options.calibration_points, ""
    order = by_time if curve.rows is None else np.argsort(curve.rows)
    if count is None and options.emission:
        count = 0
    elif count is None:
        hint = "; --calibration-points N overrides this"
        order = order if np.mean(np.diff(order) > 0) > MOSTLY_ORDERED else by_time
        count = readout.calibration_points(curve.y[order])
    elif count > (most := len(order) - MIN_ROWS):
        raise InputError(f"calibration points may be 0 to {most} here, not {count}")
    if count:
        notes.warnings.append(f"left out the last rows as {count} readout calibration points{hint}")
    return np.isin(by_time, order[: len(order) - int(count)])
