"""Run the benchmarks that are named, or all of them, and print a Markdown table."""

import os
import subprocess
import sys
from importlib import import_module

from brightrate.common.environment import hardware
from brightrate.protocols.kernel.target import chosen

ONE_CORE = ("peers", "paths", "kernel", "estimator", "devices")
GROUPS = (
    *ONE_CORE,
    "pipeline",
    "earlier",
    "checks",
    "marking",
    "tables",
    "install",
    "intervals",
    "alarms",
    "convergence",
    "searches",
    "records",
)

if __name__ == "__main__":
    if sys.argv[1:2] == ["--only"]:
        if sys.argv[2] in ONE_CORE and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        for what, result in import_module(sys.argv[2]).measure():
            print(f"| {what} | {result} |", flush=True)
    elif set(sys.argv[1:]) <= set(GROUPS):
        print(
            f"{hardware()}, {chosen().instructions()}\n\n| what | measured |\n| --- | --- |",
            flush=True,
        )
        # Each group gets a fresh process, since JAX's threads would disturb the next.
        commands = ([sys.executable, __file__, "--only", group] for group in sys.argv[1:] or GROUPS)
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        sys.exit(sum(subprocess.call(command, env=environment) != 0 for command in commands))
    else:
        sys.exit(f"usage: benchmarks/run [{' | '.join(GROUPS)}] ...")
