"""winners.nc: the monitor over efficiency and delay, and the ideal resets that it has to beat."""

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.lab.devices.cases import as_built
from brightrate.lab.devices.device import Device
from brightrate.stages._devices import MONITOR, RESETS, stored
from brightrate.stages.beyond.imperfections import METERS, small_sensor

DECLARATION = Stage(roles={"beyond/winners.nc": Role.SEARCHED}, rechecked_by="beyond.claims")


def run(task: Task) -> Files:
    sensor = small_sensor(task)
    cycle = sensor.R / METERS
    efficiencies, delays = np.linspace(0.6, 1, 9), cycle * np.arange(7) / 2
    found = [
        [Device(sensor, efficiency=eta, cycle=cycle, delay=delay)._monitor() for delay in delays]
        for eta in efficiencies
    ]
    variables = {
        "efficiency": Variable("efficiency", efficiencies, "efficiency of the meter"),
        "delay": Variable("delay", delays, "delay of the feedback", TIME),
        **stored(MONITOR, found, "efficiency delay"),
        **stored(RESETS, as_built(Device(sensor)).rates, ""),
    }
    return {"beyond/winners.nc": netcdf.encode(task, variables)}
