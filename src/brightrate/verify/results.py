"""Judge each file of an archive's run: datasets against a fresh run, and the rest against them."""

import json
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import recipe
from brightrate.pipeline.task import Task
from brightrate.publication.verdicts import markdown
from brightrate.publication.zipped import run_files
from brightrate.verify import claims, datasets, macros, pictures, texts
from brightrate.verify.excuses import Excuses
from brightrate.verify.finding import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs

Files = Mapping[str, bytes]

# Where each release has kept the code of its claims.
CLAIMS = r"^src/brightrate/(verification|claims)/"
# What a stage raises when the datasets that it is given make no sense.
NONSENSE = (ArithmeticError, LookupError, OSError, TypeError, ValueError)


class Examination:
    def __init__(self, archive: Files, fresh: Path) -> None:
        self.stored, self.fresh, self.excuses = run_files(archive), fresh, Excuses(archive)
        self.source = b"".join(data for name, data in archive.items() if re.search(CLAIMS, name))

    def findings(self) -> dict[str, Finding]:
        """By path in the run folder, for each file that the fresh run made."""
        found = {}
        for job, receipt in receipts.read(self.fresh).items():
            same_code, derived = not self.excuses.other_code(job, receipt), None
            for name in receipt["outputs"]:
                ours = (self.fresh / name).read_bytes()
                if name not in self.stored:
                    found[name] = differs(same_code or name in datasets.ALWAYS, "it is missing")
                elif name.endswith(".nc"):
                    found[name] = datasets.compare(name, self.stored, ours, same_code)
                elif name.endswith("claims.json") or name.startswith("parts/"):
                    found[name] = claims.compare(self.stored[name], ours, same_code, self.source)
                elif self.stored[name] == ours:
                    found[name] = Finding(CONFIRMED)
                else:
                    try:
                        derived = derived or self._derive(name, receipt)
                        found[name] = self._compare(name, derived, same_code, receipt)
                    except NONSENSE:
                        found[name] = Finding(WRONG, "the archive's datasets do not give it")
        return found

    def _derive(self, name: str, receipt: Mapping[str, Any]) -> dict[str, bytes]:
        """Run the stage of this release on the archive's own files."""
        if name.endswith("claims.md"):
            rows = json.loads(self.stored[name.removesuffix("md") + "json"])
            return {name: markdown(rows).encode()}
        (stage, keys), values = recipe.read(receipt["recipe"]), receipts.settings(self.fresh)
        settings = {name: recipe.lookup(values, key) for name, key in keys.items()}
        # A receipt knows its inputs by their checksums.
        jobs = receipts.read(self.fresh)
        made = (job["outputs"].items() for job in jobs.values())
        names = {checksum: name for outputs in made for name, checksum in outputs}
        inputs, outputs = [names[checksum] for checksum in receipt["inputs"]], [*receipt["outputs"]]
        files = {path: self.stored[path] for path in inputs}
        if "numbers.json" in files:  # an earlier release's has too few entries for our pages
            files["numbers.json"] = self._derive("numbers.json", jobs["numbers"])["numbers.json"]
        task = Task(self.fresh, settings, files, outputs)
        return dict(import_module(f"brightrate.pipeline.stages.{stage}").run(task))

    def _compare(
        self, name: str, derived: Files, same_code: bool, receipt: Mapping[str, Any]
    ) -> Finding:
        stored, kind = self.stored[name], Path(name).suffix
        if kind == ".tex":
            return macros.compare(stored, derived[name], same_code)
        if kind not in (".png", ".pdf"):
            return texts.compare(name, stored, derived[name], same_code)
        if pictures.alike(name, stored, derived[name]):
            return Finding(CONFIRMED)
        if why := self._shown_false(name, derived):
            return Finding(WRONG, why)
        libraries = ("matplotlib", "fonttools") if kind == ".pdf" else ("matplotlib",)
        if same_code and not any(self.excuses.other_library(each, receipt) for each in libraries):
            return Finding(WRONG, "it is not what the datasets draw")
        return Finding(NOT_CHECKED, "drawn by other code or libraries; compare it by eye")

    def _shown_false(self, name: str, derived: Files) -> str | None:
        """What no other code or library explains about a figure."""
        stored, kind = self.stored[name], Path(name).suffix
        if kind == ".png" and not pictures.is_still_picture(stored):
            return "it is not a plain, still picture"
        for other, data in (*derived.items(), *self.stored.items()):
            if other != name and other.endswith(kind) and pictures.alike(name, stored, data):
                return f"it shows {other}"
        twin = name.removesuffix(".pdf") + ".png"
        if (
            kind == ".pdf"
            and pictures.alike(twin, self.stored.get(twin, b""), derived[twin])
            and pictures.draws_another_page(stored, derived[name])
        ):
            return f"it does not show what {twin} shows"
        return None
