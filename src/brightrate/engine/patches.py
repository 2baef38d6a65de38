"""All that we change in Snakemake, or use of it beyond its public interface.

Each patch gives its reason, and names the test that fails without it. Because of them,
pyproject.toml allows only the tested series of Snakemake.
"""

import logging
import os
import signal
import subprocess
import sys
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Protocol

from snakemake.api import SnakemakeApi
from snakemake.io import _IOFile, flag
from snakemake.jobs import Job, Reason
from snakemake.logging import logger
from snakemake.path_modifier import PATH_MODIFIER_FLAG
from snakemake.persistence import PersistenceBase
from snakemake.rules import Rule
from snakemake.scheduling import job_scheduler
from snakemake.settings.enums import Quietness
from snakemake.settings.types import ConfigSettings, DAGSettings, OutputSettings, ResourceSettings
from snakemake.workflow import Workflow
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry
from snakemake_interface_storage_plugins.io import Mtime

from brightrate.common.files import holding
from brightrate.config import Request

FOLDER = Path(".snakemake")
LOCKS = FOLDER / "locks"
BASH_STRICT_MODE = "set -euo pipefail; "


class Hooks(Protocol):
    def before_graph(self) -> None: ...
    def after_setup(self) -> None: ...
    def after_graph(self) -> None: ...
    def after_run(self) -> bool: ...
    def before_removing(self, paths: Iterable[str]) -> None: ...
    def before_deleting(self) -> None: ...
    def instead_of_shell(
        self, command: str, environment: Mapping[str, str], afresh: Callable[[], int]
    ) -> object | None: ...


def add_hooks(workflow: Workflow, hooks: Hooks) -> None:
    """Call us between the steps of a command.

    `onstart` and its kin skip modules, dry runs and runs with nothing to do. No hook comes between
    reading the rules, building the graph and running it.
    Test: test_what_no_longer_matches_the_settings_is_gone
    """
    prepare, build = workflow._prepare_dag, workflow._build_dag
    execute, delete = workflow.execute, workflow.delete_output

    def prepare_dag(*arguments: object, **options: object) -> None:
        hooks.before_graph()
        with _take_turns():
            prepare(*arguments, **options)
        _lock_with_held_files(workflow.persistence)
        _spare_pandas(workflow.persistence)
        hooks.after_setup()

    def build_dag() -> None:
        build()
        hooks.after_graph()

    def run(**options: object) -> None:
        try:
            with _before_removing(hooks.before_removing), _instead_of_shell(hooks):
                execute(**options)
        finally:
            is_sound = hooks.after_run()
        if not is_sound:
            sys.exit(1)

    def delete_output(only_temp: bool, dryrun: bool) -> None:
        if not dryrun:
            hooks.before_deleting()
        delete(only_temp=only_temp, dryrun=dryrun)

    workflow._prepare_dag, workflow._build_dag = prepare_dag, build_dag
    workflow.execute, workflow.delete_output = run, delete_output


@contextmanager
def _before_removing(call: Callable[[Iterable[str]], None]) -> Iterator[None]:
    """Call us before Snakemake removes a job's outputs, as the job starts or when it has failed.

    Test: test_a_result_that_is_saved_by_hand_during_a_run_is_kept
    """

    def announced(remove: Callable[..., Awaitable[None]]) -> object:
        async def announce(job: Job, *arguments: object, **options: object) -> None:
            call(map(str, job.output))
            await remove(job, *arguments, **options)

        return announce

    plain = Job.remove_existing_output, Job.cleanup
    Job.remove_existing_output, Job.cleanup = map(announced, plain)
    try:
        yield
    finally:
        Job.remove_existing_output, Job.cleanup = plain


@contextmanager
def _instead_of_shell(hooks: Hooks) -> Iterator[None]:
    """Let us start a job's process. Its command is final by then, with any prefix or container.

    An executor plugin could do that too, but would have to repeat all else of the local one.
    Test: test_jobs_fork_from_one_worker_and_give_the_bytes_of_fresh_processes
    """

    def start(command: str, **options: Any) -> object:
        plainly = partial(subprocess.Popen, command, **options)
        line = command.removeprefix(BASH_STRICT_MODE)
        return hooks.instead_of_shell(line, options["env"], lambda: plainly().wait()) or plainly()

    module = sys.modules["snakemake.shell"]
    vars(module)["sp"] = SimpleNamespace(**vars(subprocess) | {"Popen": start})
    try:
        yield
    finally:
        vars(module)["sp"] = subprocess


