"""Run the rules' jobs one after another in this process, with none of the logic of reruns."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from snakemake.api import SnakemakeApi
from snakemake.settings.types import OutputSettings, ResourceSettings

from brightrate.common.files import write_atomically
from brightrate.common.project import ROOT
from brightrate.config import runs
from brightrate.config.schema import Config
from brightrate.config.yaml_text import render
from brightrate.engine import graph, receipts
from brightrate.engine.job import Execution


class Workshop:
    def __init__(self, workflow: Any, name: str) -> None:
        self.workflow, self.name, self.folder = workflow, name, Path("results", name)
        self.graph = graph.complete(workflow.globals["study"].runs)
        self.settings: dict[str, Any] = workflow.globals["study"].runs.settings[name]

    def make(self, *rules: str) -> None:
        """Run these rules and all that they rest on, with the settings as they now are."""
        write_atomically(self.folder / receipts.SETTINGS, json.dumps(self.settings).encode())
        seen: set[tuple[Path, str]] = set()
        for rule in rules:
            outputs, _ = self.workflow.get_rule(rule).expand_output({"run": self.name})
            last = self.graph.job(outputs[0])
            assert last, f"the config has nothing for {rule} to do"
            for job in self.graph.upstream(last, seen):
                execution = Execution(
                    self.graph.spec(job), job.folder, job.log, job.inputs, job.outputs
                )
                execution.say = lambda message: None  # type: ignore[method-assign]
                execution.deliver(execution.compute())


@contextmanager
def workshop(config: Config) -> Iterator[Workshop]:
    """The workflow, read in a temporary folder that is the working one meanwhile."""
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        patch.dict(os.environ),
        patch.object(sys, "path", sys.path[:]),
        SnakemakeApi(OutputSettings(enable_file_logging=False)) as api,
    ):
        os.environ.pop(runs.REQUEST, None)
        Path("config.yaml").write_text(render(config), "utf-8")
        workflow = api.workflow(ResourceSettings(cores=1), snakefile=ROOT / "Snakefile")._workflow
        yield Workshop(workflow, config.name)
