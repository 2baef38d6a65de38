"""shares.nc: how the information splits between the record and the sensor, over time."""

from typing import NamedTuple

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.netcdf import INFORMATION, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.lab.devices.device import Device
from brightrate.stages.beyond.imperfections import small_sensor

TRAJECTORIES, METERS_PER_LIFETIME = 1024, 10
STOPS = np.array([*range(2, 20, 2), *range(20, 60, 5), *range(60, 201, 10)])


class Settings(NamedTuple):
    seed: int


def run(task: Task, settings: Settings) -> Files:
    sensor = small_sensor(task)
    cycle = sensor.R / METERS_PER_LIFETIME
    device, T, m = Device(sensor, cycle=cycle), cycle * STOPS, sensor.m_star
    drifting = device.information(T, m=m, gain=0, trajectories=TRAJECTORIES, seed=settings.seed)
    # The feedback leaves every record with the same state, so there is nothing to average.
    held = device.information(T, m=m, gain=1, trajectories=2)
    variables = {
        "T": netcdf.stopping_times(T),
        "cycle": Variable("", cycle, "time between meters", TIME),
        "trajectories": Variable("", TRAJECTORIES, "records sampled without feedback"),
    }
    for name, values, label in (
        ("F", drifting.F, "total Fisher information without feedback"),
        ("F_se", drifting.F_se, "standard error of F"),
        ("F_record", drifting.F_record, "the record's part of F"),
        ("F_record_se", drifting.F_record_se, "standard error of F_record"),
        ("F_feedback", held.F, "total Fisher information with feedback"),
        ("F_record_feedback", held.F_record, "the record's part of F_feedback"),
    ):
        variables[name] = Variable("T", values, label, INFORMATION)
    return {"beyond/shares.nc": netcdf.encode(task, variables)}
