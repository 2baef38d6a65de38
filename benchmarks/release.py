"""This checkout's last commit against the first release, each cloned and installed afresh."""

import os
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from shutil import rmtree
from statistics import median
from tempfile import TemporaryDirectory

from timing import seconds

from brightrate.project import ROOT
from brightrate.protocols.kernel.target import host

FIRST = "e21739c"
# Through the public API, so that it runs in both: a step, with 40 QFIs in 2,000 steps.
STEP = """
import sys, timeit, numpy, brightrate
k = int(sys.argv[1])
sensor, count = brightrate.Sensor.from_rates(numpy.linspace(1, 9, k), [1] * k), 32768 // k**2
run = lambda: brightrate.no_feedback(sensor, range(1, 41), m=0.36, dt=0.02, trajectories=count)
print(1e9 * min(timeit.repeat(run, number=1, repeat=7)) / count / 2000)
"""


class Clone:
    def __init__(self, folder: Path, commit: str) -> None:
        self.folder = folder / "clone"
        subprocess.run(["git", "clone", "--quiet", ROOT, self.folder], check=True)
        # Every cache begins empty.
        caches = {"XDG_CACHE_HOME": str(folder / "cache"), "PIP_CACHE_DIR": str(folder / "pip")}
        dropped = ("PYTHONPATH", "BRIGHTRATE_CACHE", "UV_CACHE_DIR", "OPENBLAS_NUM_THREADS")
        self.environment = {k: v for k, v in os.environ.items() if k not in dropped} | caches
        paths = [path for path in os.get_exec_path() if ".venv" not in path]
        self.environment["PATH"] = os.pathsep.join(paths)
        self.call("git", "checkout", "--quiet", commit)

    def call(self, *command: str, **variables: str) -> str:
        environment = self.environment | variables
        return subprocess.run(
            command, cwd=self.folder, env=environment, check=True, capture_output=True, text=True
        ).stdout

    def paper(self) -> float:
        for name in "paper", ".store":
            rmtree(self.folder / "results" / name, ignore_errors=True)
        return seconds(partial(self.call, "./reproduce", "--cores", "2"))

    def megabytes(self) -> float:
        return float(self.call("du", "-sm", ".venv").split()[0])

    def step(self, modes: int, cpu: str) -> float:
        variables = {"NUMBA_CPU_NAME": cpu} if cpu else {}
        return float(self.call(".venv/bin/python", "-c", STEP, str(modes), **variables))


def against(old: float, new: float, unit: str) -> str:
    return f"{new / old:.2f}× ({new:.3g} {unit} against {old:.4g})"


def measure() -> Iterator[tuple[str, str]]:
    with TemporaryDirectory() as one, TemporaryDirectory() as other:
        old, new = both = Clone(Path(one), FIRST), Clone(Path(other), "HEAD")
        yield "from a clone to the figures", against(old.paper(), new.paper(), "s")
        yield "the size of .venv", against(old.megabytes(), new.megabytes(), "MB")
        first, second = map(
            median, zip(*([each.paper() for each in both] for _ in range(5)), strict=True)
        )
        yield "the whole paper, once installed", against(first, second, "s")
        cpus = {host().instructions(): ""}
        cpus |= {"AVX2": "haswell"} if "AVX-512" in cpus else {}
        for name, cpu in cpus.items():
            for modes in 2, 4, 8:
                first, second = map(
                    min,
                    zip(*([each.step(modes, cpu) for each in both] for _ in range(3)), strict=True),
                )
                yield f"a step with {name}, at {modes} modes", against(first, second, "ns")
