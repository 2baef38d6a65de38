"""The measured curve, with its fit."""

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.reporting.figures.canvas import export, style
from brightrate.reporting.figures.fit_plot import draw


@style()
def run(task: Task) -> Files:
    figure = draw(netcdf.datasets(task)["fit"])
    return {"evidence/fit.png": export(figure, "png")}
