"""How the quoted numbers of one run differ from those of another."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from brightrate.common.datasets import Number
from brightrate.protocols.compared import PROTOCOLS
from brightrate.reporting.numbers.formatting import text

Numbers = Mapping[str, Number]

# Another CPU changes the last digits, and that is no change to the paper.
ROUNDING = 1e-9
HEADLINE = (
    *("R", "m_star", "C", "gamma_1", "T_max"),
    *(protocol.name for protocol in PROTOCOLS),
    *("m_opt", "device_bound", "device_best"),
)
# The power of time in each of them that is quoted in units of gamma_1.
POWERS = {"R": 1, "m_star": -1, "C": 2, "T_max": 1, "m_opt": -1}
# By chance, two independent samples differ by more than this 3 times in 1,000.
NOISE = 3


class Change(NamedTuple):
    old: Number | None
    new: Number | None

    @property
    def sigma(self) -> float | None:
        """For a sampled number, the size of the change in standard errors of the difference."""
        if not (self.old and self.new and (self.old["error"] or self.new["error"])):
            return None
        error = math.hypot(self.old["error"] or 0, self.new["error"] or 0)
        return float(abs(self.new["value"] - self.old["value"]) / error)

    def told(self, resampled: bool) -> str:
        """In words. Only if nothing but the sampling differs can a change be noise."""
        old, new = (side["text"] if side else "none" for side in self)
        if old == new:  # the change lies beyond the printed digits
            old, new = _told_apart([side["value"] for side in self if side])
        if self.sigma is None or not resampled:
            return f"{old} → {new}"
        remark = "within noise" if self.sigma < NOISE else "more than noise"
        return f"{old} → {new} ({self.sigma:.1f} standard errors: {remark})"


def _told_apart(sides: list[float | list[float]]) -> list[str]:
    """Each with the fewest digits at which they differ."""
    lists = [side if isinstance(side, list) else [side] for side in sides]
    for digits in range(5, 18):
        texts = [", ".join(f"{value:.{digits}g}" for value in values) for values in lists]
        if len(set(texts)) > 1:
            break
    return texts


def between(old: Numbers, new: Numbers) -> dict[str, Change]:
    changes = {name: Change(old.get(name), new.get(name)) for name in {**old, **new}}
    return {name: change for name, change in changes.items() if not _same(*change)}


def headline(old: Numbers, new: Numbers, resampled: bool) -> dict[str, str]:
    """How the headline changed, in words. It is compared in the model's own units, since a number
    in units of gamma_1 can fall while the quantity rises."""
    found = between(_in_own_units(old), _in_own_units(new))
    is_scaled = any(_gamma_1(side) != 1 for side in (old, new))
    units = dict.fromkeys(POWERS, ", in the model's units") if is_scaled else {}
    return {
        name: found[name].told(resampled) + units.get(name, "")
        for name in HEADLINE
        if name in found
    }


def _gamma_1(numbers: Numbers) -> float:
    return numbers["gamma_1"]["value"] if "gamma_1" in numbers else 1


def _in_own_units(numbers: Numbers) -> Numbers:
    converted = dict(numbers)
    for name in POWERS.keys() & numbers.keys():
        value = numbers[name]["value"] / _gamma_1(numbers) ** POWERS[name]
        converted[name] = numbers[name] | {"value": value, "text": text(value)}
    return converted


def _same(old: Number | None, new: Number | None) -> bool:
    def values(entry: Number) -> list[float]:
        value = entry["value"]
        return [*(value if isinstance(value, list) else [value]), entry["error"] or 0]

    if not (old and new) or len(values(old)) != len(values(new)):
        return False
    pairs = zip(values(old), values(new), strict=True)
    return all(math.isclose(x, y, rel_tol=ROUNDING) for x, y in pairs)
