"""Make .venv match the lock file, with the extras named on the command line.

Runs before anything is installed, so it uses the standard library alone.
"""

import fcntl
import hashlib
import json
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = (ROOT / ".venv").resolve()
PYTHON = VENV / "bin" / "python"
RECEIPT = VENV / "brightrate.json"


def identity() -> str:
    """What the environment was built from, and where: a moved one has broken scripts."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml"))
    return hashlib.sha256(pins + bytes(VENV)).hexdigest()


def installed_extras() -> set[str] | None:
    """The extras in .venv, or None if it is missing, stale or half built."""
    try:
        receipt = json.loads(RECEIPT.read_bytes())
    except (OSError, ValueError):
        return None
    return set(receipt["extras"]) if receipt["identity"] == identity() and PYTHON.exists() else None


def ensure(extras: set[str]) -> None:
    present = installed_extras()
    if present is not None and extras <= present:
        return
    print("Installing the locked environment into .venv (a minute or two).", file=sys.stderr)
    if present is None:
        venv.create(VENV, clear=True, symlinks=True, with_pip=True)
    extras = extras | (present or set())
    RECEIPT.unlink(missing_ok=True)
    project = f".[{','.join(sorted(extras))}]" if extras else "."
    pip = ["-m", "pip", "--disable-pip-version-check", "install", "--quiet"]
    subprocess.run([PYTHON, *pip, "-c", "requirements.lock", "-e", project], cwd=ROOT, check=True)
    RECEIPT.write_text(json.dumps({"identity": identity(), "extras": sorted(extras)}))


if __name__ == "__main__":
    try:
        with (ROOT / ".venv.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            ensure(set(sys.argv[1:]))
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: could not set up .venv: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
