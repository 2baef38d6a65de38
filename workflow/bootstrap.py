"""Make .venv match the lock file, with the extras named on the command line.

Runs before anything is installed, so it uses the standard library alone. pip fetches uv, which
installs the rest several times faster. If that fails, pip does it all.
"""

import ast
import fcntl
import hashlib
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import venv
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
VENV = (ROOT / ".venv").resolve()
PYTHON, UV = VENV / "bin" / "python", VENV / "bin" / "uv"
RECORD = VENV / "brightrate.json"
# The last Python for which the lock has all its wheels.
NEWEST = (3, 13)
UNUSED = "/(tests|pip)/"
LOCK = ["--constraint", "requirements.lock"]
# An archive has this, if its scripts need more than brightrate does.
FOR_SCRIPTS = ROOT / "requirements-analysis.txt"
MORE = ["--requirement", FOR_SCRIPTS.name] if FOR_SCRIPTS.exists() else []
# uv does not read pip's settings, so they are handed over. Variables keep passwords out of `ps`.
FOR_UV = {
    "index-url": "UV_INDEX_URL",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "proxy": "ALL_PROXY",
}


def identity() -> str:
    """What the environment was built from, and where: a moved one has broken scripts."""
    lists = (ROOT / "requirements.lock", ROOT / "pyproject.toml", FOR_SCRIPTS)
    pins = b"".join(path.read_bytes() for path in lists if path.exists())
    return hashlib.sha256(pins + bytes(VENV)).hexdigest()


def installed_extras() -> set[str] | None:
    """The extras in .venv, or None if it is missing, stale or half built."""
    found = record()
    return set(found["extras"]) if found.get("identity") == identity() and PYTHON.exists() else None


