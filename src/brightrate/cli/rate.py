"""`brightrate rate`: one sensor's figures, in its own units."""

import json
import math
from argparse import Namespace
from pathlib import Path

from brightrate.cli import plot
from brightrate.cli.model import given, sensor_of
from brightrate.cli.qubit import lines
from brightrate.devices.advice import advise
from brightrate.devices.device import Device
from brightrate.errors import InputError
from brightrate.files import write_atomically
from brightrate.pipeline.config.load import device_of
from brightrate.protocols.reset import long_run
from brightrate.text import printable


def run(arguments: Namespace) -> None:
    kind = arguments.plot and plot.kind(arguments.plot)
    layers = given(arguments, *filter(Path.exists, [Path("config.yaml")]))
    if layers is None or not (
        layers.folders.keys() - {"the command line"} or "model" in layers.values
    ):
        raise InputError("give a model, as in --rates 1 9 --bright 1 1, --t1 100, or --config FILE")
    if "model" not in layers.values:
        raise InputError(f"{arguments.config or 'config.yaml'} has no `model`")
    sensor, unit = sensor_of(layers)
    device = device_of(sensor, layers.validate(), layers)
    advice = advise(device or Device(sensor)).plain() if device or kind else {}
    if kind:
        from brightrate.publication.budget_plot import rates_and_budget
        from brightrate.publication.canvas import export

        write_atomically(arguments.plot, export(rates_and_budget(advice | {"R": sensor.R}), kind))
    n, T, (reset_rate, period) = arguments.sensors, arguments.time, long_run(sensor)
    figures = {
        "R": (sensor.R, "best Fisher-information rate: the bright state's mean lifetime"),
        "m_star": (sensor.m_star, "monitoring rate that attains it"),
        "C": (sensor.C, "at most this much information is lost while settling"),
        "gamma_b": (sensor.gamma_b, "initial decay rate"),
        "gain_over_single_exponential": (sensor.R * sensor.gamma_b, "R over 1/gamma_b"),
        "gain_over_reset": (sensor.R / reset_rate, "R over the best periodic reset"),
        "reset_period": (period, "the period of that reset"),
        "sensitivity": (1 / math.sqrt(n * sensor.R * T), f"1/sqrt(nRT) for n = {n}, T = {T:g}"),
    }
    if arguments.json:
        values = {name: value for name, (value, _) in figures.items()}
        rest = {"sensors": n, "time": T, "time_unit": unit or "unknown"}
        print(json.dumps(values | rest | ({"device": advice} if device else {}), indent=1))
        return
    if device:
        best = advice[advice["best"]]["rate"]
        print(*lines(advice | {"R": sensor.R}), sep="\n")
        print(
            f"Sensitivity 1/sqrt(n rate T) = {(n * best * T) ** -0.5:.4g} for n = {n}, T = {T:g}."
        )
    else:
        for name, (value, meaning) in figures.items():
            print(f"{name:<29}{value:<13.6g}{meaning}")
        print("This assumes an ideal sensor. For a real one, see the device flags in --help.")
    print(
        printable(
            f"Time unit: {unit}." if unit else "Times and rates are in the model's own units."
        )
    )
