"""The lines that end `./reproduce beyond`. It fails the run if a claim failed."""

import json

from brightrate.pipeline.task import Task
from brightrate.publication.verdicts import require_none_failed, tally


def run(task: Task) -> list[bytes]:
    claims = json.loads((task.folder / "beyond" / "claims.json").read_bytes())
    require_none_failed(claims, task.folder / "beyond" / "report.html")
    folder = f"results/{task.settings['name']}/beyond"
    return [f"Beyond the paper: {tally(claims)}\nPage:    {folder}/report.html\n".encode()]
