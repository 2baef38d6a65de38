"""One self-contained page of what lies beyond the paper."""

import json
from pathlib import Path
from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.task import Files, Task
from brightrate.reporting.numbers.formatting import text
from brightrate.reporting.pages.templates import fill


class Settings(NamedTuple):
    name: str


def run(task: Task, settings: Settings) -> Files:
    pngs = [name for name in task.inputs if name.endswith(".png")]
    images = {Path(name).stem: task.inputs[name] for name in pngs}
    claims = json.loads(task.inputs["beyond/claims.json"])
    data, name = netcdf.datasets(task), settings.name
    beside = json.loads(data["beyond/imperfections"].attrs["beside"])
    values = {"name": name, "data": data, "beside": beside, "claims": claims, "images": images}
    ties = data["beyond/break_even"]
    values["ties"] = dict(zip(ties["imperfection"].tolist(), ties["value"], strict=True))
    return {"beyond/report.html": fill(__file__, html=True, text=text, **values).encode()}
