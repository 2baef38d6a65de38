"""A copy of the project in a temporary folder, driven as a user drives it."""

import os
import shutil
import subprocess
import sys
from compileall import compile_dir
from contextlib import suppress
from pathlib import Path
from py_compile import PycInvalidationMode

from brightrate.common import project

TESTS = Path(__file__).parent
ROOT, SMALL = TESTS.parent, TESTS / "data" / "small.yaml"
DATASETS = ["model", "analytic", "reset", "direct", "sweep", "scout", "no_feedback", "convergence"]
AWKWARD = "Zoé's $HOME; étude"


class Study:
    def __init__(self, folder, name="small"):
        self.folder, self.results = folder, folder / "results" / name
        sources = folder / "src", ROOT / "src", ROOT / "benchmarks"
        # Snakemake gives each job one thread, and a run from scratch must round alike.
        self.environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(str, sources)),
            "OPENBLAS_NUM_THREADS": "1",
        }

    @classmethod
    def create(cls, folder):
        for name, data in (project.source_files() | {"config.yaml": SMALL.read_bytes()}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        # Compiled by content, so that a copy with new dates need not compile it all again.
        compile_dir(folder / "src", quiet=1, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
        return cls(folder)

    @classmethod
    def init(cls, folder, *flags):
        """A study of an author's, which holds no source, on the small config."""
        folder.mkdir()
        (study := cls(folder)).command("init", ".", "--config", str(SMALL), *flags)
        return study

    def copy(self, folder):
        """Without .snakemake/, and with new dates on all files."""
        ignore = shutil.ignore_patterns(".snakemake")
        return Study(shutil.copytree(self.folder, folder, ignore=ignore, copy_function=shutil.copy))

    def start(self, *arguments, **options):
        return subprocess.Popen(
            [sys.executable, "-P", *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def python(self, *arguments, fails=False, **options):
        process = self.start(*arguments, **options)
        output = process.communicate(timeout=400)[0]
        assert bool(process.returncode) == fails, output
        assert "Traceback" not in output, output
        return output

    def command(self, *arguments, **options):
        return self.python("-m", "brightrate", *arguments, **options)

    def run(self, *arguments, **options):
        return self.command("run", *arguments, **options)

    def git(self, *arguments, fails=False):
        author = "-c", "user.name=A", "-c", "user.email=a@example.org"
        command = ["git", *author, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        assert bool(done.returncode) == fails, done.stdout + done.stderr
        return done.stdout

    def commit(self):
        self.git("add", "--all")
        self.git("commit", "--message", "More")

    def clone(self, folder, *flags):
        self.git("clone", *flags, self.folder.as_uri(), folder)
        return Study(folder, self.results.name)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), "utf-8")

    def finished(self):
        """When each job last finished."""
        times = {}
        for path in (self.results / ".state" / "receipts").glob("*.json"):
            with suppress(FileNotFoundError):  # a run may be clearing it
                times[path.stem] = path.stat().st_mtime_ns
        return times

    def jobs_run(self, *arguments):
        before = self.finished()
        self.run(*arguments)
        return {name for name, time in self.finished().items() if time != before.get(name)}

    def computed(self, *arguments):
        """The jobs that ran, less those that the store had."""
        logs = {job: self.results / "logs" / f"{job}.log" for job in self.jobs_run(*arguments)}
        return {job for job, log in logs.items() if "taken from the store" not in log.read_text()}

    def append(self, name, text):
        with (self.folder / name).open("a") as file:
            file.write(text)

    def from_scratch(self):
        self.python(str(TESTS / "scratch.py"), "config.yaml", "scratch")
        return products(self.folder / "scratch")


def products(folder):
    """Every file of a run that a user might read or a job depend on."""
    paths = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {
        str(name): path.read_bytes()
        for name, path in paths.items()
        if name.parts[0] not in (".state", "logs")
    }


def listing(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


def differing(ours, theirs):
    assert ours
    return sorted(name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name))
