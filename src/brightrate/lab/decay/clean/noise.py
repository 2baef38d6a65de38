"""How much each point scatters: Poisson for counts, and otherwise learnt from the curve."""

import numpy as np
from scipy.ndimage import median_filter

from brightrate.common.arrays import Floats

# Fewer points than this cannot show how their noise varies.
MIN_POINTS = 30
# The gain in 2 ln L that a varying noise must bring, over a constant one.
EVIDENCE = 8
# Half of all normal deviates are smaller than 0.6745σ, and a second difference scatters by √6 σ.
MEDIAN_BEND = 0.6745 * 6**0.5


def count_size(y: Floats, emission: bool) -> float | None:
    """The size of one count, if the signal is counts, as they came or scaled."""
    if y.min() < 0:
        return None
    if not np.any(y % 1):
        return 1.0 if emission or not 50 <= y.max() <= 100 else None  # that would be per cent
    # The lowest levels have lost the fewest digits.
    levels = np.unique(y[y > 0])[:40]
    if not emission or len(levels) < 8:
        return None
    multiples = np.rint(levels / np.diff(levels).min())
    size = levels.sum() / multiples.sum()
    if np.any(abs(levels / size - multiples) > 0.1) or multiples[-1] > 1000:
        return None
    # Rounding makes levels too. Counts also have a variance that equals their mean.
    total, gap = y[1:] + y[:-1], np.diff(y)
    quiet = (total > 0) & (total <= np.median(total[total > 0]))
    dispersion = np.mean(gap[quiet] ** 2 / total[quiet]) / size
    rounded = abs(np.log10(size) - np.rint(np.log10(size))) < 1e-5
    return float(size) if 0.7 < dispersion < (1.4 if rounded else 5) else None


def point_noise(y: Floats) -> float:
    """The scatter of one point, from second differences, which a smooth curve hardly adds to."""
    return float(np.median(abs(np.diff(y, 2))) / MEDIAN_BEND)


def local_noise(y: Floats, span: int) -> Floats:
    """The same at each point, from the `span` points around it."""
    bends = abs(np.diff(y, 2))
    # Near an end, the nearest whole span is used: a mirrored one would count a glitch twice.
    half = min(span, len(bends) - 1) // 2
    inner = median_filter(bends, 2 * half + 1)[half:-half]
    return np.asarray(np.pad(inner, half + 1, mode="edge") / MEDIAN_BEND)


def last_digit(y: Floats) -> float:
    """The least difference between two of its values. They must not all be equal."""
    return float(np.diff(np.unique(y)).min())


def variance_shape(fitted: Floats, residuals: Floats) -> Floats:
    """The variance at each point, up to a factor.

    The likeliest of: constant, or a floor plus shot, proportional or projection noise.
    """

    def cost(v: Floats) -> float:
        return float(len(v) * np.log(np.mean(residuals**2 / v) + 1e-300) + np.log(v).sum())

    constant = np.ones_like(fitted)
    if len(fitted) < MIN_POINTS:
        return constant
    u = (fitted - fitted.min()) / (np.ptp(fitted) or 1.0)
    laws = (u, u * u, u * (1 - u) + 0.02 * u)
    best: Floats = min((floor + law for law in laws for floor in np.logspace(-6, 0, 13)), key=cost)
    return best if cost(best) < cost(constant) - EVIDENCE else constant
