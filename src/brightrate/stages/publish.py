"""Refresh results/published/ from the paper's run."""

from typing import NamedTuple

from brightrate.common.files import write_atomically
from brightrate.engine.declaration import Stage
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError

DECLARATION = Stage(writes_to="results/published/", stored=False, on_request=True, archived=False)


class Settings(NamedTuple):
    name: str


def run(task: Task, settings: Settings) -> Files:
    if (name := settings.name) == "paper":
        files = {path: data for path, data in task.inputs.items() if path != "summary.txt"}
    elif name == "replication":
        files = {"replication.pdf": task.inputs["manuscript.pdf"]}
    else:
        raise InputError(
            f"only the run named paper and the replication note are published, but this is {name}"
        )
    for path, data in files.items():
        write_atomically(task.folder.parent / "published" / path, data)
    return {".state/published": "\n".join(files).encode()}
