"""device.nc: the bound and each protocol's rate on the real sensor, in the user's own units."""

from typing import NamedTuple

from brightrate.config import Tree
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import RATE, TIME, USER_RATE, Variable
from brightrate.engine.task import Files, Task
from brightrate.lab.devices.cases import variants
from brightrate.lab.devices.device import Device
from brightrate.lab.devices.notes import notes
from brightrate.stages._devices import MONITOR, RESETS, SEARCHED, given_sensor, stored

IN_USER_UNITS = {TIME: "user's time unit", RATE: USER_RATE}

DECLARATION = Stage(roles={"device.nc": Role.SEARCHED}, job="device", rechecked_by="check_device")


class Settings(NamedTuple):
    device: Tree


def run(task: Task, settings: Settings) -> Files:
    device = Device(given_sensor(task, scaled=False), **settings.device)
    cases = variants(device, settings.device)
    task.remark(*notes(cases))
    rates = [case.rates for case in cases.values()]
    efficiencies = [float(case.device.efficiency) for case in cases.values()]
    variables = {
        "bound": Variable("", device.bound(), "rate that no strategy can beat", TIME, SEARCHED),
        "case": Variable("case", list(cases), "as built, or with one setting changed"),
        "efficiency": Variable("case", efficiencies, "efficiency of the meter", rtol=SEARCHED),
        **stored(MONITOR, [each.monitor for each in rates], "case"),
        **stored(RESETS, rates, "case"),
    }
    for name, each in variables.items():
        variables[name] = each._replace(units=IN_USER_UNITS.get(each.units, each.units))
    return {"device.nc": netcdf.encode(task, variables)}
