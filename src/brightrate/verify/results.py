"""Judge each file of an archive's run: datasets against a fresh run, and the rest against them."""

import ast
import json
import re
from collections import defaultdict
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from brightrate.common import project
from brightrate.common.files import as_json, digest
from brightrate.common.project import SOURCE
from brightrate.engine import manifests, software, specs
from brightrate.engine.manifests import ANALYSIS
from brightrate.engine.netcdf import SAMPLED
from brightrate.engine.task import Task
from brightrate.publication.verdicts import markdown
from brightrate.publication.zipped import run_files
from brightrate.stages import scan
from brightrate.verify import claims, datasets, pictures, texts
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs

Files = Mapping[str, bytes]
Manifest = Mapping[str, Any]

# Every release stores these.
ALWAYS = {f"{name}.nc" for name in ("model", "analytic", "reset", "direct", *datasets.SAMPLED)}
ALWAYS |= {"claims.json", "numbers.json"}
# Where each release has kept the code of its claims.
CLAIMS = r"^src/brightrate/(verification|claims)/"
# What a stage raises when the datasets that it is given make no sense.
NONSENSE = (ArithmeticError, LookupError, OSError, TypeError, ValueError)


class Comparison:
    def __init__(self, archive: Files, fresh: Path) -> None:
        self.stored, self.fresh, self.provenance = run_files(archive), fresh, Provenance(archive)
        self.source = b"".join(data for name, data in archive.items() if re.search(CLAIMS, name))
        self.jobs = manifests.read(fresh)

    def findings(self) -> dict[str, Finding]:
        """Judge each file that the fresh run made, by its path in the run folder."""
        found, derived_from, jobs = dict[str, Finding](), {}, dict(self.jobs)
        scripts = [jobs.pop(job) for job in list(jobs) if job.startswith("script-")]
        if gathered := jobs.pop("analysis", None):
            found |= self._analysis(gathered, next(iter(scripts), gathered))
        for job, manifest in jobs.items():
            same_code, derived = not self.provenance.other_code(job, manifest), None
            for name in manifest["outputs"]:
                ours = (self.fresh / name).read_bytes()
                if name not in self.stored:
                    found[name] = differs(same_code or name in ALWAYS, "it is missing")
                elif name.endswith(".nc"):
                    tolerances = manifest["tolerances"]
                    found[name] = datasets.compare(name, self.stored, ours, tolerances, same_code)
                elif name.endswith("claims.json") or name.startswith("parts/"):
                    found[name] = claims.compare(self.stored[name], ours, same_code, self.source)
                elif self.stored[name] == ours:
                    found[name] = Finding(CONFIRMED)
                else:
                    try:
                        derived_from[name] = self._inputs(name, manifest)
                        derived = derived or self._derive(name, manifest)
                        found[name] = self._compare(name, derived, same_code, manifest)
                    except NONSENSE:
                        found[name] = Finding(WRONG, "the archive's datasets do not give it")
        # What matches only what the archive's own files give is no better than those files.
        for name, sources in derived_from.items():
            doubted = [s for s in sources if s in found and found[s].verdict != CONFIRMED]
            if doubted and found[name].verdict == CONFIRMED:
                why = f"it follows from the archive's {doubted[0]}, which is not confirmed"
                found[name] = Finding(NOT_CHECKED, why)
        return found

    def _analysis(self, gathered: Manifest, script: Manifest) -> dict[str, Finding]:
        """Judge what the authors' scripts made against what they make here."""
        fresh = {name: (self.fresh / name).read_bytes() for name in gathered["outputs"]}
        same_code, found = not self.provenance.other_code("script", script), {}
        for name, data in fresh.items():
            if name not in self.stored:
                found[name] = Finding(WRONG, "it is missing")
            elif name.endswith("/contents.json"):
                sums = {n: digest(self.stored.get(ANALYSIS + n, b"")) for n in json.loads(data)}
                other = Finding(WRONG, "it lists other files")
                found[name] = Finding(CONFIRMED) if self.stored[name] == as_json(sums) else other
            elif name.endswith(".nc"):
                tolerances = defaultdict[str, tuple[float, float]](lambda: (SAMPLED, 0))
                found[name] = datasets.compare(name, self.stored, data, tolerances, same_code)
            else:
                found[name] = self._compare(name, fresh, same_code, script)
        return found

    def _inputs(self, name: str, manifest: Manifest) -> list[str]:
        """The files that `name` is made from. A manifest knows them by their checksums."""
        if name.endswith("claims.md"):
            return [name.removesuffix("md") + "json"]
        if name.startswith("scan."):
            return ["scan.nc"]
        made = (job["outputs"].items() for job in self.jobs.values())
        names = {checksum: name for outputs in made for name, checksum in outputs}
        return [names[checksum] for checksum in manifest["inputs"]]

    def _derive(self, name: str, manifest: Manifest) -> dict[str, bytes]:
        """Run the stage of this release on the archive's own files."""
        if name.endswith("claims.md"):
            rows = json.loads(self.stored[name.removesuffix("md") + "json"])
            return {name: markdown(rows).encode()}
        if (stage := specs.read(manifest["recipe"])[0]) == "scan":
            return scan.shown(self.stored["scan.nc"])
        settings = specs.stage_settings(manifest["recipe"], manifests.settings(self.fresh))
        files = {path: self.stored[path] for path in self._inputs(name, manifest)}
        files |= {path: data for path, data in self.stored.items() if path.startswith(ANALYSIS)}
        if "numbers.json" in files:  # an earlier release's has too few entries for our pages
            renewed = self._derive("numbers.json", self.jobs["numbers"])
            files["numbers.json"] = renewed["numbers.json"]
        task = Task(self.fresh, settings, files, [*manifest["outputs"]])
        return dict(import_module(f"brightrate.stages.{stage}").run(task))

    def _compare(self, name: str, derived: Files, same_code: bool, manifest: Manifest) -> Finding:
        stored, kind = self.stored[name], Path(name).suffix
        if kind == ".tex":
            return texts.compare_macros(stored, derived[name], same_code)
        if kind not in (".png", ".pdf"):
            return texts.compare(name, stored, derived[name], same_code)
        if pictures.alike(name, stored, derived[name]):
            return Finding(CONFIRMED)
        if why := self._shown_false(name, derived):
            return Finding(WRONG, why)
        libraries = ("matplotlib", "fonttools") if kind == ".pdf" else ("matplotlib",)
        excused = any(self.provenance.other_library(each, manifest) for each in libraries)
        if same_code and not excused:
            return Finding(WRONG, "it is not what the datasets draw")
        return Finding(NOT_CHECKED, "drawn by other code or libraries; compare it by eye")

    def _shown_false(self, name: str, derived: Files) -> str | None:
        """Why a figure is false whatever code drew it, if it is."""
        stored, kind = self.stored[name], Path(name).suffix
        if kind == ".png" and not pictures.is_still_picture(stored):
            return "it is not a plain, still picture"
        for other, data in (*derived.items(), *self.stored.items()):
            if other != name and other.endswith(kind) and pictures.alike(name, stored, data):
                return f"it shows {other}"
        twin = name.removesuffix(".pdf") + ".png"
        if kind != ".pdf" or not pictures.alike(twin, self.stored.get(twin, b""), derived[twin]):
            return None
        is_other = pictures.draws_another_page(stored, derived[name])
        return f"it does not show what {twin} shows" if is_other else None


