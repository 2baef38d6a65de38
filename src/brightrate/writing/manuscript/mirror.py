"""A throwaway copy of the author's folders, in which TeX may write as it does in theirs.

The copy lies at the same depth as the original, among links to all that lies around that, so a path
such as ../figures means what it meant. TeX never writes above its own folder, or into a hidden one.
"""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from brightrate.common.files import write_atomically

# A draft may lie among gigabytes of data. The largest files beyond this are copied only on demand.
COPIED_BYTES = 10**8
CONVERTED = "-eps-converted-to.pdf"
# What an editor's last build left of a main file. A broken or stale one must not reach ours.
LEFTOVERS = (".aux", ".bcf", ".blg", ".fdb_latexmk", ".fls", ".lof", ".log", ".lot", ".pdf", ".toc")
RESTORED = 1


class Mirror:
    def __init__(
        self, root: Path, mains: Sequence[Path], exported: Mapping[Path, bytes] = {}
    ) -> None:
        """`mains` are the main files, by their real, absolute paths. `exported` files take the
        place of any at their paths."""
        self.root = root
        self._dates: dict[Path, int] = {}
        self._links: dict[Path, Path] = {}
        self.given: set[Path] = set()
        """The files that we put there, in place of any of the author's."""
        folders = {main.parent for main in mains}
        # The way to the export may lead through a link, and the text may take either.
        ways = {way: data for path, data in exported.items() for way in _ways(path)}
        for folder in sorted({path.parent for path in ways}):
            if not any(map(folder.is_relative_to, folders)):
                folders.add(folder)
        leftovers = {main.with_suffix(suffix) for main in mains for suffix in LEFTOVERS}
        self._stamps = {file: _stamp(file) for top in folders for file in self._walk(top)}
        sizes = {file: stamp[0] for file, stamp in self._stamps.items() if stamp}
        self._waiting, total = set[Path](), 0
        for file in sorted(sizes.keys() - leftovers, key=sizes.__getitem__):
            total += sizes[file]
            eps = Path(str(file).replace(CONVERTED, ".eps"))
            if file.name.endswith(CONVERTED) and eps in sizes:
                continue
            if total <= COPIED_BYTES:
                self._copy(file)
            else:
                self._waiting.add(file)
        above = {parent for folder in folders for parent in folder.parents}
        for parent in above:
            if not any(map(parent.is_relative_to, folders)):
                self._links |= {entry: entry for entry in _entries(parent)}
        for path, target in self._links.items():
            if not os.path.lexists(self.place(path)):
                self.place(path).symlink_to(target)
        for path, data in ways.items():
            self._waiting.discard(path)
            self.put(self.place(path), data)

    def put(self, copy: Path, data: bytes) -> None:
        """Write a file of ours, unless its path leads out of the copy."""
        if copy.resolve().is_relative_to(self.root):
            write_atomically(copy, data)
            self.given.add(copy.resolve())

    def restore(self, copy: Path, data: bytes) -> None:
        """Write a file that an earlier build made, with a date that any new write will change."""
        if copy.resolve().is_relative_to(self.root):
            write_atomically(copy, data)
            os.utime(copy, (RESTORED, RESTORED))

    def is_restored(self, copy: Path) -> bool:
        return copy.is_file() and copy.stat().st_mtime == RESTORED

    def is_outdated(self, copy: Path) -> bool:
        """Whether the author's file was saved, made or removed since the copy was taken."""
        original = Path("/", copy.relative_to(self.root))
        return not self.is_made(copy) and _stamp(original) != self._stamps.get(original)

    def place(self, path: Path) -> Path:
        """Where the copy of an absolute path is."""
        return self.root.joinpath(*path.parts[1:])

    def is_made(self, copy: Path) -> bool:
        """Whether the build wrote this file, so that it is not the author's."""
        copy = copy.resolve()
        is_here = copy.is_relative_to(self.root) and copy.is_file()
        return is_here and copy.stat().st_mtime_ns != self._dates.get(copy)

    def fetch(self, copies: Iterable[Path]) -> bool:
        """Copy those of these files that were left out for their size. Says if there were any."""
        wanted = {os.path.normpath(copy) for copy in copies}
        found = {file for file in self._waiting if str(self.place(file)) in wanted}
        for file in found:
            self._copy(file)
        self._waiting -= found
        return bool(found)

    def _walk(self, folder: Path, within: tuple[Path, ...] = ()) -> Iterator[Path]:
        """Make the folder's copy and those below it, and list their files."""
        self.place(folder).mkdir(parents=True, exist_ok=True)
        within = (*within, folder.resolve())
        for entry in _entries(folder):
            if entry.is_file():
                yield entry
            elif not entry.is_dir():
                continue
            elif entry.name.startswith(".") or self.root.is_relative_to(entry):
                self._links[entry] = entry
            elif any(outer.is_relative_to(entry.resolve()) for outer in within):  # a loop
                self._links[entry] = self.place(entry.resolve())
            else:
                yield from self._walk(entry, within)

    def _copy(self, file: Path) -> None:
        with suppress(PermissionError, FileNotFoundError):
            shutil.copyfile(file, copy := self.place(file))
            os.utime(copy, (date := file.stat().st_mtime - 1, date))  # any write now shows
            self._dates[copy] = copy.stat().st_mtime_ns


def _ways(path: Path) -> set[Path]:
    return {Path(os.path.abspath(path)), path.parent.resolve() / path.name}  # noqa: PTH100


def _stamp(file: Path) -> tuple[int, int, int] | None:
    with suppress(OSError):
        if file.is_file():
            return (found := file.stat()).st_size, found.st_mtime_ns, found.st_ctime_ns
    return None


def _entries(folder: Path) -> list[Path]:
    with suppress(OSError):
        return [entry for entry in folder.iterdir() if os.access(entry, os.R_OK)]
    return []
