"""The files that a user's own rules wrote into a run folder. We name stale ones, and move none."""

from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.io import _IOFile
from snakemake.jobs import Job
from snakemake.workflow import Workflow

from brightrate.pipeline.results import receipts
from brightrate.pipeline.running.reconcile import Survey


def outdated(workflow: Workflow, survey: Survey, leaving: set[str]) -> list[str]:
    """By Snakemake's own record of each. `leaving` is what a dry run would have set aside."""
    theirs = [rule for rule in workflow.rules if rule not in survey.graph.rules and rule.output]
    record = workflow.persistence

    def is_theirs(path: str) -> bool:
        return not survey.graph.makes(path) and any(rule.is_producer(path) for rule in theirs)

    def has_changed(source: _IOFile, job: Job, output: str) -> bool:
        if not Path(source).exists():
            return bool(survey.graph.makes(str(source)))  # any other may be a temporary file
        if source in leaving or (source != output and is_outdated(str(source))):
            return True
        recorded = record.input_checksums(job, source) - {None}
        if len(recorded) == 1:
            return not workflow.async_run(source.is_same_checksum(recorded.pop(), None, force=True))
        return Path(source).stat().st_mtime > Path(output).stat().st_mtime

    @cache
    def is_outdated(path: str) -> bool:
        if not is_theirs(path):
            return False
        try:
            job = workflow.async_run(workflow.dag.file2jobs(path))[0]
            edited = record.params_changed(job) or any(record.code_changed(job))
        except WorkflowError:
            return True  # its rule no longer works with this config
        return bool(edited) or any(has_changed(source, job, path) for source in job.input)

    if not theirs:
        return []
    paths = [str(folder / name) for folder in survey.folders for name in receipts.contents(folder)]
    return list(filter(is_outdated, paths))
