"""The verdicts on the channel-extension bound."""

import json

from brightrate.claims import bound, channel_uses
from brightrate.claims.subject import Subject
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, NoSettings, Task


def run(task: Task[NoSettings]) -> Files:
    subject = Subject(netcdf.datasets(task))
    rows = bound.claim.evaluate(subject) + channel_uses.claim.evaluate(subject)
    return {"parts/check-bound.json": json.dumps(rows).encode()}
