"""What a claim is, and how it is judged."""

from collections.abc import Callable, Collection
from statistics import NormalDist
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.datasets import Outcome as Outcome
from brightrate.common.datasets import Verdict

Examined = TypeVar("Examined")

# The chance that one statistical claim fails though it is true. A run has up to seven.
FALSE_ALARM = 1e-4
# Points count as equally near to failing if they agree to this many decimals of the tolerance.
# Otherwise a CPU's rounding would choose the point that is shown.
NEARNESS_DECIMALS = 2


class NotApplicable(Exception):
    """The claim says nothing about this run. The message says why."""

    verdict = "not applicable"


class NotChecked(NotApplicable):
    """The claim is about this run, but its check cannot run on it. It may be false."""

    verdict = "not checked"


class Tolerance(NamedTuple):
    size: ArrayLike
    reason: str
    statistical: bool = False

    @classmethod
    def sampling(cls, error: ArrayLike, comparisons: int, floor: ArrayLike = 0.0) -> Self:
        """So many standard errors that FALSE_ALARM is the chance to leave them at any point."""
        z = -NormalDist().inv_cdf(FALSE_ALARM / 2 / comparisons)
        reason = f"{z:.1f} standard errors; false alarms 1 in {1 / FALSE_ALARM:,.0f}"
        return cls(z * np.asarray(error) + floor, reason, statistical=True)


def judge(
    computed: ArrayLike, relation: str, expected: ArrayLike, tolerance: Tolerance, **axes: ArrayLike
) -> Outcome:
    """Compare point by point, and report the last of the points that come closest to failing.

    `=`, `≤` and `≥` may miss by the tolerance. `<` and `>` must hold with that much to spare.
    `axes` name each point, as in `T=times`.
    """
    arrays = np.broadcast_arrays(computed, expected, tolerance.size, *axes.values())
    x, y, size, *places = map(np.ravel, arrays)
    excess = {"=": abs(x - y), "≤": x - y, "≥": y - x, "<": x - y + 2 * size, ">": y - x + 2 * size}
    strain = excess[relation] / np.maximum(size, 1e-200)
    holds = bool(np.all(strain <= 1) and np.all(np.isfinite(size)))  # a NaN fails
    nearness = strain.round(NEARNESS_DECIMALS) if holds else strain
    i = len(x) - 1 - int(np.argmax(nearness[::-1]))
    at = ", ".join(f"{name} = {place[i]:g}" for name, place in zip(axes, places, strict=True))
    if not at and len(x) > 1:
        at = f"point {i + 1} of {len(x)}"
    outcome: Outcome = {
        "at": at,
        "computed": _finite(x[i]),
        "relation": relation,
        "expected": _finite(y[i]),
        "tolerance": _finite(size[i]),
        "reason": tolerance.reason,
        "verdict": "pass" if holds else "fail",
    }
    return outcome | {"statistical": True} if tolerance.statistical else outcome


def _finite(number: float) -> float | None:
    """The number, or None if JSON cannot hold it."""
    return float(number) if np.isfinite(number) else None


class Claims(list[tuple[str, Callable[[Examined], Outcome]]]):
    """The claims of one module. Use it as a decorator, with the place in the paper.

    A function's name is the claim's id, and its docstring the statement.
    """

    def __call__(self, where: str) -> Callable[[Callable[[Examined], Outcome]], None]:
        return lambda check: self.append((where, check))

    def evaluate(self, subject: Examined, only: Collection[str] = ()) -> list[Verdict]:
        """The verdict on every claim, or only on those that are named."""
        chosen = [(where, check) for where, check in self if check.__name__ in only or not only]
        return [_verdict(where, check, subject) for where, check in chosen]


def _verdict(where: str, check: Callable[[Examined], Outcome], subject: Examined) -> Verdict:
    unrun: Any = {"at": ""} | dict.fromkeys(["computed", "relation", "expected", "tolerance"])
    try:
        outcome = check(subject)
    except NotApplicable as why:
        outcome = unrun | {"reason": str(why), "verdict": why.verdict}
    except (ArithmeticError, LookupError, ValueError) as error:
        outcome = unrun | {"reason": f"the check broke down: {error}", "verdict": "fail"}
    statement = " ".join((check.__doc__ or "").split())
    return {"id": check.__name__, "statement": statement, "where": where, **outcome}
