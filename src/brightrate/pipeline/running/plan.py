"""What a command is about to do, once Snakemake has built its graph."""

import os
from collections.abc import Collection
from pathlib import Path

from snakemake.dag import DAG
from snakemake.jobs import Job as SnakemakeJob
from snakemake.settings.enums import RerunTrigger
from snakemake.workflow import Workflow

from brightrate.errors import InputError
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running.graph import Job
from brightrate.pipeline.running.reconcile import Survey
from brightrate.pipeline.store import jobs
from brightrate.pipeline.store.objects import Store


class Plan:
    def __init__(self, dag: DAG, survey: Survey, forced_files: Collection[str]) -> None:
        """`forced_files` are those that the user forces, apart from those that we do."""
        self.survey = survey
        self.store = Store(next(iter(survey.folders)).parent)
        pending = [job for level in dag.toposorted() for job in level if dag.needrun(job)]
        self.jobs: list[Job] = [ours for job in pending if (ours := self._ours(job))]
        """Our jobs that will run, each after those that it reads."""
        self.others = [job for job in pending if job.output and not self._ours(job)]
        """The jobs of the user's own rules that will."""
        self.has_others = any(job.output and not self._ours(job) for job in dag.jobs)
        forced = [
            job
            for job in pending
            if job.rule in dag.forcerules or not set(forced_files).isdisjoint(job.output)
        ]
        following = map(self._ours, dag.bfs(dag.depending, *forced))
        self.afresh = {job.log for job in following if job}
        """The logs of the jobs that may not look in the store."""
        rewritten = {str(path) for job in pending for path in job.output if Path(path).is_file()}
        self.displaced = survey.stale | rewritten

    def _ours(self, job: SnakemakeJob) -> Job | None:
        graph = self.survey.graph
        return graph.job(str(job.output[0])) if job.rule in graph.rules else None

    def fingerprint(self, job: Job, checksums: list[str | None]) -> str | None:
        """What the store would know the job by, if the job may look there."""
        names = [os.path.relpath(path, job.folder) for path in job.outputs]
        if job.log in self.afresh or set(names) & set(receipts.ON_REQUEST):
            return None
        return jobs.fingerprint(self.survey.graph.recipe(job), checksums, names)

    def forecast(self) -> tuple[list[Job], list[Job], dict[str, str | None]]:
        """The jobs to compute, those to take from the store, and the checksums that will result.

        A file that is yet to be computed stands for itself, which is enough to see that two entries
        of a scan share a job.
        """
        computed, recalled, seen = list[Job](), list[Job](), set[str | None]()
        future: dict[str, str | None] = {}
        for job in self.jobs:
            inputs = [future.get(p) or self.survey.checksum(p) for p in self.survey.inputs(job)]
            key = self.fingerprint(job, inputs)
            receipt = jobs.find(self.store, key) if key else None
            (recalled if receipt or (key and key in seen) else computed).append(job)
            seen.add(key)
            for path in job.outputs:
                name = os.path.relpath(path, job.folder)
                future[path] = receipt["outputs"][name] if receipt else f"{key or job.log} {name}"
        return computed, recalled, future


def refuse_what_cannot_work(workflow: Workflow, plan: Plan) -> None:
    """Snakemake's flags that would pass a stale result for a current one, or do nothing."""
    survey = plan.survey
    cached = workflow.workflow_settings.cache
    if cached is not None and (
        not plan.has_others or any(rule.name in cached for rule in survey.graph.rules)
    ):
        raise InputError("--cache is for rules of your own; results/.store/ already caches ours")
    if workflow.touch and (plan.jobs or not plan.has_others):
        raise InputError(
            "--touch is for rules of your own; ours go by content, not by date, so run without it"
        )
    fewer = set(workflow.dag_settings.rerun_triggers) != set(RerunTrigger)
    if fewer and (survey.stale or not plan.has_others):
        raise InputError(
            "--rerun-triggers is for rules of your own; ours rerun whenever their settings or code "
            "change, so leave it out, in your profile too"
        )
    for path in map(str, workflow.dag.targetfiles):
        if path in survey.stale and not survey.graph.job(path):
            raise InputError(f"the config has nothing that makes {path}")
