"""Claims about the two protocols that fall short: periodic reset, and no feedback."""

from statistics import NormalDist

import numpy as np

from brightrate.claims.claim import Claims, NotApplicable, NotChecked, Outcome, Tolerance, judge
from brightrate.claims.subject import Array, Subject, plainly, spread
from brightrate.common import paper
from brightrate.common.datasets import Dataset

claim = Claims[Subject]()


ON_THE_PAGE = Tolerance(0, "none: both are sizes on the page")


def long_times(run: Subject) -> Array:
    """Where direct monitoring is guaranteed 90% of the bound."""
    start = 10 * run.data["analytic"]["C"] / run.R
    if not np.any(late := run.data["direct"]["T"] >= start):
        raise NotApplicable(f"no stopping time reaches 10 C/R = {start:.3g}")
    return np.asarray(late)


def large_enough(run: Subject, name: str, least: int) -> Dataset:
    if run.data[name]["trajectories"] < least:
        key = f"no_feedback.{'sweep' if name == 'sweep' else 'final'}_trajectories"
        raise NotChecked(f"standard errors need {key}: {least} to be trusted here")
    return run.data[name]


def require_paper_sampling(run: Subject) -> None:
    sweep, final = run.data["sweep"], run.data["no_feedback"]
    run.require_paper(
        "sampling",
        (sweep["T"], paper.TIMES),
        (sweep["m"], paper.MONITOR_RATES),
        (sweep["dt"], paper.NO_FEEDBACK_DT),
    )
    sizes = (sweep, paper.SWEEP_TRAJECTORIES), (final, paper.FINAL_TRAJECTORIES)
    if any(sample["trajectories"] < least for sample, least in sizes):
        raise NotApplicable("it holds for samples as large as the paper's, and these are smaller")


@claim("SM VI")
def reset_value(run: Subject) -> Outcome:
    """The stored reset value is what whole cycles of the stored period, and the rest, collect."""
    data = run.data["reset"]
    fits = data["tau_opt"] <= data["T"] * (1 + 1e-12)
    collected = np.where(fits, run.with_resets(data["T"], data["tau_opt"]), np.nan)
    return judge(collected, "=", data["F"], run.rounding(data["F"]), T=data["T"])


@claim("SM VI")
def reset_optimal(run: Subject) -> Outcome:
    """A scan of 4,000 periods finds none better, at up to 40 of the stopping times."""
    rows = spread(run.data["reset"]["T"], 40)
    T, F = run.data["reset"]["T"][rows], run.data["reset"]["F"][rows]
    scanned = [
        run.with_resets(t, np.geomspace(f / t / 2, t, 4000)).max()
        for t, f in zip(T, F, strict=True)
    ]
    return judge(scanned, "≤", F, run.rounding(F), T=T)


@claim("Numerical illustration")
def reset_below_bound(run: Subject) -> Outcome:
    """Resetting stays below the rate R, at every stopping time and in the limit."""
    data = run.data["reset"]
    rates, T = [*data["F"] / data["T"], data["rate_limit"]], [*data["T"], np.inf]
    return judge(rates, "<", run.R, run.rounding(run.R), T=T)


@claim("Fig. 2")
def reset_below_direct(run: Subject) -> Outcome:
    """At long times (T ≥ 10 C/R), resetting gives less than direct monitoring."""
    late = long_times(run)
    direct, T = run.data["direct"]["F"][late], run.data["direct"]["T"][late]
    return judge(run.data["reset"]["F"][late], "<", direct, run.rounding(direct), T=T)


@claim("SM VI")
def unmonitored(run: Subject) -> Outcome:
    """At m = 0, the sweep is plain free evolution."""
    sweep = run.data["sweep"]
    if sweep["m"][0] != 0:
        raise NotApplicable("the grid of rates does not hold 0")
    F, T = sweep["F"][0], sweep["T"]
    return judge(run.free_qfi(T), "=", F, run.rounding(F), T=T)


@claim("SM VI")
def fresh_sample(run: Subject) -> Outcome:
    """At the chosen rates, the independent sample agrees with the sweep's maximum."""
    # A controlled mean strays far less than the plain error that it is allowed here.
    sweep = large_enough(run, "sweep", 256 if "F_controlled" in run.data["sweep"] else 1000)
    final = large_enough(run, "no_feedback", 1000)
    best = sweep["F"].argmax(axis=0), np.arange(len(sweep["T"]))
    # Picking a maximum biases it, so every rate counts as a comparison.
    error = np.hypot(plainly(sweep)[1][best], plainly(final)[1])
    tolerance = Tolerance.sampling(error, sweep["F"].size, 1e-12 * final["F"])
    return judge(final["F"], "=", sweep["F"][best], tolerance, m=final["m_opt"], T=final["T"])


