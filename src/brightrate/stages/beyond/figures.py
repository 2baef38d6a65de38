"""Each figure beyond the paper, as PDF and PNG, and its points as CSV."""

from pathlib import Path
from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.reporting.figures import beyond
from brightrate.reporting.figures.canvas import export, style
from brightrate.reporting.numbers.formatting import as_csv


class Settings(NamedTuple):
    dpi: int
    width: float


@style()
def run(task: Task, settings: Settings) -> Files:
    data, files = netcdf.datasets(task), Files()
    for name in dict.fromkeys(Path(path).stem for path in task.outputs):
        figure, points = getattr(beyond, name)(data, settings.width)
        files[f"beyond/{name}.csv"] = as_csv(points).encode()
        for kind in "pdf", "png":
            files[f"beyond/{name}.{kind}"] = export(figure, kind, settings.dpi)
    return files
