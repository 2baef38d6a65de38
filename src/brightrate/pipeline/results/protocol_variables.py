"""A run's sensor in the basis that it was given in, and a device's rates as variables."""

from collections.abc import Sequence

import numpy as np

from brightrate.arrays import as_given
from brightrate.devices.device import MonitorRate, ResetRate
from brightrate.model import Sensor, levels
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.netcdf import RATE, TIME, Variable
from brightrate.pipeline.task import AnyTask


def given_sensor(task: AnyTask, *, scaled: bool) -> Sensor:
    """In units of gamma_1 if `scaled`, and otherwise in the user's."""
    model = netcdf.datasets(task)["model"]
    form = model["attrs"]["form"]
    given, b = as_given(model, form), as_given(model, "bright")
    sensor: Sensor = getattr(Sensor, f"from_{form}")(given, b)
    return Sensor.from_jumps(levels(sensor)[0] / sensor.rates[0] ** 0.5, b) if scaled else sensor


def monitors(
    found: Sequence[MonitorRate],
    dimensions: str,
    shape: tuple[int, ...] = (-1,),
    units: tuple[str, str] = (TIME, RATE),
) -> dict[str, Variable]:
    rate, m, gain, cycle = (
        np.reshape([getattr(each, key) or 0.0 for each in found], shape)
        for key in ("rate", "m", "gain", "cycle")
    )
    return {
        "monitor": Variable(dimensions, rate, "rate of the monitor", units[0]),
        "best_m": Variable(dimensions, m, "its best monitoring rate", units[1]),
        "best_gain": Variable(dimensions, gain, "its best feedback gain"),
        "cycle": Variable(dimensions, cycle, "its time between meters; 0 if continuous", units[0]),
    }


def resets(
    found: Sequence[ResetRate], dimensions: str, shape: tuple[int, ...] = (-1,), units: str = TIME
) -> dict[str, Variable]:
    rate, period = np.reshape(
        [[each.rate for each in found], [each.period for each in found]], (2, *shape)
    )
    return {
        "reset": Variable(dimensions, rate, "rate of periodic reset", units),
        "best_period": Variable(dimensions, period, "its best period", units),
    }