@contextmanager
def reading(snakefile: Path, request: Request, targets: Collection[str]) -> Iterator[Workflow]:
    """A workflow whose rules have been read, and that will not run.

    Test: test_status_changes_nothing_and_names_what_is_behind
    """
    files = list(map(Path, request["configfiles"]))
    with SnakemakeApi(OutputSettings(enable_file_logging=False, quiet={Quietness.ALL})) as api:
        settings = ConfigSettings(config=request["config"], configfiles=files)
        read = api.workflow(ResourceSettings(cores=1), settings, snakefile=snakefile)
        read.dag(DAGSettings(targets=frozenset(targets)))
        yield read._workflow


def open_records(workflow: Workflow) -> None:
    """Let a workflow from `reading` look at Snakemake's record of earlier jobs.

    Test: test_a_users_rule_has_settings_and_its_stale_output_is_named
    """
    Workflow._prepare_dag(workflow, False, ignore_incomplete=True, lock_warn_only=True, nolock=True)


def replace_target(workflow: Workflow, rule: str, files: Iterable[str]) -> None:
    """Let the name of a rule stand for its files, since one with wildcards cannot be a target.

    Test: test_runs_with_other_names_sit_side_by_side
    """
    workflow.dag_settings.targets = set(workflow.dag_settings.targets) - {rule} | set(files)


def rerun_incomplete(workflow: Workflow) -> None:
    """Redo the jobs of a killed run, where Snakemake would stop and ask for a flag.

    Test: test_a_rule_of_the_users_own_keeps_snakemakes_guards
    """
    workflow.dag_settings.force_incomplete = True


def overrule_reruns(
    workflow: Workflow,
    stale: Iterable[str],
    is_current: Callable[[str], bool],
    dates: Mapping[str, float],
) -> None:
    """Let our receipts decide which of our jobs rerun.

    Snakemake misses edits to imported code and to outputs. It also reruns what is current, if the
    dates mislead or if its own record is of another folder.
    Tests: test_a_change_in_a_copied_folder, test_a_folder_from_a_backup_is_current
    """
    workflow.dag.forcefiles.update(stale)
    workflow.iocache.mtime.update({path: Mtime(date) for path, date in dates.items()})

    def unless_current(has_changed: Callable[..., object], job: Job, file: object = None) -> object:
        if job.output and is_current(str(job.output[0])):
            return ()
        # Snakemake's own "no" names a file, and --list-params-changes takes that for a "yes".
        return has_changed(job, file=file) or ()

    record = workflow.persistence
    record.params_changed = partial(unless_current, record.params_changed)
    record.input_changed = partial(unless_current, record.input_changed)
    record.code_changed = partial(unless_current, record.code_changed)


def forget_files(workflow: Workflow) -> None:
    """Clear Snakemake's list of the files that exist, which still has those that we removed.

    Test: test_changes_where_snakemake_remembers_the_last_run
    """
    workflow.iocache.clear()


def set_log(rule: Rule, path: str) -> None:
    """Give a rule a log once it has been read, since a job needs one and its rule may name none.

    Test: test_a_new_stage_is_one_module_and_one_rule_as_the_docs_show
    """
    rule.log_modifier = rule.output_modifier  # in a module, this adds the module's prefix
    rule.set_log(path)


def outside_module(path: str) -> str:
    """Mark an input as whole, or a module would put its prefix before it.

    Test: test_a_module_with_a_prefix_waits_for_the_users_rule
    """
    return flag(path, PATH_MODIFIER_FLAG)  # type: ignore[no-any-return]


def is_module(workflow: Workflow) -> bool:
    """Whether another Snakefile is reading ours with `module`.

    Test: test_a_module_with_a_prefix_waits_for_the_users_rule
    """
    return not workflow.modifier.is_main_snakefile()


def prefixed(workflow: Workflow, path: str) -> Path:
    """Where an output lies, once a module's prefix is put before it.

    Test: test_a_module_with_a_prefix_waits_for_the_users_rule
    """
    return Path(workflow.modifier.path_modifier.modify(path, "output"))


def config_files(workflow: Workflow) -> list[str]:
    """The files of --configfile. Snakemake merges them, but our errors name the file at fault.

    Test: test_plain_snakemake_names_the_config_file_at_fault
    """
    return list(map(os.path.relpath, workflow.overwrite_configfiles))


def pass_to_jobs(workflow: Workflow, name: str, value: str) -> None:
    """Set a variable. As with `envvars:`, it reaches a cluster that exports nothing.

    Test: test_a_cluster_that_does_not_export_the_environment
    """
    os.environ[name] = value
    workflow.register_envvars(name)


def job_of(workflow: Workflow, path: str) -> Job:
    """The job that would make this file, whether or not this command wants it.

    Test: test_a_users_rule_has_settings_and_its_stale_output_is_named
    """
    return workflow.async_run(workflow.dag.file2jobs(path))[0]


