"""The verdicts on the stored Monte Carlo."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.results.parts import by_job
from brightrate.pipeline.task import Task
from brightrate.verification import samples


def run(task: Task) -> list[bytes]:
    subject = samples.Sampled(store.datasets(task), by_job(task), task.settings["seed"])
    return [json.dumps(samples.claim.evaluate(subject)).encode()]
