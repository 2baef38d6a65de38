"""The machine that a command runs on, and what it inherits from whatever started it."""

import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from brightrate.common.files import digest, holding, write_atomically
from brightrate.common.posix import pwd


def prepare() -> None:
    """Set the variables that our commands and jobs need. Importing the package sets none."""
    os.environ["MPLBACKEND"] = "agg"  # Jupyter's names a module that only Jupyter has
    try:
        pwd.getpwuid(os.getuid())
    except KeyError:  # a container's user may have no name or home, and Snakemake asks for both
        os.environ.setdefault("LOGNAME", str(os.getuid()))
        os.environ.setdefault("HOME", os.devnull)
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    if not _writable(usual):
        # Snakemake stops without a cache, and matplotlib complains. Machine code is kept there
        # too, so a folder that someone else has made under this name will not do.
        spare = Path(tempfile.gettempdir(), f"brightrate-{os.getuid()}")
        if not _writable(spare) or spare.lstat().st_uid != os.getuid():
            spare = Path(tempfile.mkdtemp(prefix="brightrate-"))
        os.environ["XDG_CACHE_HOME"] = str(spare)
        os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))


def has_tex() -> bool:
    return all(map(shutil.which, ("latexmk", "pdflatex")))


def cache_folder() -> Path:
    """The folder for what only saves time: compiled kernels, and digests of source files."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("BRIGHTRATE_CACHE") or user_cache_path("brightrate"))


def cached(name: str, build: Callable[[], bytes]) -> bytes:
    """What `build` returns, kept in that folder. A checksum heads it, so that damage shows."""
    path = cache_folder() / name

    def sealed(data: bytes) -> bytes:
        return f"{digest(name.encode() + data)}\n".encode() + data

    def stored() -> bytes:
        whole = path.read_bytes() if path.is_file() else b""
        data = whole.partition(b"\n")[2]
        return data if whole == sealed(data) else b""

    # Reading needs no lock, so a read-only folder serves too. With no folder at all, build.
    data = b""
    with suppress(OSError):
        if not (data := stored()):
            path.parent.mkdir(parents=True, exist_ok=True)
            with holding(path.with_suffix(".lock"), wait=True):
                data = stored() or build()
                write_atomically(path, sealed(data))
    return data or build()


@cache
def library_version(name: str) -> str | None:
    """The installed version of a distribution, or None.

    Its record is usually easy to find. Every job asks, and importlib.metadata would take a fifth of
    a short job's time.
    """
    prefix = f"{name.lower().replace('-', '_')}-"
    for folder in sys.path:
        if records := [each for each in _records(folder) if each.lower().startswith(prefix)]:
            with suppress(OSError):
                stated = re.search(
                    rb"\nVersion: (\S+)", Path(folder, records[0], "METADATA").read_bytes()
                )
                if stated and len(records) == 1:
                    return stated[1].decode()
            break
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return None


def own_builds() -> Iterator[str]:
    """The list of files, with their checksums, of each library that came from a folder, a file or
    git. Nobody raises the version of such a library for each edit."""
    for record in (Path(folder, name) for folder in sys.path for name in _records(folder)):
        if (record / "direct_url.json").exists() and not record.name.startswith("brightrate-"):
            with suppress(OSError):
                # conda names a folder of its builder's for every package.
                if "conda" not in (record / "INSTALLER").read_text("utf-8"):
                    yield (record / "RECORD").read_text("utf-8")


@cache
def _records(folder: str) -> list[str]:
    """The names of the folders in which installers describe what they have put there."""
    with suppress(OSError):
        return [entry.name for entry in os.scandir(folder) if entry.name.endswith("-info")]
    return []


def _writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(0o700, parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def hardware() -> str:
    cpu = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        model = next(line for line in lines if line.startswith("model name"))
        cpu = f"{model.partition(':')[2].strip()} ({cpu})"
    cores = "1 core" if os.cpu_count() == 1 else f"{os.cpu_count()} cores"
    return f"{cpu}, {cores}, {platform.system()}, Python {platform.python_version()}"
