"""The public door to the fit of a decay curve. It also draws, which the fit itself must not."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from brightrate.errors import InputError
from brightrate.lab.decay.fit import Result, fit_curve
from brightrate.lab.decay.read import Curve, checked
from brightrate.lab.decay.settings import Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fit(Result):
    """What `fit_decay` returns. Times are in the curve's own unit.

    Attributes:
        R: The bright state's mean lifetime.
        R_se: Its standard error if the chosen modes are all there is, as a plain fit gives it.
        R_low, R_high: Its 95% interval. R_high is inf if the data set no upper limit.
        lifetimes, weights: Of each mode, slowest first. The weights sum to 1.
        sensor: Those modes as a `Sensor`.
        background: The signal's final level.
        extrapolated: The share of R that lies after the last point.
        window: The first and the last time that were fitted.
        statistics: "Poisson" or "least squares".
        read, warnings: What was assumed, and the reasons to doubt R. Read the warnings.
        t, measured, fitted, residuals: The rebinned curve. Residuals are in standard deviations.
        left_out: The times and values of points that were not fitted, of shape (2, n).
    """

    def plot(self) -> "Figure":
        """Draw the data, the fit and the residuals in a new pyplot figure, and return it.

        >>> t = np.linspace(0, 200, 50)
        >>> len(fit_decay(t, np.exp(-t / 25), "population").plot().axes)
        2
        """
        from matplotlib import pyplot

        from brightrate.reporting.figures.fit_plot import draw

        return draw(self._as_dataset(), pyplot.figure())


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
    """Fit a sum of decay modes to a measured curve, as `brightrate fit` does a file's.

    From the modes a·exp(−t/τ):

        R = Σaτ / Σa for a population,   R = Σaτ² / Σaτ for an emission

    Args:
        times: Of shape (n,), in any unit and any order. The results are in that unit.
        values: The signal, of shape (n,). It may be complex, as I + iQ.
        signal: "population" for a T1 scan, P(t); "emission" for a photon histogram, −dP/dt.
        reference: A trace to subtract from the signal, of shape (n,).
        start, stop: The times between which to fit. By default, all of the decay.
        period: For emission, the time from one pulse to the next.
        background: The signal's final level, if it is known.
        calibration_points: How many points at the end to leave out. By default they are sought.

    Returns:
        A `Fit`, with `R`, its standard error `R_se`, and its 95% interval from `R_low` to `R_high`,
        which is `inf` if the data set no limit. It also has the `lifetimes`, `weights` and
        `background`, the `sensor` with those modes, what was `read`, and `warnings`: read those.

    >>> t = np.linspace(0, 200, 50)
    >>> round(fit_decay(t, 0.1 + np.exp(-t / 25), "population").sensor.R, 3)
    25.0
    """
    options = Options(
        signal,
        start=start,
        stop=stop,
        period=period,
        background=background,
        calibration_points=calibration_points,
    )
    t = _column("times", times, np.size(times))
    y = _column("values", values, len(t), kinds="iufc")
    other = None if reference is None else _column("reference", reference, len(t))
    return Fit(**vars(fit_curve(checked(Curve(t, y, reference=other)), options)))


def _column(name: str, values: ArrayLike, count: int, kinds: str = "iuf") -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in kinds or array.shape != (count,):
        raise InputError(
            f"{name} must be a list of numbers, one for each time, "
            f"but is {array.dtype} of shape {array.shape}"
        )
    return array.astype(complex if array.dtype.kind == "c" else float)
