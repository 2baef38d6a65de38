"""What each protocol achieves on a device, and which of them to build."""

from collections.abc import Mapping
from dataclasses import dataclass

from brightrate.lab.devices.protocols import SIMPLEST_FIRST

# Rates that differ by less than this are a tie: no device is known so well.
TIE = 1.005
# The cases of a device that are no row of its budget.
AS_BUILT, EQUAL_DETECTORS, BREAK_EVEN = "as built", "equal detectors", "break-even"
# Where the lab has not described one detector, a case supplies it: a meter as good as its readout,
# or a readout with the errors of a good one.
EQUAL_METER, USUAL_READOUT, USUAL_ERRORS = "equal meter", "1% errors", (0.01, 0.01)
# The plain reset's best measurement may take more than telling g from the rest, which is all that
# a recipe does. This case has that readout, if it makes a difference.
ONLY_G = "only g or not"


def without(setting: str, equal_meter: bool) -> str:
    """The name of the case that has one imperfection removed: a row of the budget."""
    return f"{EQUAL_METER}, no {setting}" if equal_meter else f"no {setting}"


@dataclass(frozen=True)
class MonitorRate:
    rate: float
    m: float
    gain: float
    cycle: float | None
    """The time between meters that this rate is for, or None if they are continuous."""
    note: str = ""
    """Why other settings might do better, or why the rate is 0."""


@dataclass(frozen=True)
class ResetRate:
    rate: float
    period: float


@dataclass(frozen=True)
class DrivenRate:
    rate: float
    drive: float
    period: float
    turn: float


@dataclass(frozen=True)
class Rates:
    monitor: MonitorRate
    reset: ResetRate
    driven: DrivenRate | None
    """A dataset of release 1.0 does not have it."""

    @property
    def by_name(self) -> dict[str, float]:
        """The simplest protocol first."""
        found = {name: getattr(self, name) for name in SIMPLEST_FIRST}
        return {name: each.rate for name, each in found.items() if each}

    @property
    def best(self) -> float:
        return max(self.by_name.values())

    @property
    def of_resets(self) -> float:
        return max(rate for name, rate in self.by_name.items() if name != "monitor")

    @property
    def recommended(self) -> str:
        """The simplest of those that tie for the best."""
        return next(name for name, rate in self.by_name.items() if TIE * rate >= self.best)

    def ties(self, one: str, other: str) -> bool:
        return TIE * self.by_name[other] > self.by_name[one]


def to_dial(cases: Mapping[str, Rates]) -> str:
    """The case that the verdict and the recipe go by: no protocol wins by a detector that the lab
    lacks. A monitor that beats even the best readout needs no other."""
    described = EQUAL_METER if EQUAL_METER in cases else AS_BUILT
    if cases[described].recommended == "monitor":
        return described
    return next((name for name in (USUAL_READOUT, ONLY_G) if name in cases), described)
