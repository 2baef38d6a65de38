"""The error budget of the headline: what each approximation may add at the last stopping time.

Every size is a fraction of the bound RT. docs/methods.md derives them.
"""

from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Datasets

# So many standard errors hold the truth 95 times in 100.
COVERAGE = 2
# The peak is fitted to the rates that come within so many standard errors of the best.
NEAR_THE_PEAK = 10
SEARCH_POINTS = 400
# A bias below this share of the bound changes no conclusion: it is a tenth of a symbol of Fig. 2.
HARMLESS = 0.002
# A difference is taken for real from so many standard errors on. By chance, that is 3 in 1,000.
SIGNIFICANT = 3
# The scout's rates are a factor of 2 apart, so a peak may stand this much above the nearest.
OFF_THE_PEAK = 1.06


class Bias(NamedTuple):
    """An estimate, with its standard error."""

    size: float
    error: float

    @property
    def limit(self) -> float:
        return abs(self.size) + COVERAGE * self.error


class Peak(NamedTuple):
    """What a smooth curve through the sweep shows."""

    m: float
    over_chosen: Bias
    over_grid: Bias
    """Over the best of the grid's rates, which noise may have kept from being chosen."""


class Rival(NamedTuple):
    """A rate far from the grid that gives more than the grid's best, or is near one that may."""

    m: float
    F: float
    error: float
    is_certain: bool


class Budget(NamedTuple):
    sampling: float
    """The standard error of the no-feedback headline."""
    step: Bias | None
    """How far it lies above its limit at dt → 0. None if no other step was tried at the last T."""
    peak: Peak | None
    """None if the sweep does not enclose the best rate."""
    length: float
    """What direct monitoring still lacks of the bound."""
    rival: Rival | None

    @property
    def total(self) -> float | None:
        """How far that headline may lie from the converged value, with 95% confidence."""
        if not (self.step and self.peak):
            return None
        step, grid = self.step, self.peak.over_chosen
        noise = np.linalg.norm([self.sampling, step.error, grid.error])
        return float(abs(step.size) + grid.size + COVERAGE * noise)


def of(data: Datasets) -> Budget:
    RT = float(data["analytic"]["R"] * data["direct"]["T"][-1])
    sampling, length = data["no_feedback"]["F_se"][-1] / RT, 1 - data["direct"]["F"][-1] / RT
    peak = _peak(data, RT)
    rival = _rival(data, RT, peak)
    return Budget(float(sampling), _step(data, RT), None if rival else peak, float(length), rival)


def _rival(data: Datasets, RT: float, peak: Peak | None) -> Rival | None:
    sweep, scout = data["sweep"], data["scout"]
    m = np.append(sweep["m"], scout["m"])
    F, error = (np.append(sweep[key][:, -1], scout[key]) / RT for key in ("F", "F_se"))
    best = int(F[: len(sweep["m"])].argmax())
    # The budget already holds what the grid loses at its own peak.
    top = F[best] + (peak.over_chosen.size if peak else 0)
    for i in sorted(range(len(sweep["m"]), len(m)), key=lambda i: -F[i]):
        noise = np.hypot(error[i], error)
        is_certain = F[i] - top > max(HARMLESS, SIGNIFICANT * noise[best])
        is_between = (m - m[i]) * (m - m[best]) < 0
        is_apart = np.any(is_between & (F[i] - F > SIGNIFICANT * noise))
        is_close = OFF_THE_PEAK * F[i] + COVERAGE * noise[best] > top + HARMLESS
        if is_certain or (m[i] and is_apart and is_close):
            return Rival(float(m[i]), float(F[i]), float(error[i]), bool(is_certain))
    return None


def _step(data: Datasets, RT: float) -> Bias | None:
    """A finite meter errs in proportion to dt, so a line through the steps meets dt = 0."""
    runs = data["convergence"]
    if len(runs["dt"]) < 2 or runs["T"][-1] != data["direct"]["T"][-1]:
        return None
    F, error = runs["F"][:, -1] / RT, runs["F_se"][:, -1] / RT
    if not error.any():  # at m = 0 there is no meter
        return Bias(0.0, 0.0)
    basis = np.column_stack([np.ones(len(F)), runs["dt"] / runs["dt"][0]])
    (_, slope), covariance = _fit(basis, F, error.clip(1e-3 * error.max()))
    return Bias(float(slope), float(np.sqrt(covariance[1, 1])))


def on_an_edge(m: Floats, best: Floats) -> np.ndarray:
    """Which of the best rates have none of the grid beyond them. Below 0 there is none to try."""
    return np.asarray((best == m[-1]) | ((best == m[0]) & (best > 0)))


def _peak(data: Datasets, RT: float) -> Peak | None:
    sweep = data["sweep"]
    m, T, F, error = sweep["m"], sweep["T"][-1], sweep["F"][:, -1] / RT, sweep["F_se"][:, -1] / RT
    best = int(F.argmax())
    if len(m) < 3 or on_an_edge(m, m[best]):
        return None
    low = np.flatnonzero(F[best] - NEAR_THE_PEAK * error[best] > F)
    first, last = low[low < best].max(initial=0), low[low > best].min(initial=len(m) - 1)
    near = slice(first, max(last, first + 2) + 1)

    def basis(rates: Floats) -> Floats:
        """Too weak a meter reads too little, and too strong a one freezes the sensor: 1/F has a
        term in 1/m and one in m. The readout at the end counts as a rate of 1/T."""
        u = (rates + 1 / T) / (m[best] + 1 / T)
        return np.stack([1 / u, np.ones_like(u), u], axis=-1)

    # The value at m = 0 is exact, but the form of the curve is not.
    noise = error[near].clip(max(np.median(error[near]), 1e-9 * F[best]))
    terms, covariance = _fit(basis(m[near]), 1 / F[near], noise / F[near] ** 2)

    def curve(rates: Floats) -> Floats:
        return np.asarray(1 / (basis(rates) @ terms).clip(1))  # nothing passes the bound

    rates = np.geomspace(m[first] + 1 / T, m[last] + 1 / T, SEARCH_POINTS) - 1 / T
    rates = np.append(rates.clip(0), m[near])
    top = rates[curve(rates).argmax()]

    def over(rate: float) -> Bias:
        pair = np.array([top, rate])
        (high, lower), (at_top, at_rate) = curve(pair), basis(pair)
        slope = high**2 * at_top - lower**2 * at_rate
        return Bias(float(high - lower), float(np.sqrt(abs(slope @ covariance @ slope))))

    return Peak(float(top), over(m[best]), over(m[near][curve(m[near]).argmax()]))


def _fit(basis: Floats, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Weighted least squares: the coefficients, and their covariance."""
    solver = np.linalg.pinv(basis / errors[:, None])
    return solver @ (values / errors), solver @ solver.T
