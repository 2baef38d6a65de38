"""claims.json and claims.md: the verdicts on the baselines, after all the others."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.symbols import SYMBOL_SIZE
from brightrate.publication.verdicts import markdown
from brightrate.verification import baselines


def run(task: Task) -> list[bytes]:
    parts = [task.folder / name for name in task.inputs if name.endswith(".json")]
    rows = [row for part in parts for row in json.loads(part.read_bytes())]
    rows += baselines.claim.evaluate(baselines.Plotted(store.datasets(task), SYMBOL_SIZE))
    return [json.dumps(rows, indent=1).encode() + b"\n", markdown(rows).encode()]
