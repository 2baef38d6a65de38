"""The lines that end `./reproduce beyond`. It fails the run if a claim failed."""

import json
from typing import NamedTuple

from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.reporting.pages.verdicts import require_none_failed, tally

DECLARATION = Stage(roles={"beyond/summary.txt": Role.SUMMARY}, job="beyond")


class Settings(NamedTuple):
    name: str


def run(task: Task, settings: Settings) -> Files:
    claims = json.loads(task.inputs["beyond/claims.json"])
    require_none_failed(claims, task.folder / "beyond" / "report.html")
    folder = f"results/{settings.name}/beyond"
    text = f"Beyond the paper: {tally(claims)}\nPage:    {folder}/report.html\n"
    return {"beyond/summary.txt": text.encode()}
