"""The verdicts on what lies beyond the paper."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.verdicts import markdown
from brightrate.verification import beyond, estimation, optimum


def run(task: Task) -> list[bytes]:
    subject = beyond.Surveyed(store.datasets(task), task.settings["seed"])
    rows = [row for part in (optimum, beyond, estimation) for row in part.claim.evaluate(subject)]
    return [json.dumps(rows, indent=1).encode() + b"\n", markdown(rows).encode()]
