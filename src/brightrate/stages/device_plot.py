"""The real sensor's rates and its budget."""

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.lab.devices.advice import Advice
from brightrate.reporting.figures.budget_plot import rates_and_budget
from brightrate.reporting.figures.canvas import export, style


@style()
def run(task: Task) -> Files:
    figure = rates_and_budget(Advice.stored(netcdf.datasets(task)))
    return {"evidence/device.png": export(figure, "png")}
