"""What a command is about to do, once Snakemake has built its graph."""

from collections.abc import Collection
from pathlib import Path

from snakemake.dag import DAG
from snakemake.jobs import Job as SnakemakeJob
from snakemake.settings.enums import RerunTrigger
from snakemake.workflow import Workflow

from brightrate.engine.graph import Job
from brightrate.engine.staleness import Staleness
from brightrate.engine.store import Store, job_key
from brightrate.errors import InputError


class Plan:
    def __init__(self, dag: DAG, staleness: Staleness, forced_files: Collection[str]) -> None:
        """`forced_files` are those that the user forces, as with -f, and not the stale ones."""
        self.staleness = staleness
        self.store = Store(next(iter(staleness.folders)).parent)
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
        self.afresh = {job.id for job in following if job}
        """The ids of the jobs that may not look in the store."""
        rewritten = {str(path) for job in pending for path in job.output if Path(path).is_file()}
        self.displaced = staleness.stale | rewritten

    def _ours(self, job: SnakemakeJob) -> Job | None:
        graph = self.staleness.graph
        return graph.job(str(job.output[0])) if job.rule in graph.rules else None

    def forecast(self) -> tuple[list[Job], list[Job], dict[str, str]]:
        """The jobs to compute, those to take from the store, and the checksums that will result.

        A file that is yet to be computed stands for itself, which is enough to see that two entries
        of a scan share a job.
        """
        computed, recalled, seen = list[Job](), list[Job](), set[str]()
        staleness, future = self.staleness, dict[str, str]()
        for job in self.jobs:
            inputs = [future.get(p) or staleness.checksum(p) for p in staleness.inputs(job)]
            names, may_recall = job.names, job.id not in self.afresh and job.declared.stored
            key = job_key(staleness.graph.spec(job), inputs, names) if may_recall else str(job.id)
            receipt = (
                self.store.find(key, self.staleness.folders[job.folder]) if may_recall else None
            )
            (recalled if receipt or key in seen else computed).append(job)
            seen.add(key)
            unknown = {name: f"{key} {name}" for name in names}
            for name, checksum in (receipt["outputs"] if receipt else unknown).items():
                future[str(job.folder / name)] = checksum
        return computed, recalled, future


def refuse_what_cannot_work(workflow: Workflow, plan: Plan) -> None:
    """Refuse the flags that would pass a stale result for a current one, or do nothing."""
    staleness = plan.staleness
    cached = workflow.workflow_settings.cache
    names_ours = any(rule.name in (cached or ()) for rule in staleness.graph.rules)
    if cached is not None and (names_ours or not plan.has_others):
        raise InputError("--cache is for rules of your own; results/.store/ already caches ours")
    if workflow.touch and (plan.jobs or not plan.has_others):
        raise InputError(
            "--touch is for rules of your own; ours go by content, not by date, so run without it"
        )
    fewer = set(workflow.dag_settings.rerun_triggers) != set(RerunTrigger)
    if fewer and (staleness.stale or not plan.has_others):
        raise InputError(
            "--rerun-triggers is for rules of your own; ours rerun whenever their settings or code "
            "change, so leave it out, in your profile too"
        )
    for path in map(str, workflow.dag.targetfiles):
        if path in staleness.stale and not staleness.graph.job(path):
            raise InputError(f"the config has nothing that makes {path}")
