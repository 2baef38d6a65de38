"""numbers.json, numbers.tex and the points of Fig. 2."""

import json

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication import numbers


def run(task: Task) -> list[bytes]:
    data = store.datasets(task)
    quoted = numbers.collect(data)
    texts = json.dumps(quoted, indent=1) + "\n", numbers.latex(quoted), numbers.fig2_csv(data)
    return [text.encode() for text in texts]
