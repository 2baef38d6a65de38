"""A list of photon arrival times, counted into a histogram."""

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay.limits import MAX_LINES
from brightrate.errors import InputError

MIN_PHOTONS = 50


def histogram(
    times: Floats, bin_width: float | None, period: float | None, in_time: bool
) -> tuple[Floats, Floats]:
    """`bin_width` is the clock's tick if the times are bare whole numbers, and else a bin's."""
    times = times[np.isfinite(times)]
    if len(np.unique(times)) < 10 or len(times) < MIN_PHOTONS:
        raise InputError(f"--events needs {MIN_PHOTONS} arrival times or more, at many delays")
    if bin_width and not in_time and not np.any(times % 1):
        times, bin_width = times * bin_width, None
    if period and np.ptp(times) > 1.5 * period:
        times = times % period
    elif (
        np.all(np.diff(times) >= 0) and abs(np.median(times - times[0]) / np.ptp(times) - 0.5) < 0.1
    ):
        raise InputError("these times run on evenly, as a clock does; give --period to fold them")
    # A bin must hold a whole number of ticks, or some would count one more than their neighbours.
    gaps = np.diff(np.unique(times))
    gaps = gaps[gaps > 1e-9 * np.ptp(times)]
    tick = gaps[gaps < 1.5 * gaps.min()].mean()
    wanted = bin_width or np.ptp(times) / np.clip(len(times) / 20, 64, 2048)
    width = tick * max(round(wanted / tick), 1)
    if not 10 <= (count := int((np.ptp(times) + tick) / width)) <= MAX_LINES:
        raise InputError(f"--bin-width {wanted:g} makes {count:,} bins of these arrival times")
    counts, edges = np.histogram(
        times, count, times.min() - tick / 2 + np.array([0, count * width])
    )
    return edges[:-1] + width / 2, counts.astype(float)


def refuse_if_listed(values: Floats) -> None:
    """Neighbouring bins of a histogram are alike. Successive arrival times are not."""
    values = values[np.isfinite(values)][:100_000]
    if (
        len(np.unique(values)) > MIN_PHOTONS
        and abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.2
    ):
        raise InputError(
            "its numbers are in no order, like photon arrival times; if so, give --events"
        )
