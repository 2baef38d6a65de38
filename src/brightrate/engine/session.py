"""One command, from the reading of the rules to the end of the run.

Nothing on disk changes until Snakemake has built its graph, and so accepted the command. Then the
run folders are locked, all that they hold goes into the store, and what is stale is removed.
"""

import json
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from snakemake.workflow import Workflow

from brightrate.common.files import lock, write_atomically
from brightrate.common.text import complain, counted, some
from brightrate.engine import currency, ending, ownership, patches, receipts, software, states
from brightrate.engine.console import Console, SetAside
from brightrate.engine.ending import Folders
from brightrate.engine.plan import Plan, refuse_what_cannot_work
from brightrate.engine.staleness import Staleness, outdated_user_files
from brightrate.engine.states import State
from brightrate.engine.store import Store
from brightrate.errors import InputError

if TYPE_CHECKING:
    from brightrate.engine.study import Study


@contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(f"error: {error}") from error


class Session:
    def __init__(self, workflow: Workflow, study: "Study") -> None:
        self.workflow, self.study, self.folders = workflow, study, study.folders
        self.store = Store(study.root)
        self.console: Console | None = None
        self.before: dict[Path, State | None] = {}
        self._locked: set[Path] = set()
        patches.add_hooks(workflow, self)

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
        self.graph = self.study.graph()
        patches.rerun_incomplete(self.workflow)
        for rule in self.graph.rules:
            if rule.name in self.workflow.dag_settings.targets and rule.wildcard_names == {"run"}:
                outputs = (rule.expand_output({"run": folder.name})[0] for folder in self.folders)
                files = [str(file) for each in outputs for file in each if rule.is_producer(file)]
                if not files:
                    raise InputError(f"the config has nothing for the stage {rule.name} to do")
                patches.replace_target(self.workflow, rule.name, files)

    @one_line_errors()
    def after_setup(self) -> None:
        """Find what is stale, and tell Snakemake."""
        if self.writes:
            self._lock(create=False)
        if self.executes:
            _check_owners(self.folders)
        self.staleness = found = Staleness(self.graph, self.folders)
        self.forced_files = set(self.workflow.dag.forcefiles)
        always = {f"{folder}/{name}" for folder in self.folders for name in receipts.ON_REQUEST}
        patches.overrule_reruns(self.workflow, found.stale | always, found.is_current, found.dates)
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
        if any(job.name == "export" for job in plan.jobs):  # refuse before the work, and not after
            ownership.require(
                Path(str(self.study.runs[self.study.name]["export"])), self.study.name
            )
        if self.writes:
            if self.workflow.non_local_exec:
                check_for_cluster(self.folders, self.workflow.basedir)
            self._lock(create=True)
            self._keep(plan.displaced)
            self.staleness.clear()
            patches.forget_files(self.workflow)
            # Jobs read their settings from their folder, on a cluster too.
            for folder, settings in self.folders.items():
                forced = sorted(log.stem for log in plan.afresh if log.parents[1] == folder)
                text = json.dumps(settings | {"afresh": forced})
                write_atomically(folder / receipts.SETTINGS, text.encode())
        self.console = Console(self.workflow, plan, self.writes and not self.study.is_module)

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
        if not (console := self.console):
            return True
        if console.progress:
            console.progress.stop()
        if self.workflow.dryrun:
            leaving = self.staleness.stale
            console.preview(outdated_user_files(self.workflow, self.staleness, leaving))
        if not self.writes:
            return True
        scans = any(job.name == "scan" for job in console.plan.jobs)
        if scans and console.failed and self.workflow.execution_settings.keep_going:
            from brightrate.numbers.scan import write_unfinished

            main, settings = next(iter(self.folders.items()))
            with suppress(OSError):
                write_unfinished(
                    main, settings["scan"] or [], {job.folder for job in console.failed}
                )
        wanted = {str(path) for job in self.workflow.dag.jobs for path in job.output}
        has_finished = not (console.failed or list(self.workflow.dag.needrun_jobs()))
        faults = list(self._overtaken(wanted)) if has_finished and console.plan.jobs else []
        if console.plan.afresh and not console.failed:
            # A forced job may give other bytes, and what follows it need not have been asked for.
            with suppress(InputError, OSError):
                again = Staleness(self.graph, self.folders)
                self._keep(again.stale)
                again.clear()
        outdated = outdated_user_files(self.workflow, self.staleness, set())
        if has_finished:
            for ids, table in ending.claims(self.folders, wanted, "fail"):
                faults.append(f"these claims failed: {ids}; see {table}")
            if os.environ.get(ending.STRICT):
                faults += ending.strict_faults(self.folders, wanted, outdated)
        console.review(self._set_aside(), outdated, faults)
        return not faults

    def _overtaken(self, wanted: Collection[str]) -> Iterator[str]:
        """Whether the config, the code or an input was edited while the jobs ran."""
        software.forget()
        if keys := self.study.changed_settings():
            causes = [f"the config: {some(keys)}"]
        else:
            causes = currency.behind(Staleness(self.graph, self.folders), sorted(wanted))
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


def _check_owners(folders: Folders) -> None:
    """Refuse to mix two runs in one folder, as the entry v1 of the run s and a run s-v1 would."""
    for folder, values in folders.items():
        last, wanted = receipts.last_settings(folder), values["entry_of"]
        scanning = _scanning(folder)
        if wanted is None and scanning:
            raise InputError(
                f"{folder}/ is an entry of the scan of the run {scanning}; choose another `name`"
            )
        owner = last.get("entry_of", scanning) if last else scanning
        if wanted and _is_unpacked(folder) and _is_unpacked(folder.with_name(wanted)):
            continue
        same = last and last["about"]["config"] == values["about"]["config"]
        if wanted and owner != wanted and not same and receipts.contents(folder):
            raise InputError(
                f"the scan's entry would take over {folder}/, which holds a separate run; "
                "rename the entry, or move that folder"
            )


def _is_unpacked(folder: Path) -> bool:
    """An archive holds a run's receipts, but not its settings, which name this machine's paths."""
    return not receipts.last_settings(folder) and bool(receipts.read(folder))


def _scanning(folder: Path) -> str | None:
    """The run whose last scan has an entry in this folder."""
    for at in (i for i, letter in enumerate(folder.name) if letter == "-" and i):
        run, entry = folder.name[:at], folder.name[at + 1 :]
        last = receipts.last_settings(folder.with_name(run))
        if last and entry in (last["scan"] or ()):
            return run
    return None


def check_for_cluster(folders: Iterable[Path], source: str) -> None:
    for folder in folders:
        paths = f"{folder.absolute()} {source}"
        unsafe = set(paths) & set('$`"\\') | set(folder.name) & {","}
        if unsafe or folder.name.strip("'") != folder.name:
            raise InputError(
                f"a cluster executor would misread the {min(unsafe, default='quote')} in {paths}; "
                "rename the folder or the run"
            )
