"""`brightrate rate`: one sensor's figures, in its own units."""

import json
import math
import re
import shlex
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

from brightrate.cli import dials, units
from brightrate.cli.model import required, sensor_of
from brightrate.cli.plots import plot_format, write
from brightrate.common.text import say
from brightrate.config.load import device_of
from brightrate.lab.devices.advice import Advice, hz_per_root_hz, in_hertz
from brightrate.lab.devices.cases import Case, variants
from brightrate.lab.devices.device import Device
from brightrate.lab.devices.experiments import Alternated
from brightrate.lab.devices.notes import notes
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS
from brightrate.lab.devices.rates import (
    AS_BUILT,
    BREAK_EVEN,
    EQUAL_METER,
    ONLY_G,
    USUAL_ERRORS,
    USUAL_READOUT,
)
from brightrate.lab.devices.recipe import Recipe, recipe_for
from brightrate.model import Sensor
from brightrate.protocols.reset import long_run

ONLY_FOR_RATE = ("--json", "--plot", "--sensors", "-n", "--time", "-T")
ASSUMED = {USUAL_READOUT: ", for 1% readout errors", EQUAL_METER: ", for equal detectors"}


def run(arguments: Namespace) -> None:
    if arguments.plot:
        plot_format(arguments.plot)  # a bad ending is refused before the work is done
    layers = required(arguments)
    sensor, unit = sensor_of(layers)
    config = layers.validate()
    device = device_of(sensor, config, layers)
    advice = recipe = None
    if device or arguments.plot:
        cases = variants(device or Device(sensor), config.device.given())
        advice = _advise(cases, unit)
    if device and advice:
        recipe = recipe_for(cases[advice.to_dial], advice.judged.recommended)
    if advice and arguments.plot:
        from brightrate.reporting.figures.budget_plot import rates_and_budget

        write(partial(rates_and_budget, advice), arguments.plot)
    n, T = arguments.sensors, arguments.time or 1.0
    figures, advice = _figures(sensor, n, T), advice if device else None
    if arguments.json:
        values: dict[str, object] = {name: value for name, (value, _) in figures.items()}
        values |= {"sensors": n, "time": T, "time_unit": unit or "unknown"}
        if advice and recipe:
            values["device"] = advice.as_json(n) | {"recipe": _as_json(recipe, n, unit)}
        print(json.dumps(values, indent=1))
        return
    if advice:
        error = f"{(n * advice.dialled_rate * T) ** -0.5:.4g} for n = {n}, T = {T:g}"
        lines = [*_device_lines(advice), f"Sensitivity 1/sqrt(n rate T) = {error}{advice.proviso}."]
        quoted = advice.quoted_sensitivity(n)
    else:
        lines = [f"{name:<29}{value:<13.6g}{what}" for name, (value, what) in figures.items()]
        lines += ["This assumes an ideal sensor. For a real one, see the device flags in --help."]
        quoted = in_hertz(n * sensor.R, unit)
    if quoted:
        lines.append(f"As labs quote it, the sensitivity is {quoted}.")
    lines.append(f"Time unit: {unit}." if unit else "Times and rates are in the model's own units.")
    if advice and recipe:
        command = _command(arguments, recipe, advice.to_dial, unit)
        lines += ["", f"One cycle{ASSUMED.get(advice.to_dial, '')}", *dials.lines(recipe, unit)]
        lines += ["To find θ from your record, with your own calibration:", f"  {command}"]
    say(*lines)


