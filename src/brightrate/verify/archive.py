"""Account for every file of an archive."""

import json
import re
import shutil
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from brightrate.common import earlier, project, requirements
from brightrate.common.archives import CHECKSUMS, SCRIPTS, WORKING, run_files, run_name
from brightrate.common.files import Files
from brightrate.common.requirements import FOR_SCRIPTS
from brightrate.config.load import Layers
from brightrate.config.scope import scope
from brightrate.config.yaml_text import parse, render
from brightrate.engine import receipts
from brightrate.engine.declaration import (
    Role,
    all_declared,
    file_of,
    files_of,
    is_from_scripts,
    job_name,
    stage_of,
)
from brightrate.reporting.pages.archive import documents, stated
from brightrate.verify import datasets, findings, texts
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs, worst
from brightrate.verify.provenance import Provenance
from brightrate.verify.rerun import Rerun, ScriptFailed
from brightrate.verify.results import NONSENSE, RunComparison

RUNS_CODE = (
    "This runs the authors' own code, from the archive's analysis/, with all your rights on this "
    "machine."
)
# The form in which a run records what its README quotes.
RECORDED = {
    "hardware": r"(?:(?!\. [A-Z][a-z]+ [a-z])[^\n]){1,120}, \d+ cores?, \w+, Python [\w.+]*\w",
    "commit": r"[0-9a-f]{40,64}",
    "study": r"[0-9a-f]{40,64}",
    "version": r"[\w.+]+",
    "job_seconds": r"[\d.]+",
}


def audit(
    files: Files,
    seed: int | None,
    keep: Path | None,
    run_scripts: bool = False,
    unrun: Finding | None = None,
) -> tuple[dict[str, Finding], dict[str, bytes]]:
    """Compute the run afresh, and return the finding on each file, and the fresh files.

    `keep` is a folder in which to leave that run. `unrun` is why its scripts must be left out.
    """
    stored, extra = run_files(files), dict[str, Finding]()
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        rerun = Rerun(files, Path(temporary), run_scripts)
        top = f"results/{rerun.config.name}/"
        if rerun.config.analysis:
            print(RUNS_CODE, file=sys.stderr)
        print(f"Computing afresh, with seed {rerun.config.seed}.", file=sys.stderr, flush=True)
        for job in rerun.fits:
            # A fit is known to few digits. Going on from the archive's keeps the rest exact.
            (name,), theirs = job.names, run_files(files, job.folder.name)
            rerun.make(job.outputs)
            folder = rerun.study / job.folder
            fit, made = receipts.read(folder)[job.name], (folder / name).read_bytes()
            same_code = not Provenance(files, folder.name).other_code(job.name, fit)
            finding = datasets.compare(name, theirs, made, fit["tolerances"], same_code)
            extra[job.outputs[0]] = finding
            if finding.verdict != WRONG:
                rerun.adopt(job, theirs[name])
        try:
            fresh = rerun.make(rerun.targets)
        except ScriptFailed as failure:
            return audit(files, seed, keep, unrun=Finding(NOT_CHECKED, str(failure)))
        found = account(files, rerun.folder, rerun.curves, rerun.has_scripts, unrun or rerun.unrun)
        if keep:
            shutil.copytree(rerun.study, keep, ignore=shutil.ignore_patterns(*WORKING))
        if seed is not None and seed != rerun.config.seed:
            print(f"Sampling again, with seed {seed}.", file=sys.stderr, flush=True)
            sampled = rerun.make([top + name for name in files_of(Role.SAMPLED)], seed)
            again = datasets.compare_samples(stored, sampled)
            extra |= {top + name: each for name, each in again.items()}
    for name, finding in extra.items():
        found[name] = worst([finding, found.get(name, finding)])
    return found, {top + name: data for name, data in fresh.items()} | (_derived(files) or {})


def account(
    files: Files,
    fresh: Path,
    curves: Collection[str] = (),
    has_scripts: bool = False,
    unrun: Finding = findings.UNRUN_SCRIPT,
) -> dict[str, Finding]:
    """Judge every file, given `fresh`, the folder of a run of the archive's config."""
    if run_name(files) != fresh.name:
        why = f"it is not the config of results/{run_name(files)}/"
        return {"config.yaml": Finding(WRONG, why)}
    folder, source = f"results/{fresh.name}/", project.source_files()
    found = _documents(files) | _versions(files, source)
    changed = {name for name in source.keys() - found.keys() if files.get(name) != source[name]}
    records = {"provenance.json"}
    tops = {f"results/{run.name}/": run for run in (fresh, *_entries(files, fresh))}
    for top, run in tops.items():
        found |= {top + name: each for name, each in RunComparison(files, run).findings().items()}
        records |= {top + receipts.path(job) for job in receipts.read(run)}
    if has_scripts:
        found |= {name: findings.SCRIPT for name in files if name.startswith(SCRIPTS)}
        for name, stage in all_declared().items():
            if stage.from_scripts and stage.archived:
                records.add(folder + receipts.path(job_name(name)))
    if has_scripts and not any(map(is_from_scripts, receipts.contents(fresh))):
        found |= {folder + name: unrun for name in run_files(files) if is_from_scripts(name)}
        report = folder + file_of(Role.REPORT)
        found[report] = worst([unrun, found[report]])
    if _has_uncommitted_edits(files):
        records.add("uncommitted.patch")
    for name in files.keys() - found.keys() - {CHECKSUMS}:
        if name == "config.yaml":
            found[name] = _config(files)
        elif name in curves:
            found[name] = findings.CURVE
        elif name in source:
            found[name] = findings.OTHER_SOURCE if name in changed else Finding(CONFIRMED)
        elif name in records:
            found[name] = findings.RECORD
        else:
            own = next((top for top in tops if name.startswith(top)), folder)
            found[name] = _unknown_file(files, name, own, bool(changed))
    return dict.fromkeys(changed - files.keys(), findings.ABSENT_SOURCE) | found