class Provenance:
    """Whether other code or other libraries than ours made a file of an archive.

    If so, a difference in wording or drawing is "not checked" and not "wrong". A forger would like
    that, so the archive's source and its manifests must both bear it out.
    """

    def __init__(self, archive: Mapping[str, bytes]) -> None:
        self.archive, stored = archive, run_files(archive)
        paths = manifests.among(stored)
        self.manifests = {path: manifests.parse_any(stored[path]) for path in paths}

    def other_code(self, job: str, ours: Manifest) -> bool:
        """Whether other code ran this job. `ours` is its manifest in the fresh run."""
        if self.manifests.get(manifests.path(job), {}).get("code") == ours["code"]:
            return False
        return any(map(self.differs, ours["code"]))

    def differs(self, path: str) -> bool:
        """Whether the archive's copy of a source file may act otherwise than ours, or is absent."""
        theirs, ours = self.archive.get(SOURCE + path, b""), (project.PACKAGE / path).read_bytes()
        if software.meaning_of(path, theirs).digest == software.meaning_of(path, ours).digest:
            return False
        return not path.endswith(".py") or not _same_but_for_idle_lines(theirs, ours)

    def other_library(self, library: str, ours: Manifest) -> bool:
        """Whether the run used another version. All its jobs use one, so none may name ours."""
        used = (manifest.get("libraries") for manifest in self.manifests.values())
        versions = [each[library] for each in used if isinstance(each, dict) and library in each]
        return bool(versions) and ours["libraries"].get(library) not in versions


def _same_but_for_idle_lines(theirs: bytes, ours: bytes) -> bool:
    """Whether they differ only by lines that do nothing, such as an unused constant."""
    words = set(re.findall(r"\w+", ours.decode()))

    def is_idle(statement: ast.stmt) -> bool:
        match statement:
            case ast.Pass() | ast.Expr(ast.Constant()):
                return True
            case ast.Assign([ast.Name(name)], ast.Constant()):
                return name not in words
        return False

    try:
        first, second = (
            [ast.dump(statement) for statement in ast.parse(source).body if not is_idle(statement)]
            for source in (theirs, ours)
        )
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return first == second
