"""archive.zip: a checkout that holds this run and the entries of its scan, finished."""

import json
import re
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from brightrate.common import git, project, requirements
from brightrate.common.archives import SCRIPTS, write_archive
from brightrate.common.files import as_json, digest
from brightrate.common.text import some
from brightrate.config import Analysis, scripts
from brightrate.config.scope import scope
from brightrate.engine import receipts
from brightrate.engine.declaration import Role, Stage, declared, files_of
from brightrate.engine.software import used_by
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError
from brightrate.reporting.pages.archive import documents
from brightrate.writing.history import tags

ARCHIVE_VERSION = 1
CHANGED = "the code, a curve or a result changed during the run; run it again"

DECLARATION = Stage(
    roles={"archive.zip": Role.ARCHIVE}, stored=False, on_request=True, archived=False
)


class Settings(NamedTuple):
    name: str
    config: str
    user_config: str
    further_config: str
    """These three are the parts of the config, as YAML."""
    analysis: Analysis | None
    curves: dict[str, str]
    origin: dict[str, object]
    paper: dict[str, object]
    entries: list[str]
    export: str | None


def run(task: Task, settings: Settings) -> Files:
    source = project.source_files()
    config = settings.config + settings.user_config + settings.further_config
    files, jobs = source | {"config.yaml": config.encode()} | _inputs(settings), []
    for name in settings.name, *(f"{settings.name}-{entry}" for entry in settings.entries):
        for receipt, results in _finished(task.folder.with_name(name)):
            files |= {f"results/{name}/{path}": data for path, data in results.items()}
            jobs.append(receipt)
    _tell_what_is_left_out(task)
    lock = source[requirements.LOCK.name].decode()
    versions = requirements.as_computed(lock, scripts.libraries(settings.analysis))
    files |= {name: text.encode() for name, text in versions.items()}
    task.warnings.extend(requirements.private_doubts(scripts.libraries(settings.analysis), files))

    origin = project.origin(source) | {"report": settings.origin}
    if patch := origin.pop("patch"):
        files["uncommitted.patch"] = str(patch).encode()
    origin["study"] = _study(settings.export)
    origin |= {key: value for key, value in settings.paper.items() if value}
    # Entries share jobs, which count once.
    computed = {digest([receipts.spec(job), job["inputs"]]): job["seconds"] for job in jobs}
    provenance = {"format_version": ARCHIVE_VERSION, "run": settings.name, **origin} | {
        "computed": max(receipt["date"] for receipt in jobs),
        "hardware": sorted({receipt["hardware"] for receipt in jobs}),
        "job_seconds": round(sum(computed.values()), 1),
    }
    files["provenance.json"] = as_json(provenance)
    files |= documents(
        files, json.loads(files["provenance.json"]), scope(files, files_of(Role.CLAIMS))
    )
    task.remark(*_private(files, source))
    return {"archive.zip": write_archive(files, project.SCRIPTS)}


def _study(export: str | None) -> dict[str, object]:
    """The study's own commit, and whether its files are as committed. Both None without git."""
    # A run or a tag writes to these, so they would never be clean straight after one.
    made = ["results", ".snakemake", str(tags.FOLDER)]
    made += [export] if export and not export.startswith("..") else []
    excluded = [f":(exclude,literal){path}" for path in made]
    status = git.ask("status", "--porcelain", "--", ".", *excluded)
    commit = git.words("rev-parse", "HEAD")
    return {"commit": commit[0] if commit else None, "clean": not status if commit else None}


def _finished(folder: Path) -> Iterator[tuple[receipts.Unchecked, Files]]:
    """Each job's receipt and files. A run begins by clearing the receipts of what is stale."""
    for job, receipt in receipts.read(folder).items():
        if not declared(receipts.stage(receipt)).archived:
            continue
        files = {path: (folder / path).read_bytes() for path in receipt["outputs"]}
        is_whole = {path: digest(data) for path, data in files.items()} == receipt["outputs"]
        if not is_whole or receipt["code"] != used_by(receipts.stage(receipt))["code"]:
            raise InputError(CHANGED)
        yield receipt, files | {receipts.path(job): (folder / receipts.path(job)).read_bytes()}


def _inputs(settings: Settings) -> Files:
    """The measured curves, and the author's scripts with their data."""
    files = Files()
    for curve, sha in settings.curves.items():
        place, data = f"data/{Path(curve).name}", Path(curve).read_bytes()
        if files.setdefault(place, data) != data:
            raise InputError(f"two measured curves would both be {place}; rename one")
        if digest(data) != sha:
            raise InputError(CHANGED)
    if analysis := settings.analysis:
        for file in analysis["files"]:
            files[SCRIPTS + file] = Path(analysis["folder"], file).read_bytes()
    return files


def _tell_what_is_left_out(task: Task) -> None:
    known = receipts.read(task.folder)
    made = {path for receipt in known.values() for path in receipt["outputs"]}
    unmade = (path for path in receipts.contents(task.folder) if path not in made)
    if strays := [path for path in unmade if not receipts.is_working(path)]:
        task.remark(f"it leaves out what no stage of ours makes: {', '.join(strays)}")
    for job, receipt in known.items():
        if not declared(receipts.stage(receipt)).from_scripts:
            continue
        if receipts.changed_source(receipt):
            raise InputError(CHANGED)
        if outside := [path for path, sha in receipt["read"].items() if sha and path[0] == "/"]:
            task.warnings.append(f"it lacks {some(outside)}, so a referee cannot rerun {job}")


def _private(files: Files, source: Files) -> Iterator[str]:
    """Search the result for what tells of this machine, wherever that may have come from."""
    # A short host's name may be a common word, so our own prose is not searched for it.
    own = {name: data for name, data in files.items() if source.get(name) != data}
    for what, text, searched in (
        ("the study's path", str(Path.cwd()), files),
        ("your home folder", str(Path.home()), files),
        ("this machine's name", socket.gethostname(), own),
    ):
        word = text.encode(errors="surrogateescape")
        whole = re.compile(rb"(?<![\w.-])%b(?![\w-])" % re.escape(word))
        found = [name for name, data in searched.items() if word in data and whole.search(data)]
        if found and len(word) > 2:
            yield f"{what} stands in {some(found, 8)}, for anyone who gets the archive to read"
