"""numbers.json, numbers.tex and the points of Fig. 2."""

import json

from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, NoSettings, Task
from brightrate.publication import numbers


def run(task: Task[NoSettings]) -> Files:
    data = netcdf.datasets(task)
    quoted = numbers.collect(data)
    return {
        "numbers.json": json.dumps(quoted, indent=1).encode() + b"\n",
        "numbers.tex": numbers.latex(quoted).encode(),
        "figures/fig2.csv": numbers.fig2_csv(data).encode(),
    }
