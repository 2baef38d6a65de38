"""A pulse that the end of a histogram cuts in two, so that its decay goes on at the start."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from brightrate.arrays import Floats
from brightrate.decay import padding, pulses, readout
from brightrate.decay.noise import count_size
from brightrate.decay.window import SIGNIFICANT, ShapeError

# A pulse is looked for in this share of the bins, at the end.
LAST = 0.1
# Ends that stand less than this share of the pulse above the floor have nothing to join.
FAINT = 0.01
# With fewer bins, that share is too few to show a pulse.
FEWEST_BINS = 40


def rejoin(
    t: Floats, y: Floats, period: float | None, stop: float | None, warnings: list[str]
) -> tuple[Floats, NDArray[np.intp]]:
    """The times, with such a pulse moved one period back, and the bins to fit, in order."""
    every = np.arange(len(t))
    if np.count_nonzero(y) < FEWEST_BINS or readout.rises(y, emission=True):
        return t, every
    bins = every[padding.filled(y)]
    times, values, last = t[bins], y[bins], int(LAST * len(bins))
    found = pulses.find(np.roll(values, 2 * last))
    if len(found) != 1 or not last <= found[0].foot < 2 * last:
        return t, every
    foot, half, peak = (len(bins) - 2 * last + index for index in found[0])
    noise = _noise_near(values[foot - last : foot], count_size(y, emission=True))
    floor = _floor(values[foot - last : foot])
    if min(values[[0, -1]]) - floor < max(
        SIGNIFICANT * noise(floor), FAINT * (values.max() - floor)
    ):
        return t, every
    step = np.median(np.diff(times))
    length = times[-1] - times[0] + step
    if period is None and _ends_meet(values, noise):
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


def _floor(before: Floats) -> float:
    return float(np.median(before[-max(len(before) // 4, 3) :]))


def _noise_near(before: Floats, quantum: float | None) -> Callable[[float], float]:
    """That of one bin, at any level. Even if it is not counts, it may grow as theirs does."""

    def noise(level: float) -> float:
        if quantum:
            return float(np.sqrt(quantum * max(level, quantum)))
        growth = np.clip(level / (_floor(before) or 1), 1, 100)
        return float(np.diff(before).std() * np.sqrt(growth / 2))

    return noise


def _ends_meet(values: Floats, noise: Callable[[float], float]) -> bool:
    slope = max(abs(values[1] - values[0]), abs(values[-1] - values[-2]))
    allowed = 1.5 * slope + SIGNIFICANT * noise(values[[0, -1]].max())
    return bool(abs(values[0] - values[-1]) < allowed)
