"""Run one of the author's scripts in a copy of its folder, and learn which files it read.

A file that it opens by an absolute path is recorded, so that the job goes stale with it. What could
not be kept current is refused: a relative path that leaves the folder, and this run's own files.
"""

import faulthandler
import glob
import importlib
import os
import shutil
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any, NoReturn

from brightrate.common.environment import cache_folder
from brightrate.common.project import PACKAGE
from brightrate.common.text import are
from brightrate.engine import logs, receipts
from brightrate.engine.receipts import MATCHES, fingerprint
from brightrate.engine.task import Task
from brightrate.errors import InputError
from brightrate.writing.author import ownership
from brightrate.writing.author.export import listed
from brightrate.writing.author.run import FORMS, Refusal

# The system's own files, and the libraries, which count by their versions.
SYSTEM: list[str | Path] = [
    *("/dev", "/etc", "/proc", "/sys", "/usr/share", "/System", PACKAGE, cache_folder()),
    *(sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()),
]
NOT_DATA = tuple(f"{folder}/" for folder in SYSTEM)
# These open files without Python's knowing.
OPENERS = {"netCDF4": "Dataset", "h5py": "File"}
STARTS_PROGRAM = ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn")


LISTS_FOLDER = ("os.listdir", "os.scandir")
# These list no folder where a name is spelled out, so what they match is tracked too.
GLOBS = ("glob.glob", "pathlib.Path.glob", "pathlib.Path.rglob")


class Watch:
    """Python tells this of each file that is opened, within its block."""

    def __init__(self, scratch: Path, copy: Path, is_ours: Callable[[Path], bool]) -> None:
        """`is_ours` tells whether this run writes a path."""
        self.scratch, self.copy, self.is_ours = scratch, copy, is_ours
        self.is_on, self.started_program = False, False
        self.copies: set[Path] = set()
        self.outside: dict[str, str | None] = {}
        self.written: set[Path] = set()
        """The files that it wrote anew, and did not read again."""
        self._own: set[Path] = set()
        for module, name in OPENERS.items():
            library = importlib.import_module(module)
            setattr(library, name, self._watched(getattr(library, name)))
        sys.addaudithook(self._hear)

    def __enter__(self) -> None:
        self.is_on = True

    def __exit__(self, *_: object) -> None:
        for module in list(sys.modules.values()):  # their compiled files may hide them
            with suppress(Refusal):
                self.note(getattr(module, "__dict__", {}).get("__file__"))
        self.is_on = False

    def note(self, file: object, ending: str = "", flags: int = os.O_RDONLY) -> None:
        if not (self.is_on and isinstance(file, str | bytes | os.PathLike)):
            return
        path = Path(os.path.abspath(os.fsdecode(file)))  # noqa: PTH100
        name, writes = f"{path}{ending}", flags & (os.O_TRUNC | os.O_WRONLY)
        if "__pycache__" in path.parts or f"{path}/".startswith(NOT_DATA):
            return
        self._require_allowed(path, os.fsdecode(file))
        if writes:
            self._own.add(path)
            # A log grows with each run, and a hidden file is some library's cache.
            if not flags & os.O_APPEND and not any(part.startswith(".") for part in path.parts):
                self.written.add(path)
        elif path in self._own:
            self.written.discard(path)
        elif path.is_relative_to(self.scratch):
            self.copies.add(path)
        elif name not in self.outside and str(path) not in sys.path:
            self.outside[name] = None  # so that we do not hear ourselves read it
            self.outside[name] = fingerprint(name)

    def _require_allowed(self, path: Path, typed: str) -> None:
        if path.is_relative_to(self.scratch) and not path.is_relative_to(self.copy):
            shown = os.path.relpath(path, self.copy)
            raise Refusal(
                f"{shown} lies outside the script's folder. A script's paths start there, and "
                f"cannot leave it: move its data in, return its results, and read ours as {FORMS}"
            )
        if self.is_ours(Path(os.path.realpath(path))):
            raise Refusal(
                f"{typed} is written by this run, so it may be a run behind; read results as "
                f"{FORMS}"
            )

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            self.note(arguments[0], flags=arguments[2])
        elif event == "sqlite3.connect":
            self.note(arguments[0])
        elif event in GLOBS:
            pattern = Path(*map(os.fsdecode, arguments[: 1 if event == "glob.glob" else 2]))
            if event.endswith("rglob"):
                pattern = Path(arguments[0], "**", arguments[1])
            self.note(pattern, MATCHES)
        elif event in LISTS_FOLDER:
            if "importlib" not in sys._getframe(1).f_code.co_filename:
                self.note(arguments[0], "/")
        elif event in STARTS_PROGRAM and self.is_on:
            # Libraries do so for their own ends, as matplotlib does to find fonts.
            files = (frame.filename for frame in traceback.extract_stack()[-2::-1])
            caller = next((file for file in files if not file.endswith("/subprocess.py")), "")
            self.started_program |= Path(caller).is_relative_to(self.scratch)

    def _watched(self, opener: Any) -> type:
        def note_and_open(own: object, file: object, *others: Any, **options: Any) -> None:
            mode = str(others[0] if others else options.get("mode"))
            if "memory" not in options:
                self.note(file, flags=os.O_TRUNC if mode.startswith("w") else os.O_RDONLY)
            opener.__init__(own, file, *others, **options)

        return type(opener.__name__, (opener,), {"__init__": note_and_open})


