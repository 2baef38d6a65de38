"""The real sensor's rates and its budget."""

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.advice import from_datasets
from brightrate.publication.canvas import export
from brightrate.publication.device import rates_and_budget


def run(task: Task) -> list[bytes]:
    return [export(rates_and_budget(from_datasets(store.datasets(task))), "png")]
