"""The plots that the paper has no room for."""

from pathlib import Path

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.reporting.figures import evidence
from brightrate.reporting.figures.canvas import export, style


@style()
def run(task: Task) -> Files:
    data, files = netcdf.datasets(task), Files()
    for path in task.outputs:
        figure = getattr(evidence, Path(path).stem)(data)
        files[path] = export(figure, "png")
    return files
