"""summary.txt, the lines that end a run. It comes last, and fails the run if a claim failed."""

from brightrate.errors import InputError
from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.findings import Findings


def run(task: Task) -> list[bytes]:
    findings = Findings.read(task.folder, store.datasets(task))
    if failed := findings.failed():
        names = ", ".join(row["id"] for row in failed)
        raise InputError(f"these claims failed: {names}; see {task.folder / 'claims.md'}")
    return [findings.summary(f"results/{task.settings['name']}").encode()]
