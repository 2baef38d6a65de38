"""What the engine is told of the texts, the numbers and the export, as a run begins and ends."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from brightrate.common.environment import has_tex
from brightrate.engine import states
from brightrate.engine.ending import Caution, SetAside
from brightrate.engine.graph import Job
from brightrate.engine.plan import Plan
from brightrate.engine.request import Runs
from brightrate.engine.states import State
from brightrate.reporting.numbers import changes
from brightrate.reporting.numbers.scan import write_unfinished
from brightrate.stages._questions import archived
from brightrate.writing.author import ownership
from brightrate.writing.history.tags import Tagged
from brightrate.writing.manuscript.source import NO_TEX, quoted_tags

RENEW = "`brightrate run archive` makes a new one"


class PaperCompanion:
    def __init__(self, runs: Runs) -> None:
        self.settings, self.folder = runs.main, runs.root / runs.name
        self.folders, self.store = runs.folders, Tagged(runs.root)
        self.earlier: State | None = None
        """The newest state whose claims had passed, if this run quotes its numbers anew."""
        self._find_tags()

    def _find_tags(self) -> None:
        """Only the tags that a text quotes count, or each new tag would make the run stale."""
        texts, export = self.settings["manuscript"], self.settings["export"]
        every = list(map(Path, texts["paths"] + texts["letters"]))
        if export and not every:  # an author who typesets in an editor alone
            every = sorted(Path(export).parent.glob("*.tex"))
        known = self.store.tags() if quoted_tags(every) else {}
        texts["tags"], texts["own_tags"] = (
            {tag: known[tag] for tag in sorted(quoted_tags(paths)) if tag in known}
            for paths in (every, list(map(Path, texts["paths"])))
        )

    def before_work(self, plan: Plan) -> None:
        stages = {job.stage for job in plan.jobs if job.folder == self.folder}
        if "export" in stages:
            ownership.require(Path(str(self.settings["export"])), self.folder.name)
        if stages & {"numbers", "summary"}:
            every = map(states.read, states.paths(self.store, self.folder.name))
            passed = (s for s in every if s and "summary.txt" in s.results and not s.edited)
            self.earlier = next(passed, None)

    def after_failures(self, plan: Plan, failed: Sequence[Job]) -> None:
        if any(job.stage == "scan" for job in plan.jobs):
            with suppress(OSError):
                entries = self.settings["scan"] or []
                write_unfinished(self.folder, entries, {job.folder for job in failed})

    def news(self, aside: Mapping[Path, SetAside]) -> Iterator[str]:
        with suppress(LookupError, OSError, TypeError, ValueError):
            if self.earlier and (now := next(states.history(self.store, self.folder.name), None)):
                old = json.loads(self.store.get(self.earlier.results["numbers.json"]) or b"")
                new = json.loads((self.folder / "numbers.json").read_bytes())
                found = changes.headline(old, new, states.only_resampled(self.earlier, now))
                yield from (f"Changed: {name} {how}" for name, how in found.items())
        gone = aside[self.folder].paths if self.folder in aside else []
        if "archive.zip" in gone and not (self.folder / "archive.zip").exists():
            yield f"The archive no longer matched; {RENEW}."

    def cautions(self) -> Iterator[Caution]:
        texts, pdf = self.settings["manuscript"], self.folder / "manuscript.pdf"
        if (texts["path"] or texts["letters"]) and not (has_tex() or pdf.exists()):
            yield Caution("", f"there is no {pdf}: {NO_TEX}")
        if (export := texts["export"]) and not self.settings["export"]:
            text = (
                f"{export}/ is left alone, since this run has another name; add export=FOLDER for "
                "one of its own"
            )
            yield Caution("", text, harmless=True)
        elif export and not (self.folder / ".state" / "exported").exists():
            holds = "the last finished run" if Path(export).is_dir() else "nothing yet"
            yield Caution("", f"{export}/ is behind: it holds {holds}, until a whole run finishes")
        packed = archived(self.folder)
        made = (run.name for run in self.folders if (run / "beyond" / "summary.txt").exists())
        if packed and any(f"results/{run}/beyond/summary.txt" not in packed for run in made):
            text = f"{self.folder / 'archive.zip'} lacks beyond/; {RENEW}"
            yield Caution("", text, harmless=True)
