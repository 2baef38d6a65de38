"""What the plots behind Fig. 2 promise. Each function is named for its file."""

import numpy as np

from brightrate.common.datasets import Datasets
from readback.figure import Cells, Panel, Promise, Series, Words
from readback.printed import Phrase, Value

TIME = r"Sensing time $\gamma_1 T$"


def sweep(data: Datasets) -> list[Panel]:
    grid, R = data["sweep"], data["analytic"]["R"]
    cells = Cells("$F/(RT)$", grid["T"], grid["m"], grid["F"] / grid["T"] / R)
    chosen = Series("chosen rate", grid["T"], grid["m"][grid["F"].argmax(axis=0)])
    return [Panel(TIME, r"Monitoring rate $m/\gamma_1$", [cells, chosen])]


def direct_dt(data: Datasets) -> list[Panel]:
    direct, R = data["direct"], data["analytic"]["R"]
    dt, T = direct["dt"], direct["T"]
    gaps = abs(direct["F"] - direct["F_finite"]).T / T[:, None] / R
    promises: list[Promise] = [
        # A logarithmic axis cannot show a gap that happens to be 0.
        Series(Phrase(r"$\gamma_1T=", Value(T[i], 6), "$"), dt, gaps[i], cropped=not gaps[i].all())
        for i in {0, len(T) // 4, len(T) - 1}
    ]
    slope = 1.5 * gaps[:, 0].max() / dt[0]  # a guide for the eye, set above the data
    promises.append(Series("first order", dt, slope * dt, cropped=not slope))
    promises += [Words(Phrase(Value(step, 6)), x=step) for step in dt[:: 1 + len(dt) // 7]]
    return [Panel(r"Step $\gamma_1 dt$", r"$|F_{\mathrm{finite}}-F|\,/\,(RT)$", promises)]


def no_feedback_dt(data: Datasets) -> list[Panel]:
    runs, R = data["convergence"], data["analytic"]["R"]
    T, places = runs["T"], np.arange(len(runs["T"]))
    promises: list[Promise] = [Series("no change", y=0)]
    for name, prefix in ("F_plain", "plain, "), ("F_controlled", ""):
        F, F_se = runs[name], runs[f"{name}_se"]
        for i, dt in list(enumerate(runs["dt"]))[1:]:
            change = F[i] / (R * T) - F[0] / (R * T)
            error = np.sqrt(F_se[i] ** 2 + F_se[0] ** 2) / T / R
            label = Phrase(rf"{prefix}$\gamma_1dt=", Value(dt, 6), "$")
            promises.append(Series(label, places, change, error, shift=0.25))
    promises += [Words(Phrase(Value(T[i], 6)), x=i) for i in places[:: 1 + len(T) // 9]]
    base = float(data["no_feedback"]["dt"])
    return [Panel(TIME, rf"Change in $F/(RT)$ from $\gamma_1dt={base:g}$", promises)]


def reset_period(data: Datasets) -> list[Panel]:
    reset = data["reset"]
    limit = Series(r"limit $T\to\infty$", y=reset["tau_limit"])
    periods = Series("best period", reset["T"], reset["tau_opt"])
    return [Panel(TIME, r"Best period $\gamma_1\tau$", [limit, periods])]


def decay(data: Datasets) -> list[Panel]:
    gamma, weight = data["model"]["gamma"], data["model"]["weight"]
    t, gamma_b = data["analytic"]["t"][1:], np.sum(weight * gamma)
    whole = Phrase("Decay of $b$: area $R$ = ", Value(np.sum(weight / gamma), 3))
    single = Phrase(r"$\exp(-\gamma_b t)$: area ", Value(1 / gamma_b, 3))
    series = [
        Series(whole, t, np.exp(-np.outer(t, gamma)) @ weight, cropped=True),
        Series(single, t, np.exp(-t * gamma_b), cropped=True),
    ]
    return [Panel(r"Time $\gamma_1 t$", "Excited population", series)]
