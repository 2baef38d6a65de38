"""The verdicts on the Monte Carlo kernel."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.verification import kernel


def run(task: Task) -> list[bytes]:
    subject = kernel.Branched(store.datasets(task), task.settings["seed"])
    return [json.dumps(kernel.claim.evaluate(subject)).encode()]
