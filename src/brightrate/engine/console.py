"""What a run prints: what runs and why, then the result or what went wrong."""

import atexit
import logging
import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.exceptions import RuleException, WorkflowError
from snakemake.jobs import Job as SnakemakeJob
from snakemake.settings.enums import Quietness
from snakemake.workflow import Workflow
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from brightrate.common.text import complain, counted, is_terminal, printable, say, some
from brightrate.engine import ending, interrupts, logs, patches, receipts
from brightrate.engine.declaration import Role, file_of, has_role, is_typeset
from brightrate.engine.ending import Caution, SetAside
from brightrate.engine.graph import Job
from brightrate.engine.plan import Plan
from brightrate.engine.staleness import ASKED_FOR, FORCED, NEW, Reason, first_causes

# The name of our logger plugin.
TERSE = "brightrate"
# In a pipe, the first line comes after this many seconds, and the others ever less often.
FIRST_LINE = 10.0
# The last line names so many results.
LISTED = 12
ALL_CURRENT = "Nothing to be done: the results match the settings and the code."
OTHERS_STALE = "Nothing to compute for this target, but other results no longer match."


class Terse(LogHandlerBase):  # type: ignore[misc]
    """A logger plugin that prints only Snakemake's warnings, and what -p asks for."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False
    _a_job_failed = False

    def emit(self, record: logging.LogRecord) -> None:
        is_command = getattr(record, "event", None) == LogEvent.SHELLCMD
        if is_command or (record.levelno >= logging.WARNING and not self._is_echo(record)):
            stream = sys.stdout if self.common_settings.stdout else sys.stderr
            with suppress(BrokenPipeError):
                print(self.format(record), file=stream, flush=True)

    def _is_echo(self, record: logging.LogRecord) -> bool:
        """Whether it is Snakemake's wrapping of a failed job, which our last line reports."""
        raised = getattr(record, "exception", None)
        if getattr(record, "event", None) == LogEvent.JOB_ERROR:
            self._a_job_failed = True
            return getattr(record, "spoken", False)
        ends_the_run = self._a_job_failed and raised == WorkflowError.__name__
        return ends_the_run or raised == RuleException.__name__ or patches.is_epilogue(record)


def _say(*lines: str) -> None:
    with suppress(BrokenPipeError):  # as under `| head`
        say(*lines)


class Progress:
    """How far a run is: a live bar in a terminal, and a few plain lines in a pipe."""

    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0
        self.running: dict[int, str] = {}
        self._started, self._next_line, self._bar = time.monotonic(), FIRST_LINE, None
        if is_terminal(sys.stdout):
            from rich import progress

            self._bar = progress.Progress(
                progress.BarColumn(bar_width=24),
                progress.TextColumn("{task.completed} of {task.total} jobs"),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                transient=True,
                refresh_per_second=4,
                redirect_stderr=sys.stderr.isatty(),
            )
            self._task = self._bar.add_task("", total=total)
            self._bar.console.soft_wrap = True
            self._bar.start()
            self._bar.console.show_cursor()  # or a kill would leave it hidden
        elif total > 2:
            _say(f"Running {total} jobs.")

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def begin(self, number: int, name: str) -> None:
        self.running[number] = name
        self._show()

    def end(self, number: int, succeeded: bool) -> None:
        if self.running.pop(number, None) and succeeded:
            self.done += 1
        self._show()

    def _show(self) -> None:
        if self._bar:
            now = printable(some(list(self.running.values())))
            self._bar.update(self._task, completed=self.done, description=now)
        elif self.seconds > self._next_line and self.done < self.total:
            _say(f"{self.done} of {counted(self.total, 'job')} done, after {self.seconds:.0f} s.")
            self._next_line = 2 * self.seconds

    def stop(self) -> None:
        if self._bar:
            self._bar.stop()


