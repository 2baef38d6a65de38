"""What a run prints: what runs and why, then the result or what went wrong."""

import atexit
import logging
import os
import sys
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake.workflow import Workflow
from snakemake_interface_logger_plugins.common import LogEvent

from brightrate.files import checksum
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import remarks
from brightrate.pipeline.running.folders import SetAside
from brightrate.pipeline.running.graph import Job
from brightrate.pipeline.running.job import RECALLED
from brightrate.pipeline.running.plan import Plan
from brightrate.pipeline.store import jobs
from brightrate.text import printable, some

# `brightrate run` sets this, unless it is given --verbose.
TERSE = "BRIGHTRATE_TERSE"
# Snakemake's wrapping of a failed job, which says nothing that the last line does not.
ECHOES = ("RuleException", "At least one job", "Exiting because a job", "WorkflowError:\nAt least")
# A rule with at least this many jobs reports its progress, each time that their number doubles.
MANY_JOBS = 16


def quieten() -> None:
    for handler in logger.handlers:
        if TERSE in os.environ and handler.name == "DefaultStreamHandler":
            handler.addFilter(_matters)


def _matters(record: logging.LogRecord) -> bool:
    """Of Snakemake's own output, keep the warnings and what -p asks for."""
    if getattr(record, "event", None) == LogEvent.SHELLCMD:
        return True
    spoken = getattr(record, "spoken", False) or record.getMessage().startswith(ECHOES)
    return record.levelno >= logging.WARNING and not spoken


def _say(*lines: str) -> None:
    with suppress(BrokenPipeError):  # as under `| head`
        for line in lines:
            print(printable(line), flush=True)


