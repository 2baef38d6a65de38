"""What the engine is told of the texts, the numbers and the export, as a run begins and ends."""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from brightrate.common.environment import has_tex
from brightrate.common.text import decode_text
from brightrate.engine import states
from brightrate.engine.ending import Caution, SetAside
from brightrate.engine.graph import Job
from brightrate.engine.plan import Plan
from brightrate.engine.request import Runs
from brightrate.engine.states import State
from brightrate.errors import InputError
from brightrate.reporting.numbers import changes
from brightrate.reporting.numbers.scan import write_unfinished
from brightrate.stages._questions import archived
from brightrate.writing.author import ownership
from brightrate.writing.history.tags import FOLDER as TAGS
from brightrate.writing.history.tags import Tagged, texts_of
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
        texts = self.settings["manuscript"]
        quoted = quoted_tags(texts_of(self.settings))
        known = self.store.tags() if quoted else {}
        own = quoted_tags(map(Path, texts["paths"]))
        texts["tags"] = {tag: known[tag] for tag in sorted(quoted) if tag in known}
        texts["own_tags"] = {tag: state for tag, state in texts["tags"].items() if tag in own}
        self.lost_tags = [
            f"{place} quotes the tag {tag}, but there is no such tag; get {TAGS}/{tag}.zip back "
            f"from git, or make it with `brightrate tag {tag} ID`; `brightrate history` has the ids"
            for tag, place in quoted.items()
            if tag not in known
        ]

    def wants_a_whole_run(self, stages: Collection[str]) -> bool:
        """What is packed to be sent must not be older or newer than what is sent with it. And
        `beyond` adds to the export, which would leave a finished run unfinished."""
        is_finished = (self.folder / "summary.txt").exists()
        return (
            "archive" in stages
            or "journal" in stages
            or ("beyond.summary" in stages and is_finished)
        )

    def before_work(self, plan: Plan) -> None:
        stages = {job.stage for job in plan.jobs if job.folder == self.folder}
        if "export" in stages:
            ownership.require(Path(str(self.settings["export"])), self.folder.name)
        if self.lost_tags and stages & {"manuscript", "letters"}:
            raise InputError(self.lost_tags[0])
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
        yield from (Caution("", text) for text in self.lost_tags)
        yield from (Caution("", text, harmless=True) for text in self._lines_to_replace())
        packed = archived(self.folder)
        made = (run.name for run in self.folders if (run / "beyond" / "summary.txt").exists())
        if packed and any(f"results/{run}/beyond/summary.txt" not in packed for run in made):
            text = f"{self.folder / 'archive.zip'} lacks beyond/; {RENEW}"
            yield Caution("", text, harmless=True)

    def _lines_to_replace(self) -> Iterator[str]:
        """A warning's advice may set a key that an earlier one's has put into the config."""
        path, request = self.folder / "warnings.json", self.settings["request"]
        warnings = json.loads(path.read_bytes()) if path.is_file() else []
        advice = (line for warning in warnings for line in warning.split("\n")[1:])
        keys = {line.partition(":")[0] for line in advice if not line.startswith("#")}
        files = ["config.yaml", *request["arguments"].get("files", ()), *request["configfiles"]]
        for file in filter(Path.is_file, map(Path, dict.fromkeys(files) if keys else ())):
            for number, line in enumerate((decode_text(file.read_bytes()) or "").split("\n"), 1):
                if (key := re.split(r"\s*:", line)[0]) in keys:
                    yield f"line {number} of {file} already sets {key}, so replace that line"
