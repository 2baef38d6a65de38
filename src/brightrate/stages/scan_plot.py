"""The scan as a figure for a paper."""

from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.declaration import Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.figures.canvas import export, style
from brightrate.reporting.figures.scan import comparison
from brightrate.reporting.numbers.scan import beside_own_run

DECLARATION = Stage(ends_a_run=True)


class Settings(NamedTuple):
    dpi: int
    width: float


@style()
def run(task: Task, settings: Settings) -> Files:
    data = netcdf.datasets(task)["scan"]
    figure = comparison(beside_own_run(data), data.attrs.get("time_unit", ""), settings.width)
    return {f"scan.{kind}": export(figure, kind, settings.dpi) for kind in ("png", "pdf")}
