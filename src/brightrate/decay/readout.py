"""What a readout does to a decay: it turns it in the plane of I and Q, or mirrors it."""

from collections.abc import Sequence

import numpy as np

from brightrate.arrays import Complexes, Floats
from brightrate.decay import padding, pulses
from brightrate.decay.columns import PHASE, called
from brightrate.decay.table import MIN_ROWS, Column

# A curve goes one way if its two ends are this share of its range apart.
END_TO_END = 0.9


def combine(signal: Sequence[Column], read: list[str]) -> np.ndarray:
    """One column as it is. Two, as I and Q or as magnitude and phase, make a complex signal."""
    if len(signal) == 1:
        return signal[0].values
    first, second = signal
    if not called(second, PHASE):
        return first.values + 1j * second.values
    in_degrees = called(second, "deg|degs|degrees?") or "°" in second.name
    if not (in_degrees or called(second, "rad|radians?")):
        in_degrees = bool(np.nanmax(abs(second.values)) > 2 * np.pi)
        read.append(f"the phase is taken to be in {'degrees' if in_degrees else 'radians'}")
    size = 10 ** (first.values / 20) if called(first, "dbm?|dbv") else first.values
    angle = np.deg2rad(second.values) if in_degrees else second.values
    return np.asarray(size * np.exp(1j * angle))


def project(t: Floats, z: Complexes, warnings: list[str], read: list[str]) -> Floats:
    """The part along the line on which the signal moves."""
    # Products of neighbours in time keep the movement, and average out the noise.
    moved = (z - z.mean())[np.argsort(t, kind="stable")]
    turn = np.exp(-0.5j * np.angle(np.sum(moved[1:] * moved[:-1])))
    turn *= 1 if ((moved[0] - moved[-1]) * turn).real > 0 else -1
    read.append(f"fitted along the line on which the two move, at {-np.angle(turn, deg=True):.0f}°")
    along, across = (moved * turn).real, (moved * turn).imag
    if across[1:] @ across[:-1] > max(0.6 * across @ across, 0.003 * along @ along):
        warnings.append(
            "the readout does not move along a line, so it may not measure one population"
        )
    return np.asarray((z * turn).real)


def rises(y: Floats, emission: bool) -> bool:
    """Whether the decay is upside down: it ends nearer to its highest values than to its lowest."""
    y = y[padding.filled(y)]
    y = y[1:] if len(y) > MIN_ROWS and not emission else y  # the first point may be a bad one
    # One point after a long wait may be all that shows the final level.
    if not emission and abs(y[-1] - y[0]) > END_TO_END * np.ptp(y):
        return bool(y[-1] > y[0])
    low, high = np.quantile(y, [0.002, 0.998])
    middle = (low + high) / 2
    if np.median(y[-max(len(y) // 6, 2) :]) <= middle:
        return False
    if emission:
        # A detector's offset may have either sign, so a pulse that goes down counts too.
        is_pulse = np.median(y) > middle and pulses.find(-y)
        return bool(is_pulse or -y.min() > y.max())
    return not _falls_first(y)


def _falls_first(y: Floats) -> bool:
    """Whether it starts high and falls at once, but not in a step: a dip, and no pulse."""
    fall = y[: y.argmin() + 1]
    if len(fall) < MIN_ROWS or y[0] - fall[-1] < np.ptp(y) / 2:
        return False
    return bool(fall[len(fall) // 2] < (y[0] + fall[-1]) / 2)