def rule_was_edited(workflow: Workflow, job: Job) -> bool:
    """Whether the job's params or code differ from those in Snakemake's record.

    Test: test_a_users_rule_has_settings_and_its_stale_output_is_named
    """
    record = workflow.persistence
    return bool(record.params_changed(job) or any(record.code_changed(job)))


def input_differs(workflow: Workflow, job: Job, source: _IOFile) -> bool | None:
    """Whether one of `job.input` differs from its checksum in that record. None if it has none.

    Test: test_a_users_rule_has_settings_and_its_stale_output_is_named
    """
    recorded = workflow.persistence.input_checksums(job, source) - {None}
    if len(recorded) != 1:
        return None
    return not workflow.async_run(source.is_same_checksum(recorded.pop(), None, force=True))


def why_it_runs(job: Job) -> Reason:
    """Snakemake's reason for running a job.

    Test: test_a_users_rule_has_settings_and_its_stale_output_is_named
    """
    return job.dag.reason(job)


def listen(handler: logging.Handler) -> None:
    """Let a handler see each record before Snakemake's own, also under plain `snakemake`.

    Test: test_a_stage_that_raises_names_itself_and_its_log
    """
    logger.handlers.insert(0, handler)


def offer_logger(name: str, handler: type) -> None:
    """Register a logger plugin. Installing it would change every other workflow's flags too.

    Test: test_a_stage_that_raises_names_itself_and_its_log
    """
    plugin = SimpleNamespace(LogHandler=handler)
    LoggerPluginRegistry().register_plugin(f"snakemake_logger_plugin_{name}", plugin)


def is_epilogue(record: logging.LogRecord) -> bool:
    """Whether this is the scheduler's remark that it stops, since a job has failed.

    Test: test_a_stage_that_raises_names_itself_and_its_log
    """
    return bool(record.msg == job_scheduler._ERROR_MSG_FINAL)


def stop_on_sigterm() -> None:
    """Treat SIGTERM as Ctrl-C. Snakemake's own handler can deadlock, with the folder locked.

    Test: test_sigterm_is_taken_as_ctrl_c
    """

    def interrupt(*_: object) -> None:
        import psutil

        for child in psutil.Process().children(recursive=True):  # as a terminal would
            with suppress(psutil.Error):
                child.send_signal(signal.SIGINT)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)


def _spare_pandas(record: PersistenceBase) -> None:
    """Snakemake imports pandas to see if a param is a table, and no job starts in the meantime.

    Test: test_a_run_does_not_load_pandas
    """
    with_pandas, without = record._serialize_param_pandas, record._serialize_param_builtin
    record._serialize_param_pandas = lambda value: (
        with_pandas(value) if "pandas" in sys.modules else without(value)
    )


def _take_turns() -> AbstractContextManager[bool]:
    """Let one run at a time set up .snakemake/ or touch its locks, which takes several steps."""
    FOLDER.mkdir(exist_ok=True)
    return holding(FOLDER / "turn", wait=True)


def _lock_with_held_files(record: PersistenceBase) -> None:
    """Keep the locks in files that their run holds open, whatever the persistence backend.

    Snakemake's own locks outlive a killed run, and a run that ends deletes those of all others.
    Tests: test_a_killed_run_goes_on_while_another_is_alive,
    test_a_run_that_ends_leaves_the_locks_of_another
    """
    take_locks, held = record.lock, ExitStack()

    def write_locks(kind: str, paths: Iterable[str]) -> None:
        LOCKS.mkdir(exist_ok=True)
        file = next(path for n in count() if not (path := LOCKS / f"{n}.{kind}.lock").exists())
        file.write_bytes(os.fsencode("\n".join(paths)))
        held.enter_context(holding(file))
        held.callback(file.unlink, missing_ok=True)

    def release() -> None:
        with _take_turns():
            held.close()

    @contextmanager
    def lock() -> Iterator[None]:
        with ExitStack() as until_the_end:
            with _take_turns():
                until_the_end.enter_context(take_locks())
            until_the_end.callback(release)
            yield

    def unlock_all() -> None:
        """What --unlock does."""
        for file in LOCKS.glob("*.lock"):
            file.unlink()

    record._read_locks, record._write_locks = _live_locks, write_locks
    record.lock, record.unlock, record.cleanup_locks = lock, held.close, unlock_all


def _live_locks() -> Iterator[tuple[str, str]]:
    """The kind and the path of each lock. A file that nobody holds was left by a kill, and goes."""
    for file in LOCKS.glob("*.*.lock"):
        with suppress(BlockingIOError), holding(file) as is_ours:
            if is_ours:  # a disk without locks cannot tell a leftover from a live lock
                file.unlink()
                continue
        kind = file.name.split(".")[1]
        yield from ((kind, path) for path in os.fsdecode(file.read_bytes()).splitlines())
