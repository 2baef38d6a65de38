"""Claims about the two protocols that fall short: periodic reset, and no feedback."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from brightrate import paper
from brightrate.verification.claim import (
    Claims,
    NotApplicable,
    NotChecked,
    Outcome,
    Tolerance,
    judge,
    spread,
    standard_errors,
)
from brightrate.verification.subject import Array, Subject

claim = Claims()


class Plotted(Subject):
    def __init__(self, datasets: Mapping[str, Mapping[str, Any]], symbol_size: float) -> None:
        super().__init__(datasets)
        self.symbol_size = symbol_size

    def long_times(self) -> Array:
        """Where direct monitoring is guaranteed 90% of the bound."""
        start = 10 * self["analytic"]["C"] / self.R
        if not np.any(late := self["direct"]["T"] >= start):
            raise NotApplicable(f"no stopping time reaches 10 C/R = {start:.3g}")
        return np.asarray(late)

    def sample(self, name: str, least: int) -> Mapping[str, Any]:
        if self[name]["trajectories"] < least:
            raise NotChecked(f"standard errors need {least} trajectories to be trusted here")
        return self[name]

    def require_paper_sampling(self) -> None:
        sweep, final = self["sweep"], self["no_feedback"]
        self.require_paper(
            "sampling",
            (sweep["T"], paper.TIMES),
            (sweep["m"], paper.MONITOR_RATES),
            (sweep["dt"], paper.NO_FEEDBACK_DT),
            (sweep["trajectories"], paper.SWEEP_TRAJECTORIES),
            (final["trajectories"], paper.FINAL_TRAJECTORIES),
        )


@claim("SM VI")
def reset_value(run: Plotted) -> Outcome:
    """The stored reset value is what whole cycles of the stored period, and the rest, collect."""
    data = run["reset"]
    fits = data["tau_opt"] <= data["T"] * (1 + 1e-12)
    collected = np.where(fits, run.with_resets(data["T"], data["tau_opt"]), np.nan)
    return judge(collected, "=", data["F"], run.rounding(data["F"]))


@claim("SM VI")
def reset_optimal(run: Plotted) -> Outcome:
    """A scan of 4,000 periods finds none better, at up to 40 of the stopping times."""
    rows = spread(run["reset"]["T"], 40)
    T, F = run["reset"]["T"][rows], run["reset"]["F"][rows]
    scanned = [
        run.with_resets(t, np.geomspace(f / t / 2, t, 4000)).max()
        for t, f in zip(T, F, strict=True)
    ]
    return judge(scanned, "≤", F, run.rounding(F))


@claim("Numerical illustration")
def reset_below_bound(run: Plotted) -> Outcome:
    """Resetting stays below the rate R, at every stopping time and in the limit."""
    data = run["reset"]
    return judge([*data["F"] / data["T"], data["rate_limit"]], "<", run.R, run.rounding(run.R))


@claim("Fig. 2")
def reset_below_direct(run: Plotted) -> Outcome:
    """At long times (T ≥ 10 C/R), resetting gives less than direct monitoring."""
    late = run.long_times()
    direct = run["direct"]["F"][late]
    return judge(run["reset"]["F"][late], "<", direct, run.rounding(direct))


@claim("SM VI")
def unmonitored(run: Plotted) -> Outcome:
    """At m = 0, the sweep is plain free evolution."""
    sweep = run["sweep"]
    if sweep["m"][0] != 0:
        raise NotApplicable("the grid of rates does not hold 0")
    return judge(run.free_qfi(sweep["T"]), "=", sweep["F"][0], run.rounding(sweep["F"][0]))


@claim("SM VI")
def fresh_sample(run: Plotted) -> Outcome:
    """At the chosen rates, the independent sample agrees with the sweep's maximum."""
    sweep, final = run.sample("sweep", 1000), run.sample("no_feedback", 1000)
    best = sweep["F"].argmax(axis=0), np.arange(len(sweep["T"]))
    # Picking a maximum biases it, so every rate counts as a comparison.
    error = np.hypot(sweep["F_se"][best], final["F_se"])
    tolerance = standard_errors(error, sweep["F"].size, 1e-12 * final["F"])
    return judge(final["F"], "=", sweep["F"][best], tolerance)


@claim("Eq. (7); Fig. 2")
def no_feedback_below_bound(run: Plotted) -> Outcome:
    """Monitoring without feedback stays below RT, at every rate and stopping time."""
    sweep, final = run.sample("sweep", 50), run.sample("no_feedback", 50)
    F, error = (np.vstack([sweep[name], final[name]]) for name in ("F", "F_se"))
    return judge(F, "≤", run.R * sweep["T"], standard_errors(error, F.size))


@claim("Fig. 2")
def no_feedback_below_direct(run: Plotted) -> Outcome:
    """At long times (T ≥ 10 C/R), it gives less than monitoring with feedback."""
    final, late = run.sample("no_feedback", 50), run.long_times()
    tolerance = standard_errors(final["F_se"][late], late.sum())
    return judge(final["F"][late], "≤", run["direct"]["F"][late], tolerance)


@claim("Fig. 2, caption")
def paper_error_bars(run: Plotted) -> Outcome:
    """The error bars of Fig. 2 are shorter than its symbols are tall, in units of RT."""
    run.require_paper_sampling()
    final = run["no_feedback"]
    length = 2 * final["F_se"] / (run.R * final["T"])
    return judge(length, "<", run.symbol_size, Tolerance(0, "none: both are sizes on the page"))


@claim("SM VI")
def paper_step_size(run: Plotted) -> Outcome:
    """Steps of 0.01 and 0.005 move the no-feedback F/(RT) by at most 0.0034."""
    run.require_paper_sampling()
    data = run["convergence"]
    steps = (paper.NO_FEEDBACK_DT, *paper.CONVERGENCE_DT)
    run.require_paper("steps", (data["dt"], steps), (data["T"], paper.CONVERGENCE_TIMES))
    F, error = (data[name] / (run.R * data["T"]) for name in ("F", "F_se"))
    # Both sides are sampled, and their noise is as large as the paper's figure itself.
    change, tolerance = (
        abs(F[1:] - F[0]),
        standard_errors(np.hypot(error[1:], error[0]), F[1:].size),
    )
    outcome = judge(change, "≤", paper.LARGEST_DT_CHANGE, tolerance)
    if not outcome.holds:
        return outcome
    largest = Tolerance(np.ravel(tolerance.size)[change.argmax()], tolerance.reason)
    return judge(change.max(), "≤", paper.LARGEST_DT_CHANGE, largest)
