"""From a measured curve to R, with its interval and the reasons to doubt it."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from brightrate.arrays import Floats
from brightrate.decay import ends, modes, pulses, readout, wrapping
from brightrate.decay.curve import Curve, as_curve, read_curve
from brightrate.decay.likelihood import REACH, Likelihood, unpack
from brightrate.decay.noise import count_size
from brightrate.decay.table import MIN_ROWS
from brightrate.decay.units import UNKNOWN
from brightrate.decay.window import RISES, NoDecayError, select
from brightrate.errors import InputError
from brightrate.model import Sensor

CAVEATS = {
    "model": "R is the sensing limit only where the paper's model holds: Markovian decay to "
    "one ground state, no dephasing or heating, and a curve that starts from the bright state",
    "emission": "the instrument response is not deconvolved, and every decay channel is taken to "
    "be detected equally well",
}
# The gain in deviance over a constant that counts as a decay.
DETECTION = 25
POOR = "the fit is poor"
FITTING = ("start", "stop", "period", "background", "calibration_points")


@dataclass(frozen=True)
class Fit:
    R: float
    R_low: float
    R_high: float
    """inf if the data set no upper limit."""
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
    read: list[str]
    """What was read, and what was assumed."""
    t: Floats
    """The rebinned curve, which `measured`, `fitted` and `residuals` follow."""
    measured: Floats
    fitted: Floats
    residuals: Floats
    """In standard deviations."""
    left_out: Floats
    """The times and the values of up to 400 points that were not fitted one by one."""

    @property
    def sensor(self) -> Sensor:
        return Sensor.from_rates(1 / self.lifetimes, np.sqrt(self.weights))


def fit_decay(
    times: ArrayLike,
    values: ArrayLike,
    signal: Literal["population", "emission"],
    *,
    reference: ArrayLike | None = None,
    start: float | None = None,
    stop: float | None = None,
    period: float | None = None,
    background: float | None = None,
    calibration_points: int | None = None,
) -> Fit:
    """Fit a decay curve, as `brightrate fit` does a file's. `values` may be complex, as I + iQ.

    >>> t = np.linspace(0, 200, 50)
    >>> round(fit_decay(t, 0.1 + np.exp(-t / 25), "population").sensor.R, 3)
    25.0
    """
    if signal not in ("population", "emission"):
        raise InputError(f"signal must be 'population' or 'emission', but is {signal!r}")
    given = {"times": times, "values": values} | (
        {} if reference is None else {"reference": reference}
    )
    arrays = {name: np.asarray(array) for name, array in given.items()}
    for name, array in arrays.items():
        if array.dtype.kind not in "iuf" + "c" * (name == "values") or array.shape != (
            arrays["times"].size,
        ):
            raise InputError(
                f"{name} must be a list of numbers, one for each time, "
                f"but is {array.dtype} of shape {array.shape}"
            )
    t, y, *other = (
        array * 1.0 if array.dtype.kind == "c" else array.astype(float) for array in arrays.values()
    )
    curve = as_curve(t, y, other[0] if other else None, UNKNOWN, "", [], [])
    return fit_curve(
        curve, signal == "emission", start, stop, period, background, calibration_points
    )


def fit_file(path: Path, signal: str, **options: Any) -> Fit:
    fitting = {key: options.pop(key, None) for key in FITTING}
    curve = read_curve(path, emission=signal == "emission", period=fitting["period"], **options)
    try:
        return fit_curve(curve, signal == "emission", **fitting)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def fit_curve(curve: Curve, emission: bool, *options: Any, **named: Any) -> Fit:
    try:
        return _fit(curve, emission, *options, **named)
    except NoDecayError:
        if emission and _decays_backwards(curve):
            raise InputError(
                "the signal decays only if time runs backwards; if it was recorded in reverse "
                "start-stop mode, negate the times"
            ) from None
        raise


def _decays_backwards(curve: Curve) -> bool:
    """A drift also fits when reversed, but has no pulse and is mostly extrapolated."""
    mirrored = Curve(-curve.t[::-1], curve.y[::-1], curve.time_unit, "", [])
    try:
        fit = _fit(mirrored, emission=True)
    except InputError:
        return False
    if any(text.startswith(POOR) for text in fit.warnings):
        return False
    return fit.extrapolated < 0.5 or bool(pulses.find(mirrored.y))


def _fit(
    curve: Curve,
    emission: bool,
    start: float | None = None,
    stop: float | None = None,
    period: float | None = None,
    background: float | None = None,
    calibration_points: int | None = None,
) -> Fit:
    if period is not None and not (emission and 0 < period < np.inf):
        raise InputError("the period must be positive, and goes only with an emission signal")
    if background is not None and not np.isfinite(background):
        raise InputError(f"the background must be finite, but is {background}")
    if curve.reference is not None:
        return _with_reference(curve, emission, start, stop, period, background, calibration_points)
    warnings, read = [*curve.warnings, *_check_signal(curve, emission)], [*curve.read]
    kept = _without_calibration(
        curve, 0 if emission and calibration_points is None else calibration_points, warnings
    )
    t, y = curve.t[kept], curve.y[kept]
    if (sign := -1 if readout.rises(y, emission) else 1) < 0:
        read.append("the signal rises as the sensor decays, so it is fitted upside down")
    y = sign * y + 0
    times = curve.t.copy()
    if emission:
        times[kept], order = ends.rejoin(t, y, period, stop, warnings)
        t, y = times[kept][order], y[order]
        if np.median(y[-5:]) > y.min() + 0.9 * np.ptp(y):
            raise NoDecayError(f"this is not a decay: {RISES}")
        bins, spacing = pulses.choose(t, y, start, stop, warnings, read)
        t, y, period = t[bins], y[bins], period or spacing
    quantum = count_size(y, emission)
    window = select(t, y, emission, quantum, start, stop, warnings)
    known = None if background is None else sign * background
    likelihood, models = wrapping.fit_models(window, emission, quantum, known, period, read)
    scatter = modes.assess(likelihood, models)
    best = modes.choose(likelihood, models, scatter)
    _check_decay(likelihood, best, scatter, mirrored=sign < 0)

    weights, lifetimes, level, origin = unpack(best.x)
    order = np.argsort(-lifetimes)
    weights, lifetimes = weights[order] / weights.sum(), lifetimes[order] * likelihood.span
    R, length = float(weights @ lifetimes), (1 - origin) * likelihood.span
    low, high = np.array(modes.interval(likelihood, models, best, scatter)) * likelihood.span
    if emission:
        # A file does not say whether its values fill their bins or sample the bins' starts.
        later = weights * np.exp(-window.step / 2 / np.maximum(lifetimes, 2 * window.step))
        high *= later @ lifetimes / later.sum() / R
    extrapolated = float(weights * lifetimes @ np.exp(-length / lifetimes) / R)
    if known is None and not len(window.dark) and _still_falling(likelihood, best, scatter):
        low, high = (
            min(low, modes.lowest_with_a_further_mode(likelihood, best, scatter) * likelihood.span),
            np.inf,
        )
    if high > 0.5 * REACH * length * weights[0] > 1.2 * R or lifetimes[0] > 0.5 * REACH * length:
        high = np.inf  # it is only the end of the search

    def time(value: float) -> str:
        return f"{value:.3g} {curve.time_unit}".removesuffix(" unknown")

    if extrapolated > 0.1 or lifetimes[0] > length or high > length / 2:
        warning = (
            f"the scan is too short: it covers {time(length)}, the slowest mode lives "
            f"{time(lifetimes[0])}, and {extrapolated:.0%} of R is extrapolated"
        )
        if high == np.inf:
            warning += ", so the data set no upper limit on R"
            warning += "; if you know the background, give --background" * (known is None)
        warnings.append(warning)
    if emission and not (period or len(window.dark)) and len(weights) > 1 and extrapolated > 0.01:
        warnings.append(
            "if the next pulse came before this decay ended, R is too high; give --period"
        )
    if lifetimes[-1] < 2 * window.step:
        warnings.append(
            f"a mode is faster than the sampling: it lives about {time(lifetimes[-1])}, and "
            f"resolving it takes two bins of {time(window.step)}"
        )
    if scatter.poor:
        per_point = best.deviance / len(likelihood.y)
        how = f"the deviance is {per_point:.3g} a point, not 1" if quantum else "residuals trend"
        warnings.append(
            f"{POOR}: {how}, so this is not a clean sum of exponentials; the interval "
            "is widened to match, but may still be too narrow"
        )

    points, residuals = likelihood.after_edge, likelihood.residuals(best.x)
    out = np.flatnonzero(~kept | (times < window.t[0]) | (times > window.t[-1]))
    return Fit(
        R=R,
        R_low=min(float(low), R),
        R_high=max(float(high), R),
        lifetimes=lifetimes,
        weights=weights,
        background=sign * level * likelihood.height,
        extrapolated=extrapolated,
        window=(float(window.t[0]), float(window.t[-1])),
        statistics="Poisson" if quantum else "least squares",
        time_unit=curve.time_unit,
        warnings=warnings,
        read=read,
        t=likelihood.t * likelihood.span + likelihood.zero,
        measured=sign * likelihood.y[points] * likelihood.height,
        fitted=sign * likelihood.predict(best.x)[points] * likelihood.height,
        residuals=sign * residuals[points] / (1 if quantum else np.std(residuals) or 1),
        left_out=np.array([times, curve.y])[:, out[:: 1 + len(out) // 400]],
    )


def _with_reference(curve: Curve, *options: Any) -> Fit:
    """The difference is fitted. If the reference scales the signal, the ratio is right instead."""
    reference, alone = np.asarray(curve.reference), replace(curve, reference=None)
    fit = fit_curve(replace(alone, y=curve.y - reference), *options)
    fit.read.append("the reference is subtracted")
    if reference.min() > 0:
        with suppress(InputError):
            ratio = _fit(replace(alone, y=(curve.y / reference - 1) * reference.mean()), *options)
            fit.read[-1] += f"; dividing by it gives R = {ratio.R:.4g}, and the interval spans both"
            return replace(
                fit, R_low=min(fit.R_low, ratio.R_low), R_high=max(fit.R_high, ratio.R_high)
            )
    return fit


def _without_calibration(curve: Curve, count: int | None, warnings: list[str]) -> Any:
    """Which points to keep. Calibration points end the file, whatever times they were given."""
    by_time = np.arange(len(curve.t))
    order, hint = by_time if curve.rows is None else np.argsort(curve.rows), ""
    if count is None:
        hint = "; --calibration-points N overrides this"
        order = order if np.mean(np.diff(order) > 0) > 0.7 else by_time
        count = readout.calibration_points(curve.y[order])
    elif not (count == int(count) and 0 <= count <= len(order) - MIN_ROWS):
        raise InputError(
            f"calibration points may be 0 to {len(order) - MIN_ROWS} here, not {count}"
        )
    if count:
        warnings.append(f"left out the last rows as {count} readout calibration points{hint}")
    return np.isin(by_time, order[: len(order) - int(count)])


def _still_falling(likelihood: Likelihood, best: modes.Model, scatter: modes.Scatter) -> bool:
    """Whether several modes end far above the noise, where a slower one can pass for background."""
    above = likelihood.predict(best.x) - unpack(best.x)[2]
    noise = likelihood.sigma[-1] * np.sqrt(scatter.dispersion)
    return best.size > 1 and bool(above[-1] > max(10 * noise, 0.003 * above.max()))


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


def _check_decay(
    likelihood: Likelihood, best: modes.Model, scatter: modes.Scatter, mirrored: bool
) -> None:
    y = likelihood.y
    if mirrored and unpack(best.x)[1].min() > REACH / 4:
        raise NoDecayError("this is not a decay: the signal rises in a straight line")
    deviance = np.sum(likelihood.residuals(best.x)[likelihood.after_edge] ** 2)
    if likelihood.flat_deviance(likelihood.after_edge) - deviance < DETECTION * scatter.dispersion:
        early, late = (part.mean() for part in np.array_split(y, 2))
        rises = late - early > 0.2 * np.ptp(y)
        cause = RISES if rises else "no falling exponential stands out from the scatter"
        raise NoDecayError(f"this is not a decay: {cause}")
    fitted, sizes = likelihood.predict(best.x), likelihood.sizes
    misfit, signal = (sizes @ (x - np.average(x, weights=sizes)) ** 2 for x in (y - fitted, fitted))
    if scatter.poor and misfit > 0.15 * signal:
        raise NoDecayError(
            "this is not a decay: it oscillates or has another shape that no sum of falling "
            f"exponentials follows; the best leaves {misfit / (misfit + signal):.0%} unexplained"
        )
