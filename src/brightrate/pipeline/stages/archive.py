"""archive.zip: a checkout that holds this run, finished."""

import json
from pathlib import Path

from brightrate.errors import InputError
from brightrate.pipeline import project, state, store
from brightrate.pipeline.fingerprint import digest, software
from brightrate.pipeline.task import Task
from brightrate.publication.archive import Contents, build
from brightrate.publication.findings import Findings


def run(task: Task) -> list[bytes]:
    plan, name = state.load_plan(task.folder), task.settings["name"]
    jobs = [plan[need] for need in plan["archive"].needs]
    for job in jobs:
        if job.ingredients["code"] != software(job.stage)["code"]:
            raise InputError("the code changed during the run; run the same command again")

    source = project.source_files()
    files = source | {"config.yaml": task.settings["config"].encode()}
    if curve := task.context["curve"]:
        files[f"data/{Path(curve).name}"] = data = Path(curve).read_bytes()
        if digest(data) != plan["fit"].settings["sha256"]:
            raise InputError(f"{curve} changed during the run; run the same command again")
    receipts = [state.receipt_path(Path(), job.name).as_posix() for job in jobs]
    results = {path: (task.folder / path).read_bytes() for path in (*task.inputs, *receipts)}
    files |= {f"results/{name}/{path}": data for path, data in results.items()}

    contents = Contents(
        name=name,
        files=files,
        executable=project.SCRIPTS,
        findings=Findings.read(task.folder, store.datasets(task)),
        receipts=[json.loads(results[path]) for path in receipts],
        origin=project.origin(source),
    )
    return [build(contents)]
