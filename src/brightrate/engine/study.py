"""What the rules ask of the config: a job's settings, and the files that depend on them."""

import os
import re
import shlex
import sys
from collections.abc import Callable, MutableMapping
from itertools import product

from snakemake.iocontainers import Wildcards
from snakemake.workflow import Workflow

from brightrate.engine import patches, specs
from brightrate.engine.companion import Companion
from brightrate.engine.declaration import job_name
from brightrate.engine.graph import Graph, Spec
from brightrate.engine.job import OUTPUTS, SCHEDULED
from brightrate.engine.request import Runs
from brightrate.engine.session import Session, one_line_errors
from brightrate.errors import InputError

# What Snakemake takes in place of a list of inputs.
InputFunction = Callable[[Wildcards], list[str]]


class Study:
    """The questions that any rule may ask. None of them knows a stage or a file."""

    def __init__(
        self,
        workflow: Workflow,
        config: MutableMapping[str, object],
        companion: Callable[[Runs], Companion],
    ) -> None:
        with one_line_errors():
            self.runs = Runs(workflow, config)
            if workflow.is_main_process:
                Session(self.runs, companion(self.runs))
        self.name, self.main = self.runs.name, re.escape(self.runs.name)
        os.environ[SCHEDULED] = "1"

    def command(self, source: str | None) -> str:
        """The shell line of every rule. It needs no variable, so that it can be pasted."""
        start = f"{shlex.quote(sys.executable)} -P -m brightrate.engine.job"
        if source:
            start = f'PYTHONPATH={shlex.quote(source)}"${{PYTHONPATH:+:$PYTHONPATH}}" {start}'
        start, root = (
            text.replace("{", "{{").replace("}", "}}")
            for text in (start, shlex.quote(str(self.runs.root)))
        )
        files = f"{{log:q}} {{input:q}} {OUTPUTS} {{output:q}}"
        # Until the job takes the terminal back from descriptor 3, what Python says goes to the log.
        return f"{start} {{params:q}} {root}/{{wildcards.run:q}} {files} 3>&2 2>{{log:q}}"

    @one_line_errors()
    def settings(self, module: str, /, *keys: str, **renamed: str) -> Spec:
        """Run a module with these config keys. `key[{wildcard}]` is one job's share.

        The module is named by its path, as in "stages/reset.py", or for short as "reset".
        """
        stage = module.removeprefix("stages/").removesuffix(".py").replace("/", ".")
        named = {key: key for key in keys} | renamed
        for key in named.values():
            if key.partition(".")[0] not in self.runs.main:
                raise InputError(
                    f"the rule of {module} reads {key}, which is no key of the config; declare it "
                    "in config/schema.py"
                )
        return Spec(self.runs, stage, named)

    def named(self, having: str = "name") -> str:
        """A pattern for the runs that have this setting."""
        names = [run for run, values in self.runs.settings.items() if specs.lookup(values, having)]
        return "|".join(map(re.escape, names)) or "(?!)"

    def each(self, pattern: str, **keys: str) -> InputFunction:
        """The pattern, for every share of the setting that each wildcard stands for."""

        def files(wildcards: Wildcards) -> list[str]:
            settings = self.runs.settings[wildcards.run]
            counts = [len(specs.shares(settings, key)) for key in keys.values()]
            return [
                pattern.format(**wildcards, **dict(zip(keys, indices, strict=True)))
                for indices in product(*map(range, counts))
            ]

        return files

    def given(self, key: str, *patterns: str) -> InputFunction:
        """The files, if the run has this setting."""
        return self.when(lambda w: specs.lookup(self.runs.settings[w.run], key), *patterns)

    @staticmethod
    def when(test: Callable[[Wildcards], object], *patterns: str) -> InputFunction:
        return lambda w: [pattern.format(**w) for pattern in patterns] if test(w) else []

    def entries(self, *patterns: str) -> list[str]:
        """The files of each entry of the scan."""
        entries = list(self.runs.settings)[1:]
        return [pattern.format(run=run) for run in entries for pattern in patterns]

    def scripts(self, pattern: str) -> list[str]:
        """The pattern, for each of the author's scripts."""
        return [pattern.replace("{script}", name) for name in self.runs.scripts]

    @one_line_errors()
    def whole(self) -> list[str]:
        """The files with which a whole run ends, as the stages of the rules above declare."""
        graph = Graph(self.runs)
        return [
            f"results/{run.name}/{path}" for run in self.runs.folders for path in graph.ends(run)
        ]

    def supply_logs(self) -> None:
        """Give a log to each rule above that runs a stage and names none."""
        for rule, spec in Graph(self.runs).rules.items():
            if not rule.log:
                name = job_name(spec.stage, str(rule.output[0]).partition("{run}/")[2])
                patches.set_log(rule, f"results/{{run}}/logs/{name}.log")
