"""From a measured curve to R, with its interval and the reasons to doubt it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Dataset
from brightrate.errors import InputError
from brightrate.lab.decay.clean import Points
from brightrate.lab.decay.clean.window import ShapeError, is_data
from brightrate.lab.decay.fit import attempts, modes
from brightrate.lab.decay.fit.estimate import Estimate
from brightrate.lab.decay.fit.likelihood import unpack
from brightrate.lab.decay.read import Curve, averaged, checked, read_curve
from brightrate.lab.decay.read.units import UNKNOWN
from brightrate.lab.decay.settings import Options
from brightrate.model import Sensor

CAVEATS = {
    "model": "R is the sensing limit only where the paper's model holds: Markovian decay to "
    "one ground state, no dephasing or heating, and a curve that starts from the bright state",
    "emission": "the instrument response is not deconvolved, and every decay channel is taken to "
    "be detected equally well",
}
# Of the points that were left out, the plot shows about this many.
SHOWN = 400


@dataclass(frozen=True)
class Result:
    R: float
    R_se: float
    R_low: float
    R_high: float
    lifetimes: Floats
    weights: Floats
    background: float
    extrapolated: float
    window: tuple[float, float]
    statistics: str
    time_unit: str
    warnings: list[str]
    read: list[str]
    t: Floats
    measured: Floats
    fitted: Floats
    residuals: Floats
    left_out: Floats
    signal: str
    _is_poor: bool = False
    _slow_lifetime: float | None = None
    """Of a term in `fitted` that is no part of R."""

    @property
    def sensor(self) -> Sensor:
        """The fitted modes as a sensor, in the curve's unit of time."""
        return Sensor.from_rates(1 / self.lifetimes, np.sqrt(self.weights))

    def _as_dataset(self) -> Dataset:
        """As fit.nc has it, for the plot."""
        names = ("R", "R_low", "R_high", "t", "measured", "fitted", "residuals", "left_out")
        attrs = {"time_unit": self.time_unit, "signal": self.signal}
        modes = {"lifetime": self.lifetimes, "weight": self.weights}
        return Dataset({name: getattr(self, name) for name in names} | modes, attrs)


def fit_file(path: Path, options: Options) -> Result:
    curve = read_curve(path, options)
    try:
        return fit_curve(curve, options)
    except InputError as error:
        said = f"{path}: {error}. Read: {'; '.join(curve.notes.read[1:2])}"
    for time, signal in curve.choices[:6]:
        with suppress(InputError):
            other = checked(Curve(time.values, signal.values))
            if not fit_curve(other, options)._is_poor:
                flags = f"--time-column {time.number} --signal-column {signal.number}"
                said += f". It is a decay with {flags}"
                break
    raise InputError(said)


def fit_curve(curve: Curve, options: Options) -> Result:
    if curve.reference is not None:
        return _with_reference(curve, curve.reference, options)
    curve = curve if options.emission else averaged(curve)
    try:
        return _fit(curve, options)
    except ShapeError as error:
        raise InputError(attempts.explain_refusal(error, curve, options)) from None


def _fit(curve: Curve, options: Options) -> Result:
    """Fit the curve, and give the result in the file's own units and the right way up."""
    best = attempts.best(curve, options)
    found, notes, chosen = best.found, best.notes, best.found.points
    likelihood, window = found.likelihood, chosen.window
    groups, residuals = likelihood.after_edge, likelihood.residuals(found.model.x)
    size, scatter = chosen.sign * likelihood.height, 1 if chosen.quantum else np.std(residuals) or 1
    slowest = float(unpack(found.model.x)[1][0])
    return Result(
        R=found.R,
        R_se=found.R * modes.relative_error(likelihood, found.model, found.scatter),
        R_low=best.interval[0],
        R_high=best.interval[1],
        lifetimes=found.lifetimes,
        weights=found.weights,
        background=size * found.level,
        extrapolated=found.extrapolated,
        window=(float(window.t[0]), float(window.t[-1])),
        statistics="Poisson" if chosen.quantum else "least squares",
        time_unit=curve.time_unit,
        warnings=[*notes.warnings, *_doubts(found, curve.time_unit)],
        read=notes.read,
        t=likelihood.t * likelihood.span + likelihood.zero,
        measured=size * likelihood.y[groups],
        fitted=size * likelihood.predict(found.model.x)[groups],
        residuals=chosen.sign * residuals[groups] / scatter,
        left_out=_left_out(chosen, curve),
        signal=options.signal,
        _is_poor=found.scatter.poor,
        _slow_lifetime=slowest * likelihood.span if likelihood.slow else None,
    )


