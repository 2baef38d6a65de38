"""One command, from the reading of the rules to the end of the run.

Nothing on disk changes until Snakemake has built its graph, and so accepted the command. Then the
run folders are locked, all that they hold goes into the store, and what is stale is removed.
"""

import json
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

from brightrate.common.files import lock, write_atomically
from brightrate.common.text import complain, counted, some
from brightrate.engine import (
    currency,
    ending,
    graph,
    patches,
    receipts,
    software,
    specs,
    states,
    worker,
)
from brightrate.engine.companion import Companion
from brightrate.engine.console import Console
from brightrate.engine.declaration import declared
from brightrate.engine.ending import SetAside
from brightrate.engine.owners import check_owners
from brightrate.engine.plan import Plan, refuse_what_cannot_work
from brightrate.engine.request import Runs
from brightrate.engine.staleness import Staleness, outdated_user_files
from brightrate.engine.states import State
from brightrate.engine.store import Store
from brightrate.errors import InputError


@contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(f"error: {error}") from error


class Session:
    def __init__(self, runs: Runs, companion: Companion) -> None:
        self.runs, self.companion = runs, companion
        self.workflow, self.folders, self.store = runs.workflow, runs.folders, Store(runs.root)
        self.console: Console | None = None
        self.before: dict[Path, State | None] = {}
        self._locked: set[Path] = set()
        self._worker, worker.Worker.early = worker.Worker.early, None
        self._imports: dict[str, list[str]] = {}
        patches.add_hooks(self.workflow, self)

    @property
    def executes(self) -> bool:
        """False for --summary, --dag and the like."""
        return self.workflow.executor_plugin is not None

    @property
    def writes(self) -> bool:
        return self.executes and not (self.workflow.dryrun or self.workflow.touch)

    @one_line_errors()
    def before_graph(self) -> None:
        """Turn each target that names a stage into that stage's files, for every run."""
        self.graph = graph.complete(self.runs)
        patches.rerun_incomplete(self.workflow)
        targets = self.workflow.dag_settings.targets
        named = [r for r in self.graph.rules if r.name in targets and r.wildcard_names == {"run"}]
        is_whole = self.companion.wants_a_whole_run([self.graph.rules[r].stage for r in named])
        ends = [str(run / path) for run in self.folders for path in self.folders[run]["ends"]]
        for rule in named:
            files = [path for run in self.folders for path in self.graph.outputs(rule, run)]
            if not files:
                raise InputError(f"the config has nothing for the stage {rule.name} to do")
            patches.replace_target(self.workflow, rule.name, files + ends if is_whole else files)

    @one_line_errors()
    def after_setup(self) -> None:
        """Find what is stale, and tell Snakemake."""
        if self.writes:
            self._lock(create=False)
        if self.executes:
            check_owners(self.folders)
        self.staleness = found = Staleness(self.graph)
        self.forced_files = set(self.workflow.dag.forcefiles)
        again = found.stale | self.graph.on_request()
        patches.overrule_reruns(self.workflow, again, found.is_current, found.dates)
        if found.stale and not self.executes:
            stale = counted(len(found.stale), "result file is", "result files are")
            print(f"warning: {stale} out of date", file=sys.stderr)

    @one_line_errors()
    def after_graph(self) -> None:
        """Make the run folders ready for the jobs."""
        if not self.executes:
            return
        plan = Plan(self.workflow.dag, self.staleness, self.forced_files)
        refuse_what_cannot_work(self.workflow, plan)
        self.companion.before_work(plan)
        if self.writes:
            if self.workflow.non_local_exec:
                check_for_cluster(self.folders, self.workflow.basedir)
            self._lock(create=True)
            self._start_worker(plan)
            self._keep(plan.displaced)
            self.staleness.clear()
            patches.forget_files(self.workflow)
            # Jobs read their settings from their folder, on a cluster too.
            for folder, settings in self.folders.items():
                forced = sorted(name for run, name in plan.afresh if run == folder)
                text = json.dumps(settings | {"afresh": forced})
                write_atomically(folder / receipts.SETTINGS, text.encode())
        self.console = Console(self.workflow, plan, self.writes and not self.runs.is_module)

    def _start_worker(self, plan: Plan) -> None:
        """It loads the libraries of the stages that will compute, in the order of their need."""
        if not worker.CAN_FORK or self.workflow.non_local_exec or self.runs.is_module:
            return
        for job in (computed := plan.forecast()[0]):
            if not job.declared.from_scripts:
                self._imports[job.stage] = software.loaded_by(f"brightrate.stages.{job.stage}")
        if computed and not self._worker:
            # Every job needs these, though a job from the store does without some.
            common = *software.loaded_by(worker.JOB), *software.loaded_by(software.__name__)
            names = chain(common, ["platformdirs"], *self._imports.values())
            with suppress(OSError):
                self._worker = worker.Worker(dict.fromkeys(names if self._imports else ()))

    def instead_of_shell(
        self, command: str, environment: Mapping[str, str], afresh: Callable[[], int]
    ) -> worker.Forked | None:
        """Hand one of our jobs to the worker. An author's script gets a fresh process."""
        if not (self._worker and (request := worker.request_of(command, environment))):
            return None
        if declared(stage := specs.read(request.arguments[0])[0]).from_scripts:
            request = request._replace(shell_line=command)
        return self._worker.fork(request._replace(imports=self._imports.get(stage, [])), afresh)

    def before_removing(self, paths: Iterable[str]) -> None:
        """Keep what was saved by hand, since the run began, where a job is about to write."""
        for path in paths:
            if Path(path).is_file() and (job := self.graph.job(path)):
                for said in self.store.rescue(job.folder, Path(path)):
                    complain(f"warning: {said}")

    def after_run(self) -> bool:
        """Take the closing states, and say what happened, or in a dry run what would.

        Returns False if the run must fail though its jobs did not.
        """
        if self._worker:
            self._worker.stop()
        if not (console := self.console):
            return True
        if console.progress:
            console.progress.stop()
        if self.workflow.dryrun:
            leaving = self.staleness.stale
            console.preview(outdated_user_files(self.staleness, leaving))
        if not self.writes:
            return True
        if console.failed and self.workflow.execution_settings.keep_going:
            self.companion.after_failures(console.plan, console.failed)
        wanted = {str(path) for job in self.workflow.dag.jobs for path in job.output}
        has_finished = not (console.failed or list(self.workflow.dag.needrun_jobs()))
        faults = list(self._overtaken(wanted)) if has_finished and console.plan.jobs else []
        if console.plan.afresh and not console.failed:
            # A forced job may give other bytes, and what follows it need not have been asked for.
            with suppress(InputError, OSError):
                again = Staleness(self.graph)
                self._keep(again.stale)
                again.clear()
        outdated = outdated_user_files(self.staleness, set())
        cautions = [*ending.cautions(self.folders), *self.companion.cautions()]
        if has_finished:
            for ids, table in ending.claims(self.folders, wanted, "fail"):
                faults.append(f"these claims failed: {ids}; see {table}")
            if os.environ.get(ending.STRICT):
                faults += ending.strict_faults(self.folders, wanted, outdated, cautions)
        aside = self._set_aside()
        console.review(aside, outdated, list(self.companion.news(aside)), cautions, faults)
        return not faults

    def _overtaken(self, wanted: Collection[str]) -> Iterator[str]:
        """Whether the config, the code or an input was edited while the jobs ran."""
        software.forget()
        if keys := self.runs.changed_settings():
            causes = [f"the config: {some(keys)}"]
        else:
            causes = currency.behind(Staleness(self.graph), sorted(wanted))
        if causes:
            yield (
                "something changed during the run, so its results may be of old and new parts "
                f"({'; '.join(causes)}); run it again"
            )

    @one_line_errors()
    def before_deleting(self) -> None:
        """Keep in the store what --delete-all-output is about to remove."""
        self._lock(create=False)
        self._keep([str(f / name) for f in self.folders for name in receipts.contents(f)])

    def _lock(self, *, create: bool) -> None:
        """Lock the folders until this process ends. A command that may be refused creates none."""
        for folder in self.folders.keys() - self._locked:
            if create:
                (folder / receipts.LOCK).parent.mkdir(parents=True, exist_ok=True)
            elif not (folder / receipts.LOCK).exists():
                continue
            try:
                lock(folder / receipts.LOCK)
            except BlockingIOError:
                raise InputError(
                    f"{folder}/ is in use by another run; wait for it, or choose another `name`"
                ) from None
            self._locked.add(folder)

    def _keep(self, leaving: Collection[str]) -> None:
        """Take a state of each folder. If that fails, no file may leave it."""
        with suppress(OSError):  # shared with other runs, but not with `clean`
            lock(self.store.make_room(self.store.root / "lock"), shared=True, wait=True)
        for folder in self.folders:
            going = [p.relative_to(folder) for p in map(Path, leaving) if p.is_relative_to(folder)]
            try:
                state = states.take(self.store, folder)
                self.before.setdefault(folder, state)
                if state and going:
                    objects = {state.files.get(path.as_posix(), "") for path in going} - {""}
                    states.flush(self.store, folder.name, objects)
            except OSError as error:
                if going:
                    raise InputError(
                        f"{self.store.root}/ cannot keep what this run would replace, so nothing "
                        f"was changed: {error}"
                    ) from None

    def _set_aside(self) -> dict[Path, SetAside]:
        """Take the closing states, and find what only the opening ones hold."""
        aside = {}
        for folder in self.folders:
            try:
                after = states.take(self.store, folder)
            except OSError as error:
                print(f"warning: the history lacks this run: {error}", file=sys.stderr)
                continue
            before = self.before.get(folder)
            if before and (gone := before.results.items() - (after.files if after else {}).items()):
                aside[folder] = SetAside(before, sorted(path for path, _ in gone))
        return aside


def check_for_cluster(folders: Iterable[Path], source: str) -> None:
    for folder in folders:
        paths = f"{folder.absolute()} {source}"
        unsafe = set(paths) & set('$`"\\') | set(folder.name) & {","}
        if unsafe or folder.name.strip("'") != folder.name:
            raise InputError(
                f"a cluster executor would misread the {min(unsafe, default='quote')} in {paths}; "
                "rename the folder or the run"
            )
