"""Take the run folders for one command: lock them, keep what they hold, and clear what is stale."""

import json
import sys
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from brightrate.errors import InputError
from brightrate.files import lock, write_atomically
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.results import receipts
from brightrate.pipeline.store import states
from brightrate.pipeline.store.objects import Store
from brightrate.pipeline.store.states import State

Settings = Mapping[Path, Resolved]


class SetAside(NamedTuple):
    state: State
    paths: list[str]
    """The files of that state that the folder no longer holds."""


class Folders:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(next(iter(settings)).parent)
        self.before: dict[Path, State | None] = {}
        self._locked: set[Path] = set()

    def lock(self, *, create: bool) -> None:
        """The locks end with this process. A command that may yet be refused creates none."""
        for folder in self.settings.keys() - self._locked:
            if create:
                (folder / receipts.LOCK).parent.mkdir(parents=True, exist_ok=True)
            elif not (folder / receipts.LOCK).exists():
                continue
            try:
                lock(folder / receipts.LOCK)
            except BlockingIOError:
                raise InputError(
                    f"{folder}/ is in use by another run; wait for it, or choose another `name`"
                ) from None
            self._locked.add(folder)

    def keep(self, displaced: Collection[str]) -> None:
        """Put every file in the store. If that fails, no file may leave."""
        with suppress(OSError):  # shared with other runs, but not with `clean`
            lock(self.store.make_room(self.store.root / "lock"), shared=True, wait=True)
        for folder in self.settings:
            going = [
                Path(p).relative_to(folder) for p in displaced if Path(p).is_relative_to(folder)
            ]
            try:
                state = states.take(self.store, folder)
                self.before.setdefault(folder, state)
                if state and going:
                    names = {state.files.get(path.as_posix(), "") for path in going} - {""}
                    states.flush(self.store, folder.name, names)
            except OSError as error:
                if going:
                    raise InputError(
                        f"{self.store.root}/ cannot keep what this run would replace, so nothing "
                        f"was changed: {error}"
                    ) from None

    def give_settings(self, afresh: Iterable[Path]) -> None:
        """Jobs read their settings from their folder, on a cluster too."""
        for folder, values in self.settings.items():
            names = sorted(log.stem for log in afresh if log.parents[1] == folder)
            text = json.dumps({**values, "afresh": names})
            write_atomically(folder / receipts.SETTINGS, text.encode())

    def finish(self) -> dict[Path, SetAside]:
        """Take the closing states, and find what only the opening ones hold."""
        aside = {}
        for folder in self.settings:
            try:
                after = states.take(self.store, folder)
            except OSError as error:
                print(f"warning: the history lacks this run: {error}", file=sys.stderr)
                continue
            if before := self.before.get(folder):
                gone = before.results.items() - (after.files if after else {}).items()
                if gone:
                    aside[folder] = SetAside(before, sorted(path for path, _ in gone))
        return aside


def check_owners(settings: Settings) -> None:
    """The entry v1 of the run s, and a separate run s-v1, would share one folder."""
    for folder, values in settings.items():
        last, wanted = receipts.last_settings(folder), values["entry_of"]
        scanning = _scanning(folder)
        if wanted is None and scanning:
            raise InputError(
                f"{folder}/ is an entry of the scan of the run {scanning}; choose another `name`"
            )
        owner = last.get("entry_of", scanning) if last else scanning
        same = last and last["about"]["config"] == values["about"]["config"]
        if wanted and owner != wanted and not same and receipts.contents(folder):
            raise InputError(
                f"the scan's entry would take over {folder}/, which holds a separate run; "
                "rename the entry, or move that folder"
            )


def _scanning(folder: Path) -> str | None:
    """The run whose last scan has an entry in this folder."""
    for at in (i for i, letter in enumerate(folder.name) if letter == "-" and i):
        run, entry = folder.name[:at], folder.name[at + 1 :]
        last = receipts.last_settings(folder.with_name(run))
        if last and entry in (last["scan"] or ()):
            return run
    return None


def check_for_cluster(folders: Iterable[Path], source: str) -> None:
    for folder in folders:
        paths = f"{folder.absolute()} {source}"
        unsafe = set(paths) & set('$`"\\') | set(folder.name) & {","}
        if unsafe or folder.name.strip("'") != folder.name:
            raise InputError(
                f"a cluster executor would misread the {min(unsafe, default='quote')} in {paths}; "
                "rename the folder or the run"
            )