class Console(logging.Handler):
    """Our own lines. This is no plugin, since plain `snakemake` must print them too."""

    def __init__(self, workflow: Workflow, plan: Plan, concludes: bool) -> None:
        super().__init__()
        self.workflow, self.plan, self.concludes = workflow, plan, concludes
        quiet = set(workflow.output_settings.quiet or ())
        self.silent = bool(quiet & {Quietness.ALL, Quietness.RULES})
        self.speaks = TERSE in workflow.output_settings.log_handler_settings and not self.silent
        self.main = next(iter(plan.staleness.folders))
        self.failed: list[Job] = []
        self.started: list[Job] = []
        self.progress: Progress | None = None
        patches.listen(self)

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == LogEvent.JOB_FINISHED and self.progress:
            self.progress.end(record.job_id, succeeded=True)
        if event not in (LogEvent.JOB_INFO, LogEvent.JOB_ERROR) or not record.output:
            return
        job = self.plan.staleness.graph.job(record.output[0])
        if event == LogEvent.JOB_ERROR and self.progress:
            self.progress.end(record.jobid, succeeded=False)
        if event == LogEvent.JOB_ERROR and job:
            # Only Snakemake may know why a cluster did not start a job.
            record.spoken = bool(logs.cause(job.log)) or not self.workflow.non_local_exec
            self.failed.append(job)
        elif event == LogEvent.JOB_INFO and self.speaks and not self.workflow.dryrun:
            if not self.progress:
                _say(*self._causes())
                self.progress = Progress(len(self.plan.jobs) + len(self.plan.others))
            self.started += [job] if job else []
            self.progress.begin(record.jobid, self._label(job) if job else record.rule_name)

    def _label(self, job: Job) -> str:
        return ending.label(self.main, job.folder, job.name)

    def _causes(self) -> list[str]:
        """Why jobs run again: each first cause once, with the rules that it strikes."""
        rules = first_causes(self.plan.staleness, self.plan.jobs, self._why)
        for other in self.plan.others:
            rules.setdefault(_reason(other), []).append(other.rule.name)
        return [
            f"{some(list(dict.fromkeys(names)))}: {why.text}"
            for why, names in rules.items()
            if why not in (NEW, ASKED_FOR)
        ]

    def _why(self, job: Job) -> Reason:
        if job.id in self.plan.afresh:
            return FORCED
        if job.id in self.plan.staleness.reasons:
            return self.plan.staleness.reasons[job.id] or ASKED_FOR
        return NEW

    def preview(self, outdated: list[str]) -> None:
        """What -n prints."""
        if self.silent:
            return

        def line(job: Job) -> str:
            entry = "" if job.folder == self.main else f"{job.folder.name}: "
            return f"{entry}{job.name}: {self._why(job).text}"

        computed, recalled, future = self.plan.forecast()
        others = [f"{job.rule.name}: {_reason(job).text}" for job in self.plan.others]
        staleness = self.plan.staleness
        leaving = [path for path in staleness.stale if future.get(path) != staleness.checksum(path)]
        for title, lines in (
            ("Would compute", [*map(line, computed), *others]),
            ("Would take from the store", list(map(line, recalled))),
            ("Would set aside in the store", sorted(leaving)),
        ):
            if lines:
                _say(f"{title}:", *lines, "")
        if self.speaks and not (self.plan.jobs or others):
            _say(OTHERS_STALE if leaving else ALL_CURRENT)
        remade = {str(path) for job in self.plan.others for path in job.output}
        _say(*own_files([path for path in outdated if path not in remade]))

    def review(
        self,
        aside: Mapping[Path, SetAside],
        outdated: list[str],
        news: list[str],
        cautions: list[Caution],
        faults: list[str],
    ) -> None:
        """What a run prints as it ends. It waits for the exit, so that it comes last."""
        lines = []
        if self.speaks and not len(self.workflow.dag) and not faults:
            lines.append(OTHERS_STALE if aside else ALL_CURRENT)
        made = [name for job in self.started for name in job.names]
        only_text = bool(made) and all(map(is_typeset, made)) and not self.failed
        if not only_text:
            lines += self._effort()
        lines += [*set_aside(aside), *own_files(outdated), *news]
        unfinished = self.failed or list(self.workflow.dag.needrun_jobs())
        if self.concludes and self.workflow.scheduler and not unfinished:
            shown = (
                str(job.folder / name)
                for job in self.started
                for name in job.names
                if not receipts.is_working(name)
            )
            typeset = [f"Typeset {', '.join(shown)}."] if only_text else []
            lines += typeset or ["", *self._results()]
        summary = "\n".join(lines)  # which has most of the warnings
        lines += [str(each) for each in cautions if each.text not in summary]
        atexit.register(self._conclude, lines, faults)

    def _conclude(self, lines: list[str], faults: list[str]) -> None:
        _say(*lines)
        if interrupts.pressed.is_set():
            complain("Interrupted. The next run goes on from here.")
            return
        if self.failed or faults:
            complain("")
        for fault in faults:
            complain(f"error: {fault}")
        for job in self.failed:
            cause = logs.cause(job.log) or "it left no message, so it was killed or never started"
            complain(f"error: stage {job.name} failed: {cause}; log: {job.log}")

    def _effort(self) -> Iterator[str]:
        if self.progress and self.progress.done:
            yield f"Ran {counted(self.progress.done, 'job')} in {self.progress.seconds:.0f} s."
        if recalled := [job.name for job in self.started if logs.was_recalled(job.log)]:
            share = f"{len(recalled)} of {counted(len(self.started), 'job')}"
            yield f"Taken from the store: {share} ({some(list(dict.fromkeys(recalled)))})."

    def _results(self) -> list[str]:
        """The summaries that were asked for, and then where the other results are."""
        wanted = {str(f) for job in self.workflow.dag.targetjobs for f in job.output or job.input}
        summaries, others = set[Path](), set[str]()
        has_main = str(self.main / file_of(Role.SUMMARY)) in wanted
        for path in wanted:
            if not (job := self.plan.staleness.graph.job(path)):
                others.add(path)
            elif own := [name for name in job.names if has_role(name, Role.SUMMARY)]:
                # The run's own summary speaks for those of its scan's entries.
                is_told = has_main and job.folder != self.main and job.declared.ends_a_run
                summaries |= set() if is_told else {job.folder / name for name in own}
            elif place := job.declared.writes_to:
                others.add(place.format(**self.plan.staleness.folders[job.folder]))
            elif not receipts.is_working(name := os.path.relpath(path, job.folder)):
                others.add(path)
                if has_role(name, Role.ARCHIVE):
                    summaries.add(job.folder / file_of(Role.SUMMARY))
        found = [path.read_text("utf-8") for path in sorted(summaries, key=str) if path.exists()]
        lines = [line for text in found for line in text.splitlines()]
        if listed := sorted(others):
            lines.append(
                " ".join(["Results:", *listed[:LISTED], *(["…"] if listed[LISTED:] else [])])
            )
        return lines


