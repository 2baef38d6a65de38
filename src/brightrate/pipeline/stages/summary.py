"""summary.txt, the lines that end a run. It comes last, and fails the run if a claim failed."""

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.findings import Findings
from brightrate.publication.verdicts import require_none_failed


def run(task: Task) -> list[bytes]:
    findings = Findings.read(task.folder, store.datasets(task))
    require_none_failed(findings.claims, task.folder / "report.html")
    return [findings.summary(f"results/{task.settings['name']}").encode()]
