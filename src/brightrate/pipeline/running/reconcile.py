"""What Snakemake cannot see: hold each result against its receipt, and against its rule today."""

import time
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from brightrate.files import PARTIAL
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import recipe
from brightrate.pipeline.running.graph import Graph, Job


class Survey:
    """The state of some run folders. Making one changes nothing on disk."""

    def __init__(self, graph: Graph, folders: Mapping[Path, Mapping[str, Any]]) -> None:
        self.graph, self.folders = graph, folders
        self.receipts = {folder: receipts.read(folder) for folder in folders}
        self.checksum = cache(lambda path: receipts.checksum(Path(path)))
        self.reasons: dict[Path, str | None] = {}
        """By each job's log: why it must run, or None if it is current."""
        self.stale: set[str] = set()
        self.dates: dict[str, float] = {}
        """For current files whose own date would mislead Snakemake, one that does not."""
        for path in self._files():
            job = graph.job(path)
            if not job or self._reason(job):
                self.stale.add(path)

    def _files(self) -> Iterator[str]:
        """Whatever one of our rules makes, or once made. The user's own files are left alone."""
        for folder, known in self.receipts.items():
            made = {name for receipt in known.values() for name in receipt.get("outputs", ())}
            for path in sorted(folder.rglob("*")):
                name = path.relative_to(folder).as_posix()
                ours = name in made or (path.suffix != ".log" and self.graph.makes(str(path)))
                if ours and path.is_file():
                    yield str(path)

    def _reason(self, job: Job) -> str | None:
        if job.log not in self.reasons:
            upstream = [need.name for need in self.graph.needs(job) if self._reason(need)]
            self.reasons[job.log] = self._fault(job, upstream)
            if not self.reasons[job.log]:
                self._date(job)
        return self.reasons[job.log]

    def _fault(self, job: Job, upstream: list[str]) -> str | None:
        receipt = self.receipts[job.folder].get(job.name)
        if not receipt:
            return "not computed yet"
        if not {"recipe", "code", "libraries", "inputs", "outputs"} <= receipt.keys():
            return "computed by another release"
        if receipt["recipe"] != (now := self.graph.recipe(job)):
            return recipe.change(receipt, now)
        if upstream:
            return f"depends on {recipe.some(upstream)}"
        for path in job.outputs:
            name, found = Path(path).relative_to(job.folder).as_posix(), self.checksum(path)
            if found is None or found != receipt["outputs"].get(name):
                return f"{name} is {'damaged or was edited' if found else 'missing'}"
        # The measured curve may move, so its checksum is a setting instead.
        curve = self.folders[job.folder]["curve"]["path"]
        if receipt["inputs"] != [self.checksum(path) for path in job.inputs if path != curve]:
            return "its inputs changed"
        return None

    def _date(self, job: Job) -> None:
        """No output may be older than an input, or dated in the future."""
        now, curve = time.time(), self.folders[job.folder]["curve"]["path"]
        inputs = [self.dates.get(p) or Path(p).stat().st_mtime for p in job.inputs if p != curve]
        # A microsecond covers the rounding of a date on its way to the disk.
        earliest = min(max(inputs, default=0), now) + 1e-6
        for path in job.outputs:
            if not earliest - 1e-6 <= (date := Path(path).stat().st_mtime) <= now:
                self.dates[path] = max(earliest, min(date, now))

    def clear(self) -> None:
        """Remove what is stale. An archive is set aside instead: it may have been handed out."""
        for path in map(Path, self.stale):
            if path.suffix == ".zip":
                path.replace(path.with_suffix(".outdated.zip"))
            else:
                path.unlink()
        for folder, known in self.receipts.items():
            for partial in folder.rglob(f".*{PARTIAL}"):
                partial.unlink(missing_ok=True)
            for name in known:
                if self.reasons.get(folder / "logs" / f"{name}.log", "gone"):
                    (folder / receipts.RECEIPTS / f"{name}.json").unlink()
