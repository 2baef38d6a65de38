"""The measured curve, with its fit."""

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.publication.canvas import export
from brightrate.publication.fit_plot import draw


def run(task: Task) -> Files:
    figure = draw(netcdf.datasets(task)["fit"])
    return {"evidence/fit.png": export(figure, "png")}
