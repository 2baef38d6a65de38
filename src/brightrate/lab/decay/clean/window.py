"""The part of a curve that decays, and the moment at which the decay began."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from brightrate.common.arrays import Floats
from brightrate.common.text import counted
from brightrate.errors import InputError
from brightrate.lab.decay.clean.noise import last_digit, point_noise
from brightrate.lab.decay.settings import Options
from brightrate.lab.tables.limits import MIN_ROWS

NO_BINS = np.empty((0, 2))
# A step this many times the usual one is a gap in the times.
GAP = 5
# A scan that begins within this share of its length counts its times from the excitation.
NEAR_ZERO = 0.05
# In standard deviations: enough that no bin of a long histogram gets there by chance.
SIGNIFICANT = 5
# A fit begins this many rise times after the edge. With many photons, the edge shows for longer.
WAITS = 3, 5
RISES = "the signal rises"
# Before a switch at t = 0, a steady signal changes by less than this share of its range.
STEADY = 0.05


class ShapeError(InputError):
    """A refusal for the curve's shape, which another window may get past."""

    def __init__(self, message: str, advises: bool = False) -> None:
        super().__init__(message)
        self.advises = advises


class NoDecayError(ShapeError):
    def __init__(self, cause: str, advises: bool = False) -> None:
        super().__init__(f"this is not a decay: {cause}", advises)


class Edge(NamedTuple):
    half: float
    """When the signal passes half its height."""
    rise: float
    """From there to nine tenths."""

    def foot(self, step: float) -> float:
        """A time that is safely before the edge."""
        return self.half - 4 * self.rise - step


class Window(NamedTuple):
    origin: tuple[float, float]
    """The earliest and the latest time at which the decay can have begun."""
    begin: float
    """The first time that can be fitted."""
    early: Floats = NO_BINS
    """Time and signal of the bins of a rising edge. Their photons count, though not their shape."""
    dark: Floats = NO_BINS
    """The bins before that edge, which show the background and what earlier pulses left."""
    lead: float = 0
    """How long before its origin a population was already half excited."""
    t: Floats = NO_BINS
    y: Floats = NO_BINS
    step: float = 0


