"""scan.nc, with its tables: the headline numbers of each entry of the scan."""

import json
from functools import partial
from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.declaration import Stage
from brightrate.engine.netcdf import INFORMATION, RATE, RESIDUAL, SAMPLED, TIME, USER_RATE, Variable
from brightrate.engine.task import Files, Task
from brightrate.protocols.compared import HEADLINE
from brightrate.reporting.numbers import scan
from brightrate.reporting.numbers.formatting import as_csv
from brightrate.reporting.numbers.tabular import tabular

USER_TIME = "user's time unit"
# The other columns are fractions of the bound.
UNITS = {"R": TIME, "C": INFORMATION, "m_star": RATE, "gamma_1": USER_RATE, "T_max": TIME}
UNITS |= {"R_own": USER_TIME, "T_max_own": USER_TIME, "C_own": f"({USER_TIME})^2"}
UNITS |= {"m_star_own": USER_RATE}
# The columns of scan.tex.
HEADINGS = {"entry": "Entry", "R_own": "$R$", "m_star_own": r"$m_\star$", "T_max_own": "$T$"}
HEADINGS |= {protocol.name: protocol.label for protocol in HEADLINE}
# Another CPU may move a fit in its fourth digit, and with it all that follows.
AFTER_A_FIT = 1e-3

DECLARATION = Stage(ends_a_run=True, shows="scan.nc")


class Settings(NamedTuple):
    name: str
    entries: list[str]
    fitted: bool
    """Whether the run or one of its entries starts from a measured curve."""


def run(task: Task, settings: Settings) -> Files:
    folders = [f"../{settings.name}-{entry}" for entry in settings.entries]
    entries = [json.loads(task.inputs[f"{folder}/numbers.json"]) for folder in folders]
    rows = list(map(scan.row_of, entries))
    rtol = AFTER_A_FIT if settings.fitted else SAMPLED
    column = partial(Variable, "entry", rtol=rtol)
    variables = {"entry": column(settings.entries, "entry of the scan")}
    for name in (*scan.NUMBERS, *scan.OWN):
        values, units = [row[name] for row in rows], UNITS.get(name, "1")
        variables[name] = column(values, entries[0][name]["description"], units)
    for name, number in scan.ERRORS.items():
        errors, description = [row[name] for row in rows], f"standard error of {number}"
        variables[name] = column(errors, description, rtol=max(rtol, RESIDUAL))
    fastest = [max(entry["rates"]["value"]) for entry in entries]
    variables["gamma_max"] = column(fastest, "fastest decay rate", RATE)

    own = scan.row_of(json.loads(task.inputs["numbers.json"]))
    variables[f"{scan.BASE}entry"] = Variable("", settings.name, "the config's own run")
    for name in scan.SHOWN[1:]:
        variables[scan.BASE + name] = variables[name]._replace(dimensions="", values=own[name])

    warned = {}
    for entry, folder in zip(settings.entries, folders, strict=True):
        warned[entry] = json.loads(task.inputs[f"{folder}/warnings.json"])
        # Whether they are harmless is for the entry's own jobs to say.
        task.remark(*(f"scan entry {entry}: {warning}" for warning in warned[entry]))
    dataset = netcdf.encode(task, variables, warnings_by_entry=json.dumps(warned), **_unit(task))
    return {"scan.nc": dataset, **shown(dataset)}


def _unit(task: Task) -> dict[str, str]:
    """The unit of time, if the runs have one and the same."""
    models = (
        netcdf.decode(task.inputs[path], path) for path in task.inputs if path.endswith(".nc")
    )
    units = sorted({model.attrs.get("time_unit", "") for model in models})
    if len(units) > 1:
        named = ", ".join(unit or "none" for unit in units)
        task.warnings.append(
            f"the runs of the scan have different units of time ({named}), "
            "so their R, m_star and T do not compare in scan.tex and the plot"
        )
    return {"time_unit": units[0]} if len(units) == 1 and units[0] else {}


def shown(dataset: bytes) -> Files:
    data = netcdf.decode(dataset, "scan.nc")
    columns = {name: data[name] for name in scan.COLUMNS}
    warned = json.loads(data.attrs.get("warnings_by_entry", "{}"))
    rows = [scan.standing(warned.get(entry, [])) for entry in data["entry"].tolist()]
    standing = {name: [row[name] for row in rows] for name in scan.STANDING}
    own = {name: data[name] for name in scan.OWN if name in data}
    return {
        "scan.tex": tabular(scan.beside_own_run(data), HEADINGS).encode(),
        "scan.csv": as_csv({**columns, **standing, **own}).encode(),
    }
