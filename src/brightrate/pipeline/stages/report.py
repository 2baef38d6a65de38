"""report.html."""

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.findings import Findings
from brightrate.publication.report import page


def run(task: Task) -> list[bytes]:
    findings = Findings.read(task.folder, store.datasets(task))
    images = {
        name: (task.folder / name).read_bytes() for name in task.inputs if name.endswith(".png")
    }
    return [page(findings, images, **task.settings).encode()]
