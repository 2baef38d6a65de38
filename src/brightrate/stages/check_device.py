"""The verdicts on the real sensor's rates."""

from collections.abc import Collection
from typing import NamedTuple

from brightrate.claims import device_cases
from brightrate.claims.subject import Subject
from brightrate.common.datasets import Datasets, Verdict
from brightrate.common.files import as_json
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task

DECLARATION = Stage(roles={"device_claims.json": Role.CLAIMS}, job="check-device")


class Settings(NamedTuple):
    seed: int


def run(task: Task, settings: Settings) -> Files:
    subject = device_cases.bench(Subject(netcdf.datasets(task), settings.seed))
    return {"device_claims.json": as_json(device_cases.claim.evaluate(subject))}


def recheck(data: Datasets, claims: Collection[str]) -> list[Verdict]:
    return device_cases.claim.evaluate(device_cases.bench(Subject(data)), only=claims)
