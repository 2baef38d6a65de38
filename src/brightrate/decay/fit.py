"""From a measured curve to R, with its interval and the reasons to doubt it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brightrate.arrays import Floats
from brightrate.decay import modes
from brightrate.decay.curve import Curve, read_curve
from brightrate.decay.likelihood import REACH, Likelihood, unpack
from brightrate.decay.noise import count_size
from brightrate.decay.window import RISES, select
from brightrate.errors import InputError

CAVEATS = {
    "model": "R is the sensing limit only where the paper's model holds: Markovian decay to "
    "one ground state, no dephasing or heating, and a curve that starts from the bright state",
    "emission": "the instrument response is not deconvolved, and every decay channel is taken to "
    "be detected equally well",
}
# The gain in deviance over a constant that counts as a decay.
DETECTION = 25


@dataclass(frozen=True)
class Fit:
    R: float
    R_low: float
    R_high: float
    lifetimes: Floats
    """Slowest first."""
    weights: Floats
    """Each mode's share of the initial population."""
    background: float
    extrapolated: float
    """The share of R that lies after the last point."""
    window: tuple[float, float]
    statistics: str
    time_unit: str
    warnings: list[str]
    t: Floats
    """The rebinned curve, which `measured`, `fitted` and `residuals` follow."""
    measured: Floats
    fitted: Floats
    residuals: Floats
    """In standard deviations."""


def fit_file(
    path: Path, signal: str, start: float | None = None, stop: float | None = None, **reading: Any
) -> Fit:
    curve = read_curve(path, **reading)
    try:
        return fit_curve(curve, signal == "emission", start, stop)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def fit_curve(
    curve: Curve, emission: bool, start: float | None = None, stop: float | None = None
) -> Fit:
    warnings = [*curve.warnings, *_check_signal(curve, emission)]
    quantum = count_size(curve.y, emission)
    window = select(curve.t, curve.y, emission, quantum, start, stop, warnings)
    likelihood = Likelihood(window, emission, quantum)
    models = modes.fit_models(likelihood)
    scatter = modes.assess(likelihood, models)
    best = modes.choose(likelihood, models, scatter)
    _check_decay(likelihood, best, scatter)

    weights, lifetimes, background, origin = unpack(best.x)
    order = np.argsort(-lifetimes)
    weights, lifetimes = weights[order] / weights.sum(), lifetimes[order] * likelihood.span
    R, length = float(weights @ lifetimes), (1 - origin) * likelihood.span
    low, high = np.array(modes.interval(likelihood, models, best, scatter)) * likelihood.span
    if emission:
        # A file does not say whether its values fill their bins or sample the bins' starts.
        later = weights * np.exp(-window.step / 2 / np.maximum(lifetimes, 2 * window.step))
        high *= later @ lifetimes / later.sum() / R
    extrapolated = float(weights * lifetimes @ np.exp(-length / lifetimes) / R)

    def time(value: float) -> str:
        return f"{value:.3g} {curve.time_unit}".removesuffix(" unknown")

    if extrapolated > 0.1 or lifetimes[0] > length or high > length / 2:
        warning = (
            f"the scan is too short: it covers {time(length)}, the slowest mode lives "
            f"{time(lifetimes[0])}, and {extrapolated:.0%} of R is extrapolated"
        )
        if high > 0.5 * REACH * length * weights[0]:
            warning += ", and the interval's upper end is only the end of the search"
        warnings.append(warning)
    if lifetimes[-1] < 2 * window.step:
        warnings.append(
            f"a mode is faster than the sampling: it lives about {time(lifetimes[-1])}, and "
            f"resolving it takes two bins of {time(window.step)}"
        )
    if scatter.poor:
        per_point = best.deviance / len(likelihood.y)
        sign = f"the deviance is {per_point:.3g} a point, not 1" if quantum else "residuals trend"
        warnings.append(
            f"the fit is poor: {sign}, so this is not a clean sum of exponentials; the interval "
            "is widened to match, but may still be too narrow"
        )

    points = likelihood.after_edge
    residuals = likelihood.residuals(best.x)
    return Fit(
        R=R,
        R_low=min(float(low), R),
        R_high=max(float(high), R),
        lifetimes=lifetimes,
        weights=weights,
        background=background * likelihood.height,
        extrapolated=extrapolated,
        window=(float(window.t[0]), float(window.t[-1])),
        statistics="Poisson" if quantum else "least squares",
        time_unit=curve.time_unit,
        warnings=warnings,
        t=likelihood.t * likelihood.span + likelihood.zero,
        measured=likelihood.y[points] * likelihood.height,
        fitted=likelihood.predict(best.x)[points] * likelihood.height,
        residuals=residuals[points] / (1 if quantum else np.std(residuals) or 1),
    )


def _check_signal(curve: Curve, emission: bool) -> list[str]:
    if not emission:
        return []
    steps, warnings = np.diff(curve.t), []
    if np.any(steps == 0):
        raise InputError(
            f"the time {curve.t[np.argmin(steps)]:g} appears twice, but a histogram has one row "
            "for each bin; keep one curve, or save the times with more digits"
        )
    if np.mean(abs(steps / np.median(steps) - 1) > 0.5) > 0.2:
        warnings.append("the times are uneven, so each value is read as a rate, not as a bin's sum")
    if re.match(r"p1|p_?e\b|pop|prob", curve.name.lower()):
        warnings.append(f"{curve.name!r} sounds like a population; if so, use --signal population")
    return warnings


def _check_decay(likelihood: Likelihood, best: modes.Model, scatter: modes.Scatter) -> None:
    y = likelihood.y
    deviance = np.sum(likelihood.residuals(best.x)[likelihood.after_edge] ** 2)
    if likelihood.flat_deviance(likelihood.after_edge) - deviance < DETECTION * scatter.dispersion:
        early, late = (part.mean() for part in np.array_split(y, 2))
        rises = late - early > 0.2 * np.ptp(y)
        cause = RISES if rises else "no falling exponential stands out from the scatter"
        raise InputError(f"this is not a decay: {cause}")
    fitted, sizes = likelihood.predict(best.x), likelihood.sizes
    misfit, signal = (sizes @ (x - np.average(x, weights=sizes)) ** 2 for x in (y - fitted, fitted))
    if scatter.poor and misfit > 0.15 * signal:
        raise InputError(
            "this is not a decay: it oscillates or has another shape that no sum of falling "
            f"exponentials follows; the best leaves {misfit / (misfit + signal):.0%} unexplained"
        )
