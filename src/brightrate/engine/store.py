"""results/.store/: each file that a run ever held, and each job that was ever done.

A file is an *object*, named by its checksum. A job's *key* leads to its receipt, which names the
objects that it made. Nothing here is trusted: what does not match its name counts as absent.
"""

import json
import os
import shutil
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from brightrate.common.files import checksum, digest, partial_file, write_atomically
from brightrate.config import RunSettings
from brightrate.engine import receipts, specs
from brightrate.engine.declaration import is_typeset
from brightrate.engine.receipts import Receipt

FOLDER = ".store"


class Result(NamedTuple):
    receipt: Receipt
    files: dict[str, bytes]
    """By their paths in a run folder."""


def job_key(spec: str, inputs: Sequence[str | None], outputs: Iterable[str]) -> str:
    """From the spec, the inputs' checksums and the outputs' names. No run's name is in it."""
    return digest([spec, inputs, sorted(outputs)])


def key_of(receipt: Receipt) -> str:
    named = receipt["outputs"].keys() - receipt.get("further", ())
    return job_key(receipts.spec(receipt), receipt["inputs"], named)


class Store:
    def __init__(self, results: Path) -> None:
        self.root = results / FOLDER
        self._checked: set[str] = set()

    def path(self, name: str) -> Path:
        return self.root / "objects" / name[:2] / name[2:]

    def has(self, name: str) -> bool:
        with suppress(OSError, ValueError):
            if name in self._checked or checksum(self.path(name)) == name:
                self._checked.add(name)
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
        copy = self.make_room(partial_file(self.root / "objects" / "new"))
        try:
            shutil.copyfile(source, copy)
            name = str(checksum(copy))  # the source may have changed meanwhile
            copy.replace(self.make_room(self.path(name)))
        finally:
            copy.unlink(missing_ok=True)
        return name

    def keep_edited(self, folder: Path, path: Path) -> Path:
        """Put a user's file here, and in a run folder, where they and the history find it."""
        name = self.put_file(path)
        kept = folder / receipts.BY_HAND / f"{name[:8]}-{path.name}"
        write_atomically(kept, path.read_bytes())
        return kept

    def rescue(self, folder: Path, path: Path) -> list[str]:
        """Keep a result that is about to go, if no job made it. Returns a warning if so."""
        if (name := checksum(path)) is None or self.has(name):
            return []
        return [f"{path} was saved by hand; your version is {self.keep_edited(folder, path)}"]

    def results(self) -> set[str]:
        """The checksum of each file that a job ever made, but for typeset texts."""
        found = set()
        for entry in filter(Path.is_file, (self.root / "jobs").rglob("*")):
            with suppress(OSError, ValueError):
                made = receipts.parse_any(self.get(entry.read_text("ascii")) or b"").get(
                    "outputs", {}
                )
                found |= {sha for name, sha in made.items() if not is_typeset(name)}
        return found

    def entry(self, key: str) -> Path:
        """The file that names the job's receipt."""
        return self.root / "jobs" / key

    def _versions(self, key: str) -> Path:
        """A job that reads the user's own files has an entry here for each version of them."""
        return self.entry(key).with_suffix(".versions")

    def receipt_at(self, entry: Path) -> Receipt | None:
        """The receipt that an entry names, if it and all of the job's files are whole."""
        with suppress(OSError, ValueError):
            data = self.get(entry.read_text("ascii")) or b""
            receipt = receipts.current_form(receipts.parse_any(data))
            if receipt and all(map(self.has, receipt["outputs"].values())):
                return receipt
        return None

    def find(self, key: str, settings: RunSettings | None = None) -> Receipt | None:
        """The job's receipt, if it was ever done on the files that are here now, and with these
        settings."""
        for entry in (self.entry(key), *self._versions(key).glob("*")):
            receipt = self.receipt_at(entry)
            if not receipt or (settings and specs.changed_settings(receipt, settings)):
                continue
            if key_of(receipt) == key and not receipts.changed_source(receipt):
                return receipt
        return None

    def recall(self, key: str, settings: RunSettings | None = None) -> Result | None:
        if not (receipt := self.find(key, settings)):
            return None
        files = {path: self.get(name) for path, name in receipt["outputs"].items()}
        whole = {path: data for path, data in files.items() if data is not None}
        return Result(receipt, whole) if whole == files else None

    def remember(self, receipt: Receipt) -> None:
        """Enter a job under its key. Its files must be in the store already."""
        key, read = key_of(receipt), {**receipt.get("read", {}), **receipt.get("consulted", {})}
        entry = self._versions(key) / digest(read) if read else self.entry(key)
        self.write(entry, self.put(json.dumps(receipt).encode()).encode())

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