class Console(logging.Handler):
    def __init__(self, workflow: Workflow, plan: Plan, concludes: bool) -> None:
        super().__init__()
        self.workflow, self.plan, self.concludes = workflow, plan, concludes
        quiet = set(workflow.output_settings.quiet or ())
        self.silent = bool(quiet & {Quietness.ALL, Quietness.RULES})
        self.speaks = TERSE in os.environ and not self.silent
        self.main = next(iter(plan.survey.folders))
        self.failed: list[Job] = []
        self.started: list[Job] = []
        self.counts: Counter[str] = Counter()
        quotes = {"numbers", "summary"} & {j.name for j in plan.jobs if j.folder == self.main}
        self.earlier_numbers = remarks.last_numbers(plan.store, self.main) if quotes else {}
        logger.handlers.insert(0, self)

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event not in (LogEvent.JOB_INFO, LogEvent.JOB_ERROR) or not record.output:
            return
        job = self.plan.survey.graph.job(record.log[0]) if record.log else None
        if event == LogEvent.JOB_ERROR and job:
            record.spoken = True
            self.failed.append(job)
        elif event == LogEvent.JOB_INFO and self.speaks and not getattr(record, "spoken", False):
            record.spoken = bool(job) or not self.workflow.modules
            if self.workflow.dryrun or not record.spoken:
                return
            if job:
                self._announce(job)
            else:
                self._once(record.rule_name, _shorten(record.reason))

    def _announce(self, job: Job) -> None:
        """One line stands for all the jobs of a rule, or of an entry of a scan, that compute."""
        self.started.append(job)
        key = self.plan.fingerprint(job, [checksum(Path(p)) for p in self.plan.survey.inputs(job)])
        if key and jobs.find(self.plan.store, key):
            return
        if job.folder != self.main:
            self._once(job.folder.name, self._why(job))
            return
        count = self._once(job.rule.name, self._why(job))
        if count >= MANY_JOBS and count.bit_count() == 1:
            _say(f"{job.rule.name}: job {count}, and {len(self._waiting())} jobs to go")

    def _once(self, label: str, why: str) -> int:
        self.counts[label] += 1
        if self.counts[label] == 1:
            _say(f"{label}: {why}")
        return self.counts[label]

    def _why(self, job: Job) -> str:
        if job.log in self.plan.afresh:
            return "forced"
        if job.log in self.plan.survey.reasons:
            return self.plan.survey.reasons[job.log] or "asked for"
        return "not computed yet"

    def _waiting(self) -> list[object]:
        return list(self.workflow.dag.needrun_jobs())

    def preview(self, outdated: list[str]) -> None:
        """What -n prints."""
        if self.silent:
            return

        def line(job: Job) -> str:
            entry = "" if job.folder == self.main else f"{job.folder.name}: "
            return f"{entry}{job.name}: {self._why(job)}"

        computed, recalled, future = self.plan.forecast()
        others = [
            f"{job.rule.name}: {_shorten(str(job.dag.reason(job)))}" for job in self.plan.others
        ]
        survey = self.plan.survey
        leaving = [path for path in survey.stale if future.get(path) != survey.checksum(path)]
        for title, lines in (
            ("Would compute", [*map(line, computed), *others]),
            ("Would take from the store", list(map(line, recalled))),
            ("Would set aside in the store", sorted(leaving)),
        ):
            if lines:
                _say(f"{title}:", *lines, "")
        if self.speaks and not (self.plan.jobs or others):
            _say(remarks.nothing_to_do(bool(leaving)))
        remade = {str(path) for job in self.plan.others for path in job.output}
        _say(*remarks.own_files([path for path in outdated if path not in remade]))

    def review(self, aside: Mapping[Path, SetAside], outdated: list[str]) -> None:
        """What a run prints as it ends. It waits for the exit, so that it comes last."""
        lines = []
        if self.speaks and not len(self.workflow.dag):
            lines.append(remarks.nothing_to_do(bool(aside)))
        if recalled := [job.name for job in self.started if RECALLED in _log(job)]:
            share = f"{len(recalled)} of {len(self.started)} jobs"
            lines.append(f"Taken from the store: {share} ({some(list(dict.fromkeys(recalled)))}).")
        lines += [*remarks.set_aside(aside), *remarks.own_files(outdated)]
        lines += remarks.changed_numbers(self.earlier_numbers, self.main)
        if self.concludes and self.workflow.scheduler and not (self.failed or self._waiting()):
            lines += ["", *self._results()]
        if not self.failed:
            lines += remarks.lacking_tex(self.plan.survey.folders[self.main], self.main)
        if all(job.name != "manuscript" for job in self.started):
            lines += remarks.standing_warnings(self.main)
        atexit.register(self._conclude, lines)

    def _conclude(self, lines: list[str]) -> None:
        _say(*lines)
        if self.failed:
            print("", *map(_failure, self.failed), sep="\n", file=sys.stderr)

    def _results(self) -> list[str]:
        wanted = {f for job in self.workflow.dag.targetjobs for f in job.output or job.input}
        texts = [path for path in map(Path, sorted(wanted)) if path.name == "summary.txt"]
        if (self.main / "archive.zip").as_posix() in wanted:
            texts.append(self.main / "summary.txt")
        if (self.main / receipts.PUBLISHED).as_posix() in wanted:
            wanted.add(f"{self.main.with_name('published').as_posix()}/")
        found = [path.read_text("utf-8") for path in dict.fromkeys(texts) if path.exists()]
        lines = [line for text in found for line in text.splitlines()]
        if others := sorted(f for f in wanted if Path(f) not in texts and "/." not in f):
            lines.append(" ".join(["Results:", *others[:6], *(["…"] if others[6:] else [])]))
        return lines


def _log(job: Job) -> list[str]:
    return job.log.read_text("utf-8", "replace").splitlines() if job.log.exists() else []


def _failure(job: Job) -> str:
    errors = [line for line in _log(job) if line.startswith("error: ")]
    cause = errors[-1].removeprefix("error: ") if errors else "it was stopped"
    return printable(f"error: stage {job.name} failed: {cause}; log: {job.log}")


def _shorten(reason: str) -> str:
    if reason.startswith("Forced"):
        return "forced"
    if reason.startswith("Missing output"):
        return "not computed yet"
    return reason[:1].lower() + reason[1:].partition(":")[0]
