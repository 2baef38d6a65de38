"""A process that imports the libraries once, and forks each local job.

Most jobs take less time than importing NumPy does. The worker runs this file as a script, and so
holds none of our other modules: each job imports those afresh, and ends with all that it changed.
Its only door is a pair of sockets, which has no address. When the run's end of that closes, however
the run ended, the worker kills its jobs and exits.
"""

import gc
import json
import os
import select
import shlex
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import ClassVar, NamedTuple, NoReturn

JOB = "brightrate.engine.job"
# Snakemake gives a job its threads through these. With more than one, sums may round differently,
# and a library starts threads that a fork would lose.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}
# Only these are known to survive a fork, and only on Linux. A job imports any other itself.
SAFE = {"clarabel", "jinja2", "llvmlite", "matplotlib", "netCDF4", "numpy", "pydantic", "scipy"}
SAFE |= {"platformdirs", "yaml", *sys.stdlib_module_names}
CAN_FORK = sys.platform == "linux"
# What the paper's stages need, in the order in which they begin.
USUAL = ["numpy", "netCDF4", "platformdirs", "llvmlite.binding", "scipy.linalg"]
USUAL += ["matplotlib.figure", "scipy.integrate", "jinja2"]
# What a library imports only when it is used.
ON_USE = {
    "clarabel": ["scipy.linalg"],
    "numpy": ["numpy.random", "numpy.ma", "numpy.char", "numpy.polynomial"],
    "matplotlib.figure": [
        "matplotlib.backends.backend_agg",
        "matplotlib.backends.backend_pdf",
        "fontTools.subset",
        "matplotlib.style",
        "PIL.PngImagePlugin",
    ],
}
# Most of a job's objects come from its imports, and collecting garbage among those adds a fifth.
COLLECT_AFTER = 100_000
# The descriptor on which a job finds the run's own stderr, as its shell line has it.
TERMINAL = 3


class Request(NamedTuple):
    arguments: Sequence[str]
    log: str
    environment: Mapping[str, str]
    imports: Sequence[str]
    """The libraries' modules that the job will import."""
    shell_line: str = ""
    """If it needs a fresh process, the line that starts one. The worker only sees to its end."""


# The run's side.


class Worker:
    early: ClassVar["Worker | None"] = None
    """One that the command started before Snakemake, since it knew that there would be work."""

    def __init__(self, imports: Iterable[str]) -> None:
        """Start it. It loads `imports` while it has nothing else to do."""
        self._door, theirs = socket.socketpair()
        with theirs, os.fdopen(os.dup(2), "wb") as terminal:
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__, str(terminal.fileno()), *imports],
                env=os.environ | ONE_THREAD | {"MPLBACKEND": "agg"},
                stdin=theirs.fileno(),
                stderr=subprocess.DEVNULL,  # a job that meets the same fault says so in its log
                pass_fds=[terminal.fileno()],
            )

    def fork(self, request: Request, afresh: Callable[[], int]) -> "Forked | None":
        """None if the worker is gone. `afresh` runs the job without it."""
        with suppress(OSError, ValueError):
            ours, theirs = socket.socketpair()
            with ours:
                with theirs:
                    socket.send_fds(self._door, [b"."], [theirs.fileno()])
                ours.sendall(json.dumps(request).encode() + b"\n")
                return Forked(ours, afresh)
        return None

    def stop(self) -> None:
        self._door.close()
        self._process.wait()


class Forked:
    """A job that the worker has started. It stands in for a `subprocess.Popen`."""

    def __init__(self, line: socket.socket, afresh: Callable[[], int]) -> None:
        self._answers, self._afresh = line.makefile("rb"), afresh
        self.pid = int(self._answers.readline())

    def wait(self) -> int:
        with self._answers, suppress(OSError, ValueError):
            return int(self._answers.readline())
        return self._afresh()  # it was lost with the worker


