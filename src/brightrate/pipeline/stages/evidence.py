"""The plots that the paper has no room for."""

from pathlib import Path

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication import evidence
from brightrate.publication.canvas import export


def run(task: Task) -> list[bytes]:
    data = store.datasets(task)
    return [export(getattr(evidence, Path(name).stem)(data), "png") for name in task.outputs]
