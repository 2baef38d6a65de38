"""A script's `run`: the run's datasets, and by longer paths its scan's and other scripts'."""

import posixpath
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import xarray as xr

from brightrate.config import Script
from brightrate.engine import opening

FORMS = 'run["direct"], run["scan/ENTRY/direct"] or run["analysis/SCRIPT/RESULT"]'


class Refusal(BaseException):
    """No Exception, so that a script's own `except` does not hide it."""


class Tree(xr.DataTree):
    """In xarray, `get` and `in` know no paths, and so would miss what is there."""

    __slots__ = ()

    def get(self, key: str, default: Any = None) -> Any:
        if not (isinstance(key, str) and "/" in key):
            return super().get(key, default)
        try:
            return self[key]
        except KeyError:
            return default

    def __contains__(self, key: object) -> bool:
        return isinstance(key, str) and self.get(key) is not None


class Run(Tree):
    """Those others stand beside the tree, since a table or a number can be no node of it."""

    __slots__ = ()
    # A job runs one script.
    beside: ClassVar[dict[str, Any]] = {}
    script: ClassVar[Script]

    @classmethod
    def of(
        cls,
        inputs: Mapping[str, bytes],
        folder: Path,
        earlier: Mapping[str, object],
        script: Script,
    ) -> "Run":
        """`earlier` has the results of other scripts, by their paths. A figure there is None."""
        own, entries = dict[str, bytes](), defaultdict[str, dict[str, bytes]](dict)
        for path, data in inputs.items():
            entry, _, name = path.removeprefix(f"../{folder.name}-").partition("/")
            if path.startswith("../"):
                entries[entry][name] = data
            else:
                own[path] = data
        cls.beside, cls.script = dict(earlier), script
        for entry, files in entries.items():
            cls.beside[f"scan/{entry}"] = Tree.from_dict(
                opening.datasets(files, f"{folder}-{entry}")
            )
        return cls.from_dict(opening.datasets(own, str(folder)))

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        path = self._whole_path(key)
        try:
            if start := self._start_beside(path):
                found, rest = self.beside[start], path.removeprefix(start).lstrip("/")
                return found[rest] if rest else found
            if path.startswith("analysis/") or self._is_of_an_entry(path):
                raise KeyError(path)
            return super().__getitem__(key)
        except KeyError:
            raise KeyError(f"the run has no {path}; spell a path out, as in {FORMS}") from None

    def get(self, key: str, default: Any = None) -> Any:
        is_beside = isinstance(key, str) and self._start_beside(self._whole_path(key))
        return super().get(f"./{key}" if is_beside and "/" not in key else key, default)

    def _whole_path(self, key: str) -> str:
        return posixpath.normpath(posixpath.join(self.path, key)).strip("/")

    def _is_of_an_entry(self, path: str) -> bool:
        scan = self.root.children.get("scan")
        entries = () if scan is None else scan.dataset["entry"].values
        return any(f"{path}/".startswith(f"scan/{entry}/") for entry in entries)

    def _start_beside(self, path: str) -> str | None:
        """What holds this path, if that stands beside the tree."""
        start = next((each for each in self.beside if f"{path}/".startswith(f"{each}/")), None)
        if start and self.beside[start] is None:
            raise Refusal(f"{start} is a figure, which no script can read; return its data too")
        if not self._was_handed(path, start):
            raise Refusal(f"we cannot tell that it reads {path}; spell a path out, as in {FORMS}")
        return start

    def _was_handed(self, path: str, start: str | None) -> bool:
        """Whether the job has all that lies there. If not, "there is none" could be false."""
        top, *rest = path.split("/")
        reads = [
            read.rstrip("/").split("/")
            for read in self.script["reads"]
            if path.startswith(read) and "/" in read
        ]
        if top == "analysis":
            is_named = any(read[1:2] == rest[:1] for read in reads)
            is_whole = self.script["reads_all"] or any(len(read) > 2 for read in reads)
            return bool(start) or (len(rest) > 1 and is_named and is_whole)
        if self._is_of_an_entry(path):
            return bool(reads)
        return top != "beyond" or self.script["beyond"]
