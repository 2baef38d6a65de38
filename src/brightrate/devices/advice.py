"""Which protocol to build, what holds it back, and what efficiency would change the answer."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from brightrate.devices.device import Device, MonitorRate, ResetRate
from brightrate.devices.settings import IDEAL, MONITOR, RESETS, SETTINGS

MONITOR_ONLY = tuple(name for name, setting in SETTINGS.items() if setting.only == MONITOR)
RESET_ONLY = tuple(name for name, setting in SETTINGS.items() if setting.only == RESETS)


@dataclass(frozen=True)
class Rates:
    monitor: MonitorRate
    reset: ResetRate

    @property
    def best(self) -> str:
        return "monitor" if self.monitor.rate > self.reset.rate else "reset"

    @property
    def rate(self) -> float:
        return max(self.monitor.rate, self.reset.rate)


@dataclass(frozen=True)
class Advice:
    bound: float
    rates: Rates
    budget: dict[str, Rates]
    """With each imperfection alone removed, the largest gain first."""
    break_even: tuple[float, MonitorRate] | None
    """The efficiency at which the monitor ties with the reset, and the monitor there."""

    def plain(self) -> dict[str, Any]:
        """For JSON, the screen and the plot."""
        monitor, reset = self.rates.monitor, self.rates.reset
        return {
            "bound": self.bound,
            "monitor": {key: getattr(monitor, key) for key in ("rate", "m", "gain", "cycle")},
            "reset": vars(reset),
            "best": self.rates.best,
            "budget": [
                {
                    "setting": name,
                    "factor": rates.rate / self.rates.rate,
                    "monitor": rates.monitor.rate,
                    "reset": rates.reset.rate,
                }
                for name, rates in self.budget.items()
            ],
            "break_even_efficiency": self.break_even and self.break_even[0],
            "notes": [monitor.note] if monitor.note else [],
        }


def advise(device: Device) -> Advice:
    now, budget = Rates(device._monitor(), device.reset()), {}
    for name, setting in SETTINGS.items():
        ideal = getattr(IDEAL, name)
        if setting.without and np.any(np.not_equal(getattr(device, name), ideal)):
            better = replace(device, **{name: ideal})
            budget[name] = Rates(
                now.monitor if name in RESET_ONLY else better._monitor(),
                now.reset if name in MONITOR_ONLY else better.reset(),
            )
    # Among those that change nothing for the winner, the ones that help the other come first.
    order = sorted(
        budget, key=lambda n: (-budget[n].rate, -budget[n].monitor.rate - budget[n].reset.rate)
    )
    known = {device.efficiency: now.monitor, 1.0: budget.get("efficiency", now).monitor}
    tie = _break_even(device, now.reset.rate, known)
    return Advice(device.bound(), now, {name: budget[name] for name in order}, tie)


def _break_even(
    device: Device, target: float, known: dict[float, MonitorRate]
) -> tuple[float, MonitorRate] | None:
    from scipy.optimize import brentq

    @cache
    def monitor(efficiency: float) -> MonitorRate:
        return known.get(efficiency) or replace(device, efficiency=efficiency)._monitor()

    if known[1.0].rate < target:
        return None
    # A lower efficiency only adds noise to the record, so the rate falls with it, to 0.
    high = min(efficiency for efficiency, found in known.items() if found.rate >= target)
    low = max((efficiency for efficiency in known if efficiency < high), default=0)
    tie = brentq(
        lambda x: (monitor(x).rate if x else 0) / target - 1, low, high, xtol=1e-300, rtol=1e-7
    )
    return float(tie), monitor(tie)
