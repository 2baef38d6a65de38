"""Real devices whose rates a run has stored, each rebuilt in the plain simulator."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from brightrate.arrays import variable
from brightrate.claims.claim import NotApplicable, NotChecked
from brightrate.claims.hardware import Hardware, Settings
from brightrate.claims.simulation import system
from brightrate.claims.subject import Subject

WHERE = "not in the paper"
MONITOR = ("monitor", "best_m", "best_gain", "cycle")
RESET = ("reset", "best_period")
DRIVEN = ("driven", "best_drive", "driven_period", "best_turn")
# Beyond this ratio of rates, the plain simulator's rounding is larger than the claims allow.
MAX_STIFFNESS = 1e5


class Case(NamedTuple):
    settings: Settings
    stored: dict[str, float]
    """Its bound, and each protocol's rate and best settings, as far as they were stored."""


class StoredMonitor(NamedTuple):
    hardware: Hardware
    rate: float
    m: float
    gain: float
    cycle: float


def stored_at(data: Mapping[str, object], keys: Iterable[str], *index: int) -> dict[str, float]:
    """Release 1.0 stores no driven reset."""
    return {key: float(variable(data, key)[index]) for key in keys if key in data}


class Bench:
    """Everything here is in units of gamma_1."""

    def __init__(self, run: Subject, cases: list[Case]) -> None:
        self.run, self.cases = run, cases
        self._hardware: dict[str, Hardware] = {}

    def hardware(self, case: Case) -> Hardware:
        system(self.run)  # which refuses a model that is too large or too stiff
        settings = dict(case.settings)
        if not case.stored.get("cycle"):
            settings.pop("smoothing", None)  # continuous corrections come at once
        if (key := repr(settings)) not in self._hardware:
            self._hardware[key] = Hardware(self.run.channels, self.run.b, settings)
        if (stiffness := self._hardware[key].fastest) > MAX_STIFFNESS:
            raise NotChecked(
                f"too stiff for dense matrices: the device's rates span {stiffness:.1g}, "
                f"and the limit is {MAX_STIFFNESS:g}"
            )
        return self._hardware[key]

    def having(self, name: str) -> Iterator[tuple[Hardware, dict[str, float]]]:
        for case in self.cases:
            if name in case.stored:
                yield self.hardware(case), case.stored

    def monitors(self) -> list[StoredMonitor]:
        """Wherever the sensor is not trapped."""
        found = [
            StoredMonitor(hardware, *(stored[key] for key in MONITOR))
            for hardware, stored in self.having("monitor")
            if stored["monitor"] or not _traps(hardware.settings)
        ]
        if not found:
            raise NotApplicable("with a leak and no repump, the monitor has no rate")
        return found


def _traps(settings: Settings) -> bool:
    return bool(np.any(settings.get("leak", 0))) and not settings.get("repump")
