"""What the Snakefile asks: each rule's files, and whether its job is out of date.

Snakemake's own triggers miss real changes and fire on mere touches. So whatever is up to date is
declared `ancient`, and a job that `state` finds out of date gets one more input: a stamp file that
is dated after its outputs.
"""

import atexit
import json
import math
import os
import signal
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from brightrate.errors import InputError
from brightrate.pipeline import state, upkeep
from brightrate.pipeline.launch import REQUEST, requested_config
from brightrate.pipeline.plan import ON_REQUEST, make_plan

# Cluster jobs read the Snakefile again. This leads them to the plan that they belong to.
FOLDER = "BRIGHTRATE_FOLDER"
# A pessimistic speed, for the scheduler's time limit.
SECONDS_PER_MATRIX_ELEMENT_STEP = 3e-9


class Run:
    def __init__(self, workflow: Any) -> None:
        self.reasons: dict[str, str] = {}
        try:
            if workflow.is_main_process:
                self._plan(workflow)
            else:
                self.folder = Path(os.environ[FOLDER])
                self.jobs = state.load_plan(self.folder)
        except (InputError, OSError) as error:
            sys.exit(f"error: {error}")

    def _plan(self, workflow: Any) -> None:
        request = json.loads(os.environ.get(REQUEST, '{"files": [], "overrides": {}}'))
        files = [*request["files"], *map(os.path.relpath, workflow.overwrite_configfiles)]
        config = requested_config(
            files, request["overrides"] | dict(workflow.config_settings.config)
        )
        self.folder, self.jobs = Path("results", config.name), make_plan(config)
        if not workflow.output_settings.dryrun:
            self.lock = upkeep.lock(self.folder)
            state.save_plan(self.folder, self.jobs)
            os.environ[FOLDER] = str(self.folder)
            atexit.register(self._conclude, workflow, time.time())
        self.reasons = self._outdated() | dict.fromkeys(ON_REQUEST, "requested")
        purpose = "dry-run" if workflow.output_settings.dryrun else "run"
        self.stamp = Path(".snakemake", "outdated", purpose, config.name)
        self._stamp()

    def _stamp(self) -> None:
        outputs = [Path(path) for name in self.reasons for path in self.outputs(name)]
        later = max((path.stat().st_mtime for path in outputs if path.exists()), default=0) + 10
        # Snakemake would overlook a newer file whose contents it has seen before.
        state.write_atomically(self.stamp, uuid.uuid4().bytes)
        os.utime(self.stamp, (later, later))

    def _outdated(self) -> dict[str, str]:
        jobs = {name: job for name, job in self.jobs.items() if name not in ON_REQUEST}
        return state.outdated(self.folder, jobs)

    def _conclude(self, workflow: Any, started: float) -> None:
        """End with the summary. Snakemake's own hook stays silent when there was nothing to do."""
        if errors := set(upkeep.errors(self.folder, started)):
            print("", *sorted(errors), sep="\n", file=sys.stderr)
        elif workflow.scheduler is not None and not self._outdated():
            print("\n" + (self.folder / "summary.txt").read_text("utf-8"), end="")
            archive = self.folder / "archive.zip"
            if "archive" in workflow.dag_settings.targets and archive.exists():
                print(f"Archive: {archive}")

    def start(self, workflow: Any) -> None:
        """Called just before the first job."""
        os.utime(self.stamp, (0, 0))  # it has done its work, and new outputs must not look older
        # Snakemake's own handler of SIGTERM can deadlock, which would keep the folder locked.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        paths = f"{self.folder.absolute()} {workflow.basedir}"
        if workflow.non_local_exec and (unsafe := set(paths) & set('$`"\\')):
            sys.exit(
                f"error: a cluster executor would hand the {min(unsafe)} in {paths} to a shell; "
                "rename the folder or the run"
            )
        upkeep.tidy(self.folder, self.jobs)

    def path(self, name: str) -> str:
        return str(self.folder / name)

    def outputs(self, name: str) -> list[str]:
        return [self.path(output) for output in self.jobs[name].outputs]

    def inputs(self, pattern: str) -> Callable[[Any], list[str]]:
        def files(job: state.Job) -> list[str]:
            paths = [
                path if need in self.reasons else ancient(path)
                for need in job.needs
                for path in self.outputs(need)
            ]
            if job.stage == "fit" and not set(job.context["curve"]) & set("{}<>"):
                paths.append(ancient(job.context["curve"]))
            return [*paths, str(self.stamp)] if job.name in self.reasons else paths

        return self._lookup(pattern, files)

    def params(self, pattern: str) -> dict[str, Callable[[Any], str]]:
        return {
            "job": self._lookup(pattern, lambda job: job.name),
            "fingerprint": self._lookup(pattern, lambda job: job.fingerprint),
            "why": self._lookup(pattern, lambda job: self.reasons.get(job.name, "forced")),
        }

    def minutes(self, pattern: str) -> Callable[[Any], int]:
        """A generous time limit for a Monte Carlo job."""

        def limit(job: state.Job) -> int:
            settings, model = job.settings, self.jobs["model"].settings["model"]
            levels = 1 + min(len(model.get("bright", range(8))), 64)
            first, end = settings["trajectories"]
            rates = len(settings.get("monitor_rates", settings["times"]))
            # A final QFI costs about ten steps for each level.
            steps = settings["times"][-1] / settings["dt"] + 10 * levels * len(settings["times"])
            work = rates * (end - first) * steps * levels**2
            return 10 + math.ceil(float(work) * SECONDS_PER_MATRIX_ELEMENT_STEP / 60)

        return self._lookup(pattern, limit)

    def _lookup(self, pattern: str, function: Callable[[state.Job], Any]) -> Callable[[Any], Any]:
        return lambda wildcards: function(self.jobs[pattern.format(**wildcards)])
