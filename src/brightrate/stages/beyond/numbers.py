"""numbers.json: the headline numbers beyond the paper, for a text to quote."""

from brightrate.common.files import as_json
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.numbers.quoted import collect_beyond

DECLARATION = Stage(roles={"beyond/numbers.json": Role.NUMBERS})


def run(task: Task) -> Files:
    return {"beyond/numbers.json": as_json(collect_beyond(netcdf.datasets(task)))}