@contextmanager
def running(
    task: Task, folder: Path, name: str, files: Sequence[str]
) -> Iterator[Callable[..., Any]]:
    """Give the script's `make`. An error within becomes one line, and the rest goes to the log."""
    log = (task.log or Path(os.devnull)).absolute()
    log.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        scratch = Path(temporary).resolve()
        copy, checksums = scratch / "study" / "of" / "analysis", {}
        for file in filter(lambda file: (folder / file).is_file(), files):
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / file, copy / file)
            checksums[file] = fingerprint(str(copy / file))
        sys.path.insert(0, str(copy))
        inputs, real = dict[str, str | None](), folder.absolute()
        watch = Watch(scratch, copy, _written_by(task.folder))
        try:
            with _guarded(log, folder / f"{name}.py"), chdir(copy), _printing_to(log), watch:
                try:
                    with _imported(copy / f"{name}.py") as module:
                        watch.is_on = False
                        inputs = _inputs(getattr(module, "INPUTS", ()), real)
                        watch.is_on = True
                        yield module.make
                except BaseException as error:  # a real Ctrl-C ends the job at once
                    traceback.print_exc()
                    raise InputError(_one_line(error, copy, folder, name)) from None
        finally:
            sys.path.remove(str(copy))
        kept = {path for path in watch.written if path.is_file()}
        if lost := sorted(path.name for path in kept if path.is_relative_to(copy)):
            task.warnings.append(
                f"{are(lost)} lost with the copy it ran in; return results instead"
            )
    # A file that it wrote elsewhere is not in the store, so the job must run again if that goes.
    task.read.update({str(p): fingerprint(str(p)) for p in kept if not p.is_relative_to(scratch)})
    task.read.update(inputs)
    # A module counts if it was imported. Any library may read a data file unseen, so all count.
    for file, checksum in checksums.items():
        if copy / file in watch.copies or not file.endswith(".py"):
            task.read[str(folder / file)] = checksum
    task.read.update(watch.outside)
    if watch.started_program and not inputs:
        task.warnings.append(
            "it starts another program, and what that reads is not tracked; list it in INPUTS"
        )


