"""`brightrate run`: check the config, fill in what the user left open, and start Snakemake."""

import argparse
import atexit
import gc
import io
import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile

from yaml import YAMLError, safe_load

from brightrate.common.environment import cache_folder
from brightrate.common.files import digest
from brightrate.common.project import ROOT, study_folder
from brightrate.config import RunSettings, Tree, runs
from brightrate.config.load import nested
from brightrate.config.yaml_text import parse
from brightrate.engine import interrupts, states, worker
from brightrate.engine.ending import STRICT
from brightrate.errors import InputError

# `reproduce` works in its own folder, wherever it is called from. It names that folder here.
HOME = "BRIGHTRATE_HOME"
SLURM = "snakemake-executor-plugin-slurm"
PATHS = ("report", "report_stylesheet", "report_metadata", "archive", "generate_unit_tests")
PLAIN_FLAGS = ("-c", "--cores", "-k", "--keep-going")
# With these, Snakemake's own log is the answer.
TALKATIVE = (
    *("lint", "report", "unlock", "debug_dag", "list_rules", "list_target_rules", "touch"),
    *("list_untracked", "delete_all_output", "delete_temp_output", "logger"),
)


def launch(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("brightrate run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="append", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--directory", "-d", default=os.environ.get(HOME))
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--workflow-profile")
    parser.add_argument("--verbose", action="count", default=0)
    parser.add_argument("--strict", action="store_true")
    own, rest = parser.parse_known_args(arguments)

    sys.argv[:] = ["brightrate run", *arguments]  # for Snakemake's usage line and its log
    start = Path.cwd(), dict(os.environ)
    files, overrides, targets = _config(own)
    caller = Path.cwd()
    directory = Path(own.directory or ("." if files else study_folder())).resolve()
    usual = Path(os.environ.get(HOME, "."), "config.yaml")
    if not files and not (directory / "config.yaml").exists() and usual.exists():
        files = [str(usual)]
    if not directory.exists():
        _make_directory(directory, files, overrides)
    files = [os.path.relpath(file, directory) for file in files]
    if not os.environ.pop(HOME, None) and own.directory:
        os.chdir(caller := directory)  # as Snakemake does with --directory
    options = ["--snakefile", str(ROOT / "Snakefile"), *(["--verbose"] if own.verbose > 1 else [])]
    profiles = list(map(_profile, own.profile))
    options += [f"--profile={profile}" for profile in profiles]
    if name := own.workflow_profile:
        profile = Path(name).resolve() if Path(name).exists() else name
        options.append(f"--workflow-profile={profile}")
        profiles.append(str(profile))

    os.chdir(directory)
    request = {"files": files, "overrides": overrides, "folder": os.path.relpath(caller)}
    os.environ[runs.REQUEST] = json.dumps(request)
    if not {"-h", "--help", "--version"} & set(rest):
        settings = next(iter(runs.resolve(runs.requested()).values()))
        if not profiles:
            _start_worker_early(settings, rest)
    words = [*options, *targets, *rest]
    if _executor(rest, profiles) == "slurm" and not find_spec(SLURM.replace("-", "_")):
        return _install_slurm(*start)
    if own.strict:
        os.environ[STRICT] = "1"
    _require_writable()
    interrupts.listen()
    try:
        status = _snakemake(words, caller, terse=not own.verbose)
    except SystemExit:
        if not interrupts.pressed.is_set():
            raise
    return interrupts.STATUS if interrupts.pressed.is_set() else status


def _start_worker_early(settings: RunSettings, words: list[str]) -> None:
    """Let it import beside Snakemake, if a plain command has a config that is new."""
    is_plain = all(word in PLAIN_FLAGS or not word.startswith("-") for word in words)
    if worker.CAN_FORK and is_plain and "SNAKEMAKE_PROFILE" not in os.environ:
        with suppress(InputError, LookupError, OSError):  # the run itself will say what is wrong
            if states.is_new(Path("results", settings["name"]), settings):
                worker.Worker.early = worker.Worker(worker.USUAL)


def _require_writable() -> None:
    """Snakemake would report each of its own failures to write, with a traceback."""
    try:
        with TemporaryFile(dir=".", buffering=0) as file:
            file.write(b"\0")
    except PermissionError:
        pass  # in a shared study, results/ may be all that we may write to
    except OSError as error:
        raise InputError(f"nothing can be written in {Path.cwd()}: {error.strerror}") from None


def _make_directory(directory: Path, files: list[str], overrides: dict[str, object]) -> None:
    """Make the working folder, if the config can run. It goes again if it stays unused."""
    runs.resolve(runs.layered(files, overrides))
    made = [folder for folder in (directory, *directory.parents) if not folder.exists()]
    directory.mkdir(parents=True)

    def remove_if_unused() -> None:
        if {path.name for path in directory.iterdir()} <= {".snakemake"}:
            shutil.rmtree(directory / ".snakemake", ignore_errors=True)
            with suppress(OSError):
                for folder in made:
                    folder.rmdir()

    atexit.register(remove_if_unused)


def _install_slurm(folder: Path, environment: dict[str, str]) -> int:
    """Add the executor to the environment that `reproduce` keeps, and start again."""
    is_ours = Path(sys.prefix).resolve() == (ROOT / ".venv").resolve()
    if not is_ours or "BRIGHTRATE_SLURM" in environment:
        raise InputError(f"Slurm needs its plugin: {sys.executable} -m pip install {SLURM}")
    python = getattr(sys, "_base_executable", sys.executable)
    if subprocess.call([python, ROOT / "workflow" / "bootstrap.py", "slurm"]):
        raise InputError(f"could not install {SLURM}")
    os.chdir(folder)
    os.execve(sys.executable, sys.orig_argv, environment | {"BRIGHTRATE_SLURM": "installed"})


def _config(own: argparse.Namespace) -> tuple[list[str], Tree, list[str]]:
    """The config files, the overrides, and any target that those flags swallowed."""
    files, targets = [], []
    overrides: Tree = {}
    for first, *others in own.configfile:
        more = [word for word in others if word.endswith((".yaml", ".yml", ".json"))]
        files += [first, *more]
        targets += [word for word in others if word not in more]
    for word in own.config:
        key, equals, value = word.partition("=")
        if not equals:
            targets.append(word)
            continue
        overrides.pop(key, None)  # the last to be given must come last
        overrides[key] = value if key == "name" else parse(value, f"--config {key}", key)
    return files, nested(overrides), targets


def _profile(name: str) -> str:
    """The user's own profile of this name, or else the one that the package carries."""
    from snakemake.cli import get_profile_dir

    if found := get_profile_dir(name):
        return str(found[1].resolve())
    shipped = ROOT / "workflow" / "profiles" / Path(name).name
    return str(shipped) if shipped.is_dir() else name


def _executor(words: list[str], profiles: list[str]) -> object:
    """The executor that the flags name, or else the last profile that names one."""
    from snakemake.cli import get_profile_dir

    parser = argparse.ArgumentParser("brightrate run", add_help=False, allow_abbrev=False)
    parser.add_argument("--executor", "-e")
    named = [parser.parse_known_args(words)[0].executor]
    for profile in profiles[::-1] or [os.environ.get("SNAKEMAKE_PROFILE", "")]:
        if profile and (found := get_profile_dir(profile)):
            with suppress(OSError, ValueError, AttributeError, YAMLError):  # Snakemake will say
                named.append(safe_load(found[1].read_bytes()).get("executor"))
    return next(filter(None, named), None)


def _snakemake(words: list[str], caller: Path, terse: bool) -> int:
    from snakemake import cli
    from snakemake.exceptions import print_exception

    from brightrate.engine import console, patches

    try:
        with redirect_stderr(said := io.StringIO()):
            parser, options = cli.parse_args(words)
        if options.executor not in (None, "local", "dryrun", "touch"):
            os.environ["PATH"] = os.pathsep.join([_python_folder(), *os.get_exec_path()])
        else:
            _suit_one_machine(options, parser)
        if not any(word.startswith("--scheduler") for word in words):
            options.scheduler = "greedy"  # jobs are alike, so a solver would only cost time
        for name in PATHS:
            if isinstance(path := getattr(options, name), Path):
                setattr(options, name, caller / path)
        for name in ("targets", "forcerun", "until", "omit_from", "prioritize"):
            if files := getattr(options, name):
                setattr(options, name, {_target(caller, word) for word in files})

        if terse and not any(getattr(options, name) for name in TALKATIVE):
            patches.offer_logger(console.TERSE, console.Terse)
            options.logger, said = [console.TERSE], io.StringIO()
        return 0 if cli.args_to_api(options, parser) else 1
    except Exception as error:
        print_exception(error)
        return 1
    finally:
        gc.freeze()  # or the last collection would walk every module that Snakemake imported
        sys.stderr.write(said.getvalue())


def _suit_one_machine(options: argparse.Namespace, parser: argparse.ArgumentParser) -> None:
    from snakemake.cli import parse_cores

    if options.cores is None and options.jobs is None:
        options.cores = parse_cores("all")
    # The default limit spares a cluster's queue. Here its timer would only delay the exit by 1 s.
    limit = options.max_jobs_per_timespan
    if f"{limit.max_jobs}/{limit.timespan:g}s" == parser.get_default("max_jobs_per_timespan"):
        options.max_jobs_per_timespan = None


def _target(caller: Path, word: str) -> str:
    """A file that the caller names inside the working folder, as the rules spell it."""
    path = (caller / word).resolve()
    inside = "/" in word and path.is_relative_to(Path.cwd())
    return str(path.relative_to(Path.cwd())) if inside else word


def _python_folder() -> str:
    """Where cluster jobs find this Python. The Slurm executor needs a path that needs no quotes."""
    folder = Path(sys.executable).parent
    if shlex.quote(str(folder)) == str(folder):
        return str(folder)
    link = cache_folder() / f"environment-{digest(bytes(folder))[:16]}"
    if not link.is_symlink():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(folder.parent)
    return str(link / folder.name)
