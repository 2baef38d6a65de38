"""The recommended protocol as settings to dial: the steps of one cycle, and what they give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from brightrate.common import times
from brightrate.devices.advice import Case
from brightrate.devices.device import Device
from brightrate.devices.records import Experiment
from brightrate.protocols.meter import meter_angle

# A record needs a cycle. In place of continuous meters: this share of the fastest process's time.
NEARLY_CONTINUOUS = 0.02


@dataclass(frozen=True)
class Recipe:
    protocol: str
    device: Device
    settings: dict[str, float]
    """Rounded as they are printed. All else is for these very numbers."""
    experiment: Experiment


def recipe(case: Case, protocol: str) -> Recipe:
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
        if (experiment := device._experiment(protocol, rounded)).rate() > 0.999 * exact:
            break
    return Recipe(protocol, device, rounded, experiment)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def frequency(theta: float, unit: str | None) -> str:
    """An angular frequency, with its Rabi frequency in Hz if the unit is known."""
    second = times.seconds(unit)
    hertz = f" ({theta / (2 * math.pi * second):.4g} Hz)" if second else ""
    return f"{theta:.4g} rad/{unit or 'unit of time'}{hertz}"


def _angle(radians: float) -> str:
    return f"{math.degrees(radians):.4g}° ({radians:.4g} rad)"


def _steps(recipe: Recipe, unit: str | None) -> Iterator[tuple[str, str]]:
    device, dial, time = recipe.device, recipe.settings, unit or "units of time"
    if recipe.protocol == "monitor":
        phi = meter_angle(dial["m"], cycle := recipe.experiment.duration)
        parts = f", in {device.smoothing} parts a cycle apart" if device.smoothing > 1 else ""
        when = f"{device.delay:g} {time} later" if device.delay else "at once"
        yield "meter", f"the g–b coherence, with φ = {_angle(phi)}; record r = +1 or -1"
        kick = _angle(dial["gain"] * phi)
        yield "correct", f"{when}, by -r × {kick} about the signal's axis{parts}"
        yield "repeat", f"every {cycle:.8g} {time}"
        return
    dead = f"; with the readout, {device.dead_time:g} {time}" if device.dead_time else ""
    yield "reset", f"to g{dead}"
    if "drive" in dial:
        yield "drive", f"on the signal's axis, at {frequency(dial['drive'], unit)}"
    yield "wait", f"{dial['period']:.8g} {time}" + ", with the drive on" * ("drive" in dial)
    degrees = math.degrees(dial["turn"])
    yield "turn", f"by {degrees:.4g}° ({dial['turn']:.8g} rad) about the signal's axis"
    yield "read", f"record {recipe.experiment.values}"


def lines(recipe: Recipe, unit: str | None) -> Iterator[str]:
    experiment = recipe.experiment
    (mean, slope, _), (low, high) = experiment.at(0), experiment.range
    yield from (f"  {step:<9}{text}" for step, text in _steps(recipe, unit))
    yield f"These settings reach a rate of {experiment.rate():.4g}."
    yield (
        f"With no signal the mean reading is {round(mean, 9) + 0:.4g}. Its slope is "
        f"{slope:.4g} for each rad/{unit or 'unit of time'} of θ."
    )
    yield f"It can be read from θ = {frequency(low, unit)} to {frequency(high, unit)}."
    yield "The signal must be resonant, and of known phase."
    if recipe.protocol != "monitor":
        dial = recipe.settings
        if dial.get("drive"):  # it lies on the signal's own axis
            name, false = "drive", 0.01 * dial["drive"]
        else:
            wrong = recipe.device._experiment(recipe.protocol, dial | {"turn": 1.01 * dial["turn"]})
            name, false = "turn", (wrong.at(0).mean - mean) / slope
        yield f"A 1% error in the {name} makes a false signal of {frequency(abs(false), unit)}."
