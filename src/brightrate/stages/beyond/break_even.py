"""break_even.nc: the efficiency, and the delay, at which the monitor ties with the better reset."""

import numpy as np
from scipy.optimize import brentq

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.lab.devices.cases import Case, as_built, break_even, vary
from brightrate.lab.devices.device import Device
from brightrate.stages._devices import MONITOR, SEARCHED, stored
from brightrate.stages.beyond.imperfections import small_sensor

# The delays that are tried, in lifetimes R, for the first at which the monitor loses.
DELAYS = 4.0 ** np.arange(-2, 4)

DECLARATION = Stage(roles={"beyond/break_even.nc": Role.SEARCHED}, rechecked_by="beyond.claims")


def run(task: Task) -> Files:
    ideal = as_built(Device(small_sensor(task)))
    found = {"efficiency": break_even(ideal, ideal), "delay": _at_a_delay(ideal)}
    ties = {name: case for name, case in found.items() if case}
    for name in sorted(found.keys() - ties.keys()):
        task.remark(
            f"this model has no beyond_break_even_{name}: at no {name} that was tried does the "
            "monitor tie with the better reset"
        )
    values = [getattr(case.device, name) for name, case in ties.items()]
    variables = {
        "imperfection": netcdf.Variable("case", list(ties), "the only one that the monitor has"),
        "value": netcdf.Variable(
            "case", values, "its value at the tie", "as the setting's", SEARCHED
        ),
        **stored(MONITOR, [case.rates.monitor for case in ties.values()], "case"),
    }
    return {"beyond/break_even.nc": netcdf.encode(task, variables)}


def _at_a_delay(ideal: Case) -> Case | None:
    """The meters may come at any pace."""

    def lead(delay: float) -> float:
        rates = vary(ideal, "delay", delay).rates
        return rates.monitor.rate / rates.of_resets - 1

    shorter = 0.0
    for delay in DELAYS * ideal.device.sensor.R:
        if lead(delay) < 0 < lead(shorter):
            return vary(ideal, "delay", brentq(lead, shorter, delay, xtol=1e-300, rtol=1e-9))
        shorter = delay
    return None
