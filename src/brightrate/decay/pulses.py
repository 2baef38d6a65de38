"""Several pulses in one histogram: find them, and cut out the one to fit."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay.curve import Notes
from brightrate.errors import InputError
from brightrate.text import some

# A pulse rises by this share of the tallest, or more. Reflections and afterpulses do not.
SMALLEST = 0.05


class Pulse(NamedTuple):
    foot: int
    """Safely before it begins to rise."""
    half: int
    peak: int


class Choice(NamedTuple):
    bins: slice
    period: float | None = None
    """If the pulses are a train of one kind."""


def choose(
    t: Floats,
    y: Floats,
    start: float | None,
    stop: float | None,
    notes: Notes,
) -> Choice:
    if len(pulses := find(y)) < 2:
        return Choice(slice(None))
    ends = [pulse.foot for pulse in pulses[1:]] + [len(y)]
    low, high = -np.inf if start is None else start, np.inf if stop is None else stop
    inside = [i for i, pulse in enumerate(pulses) if low <= t[pulse.peak] <= high]
    inside = inside or [max(sum(t[pulse.peak] < low for pulse in pulses) - 1, 0)]
    times = some([f"{t[pulse.half]:.4g}" for pulse in pulses], 8)
    train = _alike(y, pulses, ends)
    if len(inside) > 1 and not train:
        raise InputError(
            f"it holds {len(pulses)} different pulses, at {times}; pick one with --start and --stop"
        )
    i = max(
        inside,
        key=lambda i: round((ends[i] - pulses[i].half) / (pulses[1].half - pulses[0].half), 1),
    )
    notes.read.append(
        f"of {len(pulses)} pulses, at {times}, the one at {t[pulses[i].half]:.4g} is fitted"
    )
    first = pulses[i].foot - (pulses[i].foot - pulses[i - 1].peak) // 10 if i else 0
    if train:
        period = (t[pulses[-1].half] - t[pulses[0].half]) / (len(pulses) - 1)
        return Choice(slice(first, ends[i]), float(period))
    if np.mean(y[first : pulses[i].foot + 1]) - np.quantile(y, 0.05) > 0.01 * y[pulses[i].peak]:
        notes.warnings.append(
            "another pulse's decay has not ended when this one begins, and is counted in"
        )
    return Choice(slice(first, ends[i]))


def find(y: Floats) -> list[Pulse]:
    """Rises that stand out from the noise, and are much quicker than the fall that follows."""
    if len(y) < 20:
        return []
    width = -(-len(y) // 2000)
    level = y[: len(y) // width * width].reshape(-1, width).mean(axis=1)
    level = level - np.quantile(level, 0.05)
    scatter = np.pad(abs(np.diff(level, 2)), 16, "reflect")
    pulses, valley, peak = list[Pulse](), 0, None
    least = max(SMALLEST * level.max(), 6 * np.median(scatter))
    for i, value in enumerate(level):
        if peak is None:
            valley = i if value <= level[valley] else valley
            rise = value - level[valley]
            if rise > max(least, level[valley]) and rise > 6 * np.median(scatter[i : i + 30]):
                peak = i
            continue
        peak = i if value > level[peak] else peak
        if 2 * value < level[peak] + level[valley] or (pulses and i == len(level) - 1):
            share = (level[valley : peak + 1] - level[valley]) / (level[peak] - level[valley])
            tenth, half = (valley + np.flatnonzero(share < part)[-1] for part in (0.1, 0.5))
            top = half + int(np.argmax(share[half - valley :] > 0.9))
            if i - top >= 3 * (top - half - 0.5) or i == len(level) - 1:
                foot = max(tenth - 2 * (half - tenth) - 2, 0)
                pulses.append(Pulse(int(foot) * width, int(half + 1) * width, peak * width))
            valley, peak = i, None
    # A histogram may begin at the top of a pulse.
    if pulses and level[0] > max(SMALLEST * level.max(), 0.7 * level[pulses[0].peak // width]):
        pulses.insert(0, Pulse(0, 0, 0))
    return pulses


def _alike(y: Floats, pulses: list[Pulse], ends: list[int]) -> bool:
    """Evenly spaced, and with the same photons early and late, as far as each is seen."""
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
