"""A device as built and its variants: what holds it back, and what would change the answer."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from brightrate.errors import InputError
from brightrate.lab.devices.device import Device
from brightrate.lab.devices.rates import (
    AS_BUILT,
    BREAK_EVEN,
    EQUAL_DETECTORS,
    EQUAL_METER,
    ONLY_G,
    TIE,
    USUAL_ERRORS,
    USUAL_READOUT,
    MonitorRate,
    Rates,
    ResetRate,
    without,
)
from brightrate.lab.devices.settings import IDEAL, MONITOR, READOUTS, RESETS, SETTINGS


@dataclass(frozen=True)
class Case:
    device: Device
    rates: Rates


def as_built(device: Device) -> Case:
    return Case(device, Rates(device._monitor(), device.reset(), device.driven()))


def variants(device: Device, described: Collection[str]) -> dict[str, Case]:
    """The device as built, and its variants. `described` names the settings that the lab gave.

    They are: the detector that it did not describe; each imperfection alone removed, the largest
    gain first; and the efficiency at which the monitor ties with the better reset.
    """
    found = {AS_BUILT: (now := as_built(device))}
    has_readout = not set(READOUTS).isdisjoint(described)
    if not has_readout:
        found[USUAL_READOUT] = vary(now, "readout_errors", USUAL_ERRORS)
    elif "efficiency" not in described and device._readout.efficiency < 1:
        found[EQUAL_METER] = vary(now, "efficiency", device._readout.efficiency)
    base, budget = found.get(EQUAL_METER, now), {}
    if has_readout and device.readout_errors is device.counts is None:
        plain = device.driven(drive=0)
        # Its turn keeps clear of 0 and π, which costs less than a tie.
        if TIE * plain.rate < base.rates.reset.rate:
            rates = replace(base.rates, reset=ResetRate(plain.rate, plain.period))
            found[ONLY_G] = Case(base.device, rates)
    for name, setting in SETTINGS.items():
        value, ideal = getattr(device, name), getattr(IDEAL, name)
        if setting.without and np.any(np.not_equal(value, ideal)):
            # Equal detectors stay equal: with a perfect readout comes a perfect meter.
            case = without(name, equal_meter=EQUAL_METER in found)
            try:
                budget[case] = vary(now if name in READOUTS else base, name, ideal)
            except InputError as error:
                raise InputError(f"for the budget's row with no {name}, {error}") from None

    def worth(name: str) -> tuple[float, float]:
        """A change's rank: by what the winner gains, and then by what the others do."""
        rates = budget[name].rates
        return round(rates.best / base.rates.best, 6), rates.monitor.rate + rates.of_resets

    found |= {name: budget[name] for name in sorted(budget, key=worth, reverse=True)}
    if device.efficiency < 1 and not has_readout:
        found[EQUAL_DETECTORS] = vary(now, "readout_efficiency", device.efficiency)
    if tie := break_even(now, budget.get(without("efficiency", equal_meter=False), now)):
        found[BREAK_EVEN] = tie
    return found


def vary(case: Case, name: str, value: object) -> Case:
    """The case with one setting changed. A protocol that this cannot affect keeps its rate."""
    device, only = replace(case.device, **{name: value}), SETTINGS[name].only  # type: ignore[arg-type]
    rates = case.rates
    if only != RESETS:
        rates = replace(rates, monitor=device._monitor())
    if only != MONITOR:
        rates = replace(rates, reset=device.reset(), driven=device.driven())
    return Case(device, rates)


def break_even(now: Case, perfect: Case) -> Case | None:
    """Lower the efficiency until the present settings tie, tune them there, and repeat."""
    from scipy.optimize import brentq

    target = now.rates.of_resets
    if perfect.rates.monitor.rate < target:
        return None

    def excess(efficiency: float, tuned: MonitorRate) -> float:
        if not efficiency:
            return -1
        device = replace(now.device, efficiency=efficiency, cycle=tuned.cycle)
        return device._monitor(tuned.m, tuned.gain).rate / target - 1

    case = now if now.rates.monitor.rate >= target else perfect
    while excess(case.device.efficiency, case.rates.monitor) > 1e-7:
        tie = brentq(excess, 0, case.device.efficiency, (case.rates.monitor,), 1e-300, 1e-10)
        case = vary(case, "efficiency", float(tie))
    return case
