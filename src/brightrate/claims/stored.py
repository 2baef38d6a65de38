"""A second route to each deterministic variable that the paper's own sentences leave unchecked."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brightrate.claims.claim import Claims, NotApplicable, Outcome, Tolerance, judge
from brightrate.claims.subject import Array, Subject, too_large

claim = Claims[Subject]()

EXACT = Tolerance(0, "none: they are copies")
MAX_METERS = 10**6
# Each dataset's coordinates, with the setting that each must equal.
SAMPLED = {"T": "times", "trajectories": "trajectories"}
SETTINGS = {
    "reset": {"T": "times"},
    "direct": {"T": "times", "dt": "direct.dt"},
    "sweep": SAMPLED | {"dt": "dt", "m": "monitor_rates"},
    "no_feedback": SAMPLED | {"dt": "dt"},
    "convergence": SAMPLED,
}


def settings(run: Subject, dataset: str) -> Any:
    return json.loads(run.data[dataset].attrs["config"])


def differing(pairs: Iterator[tuple[ArrayLike, ArrayLike]]) -> Outcome:
    return judge(sum(not np.array_equal(*pair) for pair in pairs), "=", 0, EXACT)


@claim("datasets")
def stored_settings(run: Subject) -> Outcome:
    """Grids, sample sizes and the model as given equal the config. Shown: how many differ."""

    def pairs() -> Iterator[tuple[ArrayLike, ArrayLike]]:
        for name, keys in SETTINGS.items():
            for key, setting in keys.items():
                yield run.data[name][key], settings(run, name)[setting]
        further = settings(run, "convergence")["further_dt"]
        yield run.data["convergence"]["dt"], [run.data["no_feedback"]["dt"], *further]
        for name in ("model", "analytic"):
            yield run.data[name]["mode"], range(1, 1 + len(run.data["model"]["gamma"]))
        model = settings(run, "model")["model"]
        for key in model.keys() - {"time_unit"} if "decay_curve" not in model else ():
            stored = run.data["model"].complex(key)
            yield stored, np.vectorize(complex)(np.array(model[key], dtype=object))

    return differing(pairs())


@claim("SM I")
def canonical_form(run: Subject) -> Outcome:
    """The stored modes give ⟨b|(G + z)⁻¹|b⟩ of the model as given, with z at each of its rates."""
    gamma, weight = run.data["model"]["gamma"], run.data["model"]["weight"]
    solved = [np.vdot(run.b, np.linalg.solve(run.G + z * np.eye(len(run.b)), run.b)) for z in gamma]
    expected = [*weight @ (1 / np.add.outer(gamma, gamma)), gamma[0]]
    return judge([*np.real(solved), 1], "=", expected, run.rounding(expected))


@claim("Eqs. (4), (6)")
def free_curves(run: Subject) -> Outcome:
    """At every stored time, the decay curve and the free QFI follow from the spectrum of G."""
    data, (values, b) = run.data["analytic"], run.modes
    survival = np.exp(-np.outer(data["t"], values)) @ b**2
    expected = [data["P_exc"], data["F_free"]]
    # Rounding leaks b into modes that it does not overlap, and they may outlive the rest.
    tolerance = run.rounding(np.abs(expected) + np.array([[1e-20], [0]]))
    return judge([survival, run.free_qfi(data["t"])], "=", expected, tolerance, t=data["t"])


@claim("Eqs. (4), (5)")
def responses_by_mode(run: Subject) -> Outcome:
    """Each mode of s★ solves Gs = b, and the free response is 2(1 − exp(−γt/2)) times it."""
    data, gamma = run.data["analytic"], run.data["model"]["gamma"]
    half = np.tanh(np.outer(data["t"], gamma) / 4)
    s_star = np.sqrt(run.data["model"]["weight"]) / gamma
    computed = s_star * np.vstack([4 * half / (1 + half), np.ones_like(gamma)])
    expected = np.vstack([data["s_free"], data["s_star"]])
    return judge(computed, "=", expected, run.rounding(expected))


def summit(function: Callable[[Array], Array], x: Array) -> tuple[float, float]:
    """The largest value and its place, by zooming in on the best peaks of an ascending grid."""
    y, across = np.concatenate([[-np.inf], function(x), [-np.inf]]), np.arange(33) / 32
    peaks = np.flatnonzero((y[1:-1] >= y[:-2]) & (y[1:-1] >= y[2:]))
    peaks = peaks[np.argsort(-y[1:-1][peaks])[:6]]
    low, high = x[np.maximum(peaks - 1, 0)], x[np.minimum(peaks + 1, len(x) - 1)]
    for _ in range(5):
        points = low[:, None] + np.outer(high - low, across)
        values = function(points)
        best, step = points[range(len(peaks)), values.argmax(axis=1)], (high - low) / 32
        low, high = np.maximum(best - step, low), np.minimum(best + step, high)
    return float(values.max()), float(points.flat[values.argmax()])


def best_reset(run: Subject, T: float) -> float:
    # A period cannot beat its own square, nor do better than the last whole number of cycles.
    shortest = min(run.with_resets(T, np.array([T, min(T, run.R)])).max() / T / 2, T / 2)
    periods = np.geomspace(shortest, T, 600)
    periods = np.union1d(periods, T / np.ceil(T / periods) * (1 - 1e-14))
    return summit(lambda tau: run.with_resets(T, tau), periods)[0]


@claim("SM VI")
def reset_curves(run: Subject) -> Outcome:
    """A scan over periods, refined at its peaks, gives the reset's F at every stored time."""
    run.require_not_stiff()
    data = run.data["reset"]
    F, times = np.append(data["F"], data["F_smooth"]), np.append(data["T"], data["t"])
    tolerance = Tolerance(1e-4 * F, "the scan's resolution: 1e-04 relative")
    return judge([best_reset(run, T) for T in times], "=", F, tolerance, T=times)


