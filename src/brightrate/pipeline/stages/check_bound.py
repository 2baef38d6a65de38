"""The verdicts on the channel-extension bound."""

import json

from brightrate.claims import bound
from brightrate.claims.subject import Subject
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, NoSettings, Task


def run(task: Task[NoSettings]) -> Files:
    return {
        "parts/check-bound.json": json.dumps(
            bound.claim.evaluate(Subject(netcdf.datasets(task)))
        ).encode()
    }
