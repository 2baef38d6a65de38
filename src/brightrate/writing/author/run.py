"""A script's `run`: the run's datasets, and by longer paths its scan's and other scripts'."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import xarray as xr

from brightrate.engine import opening

FORMS = 'run["direct"], run["scan/ENTRY/direct"] or run["analysis/SCRIPT/RESULT"]'


class Run(xr.DataTree):
    """Those others stand beside the tree, since a table or a number can be no node of it."""

    __slots__ = ()
    # A job runs one script.
    beside: ClassVar[dict[str, Any]] = {}

    @classmethod
    def of(cls, inputs: Mapping[str, bytes], folder: Path, earlier: Mapping[str, object]) -> "Run":
        """`earlier` has the results of other scripts, by their paths."""
        own, entries = dict[str, bytes](), defaultdict[str, dict[str, bytes]](dict)
        for path, data in inputs.items():
            entry, _, name = path.removeprefix(f"../{folder.name}-").partition("/")
            if path.startswith("../"):
                entries[entry][name] = data
            else:
                own[path] = data
        cls.beside = dict(earlier)
        for entry, files in entries.items():
            cls.beside[f"scan/{entry}"] = opening.tree(files, f"{folder}-{entry}")
        return cls.from_dict(opening.datasets(own, str(folder)))

    def __getitem__(self, key: Any) -> Any:
        path = key.strip("/") if isinstance(key, str) and self.is_root else ""
        for start, found in self.beside.items():
            if f"{path}/".startswith(f"{start}/"):
                rest = path.removeprefix(start).lstrip("/")
                return found[rest] if rest else found
        try:
            return super().__getitem__(key)
        except KeyError:
            if not path:
                raise
            raise KeyError(f"the run has no {path}; spell a path out, as in {FORMS}") from None

    def __contains__(self, key: object) -> bool:
        if not (isinstance(key, str) and "/" in key):
            return super().__contains__(key)
        try:
            self[key]
        except KeyError:
            return False
        return True
