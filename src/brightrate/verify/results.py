"""Judge each file of an archive's run: datasets against a fresh run, and the rest against them."""

import json
from collections import defaultdict
from functools import cache
from pathlib import Path

from brightrate.common import earlier
from brightrate.common.archives import run_files
from brightrate.common.files import Files, as_json, digest
from brightrate.engine import receipts, specs
from brightrate.engine.declaration import Role, Stage, declared, file_of, has_role
from brightrate.engine.netcdf import SAMPLED
from brightrate.engine.receipts import Unchecked
from brightrate.engine.task import Task, module_of, perform
from brightrate.reporting.figures import pictures
from brightrate.verify import claims, datasets, texts
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG, Finding
from brightrate.verify.provenance import Provenance

# What a stage raises when the datasets that it is given make no sense.
NONSENSE = (ArithmeticError, LookupError, OSError, TypeError, ValueError)
LATER = "this release makes it, but the archive's own did not"


class RunComparison:
    def __init__(self, archive: Files, fresh: Path) -> None:
        self.stored, self.fresh = run_files(archive, fresh.name), fresh
        self.provenance = Provenance(archive, fresh.name)
        self.source = b"".join(
            data for name, data in archive.items() if name.startswith(earlier.CODE_OF_CLAIMS)
        )
        self.jobs = receipts.read(fresh)
        made = [(job, item) for job in self.jobs for item in self.jobs[job]["outputs"].items()]
        self.makers = {name: job for job, (name, _) in made}
        self.names = {checksum: name for _, (name, checksum) in made}
        self.own_code_differs = cache(lambda job: self.provenance.other_code(job, self.jobs[job]))
        self._derived: dict[str, Files] = {}

    def findings(self) -> dict[str, Finding]:
        """Judge each file that the fresh run made, by its path in the run folder."""
        found, derived = dict[str, Finding](), []
        for job in (job for job in self.jobs if self._stage(job).archived):
            if self._stage(job).from_scripts:
                found |= self._from_scripts(job)
                continue
            for name in self.jobs[job]["outputs"]:
                if finding := self._against_fresh(name):
                    found[name] = finding
                else:
                    found[name] = self._against_derived(name)
                    derived.append(name)
        # What matches only what the archive's own files give is no better than those files.
        for name in derived:
            # Where the archive lacks one, the fresh one stood in.
            sources = [each for each in self._inputs(name) if each in found and each in self.stored]
            doubted = [source for source in sources if found[source].verdict != CONFIRMED]
            if doubted and found[name].verdict == CONFIRMED:
                why = f"it follows from the archive's {doubted[0]}, which is not confirmed"
                found[name] = Finding(NOT_CHECKED, why)
        return found

    def _stage(self, job: str) -> Stage:
        return declared(receipts.stage(self.jobs[job]))

    def _against_fresh(self, name: str) -> Finding | None:
        """None for a text or a figure that is not the fresh one, as after another CPU's run."""
        ours, job = (self.fresh / name).read_bytes(), self.makers[name]
        if name not in self.stored:
            is_owed = name in earlier.ALWAYS_ARCHIVED or self.provenance.would_make(name)
            if is_owed or not self.own_code_differs(job):
                return Finding(WRONG, "it is missing")
            return Finding(NOT_CHECKED, LATER)
        if name.endswith(".nc"):
            tolerances, same_code = self.jobs[job]["tolerances"], not self.own_code_differs(job)
            return datasets.compare(name, self.stored, ours, tolerances, same_code)
        if has_role(name, Role.CLAIMS, Role.SOME_CLAIMS):
            # A table gathers the rows of other jobs.
            parts = [self.makers[p] for p in self._inputs(name) if has_role(p, Role.SOME_CLAIMS)]
            same_code = not any(map(self.own_code_differs, [job, *parts]))
            return claims.compare(self.stored[name], ours, same_code, self.source)
        return Finding(CONFIRMED) if self.stored[name] == ours else None

    def _against_derived(self, name: str) -> Finding:
        """Hold a text or a figure against what this release makes of the archive's own files."""
        job, numbers = self.makers[name], file_of(Role.NUMBERS)
        try:
            renewed = [self.makers[numbers]] if numbers in self._inputs(name) else []
            same_code = not any(map(self.own_code_differs, [job, *renewed]))
            return self._compare(name, self._derive(name), same_code, self.jobs[job])
        except NONSENSE:
            return Finding(WRONG, "the archive's datasets do not give it")

    def _from_scripts(self, job: str) -> dict[str, Finding]:
        """Judge what the authors' scripts made against what they make here."""
        fresh = {name: (self.fresh / name).read_bytes() for name in self.jobs[job]["outputs"]}
        # This job only gathers. The code and the libraries that count are those of a script's own.
        makers = (self.makers[path] for path in self._inputs(next(iter(fresh))))
        script = next((maker for maker in makers if self._stage(maker).from_scripts), job)
        same_code, found = not self.own_code_differs(script), {}

        def is_later(name: str) -> bool:
            return name.endswith(".npz") and name not in self.stored and not same_code

        for name, data in fresh.items():
            if is_later(name):
                found[name] = Finding(NOT_CHECKED, LATER)
            elif name not in self.stored:
                found[name] = Finding(WRONG, "it is missing")
            elif has_role(name, Role.CONTENTS):
                within = self._stage(job).further
                listed = (n for n in json.loads(data) if not is_later(within + n))
                sums = {n: digest(self.stored.get(within + n, b"")) for n in listed}
                other = Finding(WRONG, "it lists other files")
                found[name] = Finding(CONFIRMED) if self.stored[name] == as_json(sums) else other
            elif name.endswith(".npz"):
                found[name] = datasets.compare_arrays(self.stored[name], data, same_code)
            elif name.endswith(".nc"):
                tolerances = defaultdict[str, tuple[float, float]](lambda: (SAMPLED, 0))
                found[name] = datasets.compare(name, self.stored, data, tolerances, same_code)
            else:
                found[name] = self._compare(name, fresh, same_code, self.jobs[script])
        return found

    def _inputs(self, name: str) -> list[str]:
        """The files of this run folder that `name` is made from. A receipt has their checksums."""
        job = self.makers[name]
        if (shown := self._stage(job).shows) not in ("", name):
            return [shown]
        return [self.names[sha] for sha in self.jobs[job]["inputs"] if sha in self.names]

    def _derive(self, name: str) -> Files:
        """Run the stage of this release that makes `name`, on the archive's own files."""
        job = self.makers[name]
        if job not in self._derived:
            try:
                self._derived[job] = self._run(job, self._own_inputs(name))
            except NONSENSE:
                # Our stage may need a variable that the archive's release did not store. Its
                # datasets are held against the fresh ones, so those can stand in.
                files = self._own_inputs(name)
                for path in files.keys() & self.makers.keys():
                    if path.endswith(".nc") and self.own_code_differs(self.makers[path]):
                        files[path] = (self.fresh / path).read_bytes()
                self._derived[job] = self._run(job, files)
        return self._derived[job]

    def _own_inputs(self, name: str) -> Files:
        """The archive's copy of each input of `name`, or the fresh one where it has none."""
        files = Files()
        for path in self._inputs(name):
            files[path] = self.stored.get(path) or (self.fresh / path).read_bytes()
            if path == file_of(Role.NUMBERS):  # other code may quote too few for our pages
                files[path] = self._derive(path)[path]
        return files

    def _run(self, job: str, files: Files) -> Files:
        receipt = self.jobs[job]
        if shown := self._stage(job).shows:
            return Files(module_of(receipts.stage(receipt)).shown(files[shown]))
        settings = specs.stage_settings(receipts.spec(receipt), receipts.settings(self.fresh))
        # The fresh run may have left the scripts unrun, but the archive's page shows them.
        lists = {name: data for name, data in self.stored.items() if has_role(name, Role.CONTENTS)}
        task = Task(
            self.fresh, settings, files | lists, list(receipt["outputs"]), further=self.stored
        )
        return perform(receipts.stage(receipt), task)

    def _compare(self, name: str, derived: Files, same_code: bool, receipt: Unchecked) -> Finding:
        stored, kind = self.stored[name], Path(name).suffix
        if kind not in (".png", ".pdf"):
            return self._compare_text(name, derived[name], same_code)
        if pictures.alike(name, stored, derived[name]):
            return Finding(CONFIRMED)
        if why := self._shown_false(name, derived):
            return Finding(WRONG, why)
        libraries = ("matplotlib", "fonttools") if kind == ".pdf" else ("matplotlib",)
        excused = any(self.provenance.other_library(each, receipt) for each in libraries)
        if same_code and not excused:
            return Finding(WRONG, "it is not what the datasets draw")
        return Finding(NOT_CHECKED, "drawn by other code or libraries; compare it by eye")

    def _compare_text(self, name: str, derived: bytes, same_code: bool) -> Finding:
        stored = text = self.stored[name]
        if not same_code:
            text = earlier.without_what_differs(stored, self.provenance.release(name))
        if has_role(name, Role.MACROS):
            found = texts.compare_macros(text, derived, same_code)
        else:
            figures = [data for path, data in self.stored.items() if path.endswith(".png")]
            found = texts.compare(name, text, derived, same_code, figures)
        if text != stored and found.verdict == CONFIRMED:
            return Finding(NOT_CHECKED, "its release worked out a part of it by another rule")
        return found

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
