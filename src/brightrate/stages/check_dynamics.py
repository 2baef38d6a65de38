"""The verdicts on relaxation, on the instrument and on direct monitoring."""

import json

from brightrate.claims import instrument, monitoring, relaxation
from brightrate.claims.subject import Subject
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task

DECLARATION = Stage(roles={"parts/check-dynamics.json": Role.SOME_CLAIMS})


def run(task: Task) -> Files:
    subject = Subject(netcdf.datasets(task))
    groups = relaxation.claim, instrument.claim, monitoring.claim
    rows = [row for group in groups for row in group.evaluate(subject)]
    return {"parts/check-dynamics.json": json.dumps(rows).encode()}