@claim("SM VI")
def reset_limit(run: Subject) -> Outcome:
    """A scan of F_Q(τ)/τ peaks at the stored long-time rate and period."""
    expected = [run.data["reset"]["rate_limit"], run.data["reset"]["tau_limit"]]
    tolerance = run.rounding(expected, 1e-5, "the place of a flat peak")
    periods = np.geomspace(0.1 / run.spectrum[0].max(), 10, 2000)
    return judge(summit(lambda tau: run.free_qfi(tau) / tau, periods), "=", expected, tolerance)


@claim("SM III, VI")
def finite_meter_values(run: Subject) -> Outcome:
    """Taking the meters one by one, in the eigenbasis of G, gives each stored F_finite."""
    data, (rates, b) = run.data["direct"], run.modes
    tolerance = run.rounding(data["F_finite"])
    too_large("meters", int(np.sum(np.ceil(data["T"][-1] / data["dt"]))), MAX_METERS)
    computed = []
    for dt in data["dt"]:
        strength = min(dt / (b**2 @ (1 / rates)), 1)
        kick = strength / (1 + np.sqrt(1 - strength)) * b
        decay, drive = np.exp(-rates * dt / 2), -2 * b * np.expm1(-rates * dt / 2) / rates
        s, record = 0 * b, 0.0
        for steps in np.diff(np.rint(data["T"] / dt), prepend=0):
            for _ in range(int(steps)):
                seen = b @ (s := decay * s + drive)
                s, record = s - seen * kick, record + strength * seen**2
            computed.append(record + s @ s)
    F = np.reshape(computed, data["F_finite"].shape)
    return judge(F, "=", data["F_finite"], tolerance, dt=data["dt"][:, None], T=data["T"])


# Claims about a measured curve's fit. They show that it is consistent, not that it is true.

fit_claim = Claims[Subject]()


@fit_claim("Eq. (6)")
def fitted_model(run: Subject) -> Outcome:
    """The run's model is the fitted modes, and the fit's R is their mean lifetime."""
    fit, model = run.data["fit"], run.data["model"]
    rates, bright = model.complex("rates"), model.complex("bright")
    R, modes = run.R / model["gamma_1"], range(1, len(rates) + 1)
    computed = [*abs(1 / rates), *abs(bright) ** 2, R, *modes]
    expected = [*fit["lifetime"], *fit["weight"], fit["R"], *fit["mode"]]
    return judge(computed, "=", expected, run.rounding(np.abs(expected)))


@fit_claim("fit.nc")
def fitted_curve(run: Subject) -> Outcome:
    """The curve that is plotted as the fit is the background plus decays with the fitted lifetimes.
    Shown: what a linear fit of those leaves, as a share of the curve's range."""
    fit = run.data["fit"]
    lifetimes = np.append(fit["lifetime"], fit.get("slow_lifetime", []))
    decays = np.exp(-np.outer(fit["t"] - fit["t"][0], 1 / lifetimes))
    curve = (fit["fitted"] - fit["background"]) / np.ptp(fit["fitted"])
    left = abs(curve - decays @ np.linalg.lstsq(decays, curve)[0])
    return judge(left, "=", 0, Tolerance(1e-3, "each point is the mean of a bin"), t=fit["t"])


@fit_claim("fit.nc")
def fitted_interval(_: Subject) -> Outcome:
    """The fit's interval holds the true R in 95% of measurements."""
    raise NotApplicable("it is about many measurements, and not this one; a benchmark measures it")
