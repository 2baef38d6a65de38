"""The archive as a container: written reproducibly, and read without trusting it."""

import hashlib
import io
import stat
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from brightrate.errors import InputError

CHECKSUMS = "SHA256SUMS"
MAX_BYTES = 10**9
MAX_ENTRIES = 100_000


def write_archive(files: Mapping[str, bytes], executable: Collection[str] = ()) -> bytes:
    """A zip of the files and their checksums, with no dates or owners."""
    if sum(map(len, files.values())) > MAX_BYTES:
        raise InputError(f"an archive may hold {MAX_BYTES / 1e9:g} GB; raise trajectories_per_job")
    sums = "".join(f"{_sha256(files[name])}  {name}\n" for name in sorted(files))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in sorted({**files, CHECKSUMS: sums.encode()}.items()):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (stat.S_IFREG | (0o755 if name in executable else 0o644)) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def read_archive(path: Path) -> dict[str, bytes]:
    """Every file by name, in memory. Nothing is unpacked to disk."""
    try:
        with zipfile.ZipFile(path) as archive:
            _inspect(archive.infolist(), path)
            files = {}
            for entry in archive.infolist():
                if not entry.is_dir():
                    with archive.open(entry) as file:
                        # Asking for the stated size stops an entry that is larger than it claims.
                        files[entry.filename] = file.read(entry.file_size + 1)
            return files
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is not a whole, readable zip file: {error}") from None


def differences(files: Mapping[str, bytes]) -> dict[str, str]:
    """The files that are "missing", "added" or "altered", against the list of checksums."""
    if CHECKSUMS not in files:
        raise InputError(f"{CHECKSUMS} is missing, so this is not a whole brightrate archive")
    lines = files[CHECKSUMS].decode(errors="replace").splitlines()
    listed = {name: sha for sha, _, name in (line.partition("  ") for line in lines if line)}
    if "" in listed:
        raise InputError(f"{CHECKSUMS} is damaged: it has a line that names no file")
    return {
        name: "missing" if name not in files else "added" if name not in listed else "altered"
        for name in sorted({*listed, *files} - {CHECKSUMS})
        if name not in files or listed.get(name) != _sha256(files[name])
    }


def run_files(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files of the archive's one run, by their path in the run folder."""
    parts = {name: name.split("/", 2) for name in files if name.startswith("results/")}
    return {part[2]: files[name] for name, part in parts.items() if len(part) == 3}


def _inspect(entries: list[zipfile.ZipInfo], path: Path) -> None:
    size = sum(entry.file_size for entry in entries)
    if size > MAX_BYTES or len(entries) > MAX_ENTRIES:
        raise InputError(
            f"{path} is too large: it would unpack to {size / 1e9:.3g} GB in {len(entries):,} "
            f"files, and the limits are {MAX_BYTES / 1e9:g} GB and {MAX_ENTRIES:,}"
        )
    seen = set()
    for entry in entries:
        name = PurePosixPath(entry.filename.replace("\\", "/"))
        if name.is_absolute() or ".." in name.parts or entry.filename[1:2] == ":":
            raise InputError(f"{path} has an entry that leaves its folder: {entry.filename!r}")
        if stat.S_ISLNK(entry.external_attr >> 16):
            raise InputError(f"{path} has a link, which could leave its folder: {entry.filename!r}")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path} packs {entry.filename!r} by a method other than deflate")
        if name in seen:
            raise InputError(f"{path} holds {entry.filename!r} twice")
        seen.add(name)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
