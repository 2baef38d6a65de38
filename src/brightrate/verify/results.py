"""Judge each file of an archive's run: datasets against a fresh run, and the rest against them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import recipe, syntax
from brightrate.pipeline.task import Task
from brightrate.publication.verdicts import markdown
from brightrate.publication.zipped import run_files
from brightrate.verify import claims, datasets, pictures, texts
from brightrate.verify.finding import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs

Files = Mapping[str, bytes]

# Where each release has kept the code of its claims.
CLAIMS = r"^src/brightrate/(verification|claims)/"
# What a stage raises when the datasets that it is given make no sense.
NONSENSE = (ArithmeticError, LookupError, OSError, TypeError, ValueError)


class Examination:
    def __init__(self, archive: Files, fresh: Path) -> None:
        self.archive, self.stored, self.fresh = archive, run_files(archive), fresh
        self.source = b"".join(data for name, data in archive.items() if re.search(CLAIMS, name))

    def findings(self) -> dict[str, Finding]:
        """By path in the run folder, for each file that the fresh run made."""
        found = {}
        for job, receipt in receipts.read(self.fresh).items():
            same_code, derived = self._same_code(job, receipt), None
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
                        found[name] = self._compare(name, derived, same_code)
                    except NONSENSE:
                        found[name] = Finding(WRONG, "the archive's datasets do not give it")
        return found

    def _same_code(self, job: str, receipt: Mapping[str, Any]) -> bool:
        """Whether the archive holds the code behind this job, and drew with the same libraries."""
        theirs: dict[str, str] = {}
        with suppress(LookupError, TypeError, ValueError):
            theirs = dict(json.loads(self.stored[f"{receipts.RECEIPTS}/{job}.json"])["libraries"])
        drawing = (
            {"matplotlib", "pillow", "fonttools"} & theirs.keys() & receipt["libraries"].keys()
        )
        return all(theirs[name] == receipt["libraries"][name] for name in drawing) and all(
            syntax.of(path, self.archive.get(f"src/brightrate/{path}", b"")).digest == sha
            for path, sha in receipt["code"].items()
        )

    def _derive(self, name: str, receipt: Mapping[str, Any]) -> dict[str, bytes]:
        """Run the stage of this release on the archive's own files."""
        if name.endswith("claims.md"):
            rows = json.loads(self.stored[name.removesuffix("md") + "json"])
            return {name: markdown(rows).encode()}
        (stage, keys), values = recipe.read(receipt["recipe"]), receipts.settings(self.fresh)
        settings = {name: recipe.lookup(values, key) for name, key in keys.items()}
        # A receipt knows its inputs by their checksums.
        made = (job["outputs"].items() for job in receipts.read(self.fresh).values())
        names = {checksum: name for outputs in made for name, checksum in outputs}
        inputs, outputs = [names[checksum] for checksum in receipt["inputs"]], [*receipt["outputs"]]
        task = Task(self.fresh, settings, {path: self.stored[path] for path in inputs}, outputs)
        return dict(import_module(f"brightrate.pipeline.stages.{stage}").run(task))

    def _compare(self, name: str, derived: Files, same_code: bool) -> Finding:
        stored, kind = self.stored[name], Path(name).suffix
        if kind not in (".png", ".pdf"):
            return texts.compare(name, stored, derived[name], same_code)
        if pictures.alike(name, stored, derived[name]):
            return Finding(CONFIRMED)
        for other, data in (*derived.items(), *self.stored.items()):
            if other != name and other.endswith(kind) and pictures.alike(name, stored, data):
                return Finding(WRONG, f"it shows {other}")
        if same_code:
            return Finding(WRONG, "it is not what the datasets draw")
        return Finding(NOT_CHECKED, "drawn by other code or libraries; compare it by eye")
