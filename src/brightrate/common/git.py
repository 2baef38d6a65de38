"""Ask git about a folder, which need not be under git, on a machine that need not have it."""

import subprocess
from contextlib import suppress
from pathlib import Path


def ask(*words: str, folder: Path = Path()) -> bytes | None:
    """What git prints, or None if it fails."""
    with suppress(OSError, subprocess.CalledProcessError):
        command = ["git", "--no-optional-locks", "-C", str(folder), *words]
        return subprocess.run(command, capture_output=True, check=True).stdout
    return None


def words(*question: str, folder: Path = Path()) -> list[str]:
    return (ask(*question, folder=folder) or b"").decode(errors="replace").split()
