"""The part of a curve that decays, and the moment at which the decay began."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from brightrate.arrays import Floats
from brightrate.decay.table import MIN_ROWS
from brightrate.errors import InputError

RISES = "the signal rises; if it is a population or a readout, give --signal population"


class NoDecayError(InputError):
    """A refusal for the curve's shape."""


class Edge(NamedTuple):
    half: float
    """When the signal passes half its height."""
    rise: float
    """From there to nine tenths."""


@dataclass(frozen=True)
class Window:
    t: Floats
    y: Floats
    step: float
    origin: tuple[float, float]
    """The earliest and the latest time at which the decay can have begun."""
    early: Floats
    """Time and signal of the bins of a rising edge. Their photons count, though not their shape."""
    dark: Floats
    """The bins before that edge, which show the background and what earlier pulses left."""


def select(
    t: Floats,
    y: Floats,
    emission: bool,
    quantum: float | None,
    start: float | None,
    stop: float | None,
    warnings: list[str],
) -> Window:
    """`quantum` is the size of one count, if the signal is counts."""
    if np.ptp(y) == 0 or np.ptp(t) == 0:
        raise InputError(
            f"this is not a decay: the {'time' if np.ptp(y) else 'signal'} is constant"
        )
    padded = y[0] == 0
    t, y = _trim(t, y, emission, quantum, warnings)
    steps = np.diff(np.unique(t))
    step = float(min(np.median(steps), 2 * steps[0])) if len(steps) else 0.0
    begin, early, dark = t[0], np.empty((0, 2)), np.empty((0, 2))

    edge = _rising_edge(t, y, quantum, step)
    if edge and emission:
        origin = (edge.half - max(edge.rise, step) / 2, edge.half + edge.rise)
        begin = edge.half + max(3 * edge.rise, step)
        quiet = edge.half - 4 * edge.rise - step
        dark = np.c_[t, y][t <= quiet] if np.sum(t <= quiet) >= MIN_ROWS else dark
        if start is None or start <= begin:
            begin = begin if start is None else max(start, origin[1] + step)
            early = np.c_[t, y][(t > quiet) & (t < begin)]
            if len(early) and (
                np.any(np.diff(early[:, 0]) > 1.5 * step) or early[-1, 0] < origin[1]
            ):
                early, origin = early[:0], (edge.half, edge.half)  # a gap has taken some of them
        else:
            origin = (edge.half, edge.half)
    elif edge:
        begin = t[np.searchsorted(t, edge.half + 1.5 * edge.rise - 0.3 * step).clip(max=len(t) - 1)]
        origin = (begin, begin)
        warnings.append(
            f"the signal rises until {begin:.6g}, which is taken as time zero; if this is a "
            "photon histogram, use --signal emission"
        )
    elif emission:
        origin = (t[0] - step / 2,) * 2
        if t[0] > 1.5 * step:
            warnings.append(f"there is no rising edge, so {t[0]:.6g} is taken as time zero")
    elif 0 <= t[0] <= max(3 * step, 0.05 * t[-1]) and not padded:
        origin = (0.0, 0.0)
    else:
        origin = (t[0], t[0])
        warnings.append(f"the scan begins at {t[0]:.6g}, which is taken as time zero")

    if start is not None and start < begin - step:
        warnings.append(f"the fit starts at {begin:.6g}, because there is no decay before that")
    begin, end = max(begin, -np.inf if start is None else start), np.inf if stop is None else stop
    inside = (begin <= t) & (t <= end)
    if (count := len(np.unique(t[inside]))) < MIN_ROWS:
        if start is None and stop is None and edge:
            raise NoDecayError(f"this is not a decay: {RISES}")
        raise InputError(
            f"the fit window holds {count} times, and needs at least {MIN_ROWS}; "
            f"the decay runs from {origin[0]:.6g} to {t[-1]:.6g}"
        )
    gaps = np.diff(t[t >= origin[0] - step])
    if emission and len(gaps) and gaps.max() > 5 * max(np.quantile(gaps, 0.9), step):
        at = t[t >= origin[0] - step][gaps.argmax()]
        warnings.append(
            f"the times jump from {at:.6g} to {at + gaps.max():.6g}, "
            "and a mode that dies in that gap may be missed"
        )
    # Stray light can precede the pulse, so a baseline above the tail is not the background.
    tail = y[inside][-max(MIN_ROWS, count // 4) :]
    if len(dark) and dark[:, 1].mean() > tail.mean() + 5 * tail.std() * np.hypot(
        len(tail) ** -0.5, len(dark) ** -0.5
    ):
        dark = dark[:0]
    return Window(t[inside], y[inside], step, (float(origin[0]), float(origin[1])), early, dark)


def _trim(
    t: Floats, y: Floats, emission: bool, quantum: float | None, warnings: list[str]
) -> tuple[Floats, Floats]:
    """Drop zero padding, and last bins that were open for only part of the time."""
    filled = np.flatnonzero(y)
    first, end = filled[0], filled[-1] + 1
    zeros = len(y) - end
    if quantum:
        # A tail that thins out has real zeros after it. A steady one that stops has padding.
        last, before = np.searchsorted(np.cumsum(y[:end][::-1]), [20 * quantum, 40 * quantum]) + 1
        real = 2 * zeros < last or before - last < 0.45 * last - 1
    else:
        # Rounding makes real zeros too, after a fall to the last digit.
        falling = np.all(np.diff(y[first:end][-10:]) <= 0)
        digit = np.diff(np.unique(y)).min()
        real = y[end - 1] < 0.02 * np.ptp(y) and (
            zeros < 3 or (falling and y[end - 1] < 10 * digit)
        )
    if real:
        end = len(y)
    elif zeros:
        warnings.append(f"left out {zeros} zeros at the end, as padding")

    if emission and (partial := _partial_bins(y[first:end], quantum)):
        end -= partial
        bins = f"{partial} bins, which are" if partial > 1 else "bin, which is"
        warnings.append(f"left out the last {bins} only partly filled")
    return t[first:end], y[first:end]


def _partial_bins(y: Floats, quantum: float | None) -> int:
    """How many bins at the end fall clearly short of the trend before them."""
    shortfalls = {0: 4.0}  # in standard deviations
    for count in [1 << power for power in range((len(y) // 30).bit_length())]:
        width = max(10, 3 * count)
        older, old, last = np.split(y[-2 * width - count :], [width, 2 * width])
        if old.mean() > 0 < older.mean():
            trend = old.mean() * min(old.mean() / older.mean(), 1) ** ((1 + count / width) / 2)
            noise = np.sqrt(2 * quantum * trend) if quantum else np.diff(old).std() + 1e-9 * trend
            if last.mean() < 0.9 * trend:
                shortfalls[count] = (trend - last.mean()) / noise * np.sqrt(1.2 * count)
    return max(shortfalls, key=lambda count: shortfalls[count])


def _rising_edge(t: Floats, y: Floats, quantum: float | None, step: float) -> Edge | None:
    """None unless the curve begins below its peak by more than noise can explain."""
    if len(y) < MIN_ROWS:
        return None
    # Average just enough bins to see the peak clearly.
    width = 1
    while True:
        smooth = uniform_filter1d(y, width) if width > 1 else y
        peak = int(smooth.argmax())
        if quantum:
            noise = np.sqrt(quantum * smooth[peak] / width)
        else:
            near = np.diff(y[max(peak - 15, 0) : peak + 30], 2)
            noise = np.median(abs(near)) / 0.6745 / np.sqrt(6 * width)
        if np.ptp(smooth) > 20 * noise or 60 * width > len(y):
            break
        width *= 2

    base = min(np.median(smooth[: peak // 2 + 1]), np.median(smooth[-1 - len(y) // 20 :]))
    height = smooth[peak] - base
    if smooth[peak] - smooth[: peak + 1].min() <= max(7 * noise, 0.02 * height):
        return None

    def crossing(fraction: float, before: int) -> float:
        level = base + fraction * height
        below = np.flatnonzero(smooth[:before] < level)
        if not len(below):
            return float(t[0] - step / 2)
        pair = slice(below[-1], below[-1] + 2)
        return float(np.interp(level, smooth[pair], t[pair]))

    top = int(np.argmax(smooth >= base + 0.9 * height))
    half = crossing(0.5, top)
    return Edge(half, max(crossing(0.9, top) - half, 0.4 * step))
