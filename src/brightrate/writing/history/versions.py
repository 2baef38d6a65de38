"""A state, a run folder or an archive, opened so that it can be compared with another."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from brightrate.common import earlier
from brightrate.common.archives import CHECKSUMS, read_archive, run_files
from brightrate.common.files import checksum, digest
from brightrate.common.project import SOURCE
from brightrate.common.zips import unzip
from brightrate.config.load import stored_settings
from brightrate.engine import receipts, software, states
from brightrate.engine.declaration import Role, file_of, files_of, has_role
from brightrate.engine.states import State
from brightrate.engine.store import Store
from brightrate.errors import InputError
from brightrate.reporting.numbers import changes
from brightrate.reporting.numbers.macros import HEADING
from brightrate.writing.history.tags import Tagged

RESULTS = Path("results")
CHECKSUM_OF = "sha256 of "


@dataclass(frozen=True)
class Version:
    label: str
    state: State
    read: Callable[[str], bytes | None]
    """A file's bytes, by its path in the run folder."""
    behind: Sequence[str] = ()
    """For the study's own run folder: why it is not current."""

    def config(self) -> str | None:
        return self.state.config or earlier.config_in_report(self.read(file_of(Role.REPORT)) or b"")

    def settings(self) -> dict[str, object]:
        """Its settings by dotted key, with the defaults. Empty if the config is not known."""
        if not (found := stored_settings(self.config())):
            return {}
        return found | {CHECKSUM_OF + path: sha for path, sha in self.state.data.items()}

    def texts(self) -> dict[str, bytes]:
        """The author's own files behind it, as far as they were kept. The export is ours."""
        store, settings = Tagged(RESULTS), self.settings()
        kept = {
            path: self.read(path) or store.get(sha)
            for path, sha in self.state.data.items()
            if not path.startswith(f"{settings.get('export')}/")
        }
        if "../" in str(settings.get("manuscript")):  # the store takes no file outside the study
            for name, data in self.submission().items():
                if name.endswith((".tex", ".bib")) and not data.startswith(HEADING.encode()):
                    kept[name] = data
        return {path: data for path, data in kept.items() if data is not None}

    def tables(self) -> dict[str, bytes]:
        """The tables and words that the run made for a text."""
        names = [
            n for n in self.state.results if n.endswith(".tex") and not has_role(n, Role.MACROS)
        ]
        return {name: data for name in names if (data := self.read(name)) is not None}

    def parsed(self, path: str) -> Any:
        """The contents of a JSON file, which are empty if it has no such file."""
        try:
            return json.loads(self.read(path) or b"") if path in self.state.results else {}
        except (ValueError, RecursionError):
            raise InputError(f"{path} of {self.label} is damaged") from None

    def numbers(self) -> changes.Numbers:
        """Ours, and those of the author's scripts."""
        return {
            name: entry
            for path in files_of(Role.NUMBERS)
            for name, entry in self.parsed(path).items()
        }

    def verdicts(self) -> dict[str, str]:
        rows = (row for path in files_of(Role.CLAIMS) for row in self.parsed(path))
        return {str(row["id"]): row["verdict"] for row in rows}

    def submission(self) -> dict[str, bytes]:
        """The files of its submission.zip, if it has a whole one."""
        with suppress(BadZipFile):
            return unzip(self.read(file_of(Role.SUBMISSION)) or b"")
        return {}


def of_state(store: Store, state: State) -> Version:
    def read(path: str) -> bytes | None:
        return store.get(state.files[path]) if path in state.files else None

    return Version(f"state {state.id}", state, read)


def of_path(path: Path) -> Version:
    is_archive = not path.is_dir() or any(path.glob(CHECKSUMS)) or any(path.glob(f"*/{CHECKSUMS}"))
    return _of_archive(path) if is_archive else _of_folder(path)


def _with_config(state: State, config: bytes | None, checksums: Mapping[str, str]) -> State:
    data = {name: sha for name, sha in checksums.items() if name.startswith("data/")}
    return replace(state, config=config.decode(errors="replace") if config else None, data=data)


def _of_folder(folder: Path) -> Version:
    if not any(folder.glob("*.nc")) and not (folder / ".state").is_dir():
        raise InputError(f"{folder} holds no results; a run folder is results/<name>/")
    files = {name: str(checksum(folder / name)) for name in receipts.contents(folder)}
    jobs = receipts.read(folder).values()
    state = states.describe(files, jobs, receipts.last_settings(folder))

    def read(path: str) -> bytes | None:
        return (folder / path).read_bytes() if path in files else None

    if state.config is None:  # a restored folder has its config and data beside the results
        state = _with_config(state, read("config.yaml"), files)
    return Version(str(folder), state, read)


def _of_archive(path: Path) -> Version:
    whole = read_archive(path)
    files = run_files(whole)
    jobs = [receipts.parse_any(files[name]) for name in receipts.among(files)]
    state = states.describe({name: digest(data) for name, data in files.items()}, jobs, None)
    code = {
        name.removeprefix(SOURCE): software.meaning_of(name, data).digest[: states.CODE_DIGITS]
        for name, data in whole.items()
        if name.startswith(SOURCE)
    }
    with suppress(LookupError, TypeError, ValueError):
        provenance = json.loads(whole["provenance.json"])
        code |= {"brightrate": str(provenance["version"]), "commit": str(provenance["commit"])}
    data = {name: digest(whole[name]) for name in whole if name.startswith("data/")}
    state = _with_config(state, whole.get("config.yaml"), data)
    state = replace(state, software=state.software | code)
    return Version(str(path), state, ({name: whole[name] for name in data} | files).get)
