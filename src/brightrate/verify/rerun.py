"""A fresh run of an archive's config and measured curves. Its scripts run only if asked."""

import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from contextlib import chdir
from importlib.util import find_spec
from pathlib import Path

from brightrate.common import earlier, requirements
from brightrate.common.archives import SCRIPTS
from brightrate.common.environment import library_version
from brightrate.common.files import Files, digest, write_atomically
from brightrate.common.requirements import FOR_SCRIPTS
from brightrate.common.text import some
from brightrate.config import scripts
from brightrate.config.load import load, nested, portable
from brightrate.config.schema import Config
from brightrate.config.yaml_text import render
from brightrate.engine import currency, logs, receipts
from brightrate.engine.declaration import Role, file_of, files_of, has_role
from brightrate.engine.graph import Graph, Job
from brightrate.errors import InputError
from brightrate.verify import findings
from brightrate.verify.findings import NOT_CHECKED, Finding
from brightrate.verify.provenance import Provenance


class ScriptFailed(InputError):
    """Only scripts of the authors' did, so all else can still be judged."""


class Rerun:
    def __init__(self, files: Files, study: Path, run_scripts: bool) -> None:
        if "config.yaml" not in files:
            raise InputError("the archive has no config.yaml")
        path = study / "config.yaml"
        path.write_bytes(files["config.yaml"])
        try:
            config = portable(load([path], dict.fromkeys(["manuscript", "letters", "export"])))
        except InputError as error:
            said = str(error).replace(str(path), "the archive's config.yaml")
            if Provenance(files).differs("config/schema.py"):
                said += (
                    "\nOther code wrote it, and may know other keys. Verify it with that release."
                )
            raise InputError(said) from None
        self.has_scripts = config.analysis is not None
        own = [name for name in files if name.startswith(SCRIPTS) and run_scripts]
        self.curves = _curves(config)
        for name in (*self.curves, *own):
            if name not in files:
                raise InputError(f"the archive lacks its measured curve, {name}")
            write_atomically(study / name, files[name])
        lacking = _lacking(files, study / SCRIPTS) if own else None
        self.unrun = lacking or findings.UNRUN_SCRIPT
        """The finding on what the scripts made, if they are not run."""
        analysis = SCRIPTS.rstrip("/") if own and not lacking else None
        self.config = config.model_copy(update={"analysis": analysis})
        path.write_text(render(self.config), "utf-8")
        self.study, self.folder = study, study / "results" / self.config.name

        results = [name for name in files if name.startswith("results/")]
        with (
            chdir(study),
            currency.rules_of(Path("results", config.name), targets=results) as graph,
        ):
            assert graph, "the rules were read from this run's own config"
            self.jobs, self.targets = _what_to_make(graph, results)
        self.fits = [
            job for job in self.jobs if _is_a(job, Role.FITTED) and job.outputs[0] in files
        ]

    def make(self, targets: Iterable[str], seed: int | None = None) -> Files:
        """Make the targets on this machine, whatever the referee's own Snakemake is set to do."""
        environment = {k: v for k, v in os.environ.items() if not k.startswith("SNAKEMAKE_")}
        command = [sys.executable, "-P", "-m", "brightrate", "run", "--keep-going", *targets]
        command += ["--directory", str(self.study), "--workflow-profile", "none", "--quiet", "all"]
        command += [] if seed is None else ["--config", f"seed={seed}"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            self._require_only_claims_failed(done.stderr)
        made = (name for job in receipts.read(self.folder).values() for name in job["outputs"])
        return {name: (self.folder / name).read_bytes() for name in made}

    def adopt(self, job: Job, data: bytes) -> None:
        """Go on from the archive's own copy of a job's one file, once that has been judged."""
        folder, (name,) = self.study / job.folder, job.names
        receipt = receipts.read(folder)[job.name]
        receipt["outputs"][name] = digest(data)
        write_atomically(folder / name, data)
        write_atomically(folder / receipts.path(job.name), json.dumps(receipt).encode())

    def _require_only_claims_failed(self, said: str) -> None:
        """A claim that fails afresh is a finding, and the other files can still be compared."""
        failed = [(job, cause) for job in self.jobs if (cause := logs.cause(self.study / job.log))]
        causes = [
            f"stage {job.name} failed: {cause}"
            for job, cause in failed
            if not (_is_a(job, Role.SUMMARY) and _has_failed_claim(self.study / job.folder))
        ]
        theirs = [cause for job, cause in failed if job.declared.from_scripts]
        if theirs and len(theirs) == len(causes):
            raise ScriptFailed(
                f"a script of the authors' fails here, perhaps for lack of their data: {theirs[0]}"
            )
        if causes or not failed:
            raise InputError("\n".join(["the fresh run stopped:", *(causes or [said])]))


def _what_to_make(graph: Graph, results: list[str]) -> tuple[list[Job], list[str]]:
    """All jobs behind an archive of these results, and the targets that lead to them.

    The rules say what any archive needs. Whatever else of ours this one holds is made as well.
    """
    packing = graph.job(str(graph.runs.root / graph.runs.name / file_of(Role.ARCHIVE)))
    needed = graph.needs(packing) if packing else []
    held = [job for job in map(graph.job, results) if job and job.declared.archived]
    jobs, targets, seen = list[Job](), list[str](), set[tuple[Path, str]]()
    for job in (*needed, *held):
        if job.id not in seen:
            targets.append(job.outputs[0])
            jobs += graph.upstream(job, seen)
    return jobs, targets


def _is_a(job: Job, role: Role) -> bool:
    return any(has_role(name, role) for name in job.names)


def _has_failed_claim(folder: Path) -> bool:
    tables = [folder / name for name in files_of(Role.CLAIMS) if (folder / name).is_file()]
    return any(row["verdict"] == "fail" for t in tables for row in json.loads(t.read_bytes()))


def _curves(config: Config) -> list[str]:
    """The measured curves of the run and its scan. None may lie outside the archive's data/."""
    scan, models = config.scan or {}, [config.model.given()]
    for entry in [scan] if isinstance(scan, list) else scan.values():
        if not isinstance(entry, dict):
            raise InputError(
                "the archive's config.yaml: each entry of its scan must be spelled out"
            )
        models.append(nested(entry).get("model", {}))
    curves = [model.get("decay_curve") for model in models if isinstance(model, dict)]
    if odd := [curve for curve in curves if curve and not re.fullmatch(r"data/[^/]+", str(curve))]:
        raise InputError(f"the archive's config.yaml names a curve outside data/: {odd[0]}")
    return [curve for curve in curves if curve]


def _lacking(files: Files, analysis: Path) -> Finding | None:
    """Why the scripts cannot run here, if they import a library that is not installed."""
    imports = scripts.libraries(scripts.describe(str(analysis), None))
    missing = sorted(name for name in imports if not find_spec(name))
    listed = files.get(FOR_SCRIPTS, b"").decode(errors="replace")
    pins = requirements.only_pins(listed) or ()
    needed = [pin for pin in pins if not library_version(pin.partition("==")[0])]
    is_private = requirements.PRIVATE in listed
    # The authors may have lacked it too, if an import is optional.
    if not missing or (earlier.lists_what_scripts_need(files) and not (needed or is_private)):
        return None
    why = f"the authors' scripts import {some(missing)}, which is not installed here"
    if needed:
        why += f": {shlex.join(['pip', 'install', *needed])}"
    if is_private or not needed:
        # A package of that name on the public index could be anyone's.
        why += "; ask the authors for what is on no public index"
    return Finding(NOT_CHECKED, why)
