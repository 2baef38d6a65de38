"""Each panel of the larger figures beyond the paper, as a figure of its own."""

from pathlib import Path
from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.reporting.figures import beyond
from brightrate.reporting.figures.canvas import export, style


class Settings(NamedTuple):
    dpi: int
    width: float


@style()
def run(task: Task, settings: Settings) -> Files:
    data, files = netcdf.datasets(task), Files()
    for name in dict.fromkeys(Path(path).stem for path in task.outputs):
        figure = beyond.single_panel(name, data, settings.width)
        for kind in "pdf", "png":
            files[f"beyond/{name}.{kind}"] = export(figure, kind, settings.dpi)
    return files
