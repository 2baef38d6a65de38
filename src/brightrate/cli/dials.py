"""Settings in a lab's units: a recipe's steps and what they give, and what was dialled."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from brightrate.common import times
from brightrate.lab.devices import calibration
from brightrate.lab.devices.experiments import Alternated
from brightrate.lab.devices.recipe import Recipe
from brightrate.protocols.meter import meter_angle


def frequency(theta: float, unit: str | None) -> str:
    """An angular frequency, with its Rabi frequency in Hz if the unit is known."""
    second = times.seconds(unit)
    hertz = f" ({theta / (2 * math.pi * second):.4g} Hz)" if second else ""
    return f"{theta:.4g} rad/{unit or 'unit of time'}{hertz}"


def _angle(radians: float) -> str:
    return f"{math.degrees(radians):.4g}° ({radians:.4g} rad)"


def dialled(settings: Mapping[str, float], unit: str | None) -> str:
    if "m" in settings:
        return f"m {settings['m']:.4g} /{unit or 'unit of time'}, gain {settings['gain']:.4g}"
    drive = f"drive {frequency(settings['drive'], unit)}, " if "drive" in settings else ""
    wait = f"{settings['period']:.8g} {unit or 'units of time'}"
    return f"{drive}wait {wait}, turn {_angle(settings['turn'])}"


def false_signals(sizes: Mapping[str, float], unit: str | None) -> str:
    (_, t1), (_, t2), (dial, own) = sizes.items()
    return (
        f"a T1 that is {calibration.SHORTER:.0%} shorter than stated would make a false signal of "
        f"{frequency(abs(t1), unit)}, and such a T2 one of {frequency(abs(t2), unit)}. A "
        f"{calibration.MISDIALLED:.0%} error in the {dial} makes a false signal of "
        f"{frequency(abs(own), unit)}"
    )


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
    driving = ", with the drive on" if "drive" in dial else ""
    yield "wait", f"{dial['period']:.8g} {time}{driving}"
    degrees = math.degrees(dial["turn"])
    yield "turn", f"by {degrees:.8g}° ({dial['turn']:.4g} rad) about the signal's axis"
    yield "read", f"record {recipe.experiment.values}"
    flipped = "signs of the drive and the turn" if "drive" in dial else "sign of the turn"
    yield "flip", f"the {flipped} for the next shot, so that they go +, -, +, -"


def lines(recipe: Recipe, unit: str | None) -> Iterator[str]:
    experiment = recipe.experiment
    (mean, slope, _), (low, high) = recipe.one_sign.at(0), experiment.range
    yield from (f"  {step:<9}{text}" for step, text in _steps(recipe, unit))
    yield f"These settings reach a rate of {experiment.rate():.4g}."
    flips = ", and the opposite in the - shots" if isinstance(experiment, Alternated) else ""
    yield (
        f"With no signal the mean reading is {round(mean, 9) + 0:.4g}. Its slope is "
        f"{slope:.4g} for each rad/{unit or 'unit of time'} of θ{flips}."
    )
    yield f"It can be read from θ = {frequency(low, unit)} to {frequency(high, unit)}."
    yield "The signal must be resonant, and of known phase."
    if not isinstance(experiment, Alternated):
        return
    yield (
        "With alternating signs, errors in T1, T2, heating, the readout and the amplitude only "
        "scale θ. What is left is any difference in strength between the + and - pulses."
    )
    if np.any(recipe.device.detuning):
        yield (
            "The detuning makes no false signal either, as long as both signs have the same. But "
            "with it, a signal out of phase is read too, and alternating does not remove that."
        )
    sizes = calibration.false_signals(recipe.device, experiment.plus)
    yield f"Without alternation, {false_signals(sizes, unit)}."
