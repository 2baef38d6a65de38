"""Refresh results/published/ from the paper's run."""

from brightrate.errors import InputError
from brightrate.files import write_atomically
from brightrate.pipeline.task import Task


def run(task: Task) -> list[bytes]:
    if (name := task.settings["name"]) != "paper":
        raise InputError(f"only the run named paper is published, but this one is named {name}")
    names = [name for name in task.inputs if name != "summary.txt"]
    for name in names:
        write_atomically(task.folder.parent / "published" / name, (task.folder / name).read_bytes())
    return ["\n".join(names).encode()]
