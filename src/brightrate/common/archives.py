"""The archive as a container: its layout, its checksums, and what its travels do to it."""

import io
import json
import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from brightrate.common.files import digest
from brightrate.common.zips import (
    MAX_BYTES,
    MAX_FILES,
    composed,
    names_in,
    read_zip,
    require_size,
    write_zip,
)
from brightrate.errors import InputError

CHECKSUMS = "SHA256SUMS"
# Where it holds the authors' own scripts.
SCRIPTS = "analysis/"
# What systems and editors leave in a folder that they have seen.
LITTER = re.compile(
    r"(?i)(^|/)(__MACOSX|\.ipynb_checkpoints|\.Trash(es|-\d+)|\.Spotlight-V100|\.fseventsd|@eaDir"
    r"|\$RECYCLE\.BIN|System Volume Information)/"
    r"|(^|/)(\._[^/]*|\.DS_Store|(eh)?Thumbs\.db|desktop\.ini|\.directory|Icon\r|\.nfs\w+)$"
    r"|[:\uf03a](Zone\.Identifier|com\.dropbox\.\w+)$"
)
# A repository may pack an archive again, and a referee's mail may pack that.
MAX_NESTING = 2
# What running the workflow leaves in an unpacked archive.
WORKING = (".git", ".snakemake", ".store", ".venv", "__pycache__")
WORKING_FILES = re.compile(
    r"(^|/)(\.venv\.lock|results/[^/]+/(logs/[^/]+\.log|\.state/(lock|settings\.json)))$"
)


def write_archive(files: Mapping[str, bytes], executable: Collection[str] = ()) -> bytes:
    """A zip of the files and their checksums."""
    if sum(map(len, files.values())) > MAX_BYTES:
        raise InputError(f"an archive may hold {MAX_BYTES / 1e9:g} GB; raise trajectories_per_job")
    sums = "".join(f"{digest(files[name])}  {name}\n" for name in sorted(files))
    return write_zip({**files, CHECKSUMS: sums.encode()}, executable)


def read_archive(path: Path) -> dict[str, bytes]:
    """Every file by the name that it was packed under, from a zip or an unpacked folder.

    Whatever its travels did to the names is undone here, and what they added is dropped.
    """
    files, source = _read_folder(path) if path.is_dir() else read_zip(path, str(path)), str(path)
    for _ in range(MAX_NESTING):
        inner = [n for n in files if n.lower().endswith(".zip") and not LITTER.search(n)]
        inner = [name for name in inner if _may_hold_an_archive(files[name])]
        if _top(files) is not None or len(inner) != 1:
            break
        source = f"{inner[0]} in {source}"
        files = read_zip(io.BytesIO(files[inner[0]]), source)
    top = _top(files) or ""
    above = "../" * top.count("/")
    return _as_listed(
        {n.removeprefix(top) if n.startswith(top) else above + n: data for n, data in files.items()}
    )


def _top(names: Iterable[str]) -> str | None:
    """The folder of the list of checksums."""
    lists = [n for n in names if n.rpartition("/")[2] == CHECKSUMS and not LITTER.search(n)]
    return min(lists, key=len).removesuffix(CHECKSUMS) if lists else None


def _may_hold_an_archive(data: bytes) -> bool:
    names = names_in(io.BytesIO(data))
    return _top(names) is not None or any(name.endswith("archive.zip") for name in names)


def _as_listed(files: dict[str, bytes]) -> dict[str, bytes]:
    """Give each file the spelling that the list of checksums has, and drop unlisted litter."""
    listed = _listed(files.get(CHECKSUMS, b""))
    lacking = [name for name in listed if name not in files and not name.isascii()]
    for name in [name for name in files if name not in listed]:
        if LITTER.search(name):
            del files[name]
            continue
        # Letters may come back in another Unicode form. After a wrong encoding, the bytes tell.
        same = [each for each in lacking if composed(each) == composed(name)]
        if not (same or name.isascii()):
            same = [each for each in lacking if listed[each] == digest(files[name])]
        if same:
            lacking.remove(same[0])
            files[same[0]] = files.pop(name)
    return files


def _read_folder(top: Path) -> dict[str, bytes]:
    paths = []
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if name not in WORKING]
        paths += [Path(folder, name) for name in names]
        paths += [path for name in folders if (path := Path(folder, name)).is_symlink()]
        if len(paths) > MAX_FILES:
            break
    paths = [path for path in paths if not WORKING_FILES.search(path.relative_to(top).as_posix())]
    if odd := [path for path in paths if path.is_symlink() or not path.is_file()]:
        raise InputError(f"{top} has a link or a device, which no archive has: {odd[0]}")
    require_size(sum(path.stat().st_size for path in paths), len(paths), str(top))
    return {path.relative_to(top).as_posix(): path.read_bytes() for path in paths}


def _listed(checksums: bytes) -> dict[str, str]:
    lines = checksums.decode(errors="replace").splitlines()
    return {name: sha for sha, _, name in (line.partition("  ") for line in lines if line)}


def differences(files: Mapping[str, bytes]) -> dict[str, str]:
    """The files that are "missing", "added" or "altered", against the list of checksums."""
    if CHECKSUMS not in files:
        raise InputError(f"{CHECKSUMS} is missing, so this is not a whole brightrate archive")
    if "" in (listed := _listed(files[CHECKSUMS])):
        raise InputError(f"{CHECKSUMS} is damaged: it has a line that names no file")
    return {
        name: "missing" if name not in files else "added" if name not in listed else "altered"
        for name in sorted({*listed, *files} - {CHECKSUMS})
        if name not in files or listed.get(name) != digest(files[name])
    }


def run_name(files: Mapping[str, bytes]) -> str:
    """The name of the archive's one run."""
    names = {name.split("/")[1] for name in files if re.match(r"results/.+/", name)}
    with suppress(LookupError, TypeError, ValueError):
        names = names & {json.loads(files["provenance.json"])["run"]} or names
    if len(names) != 1:
        found = ", ".join(f"results/{name}/" for name in sorted(names)) or "none"
        raise InputError(f"an archive holds one run in results/, but this has {found}")
    return names.pop()


def run_files(files: Mapping[str, bytes], run: str | None = None) -> dict[str, bytes]:
    """The files of the archive's run, or of an entry of its scan, by their path in its folder."""
    top = f"results/{run or run_name(files)}/"
    return {name.removeprefix(top): data for name, data in files.items() if name.startswith(top)}