def select(
    t: Floats, y: Floats, options: Options, quantum: float | None, wait: float, warnings: list[str]
) -> Window:
    """Find the decay in a curve. `quantum` is the size of one count, if it is counts."""
    if np.ptp(y) == 0 or np.ptp(t) == 0:
        constant = "time" if np.ptp(y) else "signal"
        raise NoDecayError(f"the {constant} is constant")
    padded, start = bool(y[0] == y[1] == 0), options.start
    t, y = trim_padding(t, y, options.emission, quantum, warnings)
    steps = np.diff(np.unique(t))
    step = float(min(np.median(steps), 2 * steps[0])) if len(steps) else 0.0
    edge = rising_edge(t, y, quantum, step)
    if options.emission and edge:
        found = _pulse_onset(t, y, edge, step, start, wait)
    elif options.emission:
        if t[0] > 1.5 * step:
            warnings.append(f"there is no rising edge, so {t[0]:.6g} is taken as time zero")
        found = Window((t[0] - step / 2,) * 2, t[0])
    else:
        found = _scan_onset(t, y, edge, step, padded, warnings)
    origin, begin, dark = found.origin, found.begin, found.dark
    if start is not None and start < begin - step:
        warnings.append(f"the fit starts at {begin:.6g}, because there is no decay before that")
    inside = t >= (begin if start is None else max(begin, start))
    if (count := len(np.unique(t[inside]))) < MIN_ROWS:
        if start is None and options.stop is None and edge:
            raise NoDecayError(RISES)
        raise ShapeError(
            f"the fit window holds {counted(count, 'time')}, and needs at least {MIN_ROWS}; "
            f"the decay runs from {origin[0]:.6g} to {t[-1]:.6g}"
        )
    if options.emission:
        _warn_of_gap(t[t >= origin[0] - step], step, warnings)
    if len(dark):
        tail = y[inside][-max(MIN_ROWS, count // 4) :]
        error = tail.std() * np.hypot(len(tail) ** -0.5, len(dark) ** -0.5)
        if dark[:, 1].mean() > tail.mean() + SIGNIFICANT * error:
            dark = NO_BINS  # it lies above the tail, so it is stray light and not the background
    return found._replace(t=t[inside], y=y[inside], step=step, dark=dark)


def _pulse_onset(
    t: Floats, y: Floats, edge: Edge, step: float, start: float | None, wait: float
) -> Window:
    """Where a histogram's decay begins, which is within its rising edge."""
    origin = (edge.half - max(edge.rise, step) / 2, edge.half + edge.rise)
    begin, dark = edge.half + max(wait * edge.rise, step), _baseline(t, y, edge, step)
    if start is not None and start > begin:
        return Window((edge.half, edge.half), begin, dark=dark)
    early = np.c_[t, y][(t > edge.foot(step)) & (t < begin)]
    if len(early) and (np.any(np.diff(early[:, 0]) > 1.5 * step) or early[-1, 0] < origin[1]):
        return Window((edge.half, edge.half), begin, dark=dark)  # a gap has taken some of the edge
    return Window(origin, begin, early, dark)


def _baseline(t: Floats, y: Floats, edge: Edge, step: float) -> Floats:
    quiet = t <= edge.foot(step)
    return np.c_[t, y][quiet] if quiet.sum() >= MIN_ROWS else NO_BINS


def _scan_onset(
    t: Floats, y: Floats, edge: Edge | None, step: float, padded: bool, warnings: list[str]
) -> Window:
    """Where a scan's decay begins, which is at t = 0 if the scan begins near there."""
    from_zero = 0 <= t[0] <= max(3 * step, NEAR_ZERO * t[-1]) and not padded
    if edge:
        begin = t[np.searchsorted(t, edge.half + 1.5 * edge.rise - 0.3 * step).clip(max=len(t) - 1)]
        if from_zero and edge.half + edge.rise <= t[1] + step / 10:
            warnings.append("left out the first point, which lies below the rest")
            return Window((0.0, 0.0), t[1])
        if len(dark := _baseline(t, y, edge, step)) and _falls(dark[:, 1], STEADY * np.ptp(y)):
            raise ShapeError(
                f"the signal decays, and jumps up again at {edge.half:.4g}; choose one part, with "
                f"--stop {dark[-1, 0]:.6g} or --start {begin:.6g}",
                advises=True,
            )
        warnings.append(
            f"the signal rises until {begin:.6g}, which is taken as time zero; if this is a "
            "photon histogram, use --signal emission"
        )
        return Window((begin, begin), begin, dark=dark, lead=begin - edge.half + step / 2)
    if from_zero:
        return Window((0.0, 0.0), t[0])
    if t[-1] > 0 and _is_plateau(y[t < 0], y):
        warnings.append("the signal is steady before time zero, so the fit starts there")
        return Window((0.0, 0.0), 0.0)
    warnings.append(f"the scan begins at {t[0]:.6g}, which is taken as time zero")
    return Window((t[0], t[0]), t[0])


def _falls(y: Floats, by: float) -> bool:
    return bool(np.median(y[:3]) - np.median(y[-3:]) > max(by, SIGNIFICANT * point_noise(y)))


def _is_plateau(before: Floats, y: Floats) -> bool:
    """Whether the signal is high and steady before the trigger, as under excitation."""
    if len(before) < MIN_ROWS:
        return False
    early, late = (half.mean() for half in np.array_split(before, 2))
    return bool(abs(early - late) < STEADY * np.ptp(y) and late > (y.min() + y.max()) / 2)


def _warn_of_gap(t: Floats, step: float, warnings: list[str]) -> None:
    gaps = np.diff(t)
    if len(gaps) and gaps.max() > GAP * max(np.quantile(gaps, 0.9), step):
        at = t[gaps.argmax()]
        warnings.append(
            f"the times jump from {at:.6g} to {at + gaps.max():.6g}, "
            "and a mode that dies in that gap may be missed"
        )


def rising_edge(t: Floats, y: Floats, quantum: float | None, step: float) -> Edge | None:
    """The edge up to the peak, or None if noise can explain the whole rise."""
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
            noise = point_noise(y[max(peak - 15, 0) : peak + 30]) / np.sqrt(width)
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


# What an instrument adds at the ends of a curve: zeros, and bins that it only partly filled.


def filled(y: Floats) -> slice:
    """The points from the first that is not zero to the last."""
    found = np.flatnonzero(y)
    return slice(int(found[0]), int(found[-1]) + 1) if len(found) else slice(0, len(y))


def is_data(y: Floats) -> NDArray[np.bool_]:
    """Whether each point is more than padding. A lone zero at the start is a point."""
    first, index = filled(y).start, np.arange(len(y))
    return np.asarray((index >= (first if first > 1 else 0)) & (index < filled(y).stop))


def trim_padding(
    t: Floats, y: Floats, emission: bool, quantum: float | None, warnings: list[str]
) -> tuple[Floats, Floats]:
    """Drop zero padding, and last bins that were open for only part of the time."""
    first, end = filled(y).start, filled(y).stop
    zeros = len(y) - end
    if quantum:
        # A tail that thins out has real zeros after it. A steady one that stops has padding.
        last, before = np.searchsorted(np.cumsum(y[:end][::-1]), [20 * quantum, 40 * quantum]) + 1
        real = 2 * zeros < last or before - last < 0.45 * last - 1
    else:
        # Rounding makes real zeros too, after a fall to the last digit.
        falling = np.all(np.diff(y[first:end][-10:]) <= 0)
        is_rounded = falling and y[end - 1] < 10 * last_digit(y)
        real = y[end - 1] < 0.02 * np.ptp(y) and (zeros < 3 or is_rounded)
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
