"""The verdicts on relaxation, on the instrument and on direct monitoring."""

import json

from brightrate.claims import instrument, monitoring, relaxation, special_cases
from brightrate.claims.subject import Subject
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, NoSettings, Task


def run(task: Task[NoSettings]) -> Files:
    subject = Subject(netcdf.datasets(task))
    groups = relaxation.claim, instrument.claim, monitoring.claim, special_cases.claim
    return {
        "parts/check-dynamics.json": json.dumps(
            [row for group in groups for row in group.evaluate(subject)]
        ).encode()
    }