def _written_by(folder: Path) -> Callable[[Path], bool]:
    """Whether a real path is in the folder of this run or of an entry, or in its export."""
    settings = receipts.settings(folder)
    entries = [folder.with_name(f"{folder.name}-{entry}") for entry in settings["scan"] or ()]
    runs, exported = [path.resolve() for path in (folder, *entries)], set[Path]()
    if given := settings["manuscript"]["export"]:  # which may hold files of the author's too
        export = Path(given).resolve()
        exported = {export / name for _, name in listed(ownership.note_of(export))}
        if not Path.cwd().is_relative_to(export):
            exported.add(export)
    return lambda path: path in exported or any(map(path.is_relative_to, runs))


@contextmanager
def _imported(script: Path) -> Iterator[ModuleType]:
    """The script as a module that can be found by its name, as a process pool needs."""
    name = script.stem if script.stem not in sys.modules else f"script {script.stem}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(script)
    try:
        exec(compile(script.read_bytes(), script, "exec"), vars(module))
        yield module
    finally:
        del sys.modules[name]


def _inputs(inputs: object, folder: Path) -> dict[str, str | None]:
    """The checksums of a script's INPUTS: files, folders and patterns, from its real folder."""
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    if not (
        isinstance(paths, list | tuple) and all(isinstance(p, str | os.PathLike) for p in paths)
    ):
        raise InputError(f"INPUTS must be a list of paths, but is {inputs!r}")
    found = {}
    for given in paths:
        pattern = os.path.normpath(Path(glob.escape(str(folder)), Path(given).expanduser()))
        if not (matches := list(map(Path, glob.glob(pattern, recursive=True)))):  # noqa: PTH207
            raise InputError(f"INPUTS names {given}, but there is no such file")
        within = [path for match in matches if match.is_dir() for path in match.rglob("*")]
        if glob.has_magic(str(given)):
            found[pattern + MATCHES] = fingerprint(pattern + MATCHES)
        for path in (*matches, *within):
            name = f"{path}/" if path.is_dir() else str(path)
            found[name] = fingerprint(name)
    return found


@contextmanager
def _guarded(log: Path, script: Path) -> Iterator[None]:
    """Leave a cause behind if the script takes the interpreter with it."""
    logs.append(log, f"{logs.UNLESS_FINISHED}{script}: it crashed Python, or was killed")
    leave, job = os._exit, os.getpid()

    def exit_by_raising(status: int) -> NoReturn:
        if os.getpid() != job:  # a worker of the script's own
            leave(status)
        raise RuntimeError(f"it called os._exit({status})")

    os._exit = exit_by_raising
    with log.open("a") as file:
        faulthandler.enable(file)  # which writes where it crashed
        try:
            yield
        finally:
            os._exit = leave
            faulthandler.disable()
            logs.append(log, logs.FINISHED)


@contextmanager
def _printing_to(log: Path) -> Iterator[None]:
    """Send all output to the log, that of compiled libraries too."""
    sys.stdout.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    with log.open("a", 1, "utf-8") as file, redirect_stdout(file), redirect_stderr(file):
        for descriptor in saved:
            os.dup2(file.fileno(), descriptor)
        try:
            yield
        finally:
            print(file=file)  # the script's last line may be unfinished
            for descriptor, original in saved.items():
                os.dup2(original, descriptor)
                os.close(original)


def _one_line(error: BaseException, copy: Path, folder: Path, name: str) -> str:
    """The error, with the last line of the author's code on its way."""
    places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    message = str(error)
    if isinstance(error, SyntaxError):
        places, message = [*places, (error.filename or "", error.lineno)], error.msg
    own = [f"{file}:{line}" for file, line in places if Path(file).is_relative_to(copy)]
    if not isinstance(error, Refusal) and (own or not isinstance(error, InputError)):
        message = f"{type(error).__name__}: {message}".removesuffix(": ")
    if isinstance(error, FileNotFoundError):
        message += f" (a script's paths start in {folder}/)"
    line = f"{own[-1] if own else f'{copy / name}.py'}: {' '.join(message.split())}"
    return line.replace(str(copy), str(folder))[:1000]
