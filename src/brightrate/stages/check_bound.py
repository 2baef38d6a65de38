"""The verdicts on the channel-extension bound."""

import json

from brightrate.claims import bound
from brightrate.claims.subject import Subject
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task

DECLARATION = Stage(roles={"parts/check-bound.json": Role.SOME_CLAIMS})


def run(task: Task) -> Files:
    subject = Subject(netcdf.datasets(task))
    rows = bound.claim.evaluate(subject)
    return {"parts/check-bound.json": json.dumps(rows).encode()}
