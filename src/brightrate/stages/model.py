"""model.nc: the canonical form, and the model as it was given."""

import warnings
from typing import NamedTuple

import numpy as np

from brightrate.common.times import doubt, spelling
from brightrate.engine import netcdf
from brightrate.engine.netcdf import RATE, USER_RATE, Variable
from brightrate.engine.task import Files, Task
from brightrate.model import Sensor

LAYOUTS = {
    "rates": ("level", USER_RATE),
    "jumps": ("channel level", f"sqrt({USER_RATE})"),
    "matrix": ("row level", USER_RATE),
    "bright": ("level", "1"),
}


class Settings(NamedTuple):
    model: dict[str, object]


def run(task: Task, settings: Settings) -> Files:
    model = dict(settings.model)
    unit = spelling(str(model.pop("time_unit", "")))
    if "decay_curve" in model:
        fit = netcdf.datasets(task)["fit"]
        model = {"rates": 1 / fit["lifetime"], "bright": np.sqrt(fit["weight"])}
        unit = fit.attrs["time_unit"]
    given = {key: np.array(model[key], dtype=object).astype(complex) for key in model}
    (form,) = given.keys() - {"bright"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        sensor = getattr(Sensor, f"from_{form}")(given[form], given["bright"])
    task.warnings.extend(str(warning.message) for warning in caught)
    task.warnings.extend(filter(None, [doubt(unit)]))

    variables = {
        "mode": netcdf.modes(len(sensor.rates)),
        "gamma": Variable("mode", sensor.rates / sensor.rates[0], "decay rate", RATE),
        "weight": Variable("mode", sensor.weights, "weight of the bright state"),
        "gamma_1": Variable("", sensor.rates[0], "slowest bright decay rate", USER_RATE),
    }
    for key in (form, "bright"):
        dimensions, units = LAYOUTS[key]
        for part, values in ("real", given[key].real), ("imag", given[key].imag):
            label = f"{key} as given, {part} part"
            variables[f"{key}_{part}"] = Variable(dimensions, values, label, units)
    said = {"form": form, "time_unit": unit} if unit else {"form": form}
    return {"model.nc": netcdf.encode(task, variables, **said)}
