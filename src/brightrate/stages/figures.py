"""Fig. 1 and Fig. 2, as PDF and PNG."""

from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.reporting.figures.canvas import export, style
from brightrate.reporting.figures.fig1 import scheme
from brightrate.reporting.figures.fig2 import comparison


class Settings(NamedTuple):
    dpi: int
    width: float
    xscale: str
    fig1: str


@style()
def run(task: Task, settings: Settings) -> Files:
    data = netcdf.datasets(task)
    figures = {
        "figures/fig1": scheme(data, settings.width, general=settings.fig1 == "general"),
        "figures/fig2": comparison(data, settings.width, settings.xscale),
    }
    return {
        f"{name}.{kind}": export(figure, kind, settings.dpi)
        for name, figure in figures.items()
        for kind in ("pdf", "png")
    }
