"""scan.nc, scan.csv and scan.png: the headline numbers of each entry of the scan."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.results.store import INFORMATION, RATE, TIME, USER_RATE, Variable
from brightrate.pipeline.task import Task
from brightrate.publication import scan
from brightrate.publication.canvas import export
from brightrate.publication.tables import as_csv

PROTOCOLS = ("direct", "finite_meter", "reset", "no_feedback")
UNITS = {"R": TIME, "C": INFORMATION, "m_star": RATE, "gamma_1": USER_RATE, "T_max": TIME}


def run(task: Task) -> list[bytes]:
    paths = [task.folder / name for name in task.inputs if name.endswith("numbers.json")]
    entries = [json.loads(path.read_bytes()) for path in paths]
    variables = {"entry": Variable("entry", task.settings["entries"], "entry of the scan")}
    for name, units in (UNITS | dict.fromkeys(PROTOCOLS, "1")).items():
        values = [float(numbers[name]["value"]) for numbers in entries]
        variables[name] = Variable("entry", values, entries[0][name]["description"], units)
    errors = [numbers["no_feedback"]["error"] or 0.0 for numbers in entries]
    variables["no_feedback_se"] = Variable("entry", errors, "standard error of no_feedback")
    columns = {name: variable.values for name, variable in variables.items()}
    plot = export(scan.comparison(columns), "png")
    return [store.encode(task, variables), as_csv(columns).encode(), plot]
