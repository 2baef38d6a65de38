"""The shape of the whole curve: which way up it is, and whether it is a decay at all."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.stats import f as fisher

from brightrate.common.arrays import Floats
from brightrate.lab.decay.clean import pulses, window
from brightrate.lab.decay.clean.noise import MIN_POINTS, point_noise
from brightrate.lab.decay.clean.window import ShapeError
from brightrate.lab.tables.limits import MIN_ROWS

# A curve goes one way if its two ends are this share of its range apart.
END_TO_END = 0.9


def rises(y: Floats, emission: bool) -> bool:
    """Whether the decay is upside down: it ends nearer to its highest values than to its lowest."""
    y = y[window.filled(y)]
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


# A signal that crosses zero but was saved without its sign, as an inversion recovery often is.

# At its lowest, a magnitude is below this share of its first value.
NEAR_NULL = 0.35
# It then rises by this share of that value, or by this many times the noise.
REBOUND, ABOVE_NOISE = 0.1, 6
# With its signs, it must leave at most this share of its variance, and of the misfit without them.
UNEXPLAINED, GAIN = 0.03, 0.2
SAMPLE = 2000


def unfold(t: Floats, y: Floats, warnings: list[str]) -> Floats | None:
    """The signal with its signs, and NaN where they are unknown. None if it is no magnitude."""
    null = int(y.argmin())
    if y[null] < 0 or not 0 < null < len(y) - 1 or y[null] > NEAR_NULL * y[0]:
        return None
    # A few points cannot tell their noise from their curvature.
    noise = point_noise(y) if len(y) >= MIN_POINTS else 0
    rebound = np.median(y[null + 1 :][-1 - len(y) // 20 :]) - y[null]
    if rebound < (ABOVE_NOISE * noise or REBOUND * y[0]):
        return None
    signed = np.where(t < t[null], -y, y)
    known = y > y[null] + 3 * noise
    if len(np.unique(t[known])) < MIN_ROWS or not known[null:].any():
        return None
    misfit = _misfit(t[known], -signed[known])
    if misfit > min(UNEXPLAINED * signed[known].var(), GAIN * _misfit(t, y)):
        return None
    warnings.append(
        f"the signal falls to zero near {t[null]:.4g} and rises again, so it is taken to be a "
        "magnitude, and negative before that; the lowest points, of unclear sign, are left out"
    )
    return np.where(known, signed, np.nan)


def _misfit(t: Floats, y: Floats) -> float:
    t, y = (x[:: 1 + len(t) // SAMPLE] for x in (t - t[0], y))
    return float(np.mean((y - best_decay(t, y)) ** 2))


def best_decay(t: Floats, y: Floats, recovery: float | None = None) -> Floats:
    """The best sum of falling exponentials and a constant, less a slower one of this lifetime."""
    longest, step = recovery / 2 if recovery else 10 * t[-1], t[t > 0][0]
    modes = np.exp(-np.outer(t, 1 / np.geomspace(min(step, longest), longest, 60)))
    modes = np.c_[modes, -np.exp(-t / recovery)] if recovery else modes
    modes, size = modes - modes.mean(axis=0), abs(y).max()
    weights, _ = nnls(modes, (y - y.mean()) / size, maxiter=10_000)
    return np.asarray(y.mean() + size * modes @ weights)


# Whether a scan is a decay is asked once, before any artefact is explained away.
#
# A sum of decaying modes is steepest at its start. So the scan is refused if a ringing or a flat
# start follows it well, and clearly better than any such sum, even one with a slower recovery.

FEWEST, MOST_POINTS = 9, 200
# The chance that a true decay is refused, and that it gets a warning.
FALSE_ALARM, HINT = 1e-4, 0.02
# A turn counts if the curve comes back by this share of its range.
SWING = 0.15
# From the first power on, exp(−(t/T)^power) starts flat. Up to the second, a drift can mimic it.
FLAT, FLATTER_THAN_A_DRIFT = 1.15, 1.5
NEEDS = "R needs a T1 scan: excite, wait and read"
OSCILLATES = f"this is not a decay: it oscillates, as a Rabi, Ramsey or echo scan does. {NEEDS}"
STARTS_FLAT = f"the curve is not exponential: it starts flat, as an echo or T2 scan does. {NEEDS}"


def require_decay(t: Floats, y: Floats, warnings: list[str]) -> None:
    if len(np.unique(t)) < FEWEST or not np.ptp(y):
        return
    scaled = np.c_[t - t[0], y - y[0]] / [np.ptp(t), np.ptp(y)]
    parts = np.array_split(scaled, min(len(t), MOST_POINTS))
    t, y = np.transpose([part.mean(axis=0) for part in parts])
    plain = _as_decay(t, y, [None])
    usual = min(plain, _as_decay(t, y, list(np.geomspace(0.03, 30, 13))))
    noise, step = point_noise(y) ** 2, np.median(np.diff(np.unique(t)))

    def wins(fitted: Floats, parameters: int, chance: float, roughly: float, rival: float) -> bool:
        left, freedom = np.mean((y - fitted) ** 2), len(t) - parameters
        needed = fisher.isf(chance, 1, freedom) / freedom
        return bool(rival > left * (1 + needed) and left < max(2 * noise, roughly))

    def ringing(omega: float, rate: float) -> Floats:
        return np.array([np.cos(omega * t), np.sin(omega * t), t**0] * np.exp(-abs(rate) * t))

    omegas = np.arange(np.pi, np.pi / max(step, 1 / MOST_POINTS), 2)
    fitted, (omega, rate) = _best(ringing, y, [*product(omegas, (0.5, 3, 10))])
    # Real fringes beat and fade in other ways. Over several periods, a rough match will do.
    rough = usual / 4 if omega > 2 * np.pi * max(2, abs(rate)) else 0.01 * y.var()
    swings = all(np.max(x - np.minimum.accumulate(x)) > SWING for x in (fitted, -fitted))
    if swings and wins(fitted, 6, FALSE_ALARM / (100 * len(t)), rough, usual):
        raise ShapeError(OSCILLATES, advises=True)

    def flat(rate: float, power: float) -> Floats:
        return np.array([np.exp(-(np.minimum(abs(rate) * t, 1e3) ** np.clip(power, 1, 8)))])

    fitted, (_, power) = _best(flat, y, [*product(np.geomspace(0.5, 1 / step, 12), (1.3, 2, 3))])
    rival = plain if power > FLATTER_THAN_A_DRIFT else usual
    if power > FLAT and wins(fitted, 4, FALSE_ALARM, 0.05 * y.var(), rival):
        raise ShapeError(STARTS_FLAT, advises=True)
    if power > FLAT and wins(fitted, 4, HINT, np.inf, plain):
        warnings.append("the curve may start flat; if it is an echo or a T2 scan, this is no R")


def _as_decay(t: Floats, y: Floats, recoveries: list[float | None]) -> float:
    """The mean square that a decay leaves, either way up. A recovery must follow a real dip."""
    misfits = []
    for signed, recovery in product((y, -y), recoveries):
        fitted = best_decay(t, signed, recovery)
        if recovery is None or fitted[0] - fitted.min() > SWING:
            misfits.append(float(np.mean((signed - fitted) ** 2)))
    return min(misfits, default=np.inf)


def _best(
    terms: Callable[..., Floats], y: Floats, grid: list[tuple[float, float]]
) -> tuple[Floats, Floats]:
    """Fit a constant and these terms, over their two parameters. Returns the fit and those."""

    def fit(parameters: tuple[float, float] | Floats) -> Floats:
        design = np.vstack([terms(*parameters), np.ones_like(y)]).T
        return np.asarray(design @ np.linalg.lstsq(design, y, rcond=1e-8)[0])

    def misfit(parameters: tuple[float, float] | Floats) -> float:
        return float(np.sum((y - fit(parameters)) ** 2))

    found = minimize(misfit, min(grid, key=misfit), method="Nelder-Mead").x
    return fit(found), found
