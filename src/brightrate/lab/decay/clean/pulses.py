"""Several pulses in one histogram: find them, and cut out the one to fit."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.common.text import some
from brightrate.lab.decay.clean import window
from brightrate.lab.decay.clean.window import ShapeError
from brightrate.lab.decay.settings import Notes, Options

# A pulse rises by this share of the tallest, or more. Reflections and afterpulses do not.
SMALLEST = 0.05
# It doubles the signal, unless it rises by this share.
PLAIN = 0.15
# Of different pulses, the first is taken if it is this many times as tall as the rest.
DOMINANT = 2
# A pulse that falls no slower than it rises is at most this share of the way to the next one wide.
NARROW = 0.2
# Pulses that come within this share of the user's period are one train.
ON_TIME = 0.03
# A rise is this many times the noise. A sharp one takes that many times as long to fall again.
ABOVE_NOISE, SHARP = 6, 3
MAX_BINS = 2000


class Pulse(NamedTuple):
    foot: int
    """Safely before it begins to rise."""
    half: int
    peak: int


class Rise(NamedTuple):
    pulse: Pulse
    width: int
    """At half its height."""
    sharp: bool
    """Whether it is much quicker than the fall that follows."""
    cut: bool
    """Whether the curve ends before it has fallen by half."""


def choose(t: Floats, y: Floats, options: Options, notes: Notes) -> tuple[slice, float | None]:
    """The bins to fit, and the period if the pulses are a train of one kind."""
    filled = window.filled(y)
    found = [Pulse(*(filled.start + index for index in pulse)) for pulse in find(y[filled])]
    # Calibration points look like a pulse, and the user may have said what to do with them.
    if len(found) < 2 or (options.calibration_points is not None and not options.emission):
        return slice(None), None
    ends = [pulse.foot for pulse in found[1:]] + [filled.stop]
    times = some([f"{t[pulse.half]:.4g}" for pulse in found], 8)
    train = _alike(y[: filled.stop], found, ends)
    if options.period:
        gaps = np.diff(t[[pulse.half for pulse in found]])
        train = train or bool(np.any(abs(gaps / options.period - 1) < ON_TIME))
    wanted = _wanted(t, y, found, ends, options)
    if len(wanted) > 1 and not train:
        one = wanted[0]
        raise ShapeError(
            f"it holds {len(found)} different pulses, at {times}; pick one with --start and "
            f"--stop, such as --start {t[found[one].foot]:.6g} --stop {t[ends[one] - 1]:.6g}",
            advises=True,
        )
    spacing = found[1].half - found[0].half
    i = max(wanted, key=lambda i: round((ends[i] - found[i].half) / spacing, 1))
    said = f"of {len(found)} pulses, at {times}, the one at {t[found[i].half]:.4g} is fitted"
    first = found[i].foot - (found[i].foot - found[i - 1].peak) // 10 if i else 0
    bins = slice(first, ends[i] if i < len(found) - 1 else None)
    if train:
        notes.read.append(said)
        return bins, float(t[found[-1].half] - t[found[0].half]) / (len(found) - 1)
    if options.start is None and options.stop is None:
        notes.warnings.append(f"{said}; --start and --stop choose another")
    else:
        notes.read.append(said)
    floor = np.quantile(y[filled], 0.05)
    if i and np.mean(y[first : found[i].foot + 1]) - floor > 0.01 * (y[found[i].peak] - floor):
        notes.warnings.append(
            "another pulse's decay has not ended when this one begins, and is counted in"
        )
    return bins, None


def _wanted(
    t: Floats, y: Floats, found: list[Pulse], ends: list[int], options: Options
) -> list[int]:
    """The pulses that the user may mean. One that the curve shows only in part gives way."""
    inside = [i for i, pulse in enumerate(found) if t[pulse.peak] >= options.earliest]
    if not inside:
        return [len(found) - 1]
    longest = np.subtract(ends, [pulse.half for pulse in found]).max()
    partial = [i for i, pulse in enumerate(found) if DOMINANT * (ends[-1] - pulse.half) < longest]
    if found[0].peak == 0 and DOMINANT * ends[0] < longest:
        partial.append(0)
    inside = [i for i in inside if i not in partial] or inside
    floor = np.quantile(y[: ends[-1]], 0.05)
    first, *later = (y[found[i].peak] - floor for i in inside)
    return inside[:1] if first > DOMINANT * max(later, default=0) else inside


def find(y: Floats) -> list[Pulse]:
    """Find the pulses: clear rises that are sharp or far apart, as a wave's are not."""
    if len(y) < 20:
        return []
    width = -(-len(y) // MAX_BINS)
    level = y[: len(y) // width * width].reshape(-1, width).mean(axis=1)
    level = level - np.quantile(level, 0.05)
    rises = list(_rises(level))
    # A curve may begin at the top of a pulse.
    if rises and level[0] > SMALLEST * level.max():
        is_late = rises[0].cut and 2 * rises[0].pulse.foot > len(level)
        if is_late or level[0] > 0.7 * level[rises[0].pulse.peak]:
            rises.insert(0, Rise(Pulse(0, 0, 0), 0, sharp=True, cut=False))
    found = []
    for rise in rises:
        gaps = [abs(other.pulse.half - rise.pulse.half) for other in rises if other is not rise]
        is_narrow = rise.width < NARROW * min(gaps, default=0)
        if (rise.sharp and (gaps or not rise.cut)) or is_narrow:
            found.append(Pulse(*(int(index) * width for index in rise.pulse)))
    return [] if found == [Pulse(0, 0, 0)] else found


def _rises(level: Floats) -> Iterator[Rise]:
    """Go through the curve from one valley to the next peak, and on until that has halved."""
    scatter = np.pad(abs(np.diff(level, 2)), 16, "reflect")
    start = 0
    while climb := _next_climb(level, scatter, start):
        valley, index = climb
        peak, end, has_fallen = _follow_peak(level, valley, index)
        # Where the rise passes a tenth, a half and nine tenths of its height.
        share = (level[valley : peak + 1] - level[valley]) / (level[peak] - level[valley])
        tenth = valley + np.flatnonzero(share < 0.1)[-1]
        half = valley + np.flatnonzero(share < 0.5)[-1]
        top = half + int(np.argmax(share[half - valley :] > 0.9))
        foot = max(tenth - 2 * (half - tenth) - 2, start)
        is_sharp = end - top >= SHARP * (top - half - 0.5)
        yield Rise(Pulse(foot, half + 1, peak), end - half, is_sharp, cut=not has_fallen)
        start = end


def _next_climb(level: Floats, scatter: Floats, start: int) -> tuple[int, int] | None:
    """The next valley, and the first point after it that stands clearly higher."""
    tallest, valley = level.max(), start
    least = max(SMALLEST * tallest, ABOVE_NOISE * np.median(scatter))
    for index in range(start, len(level)):
        if level[index] <= level[valley]:
            valley = index
        rise, doubling = level[index] - level[valley], min(level[valley], PLAIN * tallest)
        if rise > max(least, doubling) and rise > ABOVE_NOISE * np.median(scatter[index:][:30]):
            return valley, index
    return None


def _follow_peak(level: Floats, valley: int, start: int) -> tuple[int, int, bool]:
    """The peak, the point at which the curve is halfway down again or ends, and which it was."""
    peak = start
    for index in range(start, len(level)):
        if level[index] > level[peak]:
            peak = index
        if 2 * level[index] < level[peak] + level[valley]:
            return peak, index, True
    return peak, len(level) - 1, False


def _alike(y: Floats, pulses: list[Pulse], ends: list[int]) -> bool:
    """Whether the pulses are evenly spaced, and have the same photons early and late."""
    if np.ptp(gaps := np.diff([pulse.half for pulse in pulses])) > 2 + 0.02 * gaps.mean():
        return False
    y = y - np.quantile(y, 0.05)
    for (one, end), (other, stop) in pairwise(zip(pulses, ends, strict=True)):
        length = min(end - one.half, stop - other.half)
        if length < 2:
            return False
        sums = np.array([np.cumsum(y[pulse.half :][:length]) for pulse in (one, other)])
        early = np.searchsorted(sums[0], sums[0, -1] / 2).clip(max=length - 1)
        if np.any(abs(sums[0] - sums[1])[[early, -1]] > 0.07 * sums[0, -1] + y[one.peak]):
            return False
    return True
