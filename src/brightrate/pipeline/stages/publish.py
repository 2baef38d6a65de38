"""Refresh results/published/ from the paper's run."""

from brightrate.errors import InputError
from brightrate.files import write_atomically
from brightrate.pipeline.results.receipts import PUBLISHED
from brightrate.pipeline.task import Files, Name, Task


def run(task: Task[Name]) -> Files:
    if (name := task.settings["name"]) != "paper":
        raise InputError(f"only the run named paper is published, but this one is named {name}")
    names = [name for name in task.inputs if name != "summary.txt"]
    for name in names:
        write_atomically(task.folder.parent / "published" / name, task.inputs[name])
    return {PUBLISHED: "\n".join(names).encode()}
