"""Files kept once each, under the checksum of their bytes."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from brightrate.files import PARTIAL, checksum, digest, write_atomically

FOLDER = ".store"


class Store:
    """Nothing in it is trusted: what does not match its name counts as absent."""

    def __init__(self, results: Path) -> None:
        self.root = results / FOLDER
        self._whole: set[str] = set()

    def path(self, name: str) -> Path:
        return self.root / "objects" / name[:2] / name[2:]

    def has(self, name: str) -> bool:
        with suppress(OSError, ValueError):
            if name in self._whole or checksum(self.path(name)) == name:
                self._whole.add(name)
                return True
        return False

    def get(self, name: str) -> bytes | None:
        with suppress(OSError, ValueError):
            if self.path(name).is_file() and digest(data := self.path(name).read_bytes()) == name:
                return data
        return None

    def put(self, data: bytes) -> str:
        if not self.has(name := digest(data)):
            self.write(self.path(name), data)
        return name

    def put_file(self, source: Path) -> str:
        """As `put`, for a file of any size. It is copied, since an edit would reach a link."""
        if (name := checksum(source)) and self.has(name):
            return name
        copy = self.make_room(self.root / "objects" / f".{os.getpid()}{PARTIAL}")
        try:
            shutil.copyfile(source, copy)
            name = str(checksum(copy))  # the source may have changed meanwhile
            copy.replace(self.make_room(self.path(name)))
        finally:
            copy.unlink(missing_ok=True)
        return name

    def write(self, path: Path, data: bytes) -> None:
        write_atomically(self.make_room(path), data)

    def make_room(self, path: Path) -> Path:
        """Make the folders above a file of the store, and move aside whatever is in their way."""
        folders = [folder for folder in reversed(path.parents) if folder.is_relative_to(self.root)]
        for folder in folders:
            if os.path.lexists(folder) and not folder.is_dir():
                _move_aside(folder)
            folder.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            _move_aside(path)
        if not os.path.lexists(ignore := self.root / ".gitignore"):
            write_atomically(ignore, b"*\n")
        return path


def _move_aside(path: Path) -> None:
    with suppress(FileNotFoundError):  # another job was quicker
        path.rename(path.with_name(f"{path.name}.damaged-{time.time_ns()}"))
