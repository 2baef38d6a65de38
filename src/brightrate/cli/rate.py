"""`brightrate rate`: one sensor's figures, in its own units."""

import json
import math
from argparse import Namespace
from pathlib import Path

from brightrate.cli import printable
from brightrate.cli.model import given, sensor_of
from brightrate.errors import InputError
from brightrate.pipeline.config.load import Layers
from brightrate.protocols.reset import long_run


def run(arguments: Namespace) -> None:
    layers = given(arguments)
    if layers is None and not Path("config.yaml").exists():
        raise InputError("give a model, as in --rates 1 9 --bright 1 1, or --config FILE")
    layers = layers or Layers([Path("config.yaml")], {})
    if "model" not in layers.values:
        raise InputError(f"{arguments.config or 'config.yaml'} has no `model`")
    sensor, unit = sensor_of(layers)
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
        print(
            json.dumps(values | {"sensors": n, "time": T, "time_unit": unit or "unknown"}, indent=1)
        )
        return
    for name, (value, meaning) in figures.items():
        print(f"{name:<29}{value:<13.6g}{meaning}")
    print(
        printable(
            f"Time unit: {unit}." if unit else "Times and rates are in the model's own units."
        )
    )
