"""Run a config's jobs one after another in this process, with none of the logic of reruns.

As a script, `scratch.py CONFIG FOLDER` gives the results that the workflow must match.
"""

import contextlib
import json
import os
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from snakemake.api import SnakemakeApi
from snakemake.settings.types import OutputSettings, ResourceSettings

from brightrate.files import write_atomically
from brightrate.pipeline.config import runs
from brightrate.pipeline.config.load import load
from brightrate.pipeline.config.write import render
from brightrate.pipeline.results import receipts, store
from brightrate.pipeline.running.job import execute
from brightrate.project import ROOT


def compute(config, folder, *targets):
    """Make the targets, which are names of rules, and move the run folder to `folder`."""
    folder = Path(folder).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=folder.parent) as work,
        contextlib.chdir(work),
        patch.dict(os.environ),
        patch.object(sys, "path", sys.path[:]),
        SnakemakeApi(OutputSettings(enable_file_logging=False)) as api,
    ):
        os.environ.pop(runs.REQUEST, None)
        Path("config.yaml").write_text(render(config), "utf-8")
        workflow = api.workflow(ResourceSettings(cores=1), snakefile=ROOT / "Snakefile")._workflow
        study, run, seen = workflow.globals["study"], Path("results", config.name), set()
        graph = study.graph()
        write_atomically(run / receipts.SETTINGS, json.dumps(study.runs[config.name]).encode())
        for target in targets:
            outputs, _ = workflow.get_rule(target).expand_output({"run": config.name})
            for job in graph.upstream(graph.job(outputs[0]), seen):
                execute(graph.recipe(job), job.log, job.inputs, job.outputs, print)
        run.rename(folder)
    return folder


def datasets(folder):
    return {path.stem: store.decode(path.read_bytes(), path.name) for path in folder.glob("*.nc")}


if __name__ == "__main__":
    compute(load([Path(sys.argv[1])]), Path(sys.argv[2]), "summary")
