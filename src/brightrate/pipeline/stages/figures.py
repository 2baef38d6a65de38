"""Fig. 1 and Fig. 2, as PDF and PNG."""

from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, Look, Task
from brightrate.publication.canvas import export
from brightrate.publication.fig1 import scheme
from brightrate.publication.fig2 import comparison


def run(task: Task[Look]) -> Files:
    data = netcdf.datasets(task)
    width, dpi = task.settings["width"], task.settings["dpi"]
    figures = {"fig1": scheme(data, width), "fig2": comparison(data, width)}
    return {
        f"figures/{name}.{kind}": export(figure, kind, dpi)
        for name, figure in figures.items()
        for kind in ("pdf", "png")
    }
