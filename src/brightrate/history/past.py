"""The states of one run of the study in this folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from brightrate.errors import InputError
from brightrate.files import write_atomically
from brightrate.history import difference, version
from brightrate.history.version import Version
from brightrate.pipeline.config.load import Layers
from brightrate.pipeline.config.schema import Config
from brightrate.pipeline.store import states
from brightrate.pipeline.store.objects import Store
from brightrate.pipeline.store.states import State
from brightrate.text import some

RESULTS, CONFIG = Path("results"), Path("config.yaml")


class Past:
    def __init__(self, name: str | None) -> None:
        self.store, self._name = Store(RESULTS), name

    @property
    def name(self) -> str:
        """The config's, read on its own: a fault elsewhere in the config must not stop us."""
        known = states.runs(self.store)
        if self._name is not None:
            return Layers([], {"name": self._name}, "--name").validate().name
        if CONFIG.exists():
            name = Layers([CONFIG], {}).values.get("name", Config.model_fields["name"].default)
            return Layers([], {"name": name}, str(CONFIG)).validate().name
        if len(known) == 1:
            return known[0]
        if known:
            raise InputError(f"there is no {CONFIG} here; give --name, as one of {some(known)}")
        raise InputError(f"there is no {CONFIG} here; run this in the study's folder")

    def others(self) -> list[str]:
        name = self.name
        return [run for run in states.runs(self.store) if run != name]

    def changes(self) -> list[tuple[State, list[str]]]:
        """Each state, newest first, with the settings and software that changed to give it."""
        found, settings, software = [], dict[str, object](), dict[str, str]()
        for state in reversed(list(states.history(self.store, self.name))):
            now = version.of_state(self.store, state).settings()
            changed = [*difference.pairs(settings, now)] if settings and now else []
            found.append((state, [*changed, *difference.in_common(software, state.software)]))
            # An unfinished state knows only some of the software.
            settings, software = now or settings, software | state.software
        return found[::-1]

    def find(self, prefix: str) -> State:
        """By the start of its id, in any run."""
        found = {state.id: state for state in self._all() if prefix and state.id.startswith(prefix)}
        if not found:
            raise InputError(f"there is no state {prefix}; `brightrate history` lists them")
        if len(found) > 1:
            raise InputError(f"{prefix} could be the state {' or '.join(found)}")
        return found.popitem()[1]

    def _all(self) -> Iterator[State]:
        for run in states.runs(self.store):
            yield from states.history(self.store, run)

    def open(self, word: str) -> Version:
        if os.path.lexists(word):
            return version.of_path(Path(word))
        if word.strip("0123456789abcdef"):
            raise InputError(f"{word} is no file, folder or state")
        return version.of_state(self.store, self.find(word))

    def now(self) -> Version:
        if not (folder := RESULTS / self.name).is_dir():
            raise InputError(f"there is no {folder}/ yet; `brightrate run` makes it")
        return version.of_path(folder)

    def previous(self, now: Version) -> Version:
        """The newest complete state with another paper. Adding an archive makes no other paper."""
        earlier = list(states.history(self.store, self.name))
        if earlier and earlier[0] == now.state:
            del earlier[0]
        others = [state for state in earlier if state.complete]
        for state in others:
            shared = state.results.keys() & now.state.results.keys() - {"archive.zip"}
            same = all(state.results[path] == now.state.results[path] for path in shared)
            if not (same and now.state.complete and state.config == now.state.config):
                return version.of_state(self.store, state)
        if not others:
            raise InputError(f"the run {self.name} has no earlier complete state to compare with")
        return version.of_state(self.store, others[0])

    def restore(self, state: State, folder: Path) -> tuple[list[str], list[str]]:
        """Returns the files that were written, and those that the store has lost."""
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
        if config := version.of_state(self.store, state).config():
            # The user may have kept a config.yaml of their own among the results.
            written.append(
                path := "restored-config.yaml" if CONFIG.name in written else CONFIG.name
            )
            write_atomically(folder / path, config.encode())
        return written, lost
