"""archive.zip: a checkout that holds this run, finished."""

from pathlib import Path
from typing import cast

from brightrate.common import project
from brightrate.common.files import as_json, digest
from brightrate.common.text import some
from brightrate.config.scope import scope
from brightrate.engine import manifests
from brightrate.engine.software import used_by
from brightrate.engine.specs import read
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError
from brightrate.publication.archive import documents
from brightrate.publication.zipped import write_archive

FORMAT_VERSION = 1
# These concern the author's own text. A script's job is left out too, as it may name their paths.
LEFT_OUT = ("archive", "publish", "manuscript", "export", "script-")


def run(task: Task) -> Files:
    # A run begins by clearing the manifests of whatever is stale, so these are the current jobs.
    known = manifests.read(task.folder)
    jobs = {job: manifest for job, manifest in known.items() if not job.startswith(LEFT_OUT)}
    made = {path for manifest in known.values() for path in manifest["outputs"]}
    unmade = (path for path in manifests.contents(task.folder) if path not in made)
    if strays := [path for path in unmade if not manifests.is_working(path)]:
        task.warnings.append(f"it leaves out what no stage of ours makes: {', '.join(strays)}")
    config = task.settings["config"] + task.settings["user"] + task.settings["further"]
    source, name = project.source_files(), task.settings["name"]
    files, results = source | {"config.yaml": config.encode()}, {}
    changed = False
    for job, manifest in jobs.items():
        changed |= manifest["code"] != used_by(read(manifest["recipe"])[0])["code"]
        for path in (*manifest["outputs"], manifests.path(job)):
            results[path] = (task.folder / path).read_bytes()
        changed |= any(digest(results[path]) != sha for path, sha in manifest["outputs"].items())
    for curve, sha in task.settings["curves"].items():
        place, data = f"data/{Path(curve).name}", Path(curve).read_bytes()
        if files.setdefault(place, data) != data:
            raise InputError(f"two measured curves would both be {place}; rename one")
        changed |= digest(data) != sha
    analysis = task.settings["analysis"] or {"files": ()}
    for file in analysis["files"]:
        files[f"analysis/{file}"] = Path(analysis["folder"], file).read_bytes()
    for job in (job for job in known if job.startswith("script-")):
        changed |= bool(manifests.changed_source(cast(manifests.Manifest, known[job])))
        if outside := [path for path, sha in known[job]["read"].items() if sha and path[0] == "/"]:
            task.warnings.append(f"it lacks {some(outside)}, so a referee cannot rerun {job}")
    if changed:
        raise InputError("the code, a curve or a result changed during the run; run it again")

    files |= {f"results/{name}/{path}": data for path, data in results.items()}
    origin = project.origin(source) | {"report": task.settings["origin"]}
    if patch := origin.pop("patch"):
        files["uncommitted.patch"] = str(patch).encode()
    if reference := task.settings["reference"]:
        origin["reference"] = reference
    provenance = {"format_version": FORMAT_VERSION, "run": name, **origin} | {
        "computed": max(manifest["date"] for manifest in jobs.values()),
        "hardware": sorted({manifest["hardware"] for manifest in jobs.values()}),
        "job_seconds": round(sum(manifest["seconds"] for manifest in jobs.values()), 1),
    }
    files["provenance.json"] = as_json(provenance)
    files |= documents(files, provenance, scope(files))
    return {"archive.zip": write_archive(files, project.SCRIPTS)}
