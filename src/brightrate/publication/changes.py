"""How the quoted numbers of one run differ from those of another."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

Numbers = Mapping[str, Mapping[str, Any]]

# Another CPU changes the last digits, and that is no change to the paper.
ROUNDING = 1e-9
HEADLINE = ("R", "m_star", "C", "gamma_1", "T_max", "direct", "reset", "no_feedback", "m_opt")
# By chance, two independent samples differ by more than this 3 times in 1,000.
NOISE = 3


class Change(NamedTuple):
    old: Mapping[str, Any]
    new: Mapping[str, Any]
    """Entries of numbers.json. One is empty if its run lacks the number."""

    @property
    def sigma(self) -> float | None:
        """For a sampled number, the size of the change in standard errors of the difference."""
        error = math.hypot(self.old.get("error") or 0, self.new.get("error") or 0)
        if not (self.old and self.new and error):
            return None
        return float(abs(self.new["value"] - self.old["value"]) / error)

    def __str__(self) -> str:
        old, new = (side.get("text") or "none" for side in self)
        if old == new:  # the change lies beyond the printed digits
            old, new = (str(side.get("value")) for side in self)
        if self.sigma is None:
            return f"{old} → {new}"
        remark = "within noise" if self.sigma < NOISE else "more than noise"
        return f"{old} → {new} ({self.sigma:.1f} standard errors: {remark})"


def between(old: Numbers, new: Numbers) -> dict[str, Change]:
    changes = {name: Change(old.get(name, {}), new.get(name, {})) for name in {**old, **new}}
    return {name: change for name, change in changes.items() if not _same(change)}


def _same(change: Change) -> bool:
    def values(entry: Mapping[str, Any]) -> list[float]:
        value = entry["value"]
        return [*(value if isinstance(value, list) else [value]), entry.get("error") or 0]

    if not (change.old and change.new):
        return False
    old, new = map(values, change)
    pairs = zip(old, new, strict=False)
    return len(old) == len(new) and all(math.isclose(x, y, rel_tol=ROUNDING) for x, y in pairs)