def _reason(job: SnakemakeJob) -> Reason:
    """Why Snakemake runs a job of the user's own, in short."""
    reason = patches.why_it_runs(job)
    if reason.forced:
        return FORCED
    if reason.missing_output:
        return NEW
    return Reason(next(reason.get_names(), ASKED_FOR.text))


def set_aside(aside: Mapping[Path, SetAside]) -> list[str]:
    def is_news(folder: Path, path: str) -> bool:
        # An earlier form of a typeset text is no loss to speak of.
        is_remade = is_typeset(path) and (folder / path).exists()
        return not is_remade or path in aside[folder].state.edited

    aside = {f: each for f, each in aside.items() if any(is_news(f, path) for path in each.paths)}
    if not aside:
        return []
    count = sum(len(each.paths) for each in aside.values())
    files, them = counted(count, "file"), "it" if count == 1 else "them"
    if len(aside) > 1:
        ids = [f"{each.state.id} of {folder.name}" for folder, each in aside.items()]
        return [
            f"Set aside {files}, in the states {some(ids)}; `brightrate restore ID FOLDER` gets "
            "them back."
        ]
    ((state, paths),) = aside.values()
    # What cannot be computed again is named first.
    paths = sorted(
        paths, key=lambda path: not (path in state.edited or has_role(path, Role.ARCHIVE))
    )
    return [
        f"Set aside {files} ({some(paths)}); `brightrate restore {state.id} FOLDER` gets "
        f"{them} back."
    ]


def own_files(outdated: list[str]) -> list[str]:
    return [
        f"warning: {path} is out of date; name it as a target to remake it" for path in outdated
    ]
