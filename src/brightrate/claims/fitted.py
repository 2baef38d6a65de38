"""Claims about a measured curve's fit. They show that it is consistent, not that it is true."""

import numpy as np

from brightrate.arrays import as_given
from brightrate.claims.claim import Claims, NotChecked, Outcome, judge
from brightrate.claims.subject import Subject

claim = Claims[Subject]()


@claim("Eq. (6)")
def fitted_model(run: Subject) -> Outcome:
    """The run's model is the fitted modes, and the fit's R is their mean lifetime."""
    fit, model = run.data["fit"], run.data["model"]
    rates, bright = as_given(model, "rates"), as_given(model, "bright")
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
