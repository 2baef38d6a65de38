"""What happens around Snakemake's own steps, from the reading of the rules to the end of the run.

Its hooks skip modules, dry runs and runs with nothing to do, and while it reads a Snakefile it
tells neither the targets nor whether it will run them. So four of its methods are wrapped.
"""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Protocol

from snakemake.jobs import Job
from snakemake.settings.types import DAGSettings
from snakemake.workflow import Workflow
from snakemake_interface_storage_plugins.io import Mtime

from brightrate.errors import InputError
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import folders, own_rules, plan, sharing
from brightrate.pipeline.running.console import Console
from brightrate.pipeline.running.graph import Graph
from brightrate.pipeline.running.reconcile import Survey


class Study(Protocol):
    root: Path
    runs: dict[str, Resolved]
    is_module: bool

    def graph(self) -> Graph: ...


def stop_on_sigterm() -> None:
    """Snakemake's own handler of SIGTERM can deadlock, which would keep the folder locked."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


class Session:
    """Nothing on disk changes until Snakemake has built its graph, and so accepted the command."""

    def __init__(self, workflow: Workflow, study: Study) -> None:
        self.workflow, self.study = workflow, study
        self.folders = folders.Folders({study.root / run: v for run, v in study.runs.items()})
        self.console: Console | None = None
        workflow._prepare_dag = partial(self._prepare, workflow._prepare_dag)
        workflow._build_dag = partial(self._build, workflow._build_dag)
        workflow.execute = partial(self._execute, workflow.execute)
        workflow.delete_output = partial(self._delete, workflow.delete_output)

    @property
    def executes(self) -> bool:
        """Not so for --summary, --dag and the like."""
        return self.workflow.executor_plugin is not None

    @property
    def writes(self) -> bool:
        return self.executes and not (self.workflow.dryrun or self.workflow.touch)

    def _prepare(self, prepare: Callable[..., None], *arguments: object, **options: object) -> None:
        with _one_line_errors():
            graph = self.study.graph()
            _name_files(self.workflow.dag_settings, graph, self.study)
            with sharing.turn():
                prepare(*arguments, **options)
            sharing.guard_locks(self.workflow.persistence, self.writes)
            if self.writes:
                self.folders.lock(create=False)
            if self.executes:
                folders.check_owners(self.folders.settings)
            self.survey = Survey(graph, self.folders.settings)
        self.forced_files = set(self.workflow.dag.forcefiles)
        _overrule(self.workflow, self.survey)
        if self.survey.stale and not self.executes:
            count = len(self.survey.stale)
            print(f"warning: {count} result files are out of date", file=sys.stderr)

    def _build(self, build: Callable[[], None]) -> None:
        build()
        if not self.executes:
            return
        with _one_line_errors():
            planned = plan.Plan(self.workflow.dag, self.survey, self.forced_files)
            plan.refuse_what_cannot_work(self.workflow, planned)
            if self.writes:
                self._begin(planned)
        self.console = Console(self.workflow, planned, self.writes and not self.study.is_module)

    def _begin(self, planned: plan.Plan) -> None:
        if self.workflow.non_local_exec:
            folders.check_for_cluster(self.folders.settings, self.workflow.basedir)
        self.folders.lock(create=True)
        self.folders.keep(planned.displaced)
        self.survey.clear()
        self.workflow.iocache.clear()  # it remembers the files that have just gone
        self.folders.give_settings(planned.afresh)

    def _execute(self, execute: Callable[..., object], **options: object) -> object:
        try:
            return execute(**options)
        finally:
            if self.console and self.writes:
                self._end(self.console)
            elif self.console and self.workflow.dryrun:
                outdated = own_rules.outdated(self.workflow, self.survey, self.survey.stale)
                self.console.preview(outdated)

    def _end(self, console: Console) -> None:
        main, values = next(iter(self.folders.settings.items()))
        scans = any(job.name == "scan" for job in console.plan.jobs)
        if scans and console.failed and self.workflow.execution_settings.keep_going:
            from brightrate.pipeline.stages.scan import write_unfinished

            with suppress(OSError):
                write_unfinished(main, values["scan"] or [], {job.folder for job in console.failed})
        if console.plan.afresh and not console.failed:
            # A forced job may give other bytes, and what follows it need not have been asked for.
            with suppress(InputError, OSError):
                again = Survey(self.survey.graph, self.folders.settings)
                self.folders.keep(again.stale)
                again.clear()
        aside = self.folders.finish()
        console.review(aside, own_rules.outdated(self.workflow, self.survey, set()))

    def _delete(self, delete: Callable[..., None], only_temp: bool, dryrun: bool) -> None:
        """--delete-all-output empties the run folder, but not the store."""
        if not dryrun:
            with _one_line_errors():
                self.folders.lock(create=False)
                self.folders.keep(
                    [str(f / name) for f in self.folders.settings for name in receipts.contents(f)]
                )
        delete(only_temp=only_temp, dryrun=dryrun)


@contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


def _name_files(settings: DAGSettings, graph: Graph, study: Study) -> None:
    """A rule with the wildcard {run} cannot be a target, so its name stands for its files."""
    targets = set(settings.targets)
    for rule in graph.rules:
        if rule.name in targets and set(rule.wildcard_names) == {"run"}:
            files = [
                str(file) for run in study.runs for file in rule.expand_output({"run": run})[0]
            ]
            if not (files := list(filter(rule.is_producer, files))):
                raise InputError(f"the config has nothing for the stage {rule.name} to do")
            targets = targets - {rule.name} | set(files)
    settings.targets = targets
    settings.force_incomplete = True


def _overrule(workflow: Workflow, survey: Survey) -> None:
    """On our own files the receipts decide. Snakemake's record may be of another folder."""
    requested = {f"{folder}/{name}" for folder in survey.folders for name in receipts.ON_REQUEST}
    workflow.dag.forcefiles.update(survey.stale, requested)
    workflow.iocache.mtime.update({path: Mtime(date) for path, date in survey.dates.items()})

    def ask(question: Callable[..., object], no: object, job: Job, file: object = None) -> object:
        current = job.output and survey.is_current(str(job.output[0]))
        answer = no if current else question(job, file=file)
        # Snakemake 9.27 lists every job under --list-params-changes, as its "no" names a file.
        return answer or no

    record = workflow.persistence
    record.params_changed = partial(ask, record.params_changed, ())
    record.input_changed = partial(ask, record.input_changed, ())
    record.code_changed = partial(ask, record.code_changed, ())
