"""The verdicts on the stored Monte Carlo."""

import json
from typing import NamedTuple

from brightrate.claims import controls, samples
from brightrate.claims.subject import Subject
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.stages._sampling import by_job

DECLARATION = Stage(roles={"parts/check-samples.json": Role.SOME_CLAIMS})


class Settings(NamedTuple):
    seed: int


def run(task: Task, settings: Settings) -> Files:
    subject = Subject(netcdf.datasets(task), settings.seed, by_job(task))
    rows = samples.claim.evaluate(subject) + controls.claim.evaluate(subject)
    return {"parts/check-samples.json": json.dumps(rows).encode()}
