"""The verdicts on the Monte Carlo kernel."""

import json

from brightrate.claims import kernel
from brightrate.claims.subject import Subject
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, Seed, Task


def run(task: Task[Seed]) -> Files:
    subject = Subject(netcdf.datasets(task), task.settings["seed"])
    return {"parts/check-kernel.json": json.dumps(kernel.claim.evaluate(subject)).encode()}
