"""The verdicts on the channel-extension bound."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.verification import bound
from brightrate.verification.simulated import Simulated


def run(task: Task) -> list[bytes]:
    return [json.dumps(bound.claim.evaluate(Simulated(store.datasets(task)))).encode()]
