"""What the paper states, beside what a run found."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from brightrate.common import paper
from brightrate.common.datasets import Datasets
from brightrate.reporting.numbers import formatting
from brightrate.reporting.pages.summary import Summary


class Agreement(Enum):
    YES = "agrees"
    NO = "disagrees"
    OPEN = "not confirmed"
    """The run can neither confirm it nor show it false."""
    SAME = "the same"
    OTHER = "differs"
    """Of a setting."""


class Row(NamedTuple):
    what: str
    theirs: str
    ours: str
    agreement: Agreement
    claims: Sequence[str]
    dataset: str


class Comparison:
    """For a run of the paper's own model."""

    def __init__(self, findings: Summary) -> None:
        self._findings = findings
        self._verdicts: dict[str, str] = {row["id"]: row["verdict"] for row in findings.claims}
        self.results, self.settings = self._results(), _settings(findings.data)
        self.step = self.results[-1]

    @property
    def is_whole(self) -> bool:
        """Whether every claim on the paper's own numbers could be made."""
        own = {verdict for name, verdict in self._verdicts.items() if name.startswith("paper_")}
        return own <= {"pass", "fail"}

    @property
    def headline(self) -> str:
        claims = self._findings.claims
        of_paper = {row["verdict"] for row in claims if row["where"] != paper.NOT_IN_IT}
        if "fail" in of_paper:
            return "The paper is not reproduced"
        if self.is_whole and "not checked" not in of_paper:
            return "The paper is reproduced"
        return "The paper is reproduced in part"

    def _results(self) -> list[Row]:
        n, has_steps = self._findings.text, "dt_change" in self._findings.numbers
        last = f"of RT at T = {n('T_max')}"
        return [
            self._row("The best rate R", "5/9", n("R"), "analytic", "paper_rate"),
            self._row(
                "Its estimate from the initial decay",
                "1/5",
                n("single_exponential"),
                "analytic",
                "paper_single_exponential",
            ),
            self._row(
                "The best response s★",
                "is not along b",
                f"({n('s_star')})",
                "analytic",
                "paper_not_parallel",
            ),
            self._row(
                "Monitoring with feedback",
                "between RT − C and RT",
                f"{n('direct')} {last}",
                "direct",
                "direct_above_guarantee",
                "direct_below_bound",
            ),
            self._row(
                "The same with finite meters",
                "close to it, and converging",
                f"within {n('finite_meter_gap')} of RT",
                "direct",
                "paper_finite_meter_gap",
                "paper_finite_meter",
            ),
            self._row(
                "Periodic reset", "below RT", f"{n('reset')} {last}", "reset", "reset_below_bound"
            ),
            self._row(
                "Monitoring without feedback",
                "drifts, and falls short",
                f"{n('no_feedback')} {last}",
                "no_feedback",
                "branch_drift",
                "no_feedback_below_direct",
            ),
            self._row(
                "Its error bars",
                "smaller than the symbols",
                f"at most {n('error_bar_limit')} of RT",
                "no_feedback",
                "paper_error_bars",
            ),
            self._row(
                "Its change with a finer step",
                f"at most {paper.LARGEST_DT_CHANGE}",
                f"at most {n('dt_change_limit_controlled')}" if has_steps else "not tried",
                "convergence",
                "paper_step_confirmed",
                "paper_step_size",
            ),
        ]

    def _row(self, what: str, theirs: str, ours: str, dataset: str, *claims: str) -> Row:
        # `verify` makes this page from an earlier release's claims too, which may lack some.
        agreement = _agreement({self._verdicts.get(name, "not checked") for name in claims})
        return Row(what, theirs, ours, agreement, claims, dataset)


def _agreement(verdicts: set[str]) -> Agreement:
    if "fail" in verdicts:
        return Agreement.NO
    return Agreement.YES if verdicts == {"pass"} else Agreement.OPEN


def _settings(data: Datasets) -> list[Row]:
    rows = []
    for what, theirs, dataset, variable in (
        ("Decay rates", paper.RATES, "model", "gamma"),
        ("Weights in the bright state", paper.WEIGHTS, "model", "weight"),
        ("Stopping times", paper.TIMES, "direct", "T"),
        ("Steps of the finite meter", paper.DIRECT_DT, "direct", "dt"),
        ("Monitoring rates", paper.MONITOR_RATES, "sweep", "m"),
        ("Trajectories at each", paper.SWEEP_TRAJECTORIES, "sweep", "trajectories"),
        ("Trajectories at the best", paper.FINAL_TRAJECTORIES, "no_feedback", "trajectories"),
        (
            "Steps without feedback",
            (paper.NO_FEEDBACK_DT, *paper.CONVERGENCE_DT),
            "convergence",
            "dt",
        ),
        ("Times at which they are tried", paper.CONVERGENCE_TIMES, "convergence", "T"),
    ):
        ours = data[dataset][variable]
        agreement = Agreement.SAME if paper.is_same(ours, theirs) else Agreement.OTHER
        rows.append(
            Row(what, listed(theirs), listed(ours), agreement, ["stored_settings"], dataset)
        )
    return rows


def listed(values: object) -> str:
    """A few numbers in full, and of many the first two and the last."""
    texts = [formatting.text(value, 0) for value in np.ravel(np.array(values)).tolist()]
    return ", ".join(texts if len(texts) <= 4 else [*texts[:2], "…", texts[-1]])
