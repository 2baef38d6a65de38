"""Tags that travel: for each, the study has one small zip that git can track.

It holds the state's record, and those of its files that `diff` and the marked copy read.
"""

import json
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import cast
from zipfile import BadZipFile, ZipFile

from brightrate.common.files import digest, write_atomically
from brightrate.common.text import decode_text
from brightrate.common.zips import unzip, write_zip
from brightrate.config import RunSettings
from brightrate.config.load import stored_settings
from brightrate.engine import states
from brightrate.engine.declaration import Role, file_of, files_of
from brightrate.engine.states import State
from brightrate.engine.store import Store
from brightrate.errors import InputError
from brightrate.reporting.numbers.macros import HEADING

FOLDER, RECORD = Path("brightrate-tags"), "state.json"
# The results that go along.
TRAVELS = (Role.NUMBERS, Role.MACROS, Role.CLAIMS, Role.SUBMISSION)
# Of the author's own files, texts up to this size go along, so that `diff` can show their lines.
LARGEST_TEXT = 10**6
# Of one entry, once unpacked. A tag may come from anyone.
LARGEST_ENTRY = 10**9


class Tagged(Store):
    """The store, and behind it the files that came with the study's tags."""

    def get(self, name: str) -> bytes | None:
        if (data := super().get(name)) is not None:
            return data
        found = (_entry(path, name) for path in _packs())
        return next((data for data in found if data is not None and digest(data) == name), None)

    @cached_property
    def travelled(self) -> dict[str, State]:
        found = {}
        for path in _packs():
            try:
                found[path.stem] = State(**json.loads(_entry(path, RECORD) or b""))
            except (TypeError, ValueError):
                raise InputError(f"{path} is damaged; get it back from git, or remove it") from None
        return found

    def tags(self) -> dict[str, str]:
        """Each tag's state. The study's word counts, since a co-author may have moved one."""
        return states.tags(self) | {name: state.id for name, state in self.travelled.items()}

    def set_tag(self, name: str, state: State | None) -> None:
        """Give a state this tag, or with None remove the tag."""
        path = FOLDER / f"{name}.zip"
        if state:
            files = {RECORD: state.encode(), **dict(self._needed(state))}
            write_atomically(path, write_zip(files))
            write_atomically(FOLDER / ".gitignore", b"# Even if the study ignores zips.\n!*.zip\n")
        else:
            path.unlink(missing_ok=True)
        states.set_tag(self, name, state)

    def numbers_of(self, tag: str, state_id: str) -> str:
        """The macros that a text had in a tagged state, with its scripts' and its scan's."""
        stored = filter(None, map(states.read, states.every_path(self)))
        macros = file_of(Role.MACROS)
        for state in (each for each in (*self.travelled.values(), *stored) if each.id == state_id):
            found = [self.get(sha) for path, sha in state.data.items() if path.endswith(macros)]
            if submission := self.get(state.results.get(file_of(Role.SUBMISSION), "")):
                found += unzip(submission).values()
            for data in filter(None, [*found, self.get(state.results.get(macros, ""))]):
                if data.startswith(HEADING.encode()):
                    return data.decode()
        raise InputError(f"a text quotes the tag {tag}, but its state has no numbers here")

    def _needed(self, state: State) -> Iterator[tuple[str, bytes]]:
        tables = [path for path in state.results if path.endswith(".tex")]
        for name in filter(None, map(state.results.get, (*files_of(*TRAVELS), *tables))):
            if (data := self.get(name)) is not None:
                yield name, data
        letters = cast(list[str], stored_settings(state.config).get("letters") or [])
        for name in (sha for path, sha in state.data.items() if path not in letters):
            data = self.get(name)
            if data is not None and len(data) <= LARGEST_TEXT and decode_text(data) is not None:
                yield name, data


def texts_of(settings: RunSettings) -> list[Path]:
    """The main files that may quote a tag."""
    texts, export = settings["manuscript"], settings["export"]
    if mains := [*texts["paths"], *texts.get("letters", ())]:
        return list(map(Path, mains))
    # An author who typesets in an editor alone keeps them beside the export.
    return sorted(Path(export).parent.glob("*.tex")) if export else []


def _packs() -> list[Path]:
    return sorted(FOLDER.glob("[!.]*.zip"))


def _entry(path: Path, name: str) -> bytes | None:
    with suppress(OSError, KeyError, BadZipFile, EOFError, zlib.error), ZipFile(path) as packed:
        return packed.open(name).read(LARGEST_ENTRY)
    return None
