"""What a run prints: what runs and why, then the result or what went wrong."""

import atexit
import logging
import os
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake_interface_logger_plugins.common import LogEvent

from brightrate.pipeline.results import receipts
from brightrate.pipeline.running.reconcile import Survey

# `brightrate run` sets this, unless it is given --verbose.
TERSE = "BRIGHTRATE_TERSE"
# Snakemake's wrapping of a failed job, which says nothing that the last line does not.
ECHOES = ("RuleException", "At least one job", "Exiting because a job", "WorkflowError:\nAt least")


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


class Console(logging.Handler):
    def __init__(self, workflow: Any, survey: Survey, concludes: bool) -> None:
        super().__init__()
        self.workflow, self.survey, self.concludes = workflow, survey, concludes
        quiet = set(workflow.output_settings.quiet or ())
        self.speaks = TERSE in os.environ and not quiet & {Quietness.ALL, Quietness.RULES}
        self.main, self.failures = next(iter(survey.folders)), list[str]()
        self.started: Counter[Any] = Counter()
        logger.handlers.insert(0, self)
        atexit.register(self.conclude)

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event not in (LogEvent.JOB_INFO, LogEvent.JOB_ERROR) or not record.output:
            return
        job = self.survey.graph.job(record.log[0]) if record.log else None
        if event == LogEvent.JOB_ERROR and job:
            record.spoken = True
            lines = job.log.read_text("utf-8", "replace").splitlines() if job.log.exists() else []
            errors = [line for line in lines if line.startswith("error: ")]
            cause = errors[-1].removeprefix("error: ") if errors else "it was stopped"
            self.failures.append(f"error: stage {job.name} failed: {cause}; log: {job.log}")
        elif event == LogEvent.JOB_INFO and self.speaks and not getattr(record, "spoken", False):
            record.spoken = bool(job) or not self.workflow.modules
            if record.spoken:
                with suppress(BrokenPipeError):  # as under `| head`
                    self._announce(record, job)

    def _announce(self, record: Any, job: Any) -> None:
        why = (job and self.survey.reasons.get(job.log)) or _shorten(record.reason)
        name = job.name if job else record.rule_name
        entry = job and job.folder != self.main and job.folder.name
        if self.workflow.dryrun:
            print(f"{entry}: " * bool(entry) + f"{name}: {why}")
            return
        # One line stands for all the jobs of a rule, or of an entry of a scan.
        self.started[label := entry or record.rule_name] += 1
        if (count := self.started[label]) == 1:
            print(f"{label}: {why}", flush=True)
        elif count >= 16 and count.bit_count() == 1 and not entry:
            print(f"{label}: job {count}, and {len(list(self._waiting()))} jobs to go", flush=True)

    def _waiting(self) -> Any:
        return self.workflow.dag.needrun_jobs()

    def conclude(self) -> None:
        """Snakemake's own hooks stay silent when there was nothing to do."""
        if self.failures:
            print("", *self.failures, sep="\n", file=sys.stderr)
        if self.failures or self.workflow.scheduler is None:
            return
        if self.speaks and not len(self.workflow.dag):
            print("Nothing to be done: the results match the settings and the code.")
        if self.concludes and not any(self._waiting()):
            wanted = {f for job in self.workflow.dag.targetjobs for f in job.output or job.input}
            texts = [path for path in map(Path, sorted(wanted)) if path.name == "summary.txt"]
            if (self.main / "archive.zip").as_posix() in wanted:
                texts.append(self.main / "summary.txt")
            if (self.main / receipts.PUBLISHED).as_posix() in wanted:
                wanted.add(f"{self.main.with_name('published').as_posix()}/")
            print()
            for path in texts:
                print(path.read_text("utf-8"), end="")
            if others := sorted(f for f in wanted if Path(f) not in texts and "/." not in f):
                print("Results:", *others[:6], *["…"] * (len(others) > 6))


def _shorten(reason: str) -> str:
    if reason.startswith("Forced"):
        return "forced"
    if reason.startswith("Missing output"):
        return "not computed yet"
    return reason[:1].lower() + reason[1:].partition(":")[0]