def record() -> dict[str, str]:
    try:
        return dict(json.loads(RECORD.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def write_record(**finished: object) -> None:
    """Without an identity it says only whose .venv this is, and the next run starts afresh."""
    RECORD.write_text(json.dumps({"checkout": str(ROOT), **finished}))


def check_ours() -> None:
    """Through a link, even an environment that we made may be another checkout's."""
    linked = (ROOT / ".venv").is_symlink()
    ours = record().get("checkout") == str(ROOT) if linked else RECORD.exists()
    if VENV.exists() and not ours and (not VENV.is_dir() or any(VENV.iterdir())):
        sys.exit(
            f"error: {ROOT / '.venv'} was not made by this checkout, so it is left as it is. Move "
            "it away, or install into it with `pip install .` and use `brightrate run`."
        )


def empty() -> None:
    for path in set(VENV.iterdir()) - {RECORD}:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def locked_python() -> tuple[int, int] | None:
    """An archive's lock may have versions that only the Python which computed it can install."""
    found = re.search(r"(?m)^# Python (3)\.(\d+)", (ROOT / "requirements.lock").read_text("utf-8"))
    return (int(found[1]), int(found[2])) if found else None


def start_afresh() -> tuple[int, int]:
    """Make an empty environment, and return the version of its Python, or a bound on it.

    If ours does not suit the lock, uv looks for one that does, and fetches one if there is none.
    """
    empty()
    venv.create(VENV, symlinks=True)
    ours, locked = sys.version_info[:2], locked_python()
    if ours == locked or (ours <= NEWEST and not locked):
        return ours
    wanted = "{}.{}".format(*locked) if locked else f">=3.11,<3.{NEWEST[1] + 1}"
    try:
        variables = install_uv()
        with TemporaryDirectory() as spare:
            uv = shutil.copy(UV, spare)
            empty()
            call(uv, "venv", "--allow-existing", "--no-project", "-p", wanted, VENV, **variables)
        return locked or NEWEST
    except (OSError, subprocess.CalledProcessError):
        print(f"warning: uv could not find or fetch a Python {wanted}.", file=sys.stderr)
        if locked:
            print(
                f"The locked versions are for that one. If they do not install with this, put "
                f"python{wanted} on your PATH and run again.",
                file=sys.stderr,
            )
        empty()
        venv.create(VENV, symlinks=True)
        return sys.version_info[:2]


def lacking(python: tuple[int, int], system: str, machine: str, release: str) -> str | None:
    """Why the lock has no wheels for this platform, if it has none. `release` is that of macOS,
    or on Linux of glibc."""
    version = tuple(int(part) for part in release.split(".")[:2] if part.isdigit())
    if python > NEWEST:
        return "immutables has none for Python 3.14 or later; Python 3.11 to 3.13 would do"
    if system == "Darwin":
        least = 14 if machine == "arm64" else 13
        return f"netCDF4 has none before macOS {least}" if version < (least,) else None
    if system != "Linux" or machine not in ("x86_64", "aarch64") or version < (2, 28):
        return "they are for macOS, and for Linux with glibc 2.28 or later on x86-64 and ARM"
    return None


def call(*command: str | Path, **variables: str) -> str:
    """Installers warn of much that does not matter, so their output is shown only on failure."""
    # All goes into .venv, whatever pip is set to do, and whatever libraries PYTHONPATH offers.
    environment = variables | dict(os.environ) | {"PIP_USER": "0", "PYTHONPATH": ""}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=True)
    return done.stdout.decode(errors="replace")


def pip(*arguments: str) -> str:
    """The pip of the Python that runs this, if it has a recent one: a new one takes seconds."""
    if not (VENV / "bin" / "pip").exists():
        try:
            return call(sys.executable, "-m", "pip", "--python", PYTHON, *arguments)
        except subprocess.CalledProcessError:
            call(PYTHON, "-m", "ensurepip", "--default-pip")
    return call(PYTHON, "-m", "pip", *arguments)


@cache
def pip_settings() -> dict[str, str]:
    """What `pip config list` prints, as `pip install` ranks it."""
    pairs = [line.partition("=") for line in pip("config", "list").splitlines()]
    return {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")
        for key, _, value in pairs
        if key.startswith(section)
    }


def install_uv() -> dict[str, str]:
    """Put uv into .venv, and return the variables that give it the user's pip settings."""
    if not UV.exists():
        pip("install", "--no-compile", "--only-binary", "uv", *LOCK, "uv")
    settings = pip_settings()
    variables = {
        name: " ".join(settings[key].split()) for key, name in FOR_UV.items() if key in settings
    }
    if "find-links" in settings:
        variables["UV_FIND_LINKS"] = ",".join(settings["find-links"].split())
    return variables


def with_uv(project: str) -> None:
    variables, settings = install_uv(), pip_settings()
    # Like pip, take the pinned version from whichever index has it.
    options = ["--python", str(PYTHON), "--index-strategy", "unsafe-best-match", *LOCK]
    # The lock's flag would override UV_CONSTRAINT, so the user's constraints are flags too.
    for constraint in (
        settings.get("constraint", "") + " " + os.getenv("UV_CONSTRAINT", "")
    ).split():
        options += ["--constraint", constraint]
    if settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        options.append("--no-index")
    call(UV, "pip", "install", *options, *MORE, "--editable", project, "pip", **variables)


def ensure(extras: set[str]) -> None:
    present = installed_extras()
    if present is not None and extras <= present:
        return
    check_ours()
    VENV.mkdir(parents=True, exist_ok=True)
    write_record()
    python = start_afresh() if present is None else min(sys.version_info[:2], NEWEST)
    release = platform.mac_ver()[0] or platform.libc_ver()[1]
    if why := lacking(python, platform.system(), platform.machine(), release):
        print(
            f"warning: wheels are missing here, so the install needs compilers: {why}.",
            file=sys.stderr,
        )
    print("Installing the locked environment into .venv.", file=sys.stderr)
    extras = extras | (present or set())
    project = f".[{','.join(sorted(extras))}]" if extras else "."
    try:
        with_uv(project)
    except (OSError, subprocess.CalledProcessError):
        print("uv did not work here, so pip takes over: a minute or two.", file=sys.stderr)
        pip("install", *LOCK, *MORE, "--editable", project)
    # uv writes no bytecode, and Python adds only what it imports. If it may not, do it here.
    if sys.dont_write_bytecode:
        with suppress(subprocess.CalledProcessError):  # a stray file need not be valid Python
            call(PYTHON, "-m", "compileall", "-qq", "-j0", "-x", UNUSED, VENV / "lib", "src")
    write_record(identity=identity(), extras=sorted(extras))


if __name__ == "__main__":
    try:
        with (ROOT / ".venv.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            ensure(set(sys.argv[1:]))
    except subprocess.CalledProcessError as error:
        said = "\n".join((error.stderr or error.stdout).decode(errors="replace").splitlines()[-15:])
        sys.exit(f"{said}\nerror: could not set up .venv, for the reason above")
    except OSError as error:
        sys.exit(f"error: could not set up .venv: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
