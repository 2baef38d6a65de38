"""device.nc: the bound and both protocols' rates on the real sensor, in the user's own units."""

from typing import Any, TypedDict

from brightrate.devices.advice import Rates, advise
from brightrate.devices.device import Device
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.netcdf import USER_RATE, Variable
from brightrate.pipeline.results.protocol_variables import given_sensor, monitors, resets
from brightrate.pipeline.task import Files, Task

USER_TIME = "user's time unit"


class Settings(TypedDict):
    device: dict[str, Any]


def run(task: Task[Settings]) -> Files:
    device = Device(given_sensor(task, scaled=False), **task.settings["device"])
    advice = advise(device)
    task.warnings.extend(advice.plain()["notes"])
    cases = {"as built": advice.rates} | {f"no {name}": x for name, x in advice.budget.items()}
    efficiencies = [1.0 if case == "no efficiency" else device.efficiency for case in cases]
    if advice.break_even:
        efficiencies.append(advice.break_even[0])
        cases["break-even"] = Rates(advice.break_even[1], advice.rates.reset)
    variables = {
        "bound": Variable("", advice.bound, "rate that no strategy can beat", USER_TIME),
        "case": Variable("case", list(cases), "as built, less one imperfection, or at break-even"),
        "efficiency": Variable("case", efficiencies, "efficiency of the meter"),
        **monitors(
            [rates.monitor for rates in cases.values()], "case", units=(USER_TIME, USER_RATE)
        ),
        **resets([rates.reset for rates in cases.values()], "case", units=USER_TIME),
    }
    return {"device.nc": netcdf.encode(task, variables)}
