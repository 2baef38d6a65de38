"""report.html."""

from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.pages.report import page
from brightrate.stages._analysis import analysis

DECLARATION = Stage(roles={"report.html": Role.REPORT})


class Settings(NamedTuple):
    name: str
    config: str
    """As YAML."""
    graph: dict[str, list[str]]
    versions: dict[str, str]
    origin: dict[str, object]


def run(task: Task, settings: Settings) -> Files:
    text = page(task.inputs, netcdf.datasets(task), analysis(task), **settings._asdict())
    return {"report.html": text.encode()}