def _command(arguments: Namespace, recipe: Recipe, case: str, unit: str | None) -> str:
    """The user's own flags for the model and the device, and then the recipe's, all with units."""

    def with_unit(name: str, value: float) -> list[str]:
        return [f"{value:.8g}{units.suffix_of(name, unit)}"]

    device, flags = recipe.device, dict[str, list[str]]()
    if case == USUAL_READOUT:
        flags["--readout-errors"] = list(map(str, USUAL_ERRORS))
    if recipe.protocol == "monitor":
        if device.efficiency < 1 and case in (EQUAL_METER, ONLY_G):
            flags["--efficiency"] = [f"{device.efficiency:.6g}"]
        flags["--cycle"] = with_unit("cycle", recipe.experiment.duration)
    flags["--protocol"] = [recipe.protocol]
    for name, value in recipe.settings.items():
        if name == "turn":
            flags["--turn"] = [f"{math.degrees(value):.8g}deg"]
        elif name == "gain":
            flags["--gain"] = [f"{value:.8g}"]
        else:
            flags["--wait" if name == "period" else f"--{name}"] = with_unit(name, value)
    if isinstance(recipe.experiment, Alternated):
        flags["--alternate"] = []

    own, flag = dict[str, list[str]](), ""
    for word in arguments.words:
        if named := re.match(r"--[\w-]+|-[nT]", word):
            flag, word = named[0], word[named.end() :].removeprefix("=")
            own[flag] = []
        own[flag] += [word] if word or not named else []  # the words up to the next flag
    own |= units.spelt_out(arguments, unit)
    kept = {key: own[key] for key in own if key not in (*flags, *ONLY_FOR_RATE)}
    words = [word for key, values in (kept | flags).items() for word in (key, *values)]
    return f"brightrate estimate record.csv {shlex.join(words)}"


def _as_json(recipe: Recipe, sensors: int, unit: str | None) -> dict[str, object]:
    shot = recipe.one_sign
    (mean, slope, _), rate = shot.at(0), shot.rate()
    found: dict[str, object] = {"rate": rate, "mean": mean, "slope": slope, "range": shot.range}
    found["hz_per_root_hz"] = hz_per_root_hz(sensors * rate, unit)
    if isinstance(recipe.experiment, Alternated):
        found |= {"alternate": True, "alternated_range": recipe.experiment.range}
    else:
        found |= {"alternate": False, "cycle": shot.duration}
    return {"protocol": recipe.protocol, **recipe.settings, **found}


def _advise(cases: dict[str, Case], unit: str | None) -> Advice:
    device = cases[AS_BUILT].device
    return Advice(
        R=device.sensor.R,
        bound=device.bound(),
        cases={name: case.rates for name, case in cases.items()},
        tie_efficiency=cases[BREAK_EVEN].device.efficiency if BREAK_EVEN in cases else None,
        notes=notes(cases),
        unit=unit,
    )


def _figures(sensor: Sensor, n: int, T: float) -> dict[str, tuple[float, str]]:
    reset_rate, period = long_run(sensor)
    return {
        "R": (sensor.R, "best Fisher-information rate: the bright state's mean lifetime"),
        "m_star": (sensor.m_star, "monitoring rate that attains it"),
        "C": (sensor.C, "at most this much information is lost while settling"),
        "gamma_b": (sensor.gamma_b, "initial decay rate"),
        "gain_over_single_exponential": (sensor.R * sensor.gamma_b, "R over 1/gamma_b"),
        "gain_over_reset": (sensor.R / reset_rate, "R over the best periodic reset"),
        "reset_period": (period, "the period of that reset"),
        "sensitivity": (1 / math.sqrt(n * sensor.R * T), f"1/sqrt(nRT) for n = {n}, T = {T:g}"),
    }


def _device_lines(advice: Advice) -> Iterator[str]:
    for title, rows in (
        ("Limits on the Fisher information per time", advice.limits()),
        ("What this hardware achieves", advice.achievable()),
    ):
        yield title
        yield from (f"  {name:<9}{rate:<11.4g}{remark}" for name, rate, remark in rows)
    yield from ("", *advice.verdict(), *advice.caveats())
    if budget := advice.budget():
        heads = "".join(f"{name:<12}" for name in ("gains", *DEVICE_PROTOCOLS))
        yield f"\n{'Budget: one change alone':<26}{heads}".rstrip()
    for row in budget:
        factor = f"{row.factor:.3f}" if row.factor < 1000 else f"{row.factor:.4g}"
        rates = (row.rates.by_name[name] for name in DEVICE_PROTOCOLS)
        yield f"  {row.label:<24}x{factor:<11}{''.join(f'{x:<12.4g}' for x in rates)}".rstrip()
    yield ""
    yield from (f"Note: {note}." for note in advice.notes)
