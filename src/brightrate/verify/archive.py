"""Account for every file of an archive."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from brightrate.common import project, requirements
from brightrate.common.datasets import TABLES
from brightrate.common.environment import library_version
from brightrate.common.files import digest, write_atomically
from brightrate.common.requirements import FOR_SCRIPTS
from brightrate.common.text import some
from brightrate.config import scripts
from brightrate.config.load import Layers, load, nested, portable
from brightrate.config.schema import Config
from brightrate.config.scope import scope
from brightrate.config.yaml_text import parse, render
from brightrate.engine import logs, receipts
from brightrate.engine.receipts import ANALYSIS
from brightrate.errors import InputError
from brightrate.pages.archive import documents, stated
from brightrate.pages.zipped import CHECKSUMS, WORKING, run_files, run_name
from brightrate.verify import datasets, findings, texts
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs, worst
from brightrate.verify.provenance import Provenance
from brightrate.verify.results import NONSENSE, Comparison

Files = Mapping[str, bytes]

RUNS_CODE = (
    "This runs the authors' own code, from the archive's analysis/, with all your rights on this "
    "machine."
)
# The form in which a run records what its README quotes.
RECORDED = {
    "hardware": r"(?:(?!\. [A-Z][a-z]+ [a-z])[^\n]){1,120}, \d+ cores?, \w+, Python [\w.+]*\w",
    "commit": r"[0-9a-f]{40,64}",
    "version": r"[\w.+]+",
    "job_seconds": r"[\d.]+",
}
# The jobs that fail when a claim does.
JUDGES = ("summary", "beyond")


def audit(
    files: Files, seed: int | None, keep: Path | None, run_scripts: bool = False
) -> tuple[dict[str, Finding], dict[str, bytes]]:
    """Compute the run afresh, and return the finding on each file, and the fresh files.

    `keep` is a folder in which to leave that run.
    """
    stored, extra = run_files(files), dict[str, Finding]()
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        rerun = Rerun(files, Path(temporary), run_scripts)
        if rerun.config.analysis:
            print(RUNS_CODE, file=sys.stderr)
        print(f"Computing afresh, with seed {rerun.config.seed}.", file=sys.stderr, flush=True)
        for folder in rerun.fitted:
            # A fit is known to few digits. Going on from the archive's keeps the rest exact.
            if "fit.nc" not in (theirs := run_files(files, folder.name)):
                continue
            rerun.make(f"../{folder.name}/fit.nc")
            fit, made = receipts.read(folder)["fit"], (folder / "fit.nc").read_bytes()
            same_code = not Provenance(files, folder.name).other_code("fit", fit)
            finding = datasets.compare("fit.nc", theirs, made, fit["tolerances"], same_code)
            extra[f"results/{folder.name}/fit.nc"] = finding
            if finding.verdict != WRONG:
                _adopt(folder, "fit", "fit.nc", theirs["fit.nc"])
        targets = ["summary.txt", *(["scan.nc"] if rerun.config.scan else [])]
        if any(name.startswith("beyond/") for name in stored):
            targets.append("beyond/summary.txt")
        fresh = rerun.make(*targets)
        found = account(files, rerun.folder, rerun.curves, rerun.has_scripts, rerun.unrun)
        if keep:
            shutil.copytree(rerun.study, keep, ignore=shutil.ignore_patterns(*WORKING))
        if seed is not None and seed != rerun.config.seed:
            print(f"Sampling again, with seed {seed}.", file=sys.stderr, flush=True)
            again = datasets.compare_samples(stored, rerun.make("convergence.nc", seed=seed))
            extra |= {f"results/{rerun.config.name}/{name}": each for name, each in again.items()}
    for name, finding in extra.items():
        found[name] = worst([finding, found.get(name, finding)])
    top = f"results/{rerun.config.name}/"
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
    records = {"provenance.json", folder + receipts.path("archive")}
    tops = {f"results/{run.name}/": run for run in (fresh, *_entries(files, fresh))}
    for top, run in tops.items():
        found |= {top + name: each for name, each in Comparison(files, run).findings().items()}
        records |= {top + receipts.path(job) for job in receipts.read(run)}
    if has_scripts:
        records.add(folder + receipts.path("analysis"))
        found |= {name: findings.SCRIPT for name in files if name.startswith(ANALYSIS)}
    if has_scripts and not (fresh / ANALYSIS).exists():
        found |= {name: unrun for name in files if name.startswith(folder + ANALYSIS)}
        found[folder + "report.html"] = worst([unrun, found[folder + "report.html"]])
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
    """The fresh folders of the scan's entries. An earlier release packed none of them."""
    entries = (receipts.last_settings(fresh) or {"scan": None})["scan"] or ()
    folders = [fresh.with_name(f"{fresh.name}-{entry}") for entry in entries]
    packed = {name.split("/")[1] for name in files if name.startswith("results/")}
    if packed.isdisjoint(folder.name for folder in folders):
        return [] if Provenance(files).other_code_behind("brightrate.stages.archive") else folders
    return folders


