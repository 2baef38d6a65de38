"""Which of our jobs are stale: each one's receipt is held against its rule and its files."""

import json
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from snakemake.exceptions import WorkflowError
from snakemake.jobs import Job as SnakemakeJob

from brightrate import __version__
from brightrate.common.files import PARTIAL, checksum, write_atomically
from brightrate.common.mappings import pairs
from brightrate.common.text import some
from brightrate.engine import patches, receipts, specs
from brightrate.engine.graph import Graph, Job
from brightrate.engine.receipts import Receipt
from brightrate.engine.software import used_by


class Reason(NamedTuple):
    """Why a job runs."""

    text: str
    second_hand: bool = False
    """Whether a change to a job that it reads would explain it."""


NEW, ASKED_FOR = Reason("not computed yet"), Reason("asked for")
FORCED = Reason("forced", second_hand=True)


class Staleness:
    """Which files of some run folders are stale, and why. Finding out changes nothing on disk."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.folders = graph, graph.runs.folders
        self.receipts = {folder: receipts.read(folder) for folder in self.folders}
        self.checksum = cache(lambda path: checksum(Path(path)))
        self.reasons: dict[tuple[Path, str], Reason | None] = {}
        """By each job's id: why it must run, or None if it is current."""
        self.stale: set[str] = set()
        self.dates: dict[str, float] = {}
        """For current files whose own date would mislead Snakemake, one that does not."""
        self._further = {
            str(folder / name): str(folder / next(iter(receipt["outputs"])))
            for folder, known in self.receipts.items()
            for receipt in known.values()
            for name in receipt.get("further", ())
        }
        """For each file that no rule names, a named one of the same job."""
        for path in self._files():
            if not (job := self.maker(path)) or self.reason(job):
                self.stale.add(path)

    def maker(self, path: str) -> Job | None:
        """The job that writes this file, even if no rule names it, as with a script's results."""
        return self.graph.job(self._further.get(path, path))

    def inputs(self, job: Job) -> list[str]:
        """The job's inputs, less a measured curve: that may move, so it counts as a setting."""
        curve = self.folders[job.folder]["curve"]["path"]
        return [path for path in dict.fromkeys(job.inputs) if path != curve]

    def is_current(self, path: str) -> bool:
        job = self.graph.job(path)
        return bool(job and self.reasons.get(job.id, "unknown") is None)

    def _files(self) -> Iterator[str]:
        """Whatever one of our rules makes, or once made. The user's own files are left alone."""
        for folder, known in self.receipts.items():
            made = {name for receipt in known.values() for name in receipt.get("outputs", ())}
            further = tuple(
                within
                for rule in self.graph.rules
                if (within := self.graph.declared(rule).further)
                and self.graph.outputs(rule, folder)
            )
            for name in receipts.contents(folder):
                if name in made or name.startswith(further) or self.graph.makes(str(folder / name)):
                    yield str(folder / name)

    def reason(self, job: Job) -> Reason | None:
        """Why the job must run, or None if it is current."""
        if job.id not in self.reasons:
            upstream = [need.name for need in self.graph.needs(job) if self.reason(need)]
            self.reasons[job.id] = self._why_stale(job, upstream)
            if not self.reasons[job.id]:
                self._date(job)
        return self.reasons[job.id]

    def _why_stale(self, job: Job, upstream: list[str]) -> Reason | None:
        """Why the job must run again, or None. `upstream` names the stale jobs that it reads."""
        if not (stored := self.receipts[job.folder].get(job.name)):
            return NEW
        if not (receipt := receipts.current_form(stored)):
            return Reason("computed by another release")
        if receipts.spec(receipt) != (now := self.graph.spec(job)):
            is_ours = receipt["release"] == __version__
            return _change(receipt, now) if is_ours else _of_another_release(receipt)
        if keys := specs.changed_settings(receipt, self.folders[job.folder]):
            return Reason(f"settings changed: {some(keys)}")
        if source := receipts.changed_source(receipt):
            return Reason(f"{source} changed")
        if upstream:
            return Reason(f"depends on {some(upstream)}", second_hand=True)
        for path in (*job.outputs, *(str(job.folder / n) for n in receipt.get("further", ()))):
            name, found = Path(path).relative_to(job.folder).as_posix(), self.checksum(path)
            if found is None or found != receipt["outputs"].get(name):
                return Reason(f"{name} is {'damaged or was edited' if found else 'missing'}")
        if receipt["inputs"] != list(map(self.checksum, self.inputs(job))):
            return Reason("its inputs changed")
        return None

    def _date(self, job: Job) -> None:
        """Choose a new date for each output that is older than an input, or in the future."""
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
                if self.reasons.get((folder, name), "gone"):
                    (folder / receipts.path(name)).unlink()
        for path, date in self.dates.items():
            _set_date(Path(path), date)


