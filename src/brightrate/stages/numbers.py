"""numbers.json, numbers.tex and the points of Fig. 2."""

from brightrate.common.files import as_json
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.numbers import doubts, macros, quoted
from brightrate.reporting.numbers.formatting import as_csv

DECLARATION = Stage(roles={"numbers.json": Role.NUMBERS, "numbers.tex": Role.MACROS})


def run(task: Task) -> Files:
    data = netcdf.datasets(task)
    numbers, points = quoted.collect(data), quoted.fig2_points(data)
    task.warnings.extend(map(str, doubts.of(data)))
    return {
        "numbers.json": as_json(numbers),
        "numbers.tex": macros.latex(numbers, points).encode(),
        "figures/fig2.csv": as_csv(points).encode(),
    }
