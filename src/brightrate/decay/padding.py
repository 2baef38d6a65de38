"""What an instrument adds at the ends of a curve: zeros, and bins that it only partly filled."""

import numpy as np
from numpy.typing import NDArray

from brightrate.arrays import Floats
from brightrate.decay.noise import last_digit


def filled(y: Floats) -> slice:
    """From the first point that is not zero to the last."""
    found = np.flatnonzero(y)
    return slice(int(found[0]), int(found[-1]) + 1) if len(found) else slice(0, len(y))


def is_data(y: Floats) -> NDArray[np.bool_]:
    """Whether each point is more than padding. A lone zero at the start is a point."""
    first, index = filled(y).start, np.arange(len(y))
    return np.asarray((index >= (first if first > 1 else 0)) & (index < filled(y).stop))


def trim(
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
        digit = last_digit(y)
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