def _left_out(chosen: Points, curve: Curve) -> Floats:
    """The points that were not fitted: all inside the window, and a sample of the rest."""
    times, window = chosen.every[0], chosen.window
    is_outside = (times < window.t[0]) | (times > window.t[-1])
    outside = np.flatnonzero(is_outside & is_data(curve.y))
    inside = np.flatnonzero(~is_outside & ~chosen.kept)
    return chosen.every[:, np.union1d(inside, outside[:: 1 + len(outside) // SHOWN])]


def _with_reference(curve: Curve, reference: Floats, options: Options) -> Result:
    """Fit the signal less its reference. The interval also spans the fit of their ratio."""
    alone = replace(curve, reference=None)
    fit = fit_curve(replace(alone, y=curve.y - reference), options)
    fit.read.append("the reference is subtracted")
    if reference.min() > 0:
        divided = (curve.y / reference - 1) * reference.mean()
        with suppress(InputError):
            ratio = fit_curve(replace(alone, y=divided), options)
            fit.read[-1] += f"; dividing by it gives R = {ratio.R:.4g}, and the interval spans both"
            low, high = min(fit.R_low, ratio.R_low), max(fit.R_high, ratio.R_high)
            return replace(fit, R_low=low, R_high=high)
    return fit


# The reasons to doubt R.

# The share of R after the last point that makes a scan too short, and that which an unseen
# earlier pulse could account for.
TOO_SHORT, UNFINISHED = 0.1, 0.01


def _doubts(found: Estimate, unit: str) -> Iterator[str]:
    def time(value: float) -> str:
        return f"{value:.3g}" if unit == UNKNOWN else f"{value:.3g} {unit}"

    points, high = found.points, found.own_interval[1]
    if found.likelihood.slow:
        yield _slow_term(found, time)
    if tail := found.faint_tail:
        yield (
            "the curve goes on falling where the fit sees only background. With that faint tail R "
            f"is {time(tail.measured * found.R)}, or more if it goes on; the interval spans both"
        )
    slowest, fastest, step = found.lifetimes[0], found.lifetimes[-1], points.window.step
    covers = f"it covers {time(found.length)}, and the slowest mode lives {time(slowest)}"
    limit = "" if high < np.inf else "; the data set no upper limit on R"
    if limit and points.background is None:
        limit += "; if you know the background, give --background"
    if found.extrapolated > TOO_SHORT or slowest > found.length:
        share = f"{100 * found.extrapolated:.2g}% of R is extrapolated"
        yield f"the scan is too short: {covers}, so {share}{limit}"
    elif high > found.length / 2:
        yield f"the scan is too short to rule out a slower mode: {covers}{limit}"
    unknown_past = points.emission and not (points.period or len(points.window.dark))
    if unknown_past and len(found.weights) > 1 and found.extrapolated > UNFINISHED:
        yield "if the next pulse came before this decay ended, R is too high; give --period"
    if fastest < 2 * step:
        yield (
            f"a mode is faster than the sampling: it lives about {time(fastest)}, and "
            f"resolving it takes two bins of {time(step)}"
        )
    if found.scatter.poor:
        each = found.model.deviance / len(found.likelihood.y)
        how = f"the deviance is {each:.3g} a point, not 1" if points.quantum else "residuals trend"
        yield (
            f"the fit is poor: {how}, so this is not a clean sum of exponentials; the interval "
            "is widened to match, but may still be too narrow"
        )


def _slow_term(found: Estimate, time: Callable[[float], str]) -> str:
    size = found.slow_size
    if found.whole is None:
        return (
            f"the curve falls and then turns back by {100 * size:.2g}% of that, so it has a "
            "second, slower process, such as a charge that recovers or a drift. That is fitted "
            "too, and is no part of R. If the curve is a magnitude instead, "
            "save it with its sign"
        )
    (low, high), most = found.own_interval, found.whole.interval[1]
    limit = f"and up to {time(most)}" if most < np.inf else "with no upper limit"
    alone = f"from {low:.3g} to {time(high)}" if high < np.inf else f"above {time(low)}"
    return (
        f"a slow remainder, {100 * size:.2g}% of the first signal, is no part of R, since the scan "
        f"is too short to resolve it. If it is an artefact, such as afterpulses or a drift, R lies "
        f"{alone}. If it belongs to the decay, R could be "
        f"{time(found.whole.R)}, {limit}. The interval spans both"
    )
