"""Our jobs, read off Snakemake's rules, which are the only statement of the graph."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from snakemake.exceptions import WorkflowError
from snakemake.rules import Rule

from brightrate.common.environment import has_tex
from brightrate.engine import software, specs
from brightrate.engine.declaration import Role, Stage, declared, file_of, job_name
from brightrate.engine.request import Runs
from brightrate.engine.software import used_by


@dataclass(frozen=True)
class Spec:
    """The param of one of our rules: given its wildcards, the job's spec."""

    runs: Runs
    stage: str
    keys: Mapping[str, str]

    def __call__(self, wildcards: Mapping[str, str]) -> str:
        keys = {name: key.format(**wildcards) for name, key in self.keys.items()}
        settings = self.runs.settings[wildcards["run"]]
        return specs.write(self.stage, keys, settings, used_by(self.stage))


class Job(NamedTuple):
    rule: Rule
    wildcards: dict[str, str]
    stage: str
    folder: Path
    name: str
    log: Path
    inputs: list[str]
    outputs: list[str]

    @property
    def id(self) -> tuple[Path, str]:
        return self.folder, self.name

    @property
    def declared(self) -> Stage:
        return declared(self.stage)

    @property
    def names(self) -> list[str]:
        """The paths of its outputs in the run folder."""
        return [os.path.relpath(path, self.folder) for path in self.outputs]


class Graph:
    """The rules that have been read so far, for these runs."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self.rules = {
            rule: param
            for rule in runs.workflow.rules
            for param in rule.params
            if isinstance(param, Spec) and param.runs is runs
        }
        self.own_rules = [r for r in runs.workflow.rules if r not in self.rules and r.output]
        """Those of the user's own that make files."""
        self._jobs: dict[str, Job] = {}

    def spec(self, job: Job) -> str:
        return self.rules[job.rule](job.wildcards)

    def declared(self, rule: Rule) -> Stage:
        return declared(self.rules[rule].stage)

    def makes(self, path: str) -> Rule | None:
        """The rule that writes this file, if it is one of ours."""
        return next((rule for rule in self.rules if rule.is_producer(path)), None)

    def outputs(self, rule: Rule, folder: Path) -> list[str]:
        """A rule's files in a run folder. There are none if the config gives it nothing to do."""
        if rule.wildcard_names != {"run"}:
            return []
        files = rule.expand_output({"run": folder.name})[0]
        return [str(file) for file in files if rule.is_producer(file)]

    def ends(self, folder: Path) -> list[str]:
        """The files with which a whole run ends, by their paths in its folder."""
        stages = {rule: self.declared(rule) for rule in self.rules}
        return [
            os.path.relpath(path, folder)
            for rule, stage in stages.items()
            if stage.ends_a_run and (has_tex() or not stage.needs_tex)
            for path in self.outputs(rule, folder)
        ]

    def on_request(self) -> set[str]:
        """The files that are made each time that they are asked for."""
        rules = [rule for rule in self.rules if self.declared(rule).on_request]
        return {path for rule in rules for f in self.runs.folders for path in self.outputs(rule, f)}

    def job(self, path: str) -> Job | None:
        """The job that writes this file, if the settings still call for one."""
        if path not in self._jobs and (rule := self.makes(path)):
            try:
                job = self._expanded(rule, rule.get_wildcards(path))
            except (LookupError, ValueError, WorkflowError):
                return None
            self._jobs |= dict.fromkeys([path, *job.outputs], job)
        return self._jobs.get(path)

    def _expanded(self, rule: Rule, wildcards: dict[str, str]) -> Job:
        self.rules[rule](wildcards)  # which fails for a share that the settings no longer have
        inputs = list(map(str, rule.expand_input(wildcards)[0]))
        outputs = list(map(str, rule.expand_output(wildcards)[0]))
        stage, folder = self.rules[rule].stage, self.runs.root / wildcards["run"]
        name = job_name(stage, os.path.relpath(outputs[0], folder))
        log = Path(rule.expand_log(wildcards)[0])
        return Job(rule, wildcards, stage, folder, name, log, inputs, outputs)

    def needs(self, job: Job) -> list[Job]:
        return list({need.id: need for need in map(self.job, job.inputs) if need}.values())

    def upstream(self, job: Job, seen: set[tuple[Path, str]] | None = None) -> Iterator[Job]:
        """The job and all that it rests on, each after those that it reads."""
        seen = set() if seen is None else seen
        if job.id not in seen:
            seen.add(job.id)
            for need in self.needs(job):
                yield from self.upstream(need, seen)
            yield job


def complete(runs: Runs) -> Graph:
    """The graph, once all rules are read. This adds to the settings what only the rules can say."""
    graph = Graph(runs)
    runs.main["manuscript"]["own_rules"] = {
        output.regex().pattern: rule.name for rule in graph.own_rules for output in rule.output
    }
    for folder, settings in runs.folders.items():
        settings["ends"] = graph.ends(folder)
        if report := graph.job(str(folder / file_of(Role.REPORT))):
            # A referee may leave the authors' scripts unrun, and must get the same account.
            scripts = {job.id for job in graph.needs(report) if job.declared.from_scripts}
            jobs = [job for job in graph.upstream(report, scripts) if job.folder == folder]
            used = [used_by(job.stage) for job in jobs]
            code = {name: sha for stage in used for name, sha in stage["code"].items()}
            settings["about"] |= {
                "graph": {
                    job.rule.name: sorted({n.rule.name for n in graph.needs(job) if n in jobs})
                    for job in jobs
                },
                "versions": {name: v for stage in used for name, v in stage["libraries"].items()},
                "origin": software.origin(code),
            }
    return graph
