"""claims.json and claims.md: the verdicts on baselines and stored values, after the others."""

import json

from brightrate.claims import baselines, stored
from brightrate.claims.subject import Subject
from brightrate.common.files import as_json
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.pages.verdicts import markdown

CHECKS = ("dynamics", "bound", "kernel", "samples")

DECLARATION = Stage(roles={"claims.json": Role.CLAIMS}, shows="claims.json")


def run(task: Task) -> Files:
    rows = [row for part in CHECKS for row in json.loads(task.inputs[f"parts/check-{part}.json"])]
    subject = Subject(netcdf.datasets(task))
    rows += baselines.claim.evaluate(subject) + stored.claim.evaluate(subject)
    if "fit" in subject.data:
        rows += stored.fit_claim.evaluate(subject)
    return {"claims.json": (table := as_json(rows)), **shown(table)}


def shown(table: bytes) -> Files:
    return {"claims.md": markdown(json.loads(table)).encode()}
