"""Checksums, locks, and files that appear whole or not at all."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from brightrate.common.posix import fcntl

PARTIAL = ".partial"

# The bytes of some files, by their paths.
Files = dict[str, bytes]


def digest(value: object) -> str:
    """SHA-256 of bytes, or of anything that JSON can hold."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()


def as_json(value: object) -> bytes:
    """The bytes of a JSON file that people may read."""
    return json.dumps(value, indent=1).encode() + b"\n"


def checksum(path: Path) -> str | None:
    """The digest of a file's bytes, or None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stays_inside(name: str) -> bool:
    """Whether this path, from a list that anyone may have written, cannot lead out of a folder."""
    return not {"/", ".."} & set(Path(name).parts)


def partial_file(path: Path) -> Path:
    """A temporary name beside the path. It is random, since containers share process ids."""
    return path.with_name(f".{path.name}.{int.from_bytes(os.urandom(8))}{PARTIAL}")


def write_atomically(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_file(path)
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def lock(path: Path, *, shared: bool = False, wait: bool = False) -> int | None:
    """Hold the file or folder until this process ends, or closes the descriptor that is returned.

    Raises BlockingIOError if another process holds it. Some network disks have no locks, and there
    the work goes on without one.
    """
    mode = (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
    descriptor = None
    try:
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT, 0o666)
        fcntl.flock(descriptor, mode)
    except OSError as error:
        if descriptor is not None:
            os.close(descriptor)
        if isinstance(error, BlockingIOError):
            raise
        return None
    return descriptor


@contextmanager
def holding(path: Path, *, wait: bool = False) -> Iterator[bool]:
    """As `lock`, for one block of code. It tells whether the disk gave a lock."""
    descriptor = lock(path, wait=wait)
    try:
        yield descriptor is not None
    finally:
        if descriptor is not None:
            os.close(descriptor)
