"""Claims about a measured curve's fit. They show that it is consistent, not that it is true."""

import numpy as np

from brightrate.verification.claim import Claims, NotChecked, Outcome, judge
from brightrate.verification.subject import Subject

claim = Claims()


@claim("Eq. (6)")
def fitted_model(run: Subject) -> Outcome:
    """The run's model is the fitted modes, and the fit's R is their mean lifetime."""
    fit, model = run["fit"], run["model"]
    rates, bright = (
        model[f"{key}_real"] + 1j * model[f"{key}_imag"] for key in ("rates", "bright")
    )
    computed = [
        *abs(1 / rates),
        *abs(bright) ** 2,
        run.R / model["gamma_1"],
        *range(1, len(rates) + 1),
    ]
    expected = [*fit["lifetime"], *fit["weight"], fit["R"], *fit["mode"]]
    return judge(computed, "=", expected, run.rounding(np.abs(expected)))


@claim("fit.nc")
def fitted_curve(_: Subject) -> Outcome:
    """The fit's interval, background, extrapolated share and plotted curve are right."""
    raise NotChecked("a run has no second fitter; the interval's coverage is a benchmark's result")
