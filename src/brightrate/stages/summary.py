"""summary.txt, the lines that end a run. It comes last, and fails the run if a claim failed."""

from typing import NamedTuple

from brightrate.common.files import as_json
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.pages.summary import Summary
from brightrate.reporting.pages.verdicts import require_none_failed

DECLARATION = Stage(roles={"summary.txt": Role.SUMMARY}, ends_a_run=True)


class Settings(NamedTuple):
    name: str


def run(task: Task, settings: Settings) -> Files:
    findings = Summary(task.inputs, netcdf.datasets(task))
    require_none_failed(findings.claims, task.folder / "report.html")
    return {
        "summary.txt": findings.summary(f"results/{settings.name}").encode(),
        "warnings.json": as_json(findings.warnings()),
    }
