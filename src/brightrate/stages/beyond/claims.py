"""The verdicts on what lies beyond the paper."""

import json
from collections.abc import Collection
from typing import NamedTuple

from brightrate.claims import beyond, collective, estimation, optimum, shares
from brightrate.claims.subject import Subject
from brightrate.common.datasets import Datasets, Verdict
from brightrate.common.files import as_json
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.pages.verdicts import markdown

DECLARATION = Stage(roles={"beyond/claims.json": Role.CLAIMS}, shows="beyond/claims.json")


class Settings(NamedTuple):
    seed: int


def run(task: Task, settings: Settings) -> Files:
    subject = Subject(netcdf.datasets(task), settings.seed)
    rows = optimum.claim.evaluate(subject)
    rows += beyond.claim.evaluate(beyond.bench(subject))
    rows += estimation.claim.evaluate(subject)
    rows += shares.claim.evaluate(subject)
    rows += collective.claim.evaluate(subject)
    return {"beyond/claims.json": (table := as_json(rows)), **shown(table)}


def shown(table: bytes) -> Files:
    return {"beyond/claims.md": markdown(json.loads(table)).encode()}


def recheck(data: Datasets, claims: Collection[str]) -> list[Verdict]:
    return beyond.claim.evaluate(beyond.bench(Subject(data)), only=claims)