def request_of(command: str, environment: Mapping[str, str]) -> Request | None:
    """What a shell command asks for, if it is one of our rules' lines as we wrote it."""
    start = f"{shlex.quote(sys.executable)} -P -m {JOB} "
    before, _, rest = command.strip().partition(start)
    is_plain = not before or (before.startswith("PYTHONPATH=") and before.endswith('PYTHONPATH}" '))
    if not (rest and is_plain and ONE_THREAD.items() <= environment.items()):
        return None
    *arguments, terminal, log = shlex.split(rest)
    if terminal != f"{TERMINAL}>&2":
        return None
    return Request(arguments, log.removeprefix("2>"), environment, [])


# The worker's side.


class Running(NamedTuple):
    pid: int
    line: socket.socket


def serve(door: socket.socket, wanted: list[str], jobs: dict[int, Running]) -> None:
    """Each of `jobs` holds one end of a pipe. Its key is the other, which tells when it ends."""
    # Ctrl-C reaches each job by itself, and the run must then hear how they ended.
    stops = signal.SIGINT, signal.SIGTERM
    inherited = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    gc.disable()
    while True:
        ready = select.select([door.fileno(), *jobs], [], [], 0 if wanted else None)[0]
        for ended in jobs.keys() & set(ready):
            _report(jobs.pop(ended))
            os.close(ended)
        if door.fileno() in ready:
            if not (lines := socket.recv_fds(door, 1, 1)[1]):
                return
            line = socket.socket(fileno=lines[0])
            with line.makefile("rb") as told:
                request = Request(*json.loads(told.readline()))
            _load(request.imports)
            gc.freeze()  # or a job's first collection would copy every page
            ended, held = os.pipe()
            if not (pid := os.fork()):
                for other in jobs.values():
                    other.line.close()
                for stop, handler in inherited.items():
                    signal.signal(stop, handler)
                _become_job(request, line)
            os.close(held)
            jobs[ended] = Running(pid, line)
        elif wanted and not ready:
            _load([wanted.pop(0)])


def _load(names: Iterable[str]) -> None:
    for name in names:
        if name.partition(".")[0] in SAFE:
            with suppress(Exception):  # it may be no module, or the job will fail on it and say so
                for each in name, *ON_USE.get(name, ()):
                    import_module(each)
                if name == "matplotlib.figure":
                    _prepare_maths()


@cache
def _prepare_maths() -> None:
    """matplotlib builds its grammar, and looks up its fonts, when it sets its first formula."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import MathTextParser

    MathTextParser("path").parse(r"$\gamma_1 T$", prop=FontProperties(math_fontfamily="stix"))


def _report(job: Running) -> None:
    status = os.waitstatus_to_exitcode(os.waitpid(job.pid, 0)[1])
    with job.line, suppress(OSError):
        job.line.sendall(b"%d\n" % status)


def _become_job(request: Request, line: socket.socket) -> NoReturn:
    """Do what the shell line does. The job answers for itself, as the worker may be importing."""
    status = 1
    try:
        line.sendall(b"%d\n" % os.getpid())
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # in place of the door
        os.environ.clear()
        os.environ.update(request.environment)
        if request.shell_line:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            status = subprocess.call(["bash", "-c", request.shell_line], stderr=TERMINAL)
        else:
            status = _run_here(request)
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            line.sendall(b"%d\n" % status)
        os._exit(status)


def _run_here(request: Request) -> int:
    os.dup2(os.open(request.log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666), 2)
    # An early worker has not seen the Snakefile put its own source first.
    sys.path[:0] = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    gc.set_threshold(COLLECT_AFTER)
    gc.enable()
    return int(import_module(JOB).main(*request.arguments))


def _kill(jobs: Iterable[Running]) -> None:
    """The jobs, and whatever they have started, such as TeX."""
    for job in jobs:
        import psutil

        with suppress(psutil.Error):
            (process := psutil.Process(job.pid)).suspend()  # so that it starts no more
            for each in *process.children(recursive=True), process:
                with suppress(psutil.Error):
                    each.kill()
        os.waitpid(job.pid, 0)


if __name__ == "__main__":
    running: dict[int, Running] = {}
    try:
        os.dup2(int(sys.argv[1]), TERMINAL)
        serve(socket.socket(fileno=0), sys.argv[2:], running)
    finally:
        _kill(running.values())
        os._exit(0)
