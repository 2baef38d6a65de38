"""The verdicts on the real sensor's rates."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.verification import device


def run(task: Task) -> list[bytes]:
    subject = device.Built(store.datasets(task), task.settings["seed"])
    return [json.dumps(device.claim.evaluate(subject), indent=1).encode() + b"\n"]
