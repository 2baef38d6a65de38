"""The verdicts on relaxation, on the instrument and on direct monitoring."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.verification import instrument, monitoring, relaxation


def run(task: Task) -> list[bytes]:
    subject = monitoring.Monitored(store.datasets(task))
    groups = relaxation.claim, instrument.claim, monitoring.claim
    return [json.dumps([row for group in groups for row in group.evaluate(subject)]).encode()]
