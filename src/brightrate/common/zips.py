"""Zip files: written reproducibly, and read without trusting them."""

import io
import re
import stat
import unicodedata
import zipfile
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from brightrate.errors import InputError

MAX_BYTES = 10**9
MAX_FILES = 100_000
# The flag of a zip's entry whose name is in UTF-8.
UTF8_FLAG = 0x800


def write_zip(
    files: Mapping[str, bytes], executable: Collection[str] = (), comment: bytes = b""
) -> bytes:
    """A zip of the files, with no dates or owners."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = comment
        for name, data in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (stat.S_IFREG | (0o755 if name in executable else 0o644)) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unzip(data: bytes) -> dict[str, bytes]:
    """The files of a zip that we wrote ourselves."""
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def read_zip(file: Path | io.BytesIO, path: str) -> dict[str, bytes]:
    """The files of a zip that anyone may have written. Errors name it by `path`."""
    try:
        with zipfile.ZipFile(file) as archive:
            _inspect(archive.infolist(), path)
            files = {}
            for entry in archive.infolist():
                if (name := _name(entry)) and not name.endswith("/"):
                    with archive.open(entry) as opened:
                        # Asking for the stated size stops an entry that is larger than it claims.
                        files[name] = opened.read(entry.file_size + 1)
            return files
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is not a whole, readable zip file: {error}") from None


def names_in(file: Path | io.BytesIO) -> list[str]:
    """The names in a zip. What is no zip has none."""
    with suppress(zipfile.BadZipFile, ValueError), zipfile.ZipFile(file) as packed:
        return list(map(_name, packed.infolist()))
    return []


def _name(entry: zipfile.ZipInfo) -> str:
    """Windows parts folders with a backslash, and zip writes UTF-8 without saying so."""
    name = entry.filename
    if not entry.flag_bits & UTF8_FLAG:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return re.sub(r"(?<![^/])\./|(?<=/)/", "", name.replace("\\", "/"))


def composed(name: str) -> str:
    """One spelling for a name, whose accents macOS may take apart."""
    return unicodedata.normalize("NFC", name)


def require_size(size: int, count: int, path: str) -> None:
    if size > MAX_BYTES or count > MAX_FILES:
        raise InputError(
            f"{path} is too large: it would unpack to {size / 1e9:.3g} GB in {count:,} "
            f"files, and the limits are {MAX_BYTES / 1e9:g} GB and {MAX_FILES:,}"
        )


def _inspect(entries: list[zipfile.ZipInfo], path: str) -> None:
    require_size(sum(entry.file_size for entry in entries), len(entries), path)
    seen = set()
    for entry in entries:
        name = PurePosixPath(composed(_name(entry)))
        if name.is_absolute() or ".." in name.parts or entry.filename[1:2] == ":":
            raise InputError(f"{path} has an entry that leaves its folder: {entry.filename!r}")
        if stat.S_ISLNK(entry.external_attr >> 16):
            raise InputError(f"{path} has a link, which could leave its folder: {entry.filename!r}")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path} packs {entry.filename!r} by a method other than deflate")
        if name in seen:
            raise InputError(f"{path} holds {entry.filename!r} twice")
        seen.add(name)
