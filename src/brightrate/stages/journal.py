"""journal.zip: the submission as one flat text for each main file."""

from datetime import date
from typing import NamedTuple

from brightrate.common.zips import unzip, write_zip
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.writing.manuscript import journal
from brightrate.writing.manuscript.side import Side

DECLARATION = Stage(roles={"journal.zip": Role.TYPESET}, archived=False)


class Settings(NamedTuple):
    paths: list[str]


def run(task: Task, settings: Settings) -> Files:
    pdfs = [data for name, data in task.inputs.items() if name.endswith(".pdf")]
    side = Side("this run", unzip(task.inputs["submission.zip"]), settings.paths[0], pdfs)
    files, warnings = journal.packed(side, date.fromisoformat(task.inputs[".state/day"].decode()))
    task.remark(*warnings)
    return {"journal.zip": write_zip(files)}
