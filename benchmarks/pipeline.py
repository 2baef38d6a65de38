"""The whole workflow as a user runs it, in a temporary study on two cores."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from shutil import rmtree
from statistics import median
from tempfile import TemporaryDirectory

from timing import best_of, peak, seconds

from brightrate.common.archives import (
    CHECKSUMS,
    differences,
    read_archive,
    run_files,
    write_archive,
)
from brightrate.common.files import write_atomically
from brightrate.common.project import source_files
from brightrate.config.scope import scope
from brightrate.engine import states
from brightrate.engine.declaration import Role, files_of
from brightrate.engine.store import Store
from brightrate.reporting.pages.archive import documents

STATES, ENTRIES = 100, (20, 200)
BRIGHTRATE = [sys.executable, "-P", "-m", "brightrate"]


class Study:
    def __init__(self, folder: Path, source: dict[str, bytes] | None = None, *model: str) -> None:
        self.folder, self.results = folder, folder / "results" / "paper"
        self.environment = os.environ | {"BRIGHTRATE_CACHE": str(folder / "cache")}
        # A copy of the project, whose code may be edited.
        self.environment["PYTHONPATH"] = str(folder / "src")
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        for name, data in (source or source_files()).items():
            write_atomically(folder / name, data)
        self.call(*BRIGHTRATE, "init", ".", *model)

    def call(self, *command: str) -> float:
        """Run a command, and return its peak memory in MB."""
        with subprocess.Popen(
            command,
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"failed: {' '.join(command)}")
        return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)

    def run(self, *arguments: str, cores: int = 2) -> None:
        self.call(*BRIGHTRATE, "run", *arguments, "--cores", str(cores))

    def afresh(self, *arguments: str, cores: int = 2) -> float:
        rmtree(self.results.parent, ignore_errors=True)  # the store too
        return seconds(partial(self.run, *arguments, cores=cores))

    def job(self, name: str) -> float:
        """Repeat one job of the last run on its own, and return its peak memory."""
        records = (path.read_bytes() for path in self.folder.glob(".snakemake/metadata/*"))
        log = [f"results/paper/logs/{name}.log"]
        line = next(job["shellcmd"] for job in map(json.loads, records) if job["log"] == log)
        return self.call("sh", "-c", line)


def sample(trajectories: int, stop: int, per_job: int) -> list[str]:
    """The arguments for a sweep over four rates."""
    sweep = {
        "monitor_rates": [0.1, 0.2, 0.3, 0.4],
        "sweep_trajectories": trajectories,
        "trajectories_per_job": per_job,
    }
    times = {"start": 1, "stop": stop, "step": 1}
    return ["sweep", "--config", f"no_feedback={json.dumps(sweep)}", f"times={json.dumps(times)}"]


def everyday(study: Study) -> Iterator[tuple[str, str]]:
    first, later = study.afresh(), median(study.afresh() for _ in range(3))
    yield "the whole paper", f"{later:.1f} s; {first:.1f} s when the kernel compiles"
    beyond = median(study.afresh("beyond") for _ in range(3))
    yield "beyond, against the paper", f"{beyond / later:.2f}× ({beyond:.1f} s)"
    study.afresh()
    jobs = [path.stem for path in study.results.glob("logs/*.log")]
    memory, largest = max((study.job(name), name) for name in jobs)
    yield "its largest job", f"{memory:.0f} MB ({largest})"

    (study.folder / "empty.smk").write_text("rule all:\n    input: 'empty.smk'\n")
    bare = partial(study.call, sys.executable, "-m", "snakemake", "-s", "empty.smk", "-c", "2")
    study.run()
    idle, empty, status = best_of(5, study.run, bare, partial(study.call, *BRIGHTRATE, "status"))
    yield "nothing to do", f"{idle / empty:.2f}× an empty workflow ({idle:.1f} s, {empty:.1f} s)"
    yield "`status`, against a run with nothing to do", f"{status / idle:.2f}×"


def own_script(study: Study) -> Iterator[tuple[str, str]]:
    script, ratios = study.folder / "examples" / "analysis" / "gain.py", []
    settings = "--config", "analysis=examples/analysis", "export=generated"
    for number in range(3):
        fresh = study.afresh(*settings)
        script.write_text(script.read_text().replace("over reset", f"over reset {number}"))
        ratios.append(seconds(partial(study.run, *settings)) / fresh)
    yield "an edit to a script, up to the exported figure", f"{median(ratios):.2f}× a fresh run"


HEAVY = """import time
def make(run, settings):
    time.sleep(10)
    return {"result": settings["size"]}
"""
PICTURE = """import matplotlib.pyplot as plt
def make(run, settings):
    plt.plot([0, %s], color=settings["colour"])
    return {"picture": plt.gcf()}
