"""Whether two runs of one config agree, though their seeds and CPUs may differ."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import t as student

from brightrate.verification.claim import FALSE_ALARM

Data = Mapping[str, Mapping[str, Any]]

ROUNDING = 1e-9
# The place of a maximum, and whatever follows from a fit, is known to fewer digits.
LOOSER = {"tau_opt": 1e-6, "tau_limit": 1e-6, "R_low": 0.02, "R_high": 0.02, "residuals": 0.02}
FITTED = 1e-4


class Comparison(NamedTuple):
    file: str
    variable: str
    tolerance: str
    strain: float
    """The largest difference, as a share of the tolerance."""

    @property
    def agrees(self) -> bool:
        return self.strain <= 1


def compare(stored: Data, fresh: Data) -> list[Comparison]:
    """One row for each variable of the fresh run."""
    rows = []
    for name, dataset in fresh.items():
        for variable in [key for key in dataset if key != "attrs"]:
            try:
                if np.shape(stored[name][variable]) != np.shape(dataset[variable]):
                    raise ValueError
                result = _judge(stored, fresh, name, variable)
            except (LookupError, TypeError, ValueError):
                result = "present, with the same shape", np.inf
            rows.append(Comparison(f"{name}.nc", variable, *result))
    return rows


def _strain(difference: ArrayLike, allowed: ArrayLike) -> float:
    return float(np.max(np.abs(difference) / np.maximum(allowed, 1e-200), initial=0))


def _judge(stored: Data, fresh: Data, name: str, variable: str) -> tuple[str, float]:
    old, new = stored[name], fresh[name]
    relative = max(LOOSER.get(variable, ROUNDING), FITTED if "fit" in fresh else 0)
    if "F_se" not in new or variable not in ("F", "F_se", "m_opt"):
        size = np.abs(new[variable])
        floor = 1 if variable in ("residuals", "extrapolated") else 1e-3 * size.max()
        return f"{relative:.0e} relative", _strain(
            old[variable] - new[variable], relative * (size + floor)
        )

    # The tolerances come from the fresh run, so that an archive cannot widen its own.
    count, sweep = int(new["trajectories"]), fresh["sweep"]
    z = student.isf(FALSE_ALARM / 2 / new["F"].size, min(count, int(sweep["trajectories"])) - 1)
    error, shortfall, same_rate = new["F_se"], 0.0, True
    if "m_opt" in new:
        # The optimum is flat, so another seed may pick a neighbouring rate.
        at = np.searchsorted(sweep["T"], new["T"])
        theirs, ours = (np.searchsorted(sweep["m"], run["m_opt"]) for run in (old, new))
        shortfall = sweep["F"][ours, at] - sweep["F"][theirs, at]
        noise = np.maximum(sweep["F_se"][ours, at], sweep["F_se"][theirs, at])
        if variable == "m_opt":
            picked = sweep["m"][stored["sweep"]["F"].argmax(axis=0)][at]
            own_best = np.array_equal(picked, old["m_opt"])
            strain = _strain(shortfall, 2 * z * noise) if own_best else np.inf
            return "best of its sweep, within errors of ours", strain
        same_rate = theirs == ours
        moved = noise * (int(sweep["trajectories"]) / count) ** 0.5
        error = np.where(same_rate, error, np.maximum(error, moved))

    if variable == "F_se":
        # Two standard errors differ by about 3/√n, even for tails as heavy as those of χ²(1).
        ratio = np.log((old["F_se"] + 1e-200) / (new["F_se"] + 1e-200)) * same_rate
        return f"a factor of {np.exp(min(30 / count**0.5, 9)):.3g}", _strain(ratio, 30 / count**0.5)
    allowed = z * (np.sqrt(2) * error) + np.abs(shortfall) + relative * np.abs(new["F"])
    return f"{z:.1f} standard errors", _strain(old["F"] - new["F"], allowed)
