"""The recommended protocol as settings to dial."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from brightrate.lab.devices.cases import Case
from brightrate.lab.devices.device import Device
from brightrate.lab.devices.experiments import Alternated, Experiment, Shots

# A record needs a cycle. In place of continuous meters: this share of the fastest process's time.
NEARLY_CONTINUOUS = 0.02


@dataclass(frozen=True)
class Recipe:
    protocol: str
    device: Device
    settings: dict[str, float]
    """Rounded as they are printed. All else is for these very numbers."""
    one_sign: Experiment
    """A shot or a reading at those settings."""

    @cached_property
    def experiment(self) -> Experiment:
        """The same as it should be run: with alternating signs, unless it is the monitor."""
        return Alternated(self.one_sign) if isinstance(self.one_sign, Shots) else self.one_sign


def recipe_for(case: Case, protocol: str) -> Recipe:
    device, monitor = case.device, case.rates.monitor
    if protocol == "monitor":
        fastest = monitor.m * (1 + monitor.gain**2) + device._dynamics.fastest / device.sensor.R
        # The best cycle often ends just after a correction, and rounding must not put it before.
        cycle = _rounded(monitor.cycle or NEARLY_CONTINUOUS / fastest, 8 if monitor.cycle else 2)
        device = replace(device, cycle=cycle)
        # No meter is stronger than a projective one, even once its rate is rounded.
        settings = {"m": min(monitor.m, 0.4997 / cycle), "gain": monitor.gain}
    else:
        best = case.rates.driven if protocol == "driven" and case.rates.driven else device.driven(0)
        settings = {"drive": best.drive} if protocol == "driven" else {}
        settings |= {"period": best.period, "turn": best.turn}
    exact = device._experiment(protocol, settings).rate()
    for digits in 4, 6, 8:  # a narrow peak needs more of them
        rounded = {name: _rounded(value, digits) for name, value in settings.items()}
        if "turn" in settings:  # which is printed in degrees
            rounded["turn"] = math.radians(_rounded(math.degrees(settings["turn"]), digits))
        if (experiment := device._experiment(protocol, rounded)).rate() > 0.999 * exact:
            break
    return Recipe(protocol, device, rounded, experiment)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