def _versions(files: Files, source: Files) -> dict[str, Finding]:
    """An archive has the versions that computed it, which need not be those of our own lock."""
    names = files.keys() & {requirements.LOCK.name, FOR_SCRIPTS}
    return {
        name: findings.VERSIONS
        for name in names
        if files[name] != source.get(name)
        and requirements.only_pins(files[name].decode(errors="replace"))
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
    if name.partition("/")[0] in ("src", "profiles", *tops):
        return findings.MORE_SOURCE
    return differs(not other_code, "it is no part of an archive")


def _derived(files: Files) -> dict[str, bytes] | None:
    try:
        return documents(files, json.loads(files["provenance.json"]), scope(files))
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
    for key, form in RECORDED.items():
        value = provenance.get(key) or []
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


def _models(config: Config) -> dict[tuple[str, ...], dict[str, Any]]:
    """The run's model under no name, and that of each entry of its scan under the entry's."""
    scan, own = config.scan or {}, config.model.given()
    if isinstance(scan, list) or not all(isinstance(entry, dict) for entry in scan.values()):
        raise InputError("the archive's config.yaml: each entry of its scan must be spelled out")
    models: dict[tuple[str, ...], dict[str, Any]] = {(): own}
    for name, entry in scan.items():
        given = nested(cast(dict[str, object], entry)).get("model", own)
        models[name,] = given if isinstance(given, dict) else {}
    return models


def _curves(config: Config) -> list[str]:
    """The measured curves of the run and its scan. None may lie outside the archive's data/."""
    curves = [model.get("decay_curve") for model in _models(config).values()]
    if odd := [curve for curve in curves if curve and not re.fullmatch(r"data/[^/]+", str(curve))]:
        raise InputError(f"the archive's config.yaml names a curve outside data/: {odd[0]}")
    return [curve for curve in curves if curve]


def _has_failed_claim(folder: Path) -> bool:
    tables = [json.loads((folder / t).read_bytes()) for t in TABLES if (folder / t).is_file()]
    return any(row["verdict"] == "fail" for table in tables for row in table)


class Rerun:
    """A fresh run of an archive's config and measured curves. Its scripts run only if asked."""

    def __init__(self, files: Mapping[str, bytes], study: Path, run_scripts: bool) -> None:
        if "config.yaml" not in files:
            raise InputError("the archive has no config.yaml")
        path = study / "config.yaml"
        path.write_bytes(files["config.yaml"])
        try:
            config = portable(load([path], dict.fromkeys(["manuscript", "letters", "export"])))
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the archive's config.yaml")) from None
        self.has_scripts = config.analysis is not None
        own = [name for name in files if name.startswith(ANALYSIS) and run_scripts]
        self.curves = _curves(config)
        for name in (*self.curves, *own):
            if name not in files:
                raise InputError(f"the archive lacks its measured curve, {name}")
            write_atomically(study / name, files[name])
        lacking = _lacking(files, study / ANALYSIS) if own else None
        self.unrun = lacking or findings.UNRUN_SCRIPT
        """The finding on what the scripts made, if they are not run."""
        analysis = "analysis" if own and not lacking else None
        self.config = config.model_copy(update={"analysis": analysis})
        path.write_text(render(self.config), "utf-8")
        self.study, self.folder = study, study / "results" / self.config.name
        self.fitted = [
            self.folder.with_name("-".join([config.name, *entry]))
            for entry, model in _models(config).items()
            if model.get("decay_curve")
        ]

    def make(self, *targets: str, seed: int | None = None) -> dict[str, bytes]:
        """Make the targets on this machine, whatever the referee's own Snakemake is set to do."""
        environment = {k: v for k, v in os.environ.items() if not k.startswith("SNAKEMAKE_")}
        command = [sys.executable, "-P", "-m", "brightrate", "run", "--keep-going"]
        command += [os.path.normpath(f"results/{self.config.name}/{path}") for path in targets]
        command += ["--directory", str(self.study), "--workflow-profile", "none", "--quiet", "all"]
        command += [] if seed is None else ["--config", f"seed={seed}"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            self._require_only_claims_failed(done.stderr)
        made = (name for job in receipts.read(self.folder).values() for name in job["outputs"])
        return {name: (self.folder / name).read_bytes() for name in made}

    def _require_only_claims_failed(self, said: str) -> None:
        """A claim that fails afresh is a finding, and the other files can still be compared."""
        failed = {log: logs.cause(log) for log in self.folder.parent.glob("*/logs/*.log")}
        failed = {log: cause for log, cause in failed.items() if cause}
        causes = [
            f"stage {log.stem} failed: {cause}"
            for log, cause in failed.items()
            if not (log.stem in JUDGES and _has_failed_claim(log.parents[1]))
        ]
        if causes or not failed:
            raise InputError("\n".join(["the fresh run stopped:", *(causes or [said])]))


def _adopt(folder: Path, job: str, name: str, data: bytes) -> None:
    """Go on from the archive's own copy of a file, once it has been judged."""
    receipt = receipts.read(folder)[job]
    receipt["outputs"][name] = digest(data)
    write_atomically(folder / name, data)
    write_atomically(folder / receipts.path(job), json.dumps(receipt).encode())


def _lacking(files: Files, analysis: Path) -> Finding | None:
    """Why the scripts cannot run here, if they import a library that is not installed."""
    imports = scripts.libraries(scripts.describe(str(analysis), None))
    missing = sorted(name for name in imports if not find_spec(name))
    pins = requirements.only_pins(files.get(FOR_SCRIPTS, b"").decode(errors="replace"))
    needed = [pin for pin in pins or () if not library_version(pin.partition("==")[0])]
    # The authors may have lacked it too, if an import is optional. Earlier archives do not say.
    if not missing or ("data-availability.txt" in files and not needed):
        return None
    command = shlex.join(["pip", "install", *(needed or missing)])
    why = f"the authors' scripts import {some(missing)}, which is not installed here: {command}"
    return Finding(NOT_CHECKED, why)
