"""A run's sensor in the basis that it was given in, and a device's rates as variables."""

from collections.abc import Sequence

import numpy as np

from brightrate.arrays import as_given
from brightrate.devices.rates import MonitorRate, Rates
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
    found: Sequence[Rates],
    dimensions: str,
    shape: tuple[int, ...] = (-1,),
    units: tuple[str, str] = (TIME, RATE),
) -> dict[str, Variable]:
    """Both the plain and the driven."""

    def stored(protocol: str, key: str, name: str, unit: str) -> Variable:
        values = [getattr(getattr(each, protocol), key) for each in found]
        return Variable(dimensions, np.reshape(values, shape), name, unit)

    time, rate = units
    return {
        "reset": stored("reset", "rate", "rate of periodic reset", time),
        "best_period": stored("reset", "period", "its best period", time),
        "driven": stored("driven", "rate", "rate of the driven reset", time),
        "best_drive": stored("driven", "drive", "its best drive", rate),
        "driven_period": stored("driven", "period", "its best period", time),
        "best_turn": stored("driven", "turn", "its best turn before the readout", "rad"),
    }
