"""imperfections.nc: the bound and each protocol, against each imperfection in turn."""

import json

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError
from brightrate.lab.devices.cases import as_built, vary
from brightrate.lab.devices.device import Device
from brightrate.model import Sensor, levels
from brightrate.stages._devices import MONITOR, RESETS, SEARCHED, given_sensor, stored

MAX_LEVELS = 5
# Meters in one lifetime R, wherever a delay or smoothing needs a cycle.
METERS = 12

DECLARATION = Stage(roles={"beyond/imperfections.nc": Role.SEARCHED}, rechecked_by="beyond.claims")


def small_sensor(task: Task) -> Sensor:
    sensor = given_sensor(task, scaled=True)
    if (count := len(levels(sensor)[1])) > MAX_LEVELS:
        raise InputError(
            f"beyond takes up to {MAX_LEVELS} excited levels, but the model has {count}"
        )
    return sensor


def run(task: Task) -> Files:
    sensor = small_sensor(task)
    sweeps, ideal = _sweeps(sensor.R), as_built(Device(sensor))
    names, values, cases = [], [], []
    for name, (points, beside) in sweeps.items():
        start = ideal
        for other, value in beside.items():
            start = vary(start, other, value)
        names += [name] * len(points)
        values += list(points)
        cases += [vary(start, name, float(value)) for value in points]
    bounds = [case.device.bound() for case in cases]
    variables = {
        "imperfection": Variable("case", names, "the setting that varies"),
        "value": Variable("case", values, "its value", "as the setting's"),
        "bound": Variable("case", bounds, "rate that no strategy can beat", TIME, SEARCHED),
        **stored(MONITOR, [case.rates.monitor for case in cases], "case"),
        **stored(RESETS, [case.rates for case in cases], "case"),
    }
    besides = json.dumps({name: beside for name, (_, beside) in sweeps.items() if beside})
    return {"beyond/imperfections.nc": netcdf.encode(task, variables, beside=besides)}


def _sweeps(R: float) -> dict[str, tuple[Floats, dict[str, float]]]:
    """Each imperfection's values, and the settings that it needs beside it."""
    x = np.linspace(0, 1, 9)
    return {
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
