"""What happens between Snakemake's reading of the rules and its building of the graph."""

import json
import os
import signal
import sys
from collections.abc import Mapping
from contextlib import suppress
from fcntl import LOCK_EX, LOCK_NB, LOCK_SH, flock
from pathlib import Path
from typing import Any, Protocol

from snakemake_interface_storage_plugins.io import Mtime

from brightrate.errors import InputError
from brightrate.files import write_atomically
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running.console import Console
from brightrate.pipeline.running.graph import Graph
from brightrate.pipeline.running.reconcile import Survey

# These gather files from outside the run folder, so they run whenever they are asked for.
ON_REQUEST = ("archive.zip", receipts.PUBLISHED)


class Study(Protocol):
    root: Path
    runs: dict[str, dict[str, Any]]
    is_module: bool

    def graph(self) -> Graph: ...


def attach(workflow: Any, study: Study) -> None:
    """While it reads a Snakefile, Snakemake tells neither the targets nor whether it will run
    them, and its hooks skip modules, dry runs and `--summary`. So this one step is wrapped."""
    prepare = workflow._prepare_dag

    def prepare_ours(*arguments: Any, **options: Any) -> None:
        try:
            graph = study.graph()
            _name_files(workflow.dag_settings, graph, study)
            prepare(*arguments, **options)
            _reconcile(workflow, graph, study)
        except (InputError, OSError) as error:
            sys.exit(f"error: {error}")

    workflow._prepare_dag = prepare_ours


def stop_on_sigterm() -> None:
    """Snakemake's own handler of SIGTERM can deadlock, which would keep the folder locked."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def _name_files(settings: Any, graph: Graph, study: Study) -> None:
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


def _reconcile(workflow: Any, graph: Graph, study: Study) -> None:
    folders = {study.root / run: values for run, values in study.runs.items()}
    executes = workflow.executor_plugin is not None
    if running := executes and not (workflow.dryrun or workflow.touch):
        _claim(workflow, folders)
    survey = Survey(graph, folders)
    requested = {f"{folder}/{name}" for folder in folders for name in ON_REQUEST}
    workflow.dag.forcefiles.update(survey.stale, requested)
    if running:
        survey.clear()
        for path, date in survey.dates.items():
            os.utime(path, (date, date))
    else:
        workflow.iocache.mtime.update({path: Mtime(date) for path, date in survey.dates.items()})
    if executes:
        Console(workflow, survey, concludes=running and not study.is_module)
        return
    # Snakemake 9.27 lists every job under --list-params-changes, as "no change" still names a file.
    changed = workflow.persistence.params_changed
    workflow.persistence.params_changed = lambda *job, **file: changed(*job, **file) or ()
    if survey.stale:
        print(f"warning: {len(survey.stale)} result files are out of date", file=sys.stderr)


def _claim(workflow: Any, folders: Mapping[Path, Any]) -> None:
    """Lock the folders, and give them their settings. The locks end with this process."""
    for folder in folders:
        paths = f"{folder.absolute()} {workflow.basedir}"
        unsafe = set(paths) & set('$`"\\') | set(folder.name) & {","}
        if workflow.non_local_exec and (unsafe or folder.name.strip("'") != folder.name):
            raise InputError(
                f"a cluster executor would misread the {min(unsafe, default='quote')} in {paths}; "
                "rename the folder or the run"
            )
    for folder in folders:
        (folder / receipts.LOCK).parent.mkdir(parents=True, exist_ok=True)
        try:
            flock(os.open(folder / receipts.LOCK, os.O_RDWR | os.O_CREAT, 0o666), LOCK_EX | LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder}/ is in use by another run; wait for it, or choose another `name`"
            ) from None
    for folder, values in folders.items():
        write_atomically(folder / receipts.SETTINGS, json.dumps(values).encode())

    # Snakemake's own lock outlives a kill. With no other run alive here, it is such a leftover.
    alive = os.open(workflow.persistence.path / "alive", os.O_RDWR | os.O_CREAT, 0o666)
    with suppress(BlockingIOError):
        flock(alive, LOCK_EX | LOCK_NB)
        for leftover in workflow.persistence.path.glob("locks/*.lock"):
            leftover.unlink()
    flock(alive, LOCK_SH)
