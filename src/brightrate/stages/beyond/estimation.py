"""estimation.nc: a finite θ, estimated from simulated records of the ideal monitor."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from brightrate.engine import netcdf
from brightrate.engine.netcdf import RATE, TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.lab.devices.device import Device
from brightrate.model import Sensor
from brightrate.stages.beyond.imperfections import small_sensor

RECORDS, METERS, METERS_PER_LIFETIME = 1000, 4000, 5


class Settings(NamedTuple):
    seed: int


def run(task: Task, settings: Settings) -> Files:
    sensor = small_sensor(task)
    cycle = sensor.R / METERS_PER_LIFETIME
    m = sensor.m_star
    device = Device(sensor, cycle=cycle)
    experiment, half = device._experiment("monitor", {"m": m, "gain": 1}), _half_range(sensor)
    theta, fine = half * np.linspace(0, 3, 13), half * np.linspace(0, 3, 121)
    reading = np.array([experiment.at(value).mean for value in fine])
    rate = [experiment.rate(value) for value in fine]
    totals = np.empty((len(theta), RECORDS), dtype=int)
    for i, signal in enumerate(theta):
        seed = [settings.seed, i]
        records = device.simulate(
            signal, METERS, "monitor", seed=seed, records=RECORDS, m=m, gain=1
        )
        totals[i] = records.sum(axis=1)

    # `estimate` would refuse a record whose mean lies beyond the range. To show the bias there,
    # it gets the nearer end.
    rising = fine[: reading.argmax() + 1]
    estimates = experiment.read_off(totals / METERS, np.union1d(-rising, rising))
    errors = estimates - theta[:, None]
    variables = {
        "theta": Variable("theta", theta, "true signal", RATE),
        "fine": Variable("fine", fine, "signal, on a finer grid", RATE),
        "cycle": Variable("", cycle, "time between meters", TIME),
        "T": Variable("", METERS * cycle, "length of a record", TIME),
        "reading": Variable("fine", reading, "mean reading in the steady state"),
        "rate": Variable("fine", rate, "information rate of the record's average", TIME),
        "theta_half": Variable("", half, "signal that halves a continuous monitor's rate", RATE),
        "total": Variable("theta record", totals, "sum of a record's readings"),
    }
    for name, values, label, units in (
        ("bias", errors, "mean error of the estimate", RATE),
        ("squared_error", errors**2, "its mean squared error", "gamma_1^2"),
    ):
        error = values.std(axis=1, ddof=1) / RECORDS**0.5
        variables[name] = Variable("theta", values.mean(axis=1), label, units)
        variables[f"{name}_se"] = Variable("theta", error, f"standard error of {name}", units)
    return {"beyond/estimation.nc": netcdf.encode(task, variables)}


def _half_range(sensor: Sensor) -> float:
    """The θ at which the rate of continuous meters has halved."""
    device = Device(sensor)

    def excess(theta: float) -> float:
        return device.monitor(sensor.m_star, 1, theta).rate / sensor.R - 0.5

    high = 0.01 * sensor.rates[0]
    while excess(high) > 0:
        high *= 1.3
    return float(brentq(excess, 0, high, rtol=1e-12))
