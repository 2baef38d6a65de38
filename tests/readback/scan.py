"""What a scan's table and plot promise: the numbers of each entry."""

from collections.abc import Mapping

import numpy as np

from brightrate.common.datasets import Number
from readback.figure import Panel, Series, Words
from readback.table import Columns

Entries = Mapping[str, Mapping[str, Number]]

POWERS = {"R": 1, "C": 2, "m_star": -1, "T_max": 1}
COPIED = ("R", "C", "m_star", "gamma_1", "T_max", "direct", "finite_meter", "reset", "no_feedback")


def columns(entries: Entries) -> Columns:
    runs = entries.values()
    values = {name: np.array([run[name]["value"] for run in runs]) for name in COPIED}
    errors = np.array([run["no_feedback"]["error"] or 0 for run in runs])
    return {"entry": np.array(list(entries)), **values, "no_feedback_se": errors} | {
        f"{name}_own": values[name] / values["gamma_1"] ** power for name, power in POWERS.items()
    }


def plot(entries: Entries) -> list[Panel]:
    """The first of these is the config's own run."""
    true, x = columns(entries), range(len(entries))
    R = Series("R", x, np.asarray(true["R"]) / np.asarray(true["gamma_1"]))
    below = [
        Series("Direct monitoring", x, true["direct"]),
        Series("Periodic reset", x, true["reset"]),
        Series("No feedback", x, true["no_feedback"], true["no_feedback_se"]),
        *(Words(name, x=i) for i, name in enumerate(entries)),
    ]
    own = Series("own run", [-0.5, 0.5])
    return [
        Panel("", "Best rate $R$", [R, own]),
        Panel("", r"$F(T)\,/\,(RT)$ at the last $T$", [*below, own]),
    ]
