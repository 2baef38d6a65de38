"""claims.json and claims.md: the verdicts on baselines and stored values, after the others."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.symbols import SYMBOL_SIZE
from brightrate.publication.verdicts import markdown
from brightrate.verification import baselines, fitted, stored


def run(task: Task) -> list[bytes]:
    parts = [task.folder / name for name in task.inputs if name.endswith(".json")]
    rows = [row for part in parts for row in json.loads(part.read_bytes())]
    subject = baselines.Plotted(store.datasets(task), SYMBOL_SIZE)
    for claims in baselines.claim, stored.claim, *[fitted.claim] * ("fit" in subject.datasets):
        rows += claims.evaluate(subject)
    return [json.dumps(rows, indent=1).encode() + b"\n", markdown(rows).encode()]
