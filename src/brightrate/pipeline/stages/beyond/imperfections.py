"""imperfections.nc: the bound and both protocols, against each imperfection in turn."""

import json
from functools import cache
from typing import Any

import numpy as np

from brightrate.devices.advice import MONITOR_ONLY, RESET_ONLY
from brightrate.devices.device import Device
from brightrate.errors import InputError
from brightrate.model import Sensor, levels
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.netcdf import TIME, Variable
from brightrate.pipeline.results.protocol_variables import given_sensor, monitors, resets
from brightrate.pipeline.task import AnyTask, Files, NoSettings, Task

MAX_LEVELS = 5
# Meters in one lifetime R, wherever a delay or smoothing needs a cycle.
METERS = 12


def small_sensor(task: AnyTask) -> Sensor:
    sensor = given_sensor(task, scaled=True)
    if (count := len(levels(sensor)[1])) > MAX_LEVELS:
        raise InputError(
            f"beyond takes up to {MAX_LEVELS} excited levels, but the model has {count}"
        )
    return sensor


def run(task: Task[NoSettings]) -> Files:
    sensor = small_sensor(task)
    R, x = sensor.R, np.linspace(0, 1, 9)
    # Each imperfection's values, and what it needs beside it.
    sweeps: dict[str, tuple[Any, dict[str, float]]] = {
        "dephasing": (x**2 / R, {}),
        "thermal": (x**2 / 2, {}),
        "leak": (x**2 / R, {"repump": 1 / R}),
        "detuning": (2 * x / R, {}),
        "efficiency": (1 - 0.8 * x, {}),
        "cycle": (R * (0.04 + 1.96 * x), {}),
        "delay": (R / METERS * np.arange(7) / 2, {"cycle": R / METERS}),
        "smoothing": (np.arange(1.0, 5), {"cycle": R / METERS}),
        "dead_time": (4 * R * x, {}),
        "readout_efficiency": (1 - 0.8 * x, {}),
    }
    cases = [(name, float(value)) for name, (values, _) in sweeps.items() for value in values]

    @cache
    def device(name: str, value: float, *ignored: str) -> Device:
        settings: dict[str, Any] = {} if name in ignored else {name: value, **sweeps[name][1]}
        return Device(sensor, **settings) if settings else ideal

    ideal, bound, monitor, reset = (
        Device(sensor),
        cache(Device.bound),
        cache(Device._monitor),
        cache(Device.reset),
    )
    variables = {
        "imperfection": Variable("case", [name for name, _ in cases], "the setting that varies"),
        "value": Variable("case", [value for _, value in cases], "its value", "as the setting's"),
        "bound": Variable(
            "case",
            [bound(device(*case, *MONITOR_ONLY, *RESET_ONLY)) for case in cases],
            "rate that no strategy can beat",
            TIME,
        ),
        **monitors([monitor(device(*case, *RESET_ONLY)) for case in cases], "case"),
        **resets([reset(device(*case, *MONITOR_ONLY)) for case in cases], "case"),
    }
    beside = json.dumps({name: others for name, (_, others) in sweeps.items() if others})
    return {"beyond/imperfections.nc": netcdf.encode(task, variables, beside=beside)}