def _set_date(path: Path, date: float) -> None:
    try:
        os.utime(path, (date, date))
    except PermissionError:
        # Only a file's owner may set its date. In a shared folder, a copy makes us the owner.
        write_atomically(path, path.read_bytes())
        os.utime(path, (date, date))


def _of_another_release(receipt: Receipt) -> Reason:
    """One cause for all of its jobs, where a list of the files that changed would fill a screen."""
    return Reason(f"computed by brightrate {receipt['release']}, and this is {__version__}")


def _change(receipt: Receipt, spec: str) -> Reason:
    """What differs between the spec on a receipt and this one."""
    try:
        old = dict(json.loads(receipts.spec(receipt))["settings"].values())
    except (LookupError, TypeError, ValueError):
        return Reason("its receipt is damaged")
    new = json.loads(spec)
    now = used_by(new["stage"])
    sides = {
        "settings": (old, dict(new["settings"].values())),
        "code": (receipt["code"], now["code"]),
        "libraries": (receipt["libraries"], now["libraries"]),
    }
    causes = [
        f"{kind} changed: {some(keys)}"
        for kind, (before, after) in sides.items()
        if (keys := sorted(pairs(before, after)))
    ]
    # The report and the export quote the whole config, so any change to it reaches them.
    quotes = any(key.startswith("about.") for key in pairs(*sides["settings"]))
    return Reason("; ".join(causes) or "its rule changed", second_hand=quotes)


def first_causes(
    staleness: Staleness, jobs: Iterable[Job], why: Callable[[Job], Reason]
) -> dict[Reason, list[str]]:
    """The rules of these jobs by their reasons, less the reasons that follow from another's."""
    jobs = list(jobs)
    pending, rules = {job.id for job in jobs}, defaultdict[Reason, list[str]](list)
    for job in jobs:
        reason, follows = why(job), any(n.id in pending for n in staleness.graph.needs(job))
        if not (follows and (reason.second_hand or reason == NEW)):
            rules[reason].append(job.rule.name)
    return {reason: list(dict.fromkeys(names)) for reason, names in rules.items()}


def outdated_user_files(staleness: Staleness, leaving: set[str]) -> list[str]:
    """The stale files that a user's own rules wrote into a run folder, by Snakemake's record.

    We name them, and move none. `leaving` is what a dry run would have set aside.
    """
    workflow, theirs = staleness.graph.runs.workflow, staleness.graph.own_rules

    def is_theirs(path: str) -> bool:
        return not staleness.graph.makes(path) and any(rule.is_producer(path) for rule in theirs)

    def has_changed(source: str, job: SnakemakeJob, output: str) -> bool:
        if not Path(source).exists():
            return bool(staleness.graph.makes(str(source)))  # any other may be a temporary file
        if source in leaving or (source != output and is_outdated(str(source))):
            return True
        if (differs := patches.input_differs(workflow, job, source)) is not None:
            return differs
        return Path(source).stat().st_mtime > Path(output).stat().st_mtime

    @cache
    def is_outdated(path: str) -> bool:
        if not is_theirs(path):
            return False
        try:
            job = patches.job_of(workflow, path)
            edited = patches.rule_was_edited(workflow, job)
        except WorkflowError:
            return True  # its rule no longer works with this config
        return edited or any(has_changed(source, job, path) for source in job.input)

    folders = staleness.folders if theirs else ()
    paths = (str(folder / name) for folder in folders for name in receipts.contents(folder))
    return list(filter(is_outdated, paths))
