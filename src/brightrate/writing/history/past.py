"""The states that a run has been in: listing them, finding one, and getting it back."""

import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from brightrate.common.files import write_atomically
from brightrate.common.mappings import in_common, pairs
from brightrate.common.project import study_folder
from brightrate.common.text import some
from brightrate.config.load import Layers
from brightrate.config.schema import Config
from brightrate.engine import receipts, states
from brightrate.engine.declaration import Role, file_of
from brightrate.engine.states import State
from brightrate.errors import InputError
from brightrate.writing.history.tags import Tagged
from brightrate.writing.history.versions import CHECKSUM_OF, RESULTS, Version, of_path, of_state

if TYPE_CHECKING:
    from brightrate.engine.currency import Status

HEX = "0123456789abcdef"
CONFIG = Path("config.yaml")


class Restored(NamedTuple):
    written: list[str]
    lost: list[str]
    """The files that the store no longer has."""
    config: Path | None


class Past:
    """The states of one run of the study in this folder."""

    def __init__(self, name: str | None) -> None:
        self.store, self._name, self._caller = Tagged(RESULTS), name, Path.cwd()
        if not self.store.root.exists():
            os.chdir(study_folder())

    def here(self, path: str | Path) -> Path:
        """A path that the user typed, perhaps in a subfolder of the study."""
        return Path(path) if self._caller == Path.cwd() else self._caller / path

    @cached_property
    def name(self) -> str:
        """The config's, read on its own: a fault elsewhere in the config must not stop us."""
        if self._name is not None:
            return Layers([], {"name": self._name}, "--name").validate().name
        if CONFIG.exists():
            name = Layers([CONFIG], {}).values.get("name", Config.model_fields["name"].default)
            return Layers([], {"name": name}, str(CONFIG)).validate().name
        if len(known := self._runs()) == 1:
            return known[0]
        if known:
            raise InputError(f"there is no {CONFIG} here; give --name, as one of {some(known)}")
        raise InputError(f"there is no {CONFIG} here; run this in the study's folder")

    def _runs(self) -> list[str]:
        names = (folder.name for folder in self.store.root.glob("states/*"))
        return sorted(name for name in names if states.paths(self.store, name))

    def others(self) -> list[str]:
        return [run for run in self._runs() if run != self.name]

    def changes(self) -> list[tuple[State, list[str]]]:
        """Each state, newest first, with the settings and software that changed to give it."""
        found, settings, software = [], dict[str, object](), dict[str, str]()
        for state in reversed(list(states.history(self.store, self.name))):
            now = of_state(self.store, state).settings()
            changed = []
            if now:  # or else its config is not known, and the last known one stands
                changed = _changed(settings, now) if settings else []
                # A state whose text was not typeset does not know the files of that text.
                files = {key: sha for key, sha in settings.items() if key.startswith(CHECKSUM_OF)}
                settings = now | {key: sha for key, sha in files.items() if key not in now}
            found.append((state, [*changed, *in_common(software, state.software)]))
            software |= state.software  # an unfinished state knows only some of it
        return found[::-1]

    def find(self, prefix: str) -> State:
        """Find a state by its tag or the start of its id, in any run."""
        word, prefix = prefix, self.store.tags().get(prefix, prefix)
        stored = filter(None, map(states.read, states.every_path(self.store)))
        every = [*self.store.travelled.values(), *stored]
        found = {state.id: state for state in every if prefix and state.id.startswith(prefix)}
        if not found:
            raise InputError(f"there is no state {word}; `brightrate history` lists them")
        if len(found) > 1:
            raise InputError(f"{prefix} could be the state {' or '.join(found)}")
        return found.popitem()[1]

    def open(self, word: str) -> Version:
        if word in self.store.tags():
            return replace(of_state(self.store, self.find(word)), label=word)
        if os.path.lexists(path := self.here(word)):
            return self._judged(path)
        if word.strip(HEX):
            raise InputError(f"{word} is no file, folder or state, nor a tag")
        return of_state(self.store, self.find(word))

    @property
    def folder(self) -> Path:
        if not (folder := RESULTS / self.name).is_dir():
            raise InputError(f"there is no {folder}/ yet; `brightrate run` makes it")
        return folder

    def status(self, folder: Path) -> "Status":
        from brightrate.engine import currency  # it imports Snakemake, which few commands need

        return currency.status(folder)

    def now(self) -> Version:
        return self._judged(self.folder)

    def _judged(self, path: Path) -> Version:
        """A folder or an archive. One of this study's own runs is held against its config."""
        version, real = of_path(path), path.resolve()
        if real.parent == RESULTS.resolve() and receipts.last_settings(real):
            return replace(version, behind=self.status(RESULTS / real.name).behind)
        return version

    def present(self) -> State:
        """The run folder as a state, if it is current."""
        if behind := self.status(self.folder).behind:
            raise InputError(
                f"{self.folder}/ is not current ({'; '.join(behind)}); run it first, or give the "
                "ID of a state"
            )
        return states.take(self.store, self.folder) or of_path(self.folder).state

    def previous(self, now: Version) -> Version:
        """The newest complete state with another paper. Adding an archive makes no other paper."""
        earlier = list(states.history(self.store, self.name))
        if earlier and earlier[0] == now.state:
            del earlier[0]
        others = [state for state in earlier if state.complete]
        for state in others:
            shared = state.results.keys() & now.state.results.keys() - {file_of(Role.ARCHIVE)}
            same = all(state.results[path] == now.state.results[path] for path in shared)
            if not (same and now.state.complete and state.config == now.state.config):
                return of_state(self.store, state)
        if not others:
            raise InputError(f"the run {self.name} has no earlier complete state to compare with")
        return of_state(self.store, others[0])

    def restore(self, state: State, folder: Path) -> Restored:
        """Write a state's files into a new folder."""
        if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
            raise InputError(f"{folder} exists, and restore overwrites nothing; name a new folder")
        written, lost = [], []
        for path, name in (state.data | state.files).items():
            inside = (folder / path).resolve().is_relative_to(folder.resolve())
            if inside and (data := self.store.get(name)) is not None:
                write_atomically(folder / path, data)
                written.append(path)
            else:
                lost.append(path)
        if not (config := of_state(self.store, state).config()):
            return Restored(written, lost, None)
        # The user may have kept a config.yaml of their own among the results.
        path = "restored-config.yaml" if CONFIG.name in written else CONFIG.name
        write_atomically(folder / path, config.encode())
        return Restored([*written, path], lost, folder / path)


def _changed(old: dict[str, object], new: dict[str, object]) -> list[str]:
    """The settings that differ, and those of the author's files that both know."""
    export = f"{CHECKSUM_OF}{new.get('export')}/"

    def is_news(key: str) -> bool:
        is_authors_file = key in old and key in new and not key.startswith(export)
        return is_authors_file or not key.startswith(CHECKSUM_OF)

    return list(filter(is_news, pairs(old, new)))