def _entries(files: Files, fresh: Path) -> list[Path]:
    """The fresh folders of the scan's entries. Other code may have packed none of them."""
    entries = (receipts.last_settings(fresh) or {"scan": None})["scan"] or ()
    folders = [fresh.with_name(f"{fresh.name}-{entry}") for entry in entries]
    packed = {name.split("/")[1] for name in files if name.startswith("results/")}
    packer = f"brightrate.stages.{stage_of(Role.ARCHIVE)}"
    if packed.isdisjoint(folder.name for folder in folders):
        return [] if Provenance(files).other_code_behind(packer) else folders
    return folders


def _versions(files: Files, source: Files) -> dict[str, Finding]:
    """An archive has the versions that computed it, which need not be those of our own lock."""
    names = files.keys() & {requirements.LOCK.name, FOR_SCRIPTS}
    return {
        name: findings.VERSIONS
        for name in names
        if files[name] != source.get(name)
        and requirements.only_pins(files[name].decode(errors="replace")) is not None
    }


def _has_uncommitted_edits(files: Files) -> bool:
    with suppress(*NONSENSE):
        return bool(json.loads(files["provenance.json"])["uncommitted"])
    return False


def _unknown_file(files: Files, name: str, folder: str, other_code: bool) -> Finding:
    """Judge a file that has no counterpart in this release, or in its run."""
    if name == "uncommitted.patch" or receipts.among([name.removeprefix(folder)]):
        return Finding(NOT_CHECKED, "a record that this release would not have written")
    if name.startswith("results/"):
        # A stage that this release does not know may have a receipt that claims it.
        key = json.dumps(name.removeprefix(folder)).encode()
        records = (data for path, data in files.items() if f"/{receipts.FOLDER}/" in path)
        own = name.startswith(folder) and any(key in data for data in records)
        return differs(not (own and other_code), "no stage of this run makes it")
    if name.startswith(project.SOURCE) and name.endswith((".py", ".jinja")):
        return findings.OTHER_SOURCE  # releases lay out their modules differently
    tops = {pattern.partition("/")[0] for pattern in project.patterns()}
    if name.partition("/")[0] in ("src", *earlier.FORMER_FOLDERS, *tops):
        return findings.MORE_SOURCE
    return differs(not other_code, "it is no part of an archive")


def _derived(files: Files) -> dict[str, bytes] | None:
    try:
        provenance = json.loads(files["provenance.json"])
        return documents(files, provenance, scope(files, files_of(Role.CLAIMS)))
    except NONSENSE:
        return None


def _documents(files: Files) -> dict[str, Finding]:
    if not (derived := _derived(files)):
        return {"provenance.json": Finding(WRONG, "it does not describe this archive")}
    same_code, found = not Provenance(files).other_code_behind(documents.__module__), {}
    same_code &= not Provenance(files).other_code_behind(scope.__module__)
    for name, data in derived.items():
        if name not in files:
            found[name] = differs(same_code, "it is missing")
        elif not name.endswith(".json"):
            found[name] = texts.compare(name, files[name], data, same_code)
        elif _states_the_same(files[name], data):
            found[name] = Finding(CONFIRMED)
        else:
            found[name] = Finding(NOT_CHECKED, "metadata that this release would write otherwise")
    provenance = json.loads(files["provenance.json"])
    for name in derived:
        quotes = name != "codecheck.yml" or {"reference", "title", "authors"} & provenance.keys()
        if found[name].verdict == CONFIRMED and quotes:
            found[name] = findings.QUOTES_RECORD
    study = provenance.get("study")
    of_study = {"study": study.get("commit") if isinstance(study, dict) else study}
    for key, form in RECORDED.items():
        value = (provenance | of_study).get(key) or []
        values = value if isinstance(value, list) else [value]
        if not all(re.fullmatch(form, str(each)) for each in values):
            odd = Finding(NOT_CHECKED, f"the authors' own word, and not as a run records its {key}")
            found |= {"provenance.json": odd, "README.md": worst([odd, found["README.md"]])}
    return found


def _states_the_same(theirs: bytes, ours: bytes) -> bool:
    with suppress(*NONSENSE, AttributeError):
        return stated(theirs) == stated(ours)
    return False


def _config(files: Files) -> Finding:
    """The fresh run confirms what follows from the settings, and no words beside them."""
    text = files["config.yaml"].decode(errors="replace")
    config = Layers([], parse(text, "config.yaml") or {}).validate()
    comments, ours = (set(re.findall(r"(?<!\S)#.*\S", each)) for each in (text, render(config)))
    has_text = config.user or config.paper.given()
    if comments <= ours and not has_text:
        return Finding(CONFIRMED, "the fresh run started from it")
    if comments <= ours or Provenance(files).other_code_behind(render.__module__):
        return findings.OWN_WORDS
    why = "it has a comment that no run writes, which is the authors' own word"
    return Finding(NOT_CHECKED, why)
