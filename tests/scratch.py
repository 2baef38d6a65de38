"""Run a config's jobs one after another in this process, with no Snakemake.

As a script, `scratch.py CONFIG FOLDER` gives the results that the workflow must match.
"""

import sys
from pathlib import Path

from brightrate.pipeline import state, store
from brightrate.pipeline.config.load import load
from brightrate.pipeline.job import execute
from brightrate.pipeline.plan import make_plan


def compute(config, folder, *targets):
    plan, done = make_plan(config), set()
    state.save_plan(folder, plan)

    def make(name):
        if name not in done:
            done.add(name)
            for need in plan[name].needs:
                make(need)
            execute(folder, name, plan[name].fingerprint, print)

    for target in targets:
        make(target)
    return folder


def datasets(folder):
    return {path.stem: store.decode(path.read_bytes(), path.name) for path in folder.glob("*.nc")}


if __name__ == "__main__":
    compute(load([Path(sys.argv[1])]), Path(sys.argv[2]), "summary")