"""


def new_colour(study: Study) -> Iterator[tuple[str, str]]:
    """The same edit, with and without a slow script behind the picture."""
    chained = {"picture.py": PICTURE % 'run["analysis/heavy/result"]', "heavy.py": HEAVY}
    times = []
    for folder, scripts in ("alone", {"picture.py": PICTURE % 1}), ("chained", chained):
        for name, text in scripts.items():
            write_atomically(study.folder / folder / name, text.encode())
        run = partial(study.run, "--config", f"analysis={folder}", "user.size=1")
        times.append(median([seconds(partial(run, f"user.colour=C{n}")) for n in range(6)][1:]))
    yield "a new colour behind a script of 10 s, against none", f"{times[1] / times[0]:.2f}×"


def revising(study: Study) -> Iterator[tuple[str, str]]:
    """Each against a fresh run of the paper, which is timed in the same round."""
    back, scan, redraw, edit = [], [], [], []
    for number in range(3):
        fresh = study.afresh()
        with (study.folder / "src/brightrate/stages/model.py").open("a") as module:
            print(f"UNUSED = {number}", file=module)
        edit.append(seconds(study.run) / fresh)
        redraw.append(seconds(partial(study.run, "--config", "figures.dpi=590")) / fresh)
        study.run("--config", "seed=2")
        back.append(seconds(study.run) / fresh)
        dpis = partial(study.run, "--config", "scan.figures.dpi=[150, 300, 450, 900]")
        scan.append(seconds(dpis) / fresh)
    yield "an edit to `model` that changes no number", f"{median(edit):.2f}× a fresh run"
    yield "a changed figure setting", f"{median(redraw):.2f}× a fresh run"
    yield "back to the previous seed", f"{median(back):.2f}× a fresh run"
    yield "then a scan over four values of `figures.dpi`", f"{median(scan):.2f}× a fresh run"

    study.afresh()
    (study.folder / "long").mkdir()
    long = Study(study.folder / "long")
    long.run()
    for number in range(STATES - 1):
        (long.results / "notes.txt").write_text(str(number))
        states.take(Store(long.results.parent), long.results)
    many, one = best_of(7, long.run, study.run)
    yield f"nothing to do, with {STATES} states in the history", f"{many / one:.2f}× that with one"


def many_entries(study: Study) -> Iterator[tuple[str, str]]:
    """Copies of the run stand for a scan's entries, which would take long to compute."""
    study.run("archive", "--config", "figures.dpi=72")
    honest, path = read_archive(study.results / "archive.zip"), study.folder / "many.zip"
    del honest[CHECKSUMS]
    provenance, costs = json.loads(honest["provenance.json"]), []

    def pack(files: dict[str, bytes]) -> None:
        path.write_bytes(
            write_archive(files | documents(files, provenance, scope(files, files_of(Role.CLAIMS))))
        )

    for count in ENTRIES:
        own = run_files(honest).items()
        files = honest | {
            f"results/paper-{i}/{name}": data for i in range(count) for name, data in own
        }
        packing = seconds(partial(pack, files))
        checking, memory = (
            cost(lambda: differences(read_archive(path))) for cost in (seconds, peak)
        )
        costs.append([sum(map(len, files.values())), packing, checking, memory])
    size, packing, checking, memory = (large / small for small, large in zip(*costs, strict=True))
    yield (
        f"an archive of {ENTRIES[1]} entries against {ENTRIES[0]}, {size:.1f}× the size",
        f"{packing:.1f}× to pack; {checking:.1f}× the time and {memory:.1f}× the memory to check",
    )


def scaling(study: Study) -> Iterator[tuple[str, str]]:
    def cost(trajectories: int, stop: int) -> tuple[float, float]:
        study.afresh(*sample(trajectories, stop, 2**20))
        return best_of(1, partial(study.job, "sweep-0-0"))[0], study.job("sweep-0-0")

    time, memory = cost(40_000, 40)
    for name, larger in ("trajectories", (400_000, 40)), ("time span", (40_000, 400)):
        more_time, more_memory = cost(*larger)
        yield (
            f"10× the {name}",
            f"{more_time / time:.1f}× the time, {more_memory / memory:.2f}× the memory",
        )
    large = sample(2**21, 40, 2**18)
    one, two = study.afresh(*large, cores=1), study.afresh(*large, cores=2)
    yield (
        "2 cores against 1",
        f"{one / two:.2f}× on 8 million trajectories ({one:.0f} s, {two:.0f} s)",
    )


def measure() -> Iterator[tuple[str, str]]:
    with TemporaryDirectory() as folder:
        study = Study(Path(folder))
        yield from everyday(study)
        yield from own_script(study)
        yield from new_colour(study)
        yield from revising(study)
        yield from many_entries(study)
        yield from scaling(study)
