"""winners.nc: the monitor over efficiency and delay, and the ideal resets that it has to beat."""

import numpy as np

from brightrate.devices.advice import as_built
from brightrate.devices.device import Device
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.netcdf import TIME, Variable
from brightrate.pipeline.results.protocol_variables import monitors, resets
from brightrate.pipeline.stages.beyond.imperfections import METERS, small_sensor
from brightrate.pipeline.task import Files, NoSettings, Task


def run(task: Task[NoSettings]) -> Files:
    sensor = small_sensor(task)
    cycle = sensor.R / METERS
    efficiencies, delays = np.linspace(0.6, 1, 9), cycle * np.arange(7) / 2
    found = [
        Device(sensor, efficiency=efficiency, cycle=cycle, delay=delay)._monitor()
        for efficiency in efficiencies
        for delay in delays
    ]
    variables = {
        "efficiency": Variable("efficiency", efficiencies, "efficiency of the meter"),
        "delay": Variable("delay", delays, "delay of the feedback", TIME),
        **monitors(found, "efficiency delay", (len(efficiencies), len(delays))),
        **resets([as_built(Device(sensor)).rates], "", ()),
    }
    return {"beyond/winners.nc": netcdf.encode(task, variables)}
