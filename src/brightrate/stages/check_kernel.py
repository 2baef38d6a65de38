"""The verdicts on the Monte Carlo kernel."""

import json
from typing import NamedTuple

from brightrate.claims import kernel
from brightrate.claims.subject import Subject
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task

DECLARATION = Stage(roles={"parts/check-kernel.json": Role.SOME_CLAIMS})


class Settings(NamedTuple):
    seed: int


def run(task: Task, settings: Settings) -> Files:
    subject = Subject(netcdf.datasets(task), settings.seed)
    return {"parts/check-kernel.json": json.dumps(kernel.claim.evaluate(subject)).encode()}