@claim("Eq. (7); Fig. 2")
def no_feedback_below_bound(run: Subject) -> Outcome:
    """Monitoring without feedback stays below RT, at every rate and stopping time."""
    sweep, final = large_enough(run, "sweep", 50), large_enough(run, "no_feedback", 50)
    F, error = (np.vstack([sweep[name], final[name]]) for name in ("F", "F_se"))
    T = sweep["T"]
    m = np.vstack([np.repeat(sweep["m"][:, None], len(T), axis=1), final["m_opt"]])
    return judge(F, "≤", run.R * T, Tolerance.sampling(error, F.size), m=m, T=T)


@claim("Fig. 2")
def no_feedback_below_direct(run: Subject) -> Outcome:
    """At long times (T ≥ 10 C/R), it gives less than monitoring with feedback."""
    final, late = large_enough(run, "no_feedback", 50), long_times(run)
    tolerance = Tolerance.sampling(final["F_se"][late], late.sum())
    direct = run.data["direct"]["F"][late]
    return judge(final["F"][late], "≤", direct, tolerance, T=final["T"][late])


@claim("Fig. 2, caption")
def paper_error_bars(run: Subject) -> Outcome:
    """The error bars of Fig. 2 are shorter than its symbols are tall, in units of RT."""
    require_paper_sampling(run)
    final = run.data["no_feedback"]
    length = 2 * plainly(final)[1] / (run.R * final["T"])
    return judge(length, "<", paper.SYMBOL_SIZE, ON_THE_PAGE, T=final["T"])


def step_changes(run: Subject, name: str = "F_plain") -> tuple[Array, Array, dict[str, Array]]:
    """How F/(RT) moves at the paper's finer steps, the error of that, and each point's place."""
    require_paper_sampling(run)
    data = run.data["convergence"]
    steps = (paper.NO_FEEDBACK_DT, *paper.CONVERGENCE_DT)
    run.require_paper("steps", (data["dt"], steps), (data["T"], paper.CONVERGENCE_TIMES))
    F, error = (data[key] / (run.R * data["T"]) for key in (name, f"{name}_se"))
    axes = {"dt": data["dt"][1:, None], "T": data["T"]}
    return abs(F[1:] - F[0]), np.hypot(error[1:], error[0]), axes


def at_paper_size(run: Subject, error: Array) -> Array:
    """The error that a sample of the paper's size has. A far larger one would resolve the step's
    true, small effect, which the paper does not deny."""
    larger = run.data["convergence"]["trajectories"] / paper.FINAL_TRAJECTORIES
    return np.asarray(error * np.sqrt(larger))


def noise(error: Array) -> Array:
    """The most that sampling moves any of those changes, in 95% of all runs."""
    return -NormalDist().inv_cdf(0.05 / 2 / error.size) * error


@claim("SM VI")
def paper_step_size(run: Subject) -> Outcome:
    """Steps of 0.01 and 0.005 move the no-feedback F/(RT) by no more than sampling noise does."""
    change, error, axes = step_changes(run)
    allowed = Tolerance.sampling(at_paper_size(run, error), change.size)
    return judge(change, "=", 0, allowed, **axes)


@claim("SM VI")
def paper_step_noise(run: Subject) -> Outcome:
    """The paper's largest change, 0.0034, is of the size of that noise too: it lies within the
    band that holds in 95% of runs."""
    band = noise(at_paper_size(run, step_changes(run)[1])).max()
    return judge(paper.LARGEST_DT_CHANGE, "≤", band, Tolerance(0, "none: the band is the limit"))


@claim("SM VI; Fig. 2")
def paper_step_limit(run: Subject) -> Outcome:
    """Our own limit: with 95% confidence, the true change is below the value shown. That would
    move no circle of Fig. 2 by its radius."""
    change, error, axes = step_changes(run)
    return judge(change + noise(error), "<", paper.SYMBOL_SIZE / 2, ON_THE_PAGE, **axes)


@claim("SM VI")
def paper_step_confirmed(run: Subject) -> Outcome:
    """With 95% confidence, the controlled values of the same trajectories put the true change
    below the paper's 0.0034."""
    change, error, axes = step_changes(run, "F_controlled")
    within = Tolerance(0, "none: the value shown has its noise added")
    return judge(change + noise(error), "≤", paper.LARGEST_DT_CHANGE, within, **axes)
