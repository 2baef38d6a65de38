"""archive.zip: a checkout that holds this run, finished."""

from pathlib import Path
from typing import TypedDict

from brightrate import project
from brightrate.errors import InputError
from brightrate.files import digest
from brightrate.pipeline.config.resolved import Origin
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running.recipe import read
from brightrate.pipeline.running.software import software
from brightrate.pipeline.task import Files, Task
from brightrate.publication.archive import Contents, build

# A scan reads other run folders, and a manuscript the author's own files.
LEFT_OUT = ("archive", "publish", "scan", "manuscript")


class Settings(TypedDict):
    name: str
    config: str
    user: str
    origin: Origin
    reference: str | None
    sha256: str | None


def run(task: Task[Settings]) -> Files:
    # A run begins by clearing the receipts of whatever is stale, so these are the current jobs.
    known = receipts.read(task.folder)
    jobs = {job: receipt for job, receipt in known.items() if job not in LEFT_OUT}
    made = {path for receipt in known.values() for path in receipt["outputs"]}
    strays = [
        p for p in receipts.contents(task.folder) if p not in made and not receipts.is_working(p)
    ]
    if strays:
        task.warnings.append(f"it leaves out what no stage of ours makes: {', '.join(strays)}")
    config = task.settings["config"] + task.settings["user"]
    source, name = project.source_files(), task.settings["name"]
    files, results = source | {"config.yaml": config.encode()}, {}
    changed = False
    for job, receipt in jobs.items():
        changed |= receipt["code"] != software(read(receipt["recipe"])[0])["code"]
        for path in (*receipt["outputs"], receipts.path(job)):
            results[path] = (task.folder / path).read_bytes()
        changed |= any(digest(results[path]) != sha for path, sha in receipt["outputs"].items())
    if task.curve:
        files[f"data/{Path(task.curve).name}"] = data = Path(task.curve).read_bytes()
        changed |= digest(data) != task.settings["sha256"]
    if changed:
        raise InputError("the code, the curve or a result changed during the run; run it again")

    contents = Contents(
        name=name,
        files=files | {f"results/{name}/{path}": data for path, data in results.items()},
        executable=project.SCRIPTS,
        receipts=list(jobs.values()),
        origin=project.origin(source) | {"report": task.settings["origin"]},
        reference=task.settings["reference"],
    )
    return {"archive.zip": build(contents)}
