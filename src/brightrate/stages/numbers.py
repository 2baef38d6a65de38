"""numbers.json, numbers.tex and the points of Fig. 2."""

from brightrate.common.files import as_json
from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.publication import macros, numbers
from brightrate.publication.formatting import as_csv


def run(task: Task) -> Files:
    data = netcdf.datasets(task)
    quoted, points = numbers.collect(data), numbers.fig2_points(data)
    return {
        "numbers.json": as_json(quoted),
        "numbers.tex": macros.latex(quoted, points).encode(),
        "figures/fig2.csv": as_csv(points).encode(),
    }
