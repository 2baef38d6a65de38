"""What Snakemake cannot see: hold each result against its receipt, and against its rule today."""

import json
import os
import time
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from brightrate.files import PARTIAL, checksum
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.results import receipts
from brightrate.pipeline.results.receipts import Receipt
from brightrate.pipeline.running.graph import Graph, Job
from brightrate.pipeline.running.software import software
from brightrate.text import some


class Survey:
    """The state of some run folders. Making one changes nothing on disk."""

    def __init__(self, graph: Graph, folders: Mapping[Path, Resolved]) -> None:
        self.graph, self.folders = graph, folders
        self.receipts = {folder: receipts.read(folder) for folder in folders}
        self.checksum = cache(lambda path: checksum(Path(path)))
        self.reasons: dict[Path, str | None] = {}
        """By each job's log: why it must run, or None if it is current."""
        self.stale: set[str] = set()
        self.dates: dict[str, float] = {}
        """For current files whose own date would mislead Snakemake, one that does not."""
        for path in self._files():
            job = graph.job(path)
            if not job or self._reason(job):
                self.stale.add(path)

    def inputs(self, job: Job) -> list[str]:
        """The measured curve may move, so its checksum is a setting instead."""
        curve = self.folders[job.folder]["curve"]["path"]
        return [path for path in dict.fromkeys(job.inputs) if path != curve]

    def is_current(self, path: str) -> bool:
        job = self.graph.job(path)
        return bool(job and self.reasons.get(job.log, "unknown") is None)

    def _files(self) -> Iterator[str]:
        """Whatever one of our rules makes, or once made. The user's own files are left alone."""
        for folder, known in self.receipts.items():
            made = {name for receipt in known.values() for name in receipt.get("outputs", ())}
            for name in receipts.contents(folder):
                if name in made or self.graph.makes(str(folder / name)):
                    yield str(folder / name)

    def _reason(self, job: Job) -> str | None:
        if job.log not in self.reasons:
            upstream = [need.name for need in self.graph.needs(job) if self._reason(need)]
            self.reasons[job.log] = self._fault(job, upstream)
            if not self.reasons[job.log]:
                self._date(job)
        return self.reasons[job.log]

    def _fault(self, job: Job, upstream: list[str]) -> str | None:
        if not self.receipts[job.folder].get(job.name):
            return "not computed yet"
        if not (receipt := receipts.parse((job.folder / receipts.path(job.name)).read_bytes())):
            return "computed by another release"
        if receipt["recipe"] != (now := self.graph.recipe(job)):
            return _change(receipt, now)
        if source := receipts.changed_source(receipt):
            return f"{source} changed"
        if upstream:
            return f"depends on {some(upstream)}"
        for path in job.outputs:
            name, found = Path(path).relative_to(job.folder).as_posix(), self.checksum(path)
            if found is None or found != receipt["outputs"].get(name):
                return f"{name} is {'damaged or was edited' if found else 'missing'}"
        if receipt["inputs"] != list(map(self.checksum, self.inputs(job))):
            return "its inputs changed"
        return None

    def _date(self, job: Job) -> None:
        """No output may be older than an input, or dated in the future."""
        now = time.time()
        inputs = [self.dates.get(path) or Path(path).stat().st_mtime for path in self.inputs(job)]
        # A microsecond covers the rounding of a date on its way to the disk.
        earliest = min(max(inputs, default=0), now) + 1e-6
        for path in job.outputs:
            if not earliest - 1e-6 <= (date := Path(path).stat().st_mtime) <= now:
                self.dates[path] = max(earliest, min(date, now))

    def clear(self) -> None:
        """Remove what is stale, which must be in the store by now, and put the dates right."""
        for path in self.stale:
            Path(path).unlink(missing_ok=True)
        for folder, known in self.receipts.items():
            for partial in folder.rglob(f".*{PARTIAL}"):
                if receipts.TRANSIENT.fullmatch(partial.name):
                    partial.unlink(missing_ok=True)
            for name in known:
                if self.reasons.get(folder / "logs" / f"{name}.log", "gone"):
                    (folder / receipts.path(name)).unlink()
        for path, date in self.dates.items():
            os.utime(path, (date, date))


def _change(receipt: Receipt, recipe: str) -> str:
    """What differs between the recipe on a receipt and this one."""
    try:
        old = dict(json.loads(receipt["recipe"])["settings"].values())
    except (LookupError, TypeError, ValueError):
        return "its receipt is damaged"
    new = json.loads(recipe)
    now = software(new["stage"])
    sides = {
        "settings": (old, dict(new["settings"].values())),
        "code": (receipt["code"], now["code"]),
        "libraries": (receipt["libraries"], now["libraries"]),
    }
    causes = [
        f"{kind} changed: {some(keys)}"
        for kind, (before, after) in sides.items()
        if (keys := sorted(key for key in {*before, *after} if before.get(key) != after.get(key)))
    ]
    return "; ".join(causes) or "its rule changed"
