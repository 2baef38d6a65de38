"""A run's past: its versions, what changed from one to another, and getting one back."""

import difflib
import html
import io
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from brightrate.common.files import checksum, digest, write_atomically
from brightrate.common.mappings import Pairs, in_common, pairs
from brightrate.common.project import SOURCE, study_folder
from brightrate.common.text import decode_text, some
from brightrate.config.load import Layers, stored_settings
from brightrate.config.schema import Config
from brightrate.config.scope import TABLES
from brightrate.engine import manifests, snapshots, software
from brightrate.engine.snapshots import Snapshot
from brightrate.engine.store import Store
from brightrate.errors import InputError
from brightrate.publication import changes
from brightrate.publication.macros import HEADING
from brightrate.publication.zipped import CHECKSUMS, read_archive, run_files
from brightrate.verify import pictures

CHECKSUM_OF = "sha256 of "
# Every release's report lists the whole config.
CONFIG_IN_REPORT = re.compile(r"(?s)<pre>(name: .*?)</pre>")


@dataclass(frozen=True)
class Version:
    label: str
    state: Snapshot
    read: Callable[[str], bytes | None]
    """A file's bytes, by its path in the run folder."""
    edited_since: str | None = None
    """A file of the author's that has changed since a run folder was made."""

    def config(self) -> str | None:
        if self.state.config:
            return self.state.config
        found = CONFIG_IN_REPORT.search((self.read("report.html") or b"").decode(errors="replace"))
        return html.unescape(found[1]) if found else None

    def settings(self) -> dict[str, object]:
        """Its settings by dotted key, with the defaults. Empty if the config is not known."""
        found = stored_settings(self.config())
        return found and found | {CHECKSUM_OF + path: sha for path, sha in self.state.data.items()}

    def texts(self) -> dict[str, bytes]:
        """The author's own files behind it, as far as they were kept. The export is ours."""
        store, settings = Store(RESULTS), self.settings()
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

    def parsed(self, path: str) -> Any:
        """The contents of a JSON file, which are empty if it has no such file."""
        try:
            return json.loads(self.read(path) or b"") if path in self.state.results else {}
        except (ValueError, RecursionError):
            raise InputError(f"{path} of {self.label} is damaged") from None

    def numbers(self) -> changes.Numbers:
        """Ours, and those of the author's scripts."""
        return {**self.parsed("numbers.json"), **self.parsed("analysis/numbers.json")}

    def verdicts(self) -> dict[str, str]:
        return {str(row["id"]): row["verdict"] for path in TABLES for row in self.parsed(path)}

    def submission(self) -> dict[str, bytes]:
        """The files of its submission.zip, if it has a whole one."""
        data = self.read("submission.zip") or b""
        with suppress(BadZipFile), ZipFile(io.BytesIO(data)) as zipped:
            return {name: zipped.read(name) for name in zipped.namelist()}
        return {}


def of_state(store: Store, state: Snapshot) -> Version:
    def read(path: str) -> bytes | None:
        return store.get(state.files[path]) if path in state.files else None

    return Version(f"state {state.id}", state, read)


def of_path(path: Path) -> Version:
    is_archive = not path.is_dir() or any(path.glob(CHECKSUMS)) or any(path.glob(f"*/{CHECKSUMS}"))
    return _of_archive(path) if is_archive else _of_folder(path)


def _with_config(state: Snapshot, config: bytes | None, checksums: Mapping[str, str]) -> Snapshot:
    data = {name: sha for name, sha in checksums.items() if name.startswith("data/")}
    return replace(state, config=config.decode(errors="replace") if config else None, data=data)


def _of_folder(folder: Path) -> Version:
    if not any(folder.glob("*.nc")) and not (folder / ".state").is_dir():
        raise InputError(f"{folder} holds no results; a run folder is results/<name>/")
    files = {name: str(checksum(folder / name)) for name in manifests.contents(folder)}
    jobs = manifests.read(folder).values()
    state = snapshots.describe(files, jobs, manifests.last_settings(folder))

    def read(path: str) -> bytes | None:
        return (folder / path).read_bytes() if path in files else None

    if state.config is None:  # a restored folder has its config and data beside the results
        state = _with_config(state, read("config.yaml"), files)
    is_here = folder.resolve().parent == RESULTS.resolve()
    current = filter(None, map(manifests.current_form, jobs))
    edited = next(filter(None, map(manifests.changed_source, current)), None) if is_here else None
    return Version(str(folder), state, read, edited)


def _of_archive(path: Path) -> Version:
    whole = read_archive(path)
    files = run_files(whole)
    jobs = [manifests.parse_any(files[name]) for name in manifests.among(files)]
    state = snapshots.describe({name: digest(data) for name, data in files.items()}, jobs, None)
    code = {
        name.removeprefix(SOURCE): software.meaning_of(name, data).digest[: snapshots.CODE_DIGITS]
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


FIGURES = (".png", ".pdf")


@dataclass(frozen=True)
class Difference:
    settings: Pairs
    software: Pairs
    numbers: dict[str, changes.Change]
    claims: Pairs
    figures: list[str]
    files: list[str]
    """Every other result whose bytes differ, or that only one side has."""
    notes: list[str]
    """Where the comparison may mislead."""
    texts: dict[str, list[str] | None]
    """For each file of the author's that differs, its changed lines, or None if it is no text."""
    resampled: bool
    """Whether nothing but the sampling differs, so that a sampled number may change by chance."""


def compare(old: Version, new: Version) -> Difference:
    before, after = old.settings(), new.settings()
    differing = sorted(pairs(old.state.results, new.state.results))
    try:
        numbers = changes.between(old.numbers(), new.numbers())
        sampled = any(change.sigma is not None for change in numbers.values())
        claims = pairs(old.verdicts(), new.verdicts())
    except (LookupError, TypeError, AttributeError):
        damaged = f"the numbers or claims of {old.label} or {new.label} are damaged"
        raise InputError(damaged) from None
    notes = [*_doubts(old, before), *_doubts(new, after)]
    states = (replace(version.state, config=version.config()) for version in (old, new))
    resampled = snapshots.only_resampled(*states)
    if sampled and resampled and before.get("seed") == after.get("seed"):
        notes += ["both use one seed, so their noise is shared, and a smaller change may be real"]
    figures = [path for path in differing if path.endswith(FIGURES)]
    return Difference(
        settings=pairs(before, after) if before and after else {},
        software=in_common(old.state.software, new.state.software),
        numbers=numbers,
        claims=claims,
        figures=[path for path in figures if not _alike(path, old, new)],
        files=[path for path in differing if path not in figures],
        notes=notes,
        texts=_changed_lines(old, new),
        resampled=resampled,
    )


def _changed_lines(old: Version, new: Version) -> dict[str, list[str] | None]:
    found: dict[str, list[str] | None] = {}
    before, after = old.texts(), new.texts()
    # An archive or an unfinished run does not know all files, so what it lacks was not removed.
    know_all = before and after and old.state.complete and new.state.complete
    for path in sorted((pairs if know_all else in_common)(before, after)):
        first, second = (decode_text(side.get(path, b"")) for side in (before, after))
        if first is None or second is None or path.endswith(FIGURES):
            found[path] = None
        else:
            lines = list(difflib.unified_diff(first.splitlines(), second.splitlines(), n=0))[2:]
            found[path] = [line for line in lines if line[0] in "+-"]
    return found


def _alike(path: str, old: Version, new: Version) -> bool:
    first, second = old.read(path), new.read(path)
    return bool(first and second and pictures.alike(path, first, second))


def _doubts(version: Version, settings: Mapping[str, object]) -> Iterator[str]:
    state = version.state
    if state.edited:
        yield f"{version.label} was edited by hand: {', '.join(state.edited)}"
    if version.edited_since:
        yield f"{version.edited_since} has changed since {version.label} was made; run again first"
    if "numbers.json" not in state.results or "claims.json" not in state.results:
        yield f"{version.label} is not a finished run, and what it lacks is shown as none"
    if not settings:
        yield f"{version.label} does not record its settings, so they are not compared"
    if not any(name.endswith(".py") for name in state.software):
        yield f"{version.label} has no record of its code that can be compared"


HEX = "0123456789abcdef"
RESULTS, CONFIG = Path("results"), Path("config.yaml")


class Past:
    """The snapshots of one run of the study in this folder."""

    def __init__(self, name: str | None) -> None:
        self.store, self._name, self._caller = Store(RESULTS), name, Path.cwd()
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
        return sorted(name for name in names if snapshots.paths(self.store, name))

    def others(self) -> list[str]:
        return [run for run in self._runs() if run != self.name]

    def changes(self) -> list[tuple[Snapshot, list[str]]]:
        """Each state, newest first, with the settings and software that changed to give it."""
        found, settings, software = [], dict[str, object](), dict[str, str]()
        for state in reversed(list(snapshots.history(self.store, self.name))):
            now = of_state(self.store, state).settings()
            # A state whose text was not typeset does not know the files of that text.
            files = {key: value for key, value in settings.items() if key.startswith(CHECKSUM_OF)}
            now = now and now | files | now
            export = f"{CHECKSUM_OF}{now.get('export')}/"
            known = {key for key in files if not key.startswith(export)}
            differing = pairs(settings, now) if settings and now else {}
            changed = [key for key in differing if key in known or not key.startswith(CHECKSUM_OF)]
            found.append((state, [*changed, *in_common(software, state.software)]))
            # An unfinished state knows only some of the software.
            settings, software = now or settings, software | state.software
        return found[::-1]

    def find(self, prefix: str) -> Snapshot:
        """Find a snapshot by its tag or the start of its id, in any run."""
        word, prefix = prefix, snapshots.tags(self.store).get(prefix, prefix)
        every = filter(None, map(snapshots.read, snapshots.every_path(self.store)))
        found = {state.id: state for state in every if prefix and state.id.startswith(prefix)}
        if not found:
            raise InputError(f"there is no state {word}; `brightrate history` lists them")
        if len(found) > 1:
            raise InputError(f"{prefix} could be the state {' or '.join(found)}")
        return found.popitem()[1]

    def open(self, word: str) -> Version:
        if word in snapshots.tags(self.store):
            return replace(of_state(self.store, self.find(word)), label=word)
        if os.path.lexists(path := self.here(word)):
            return of_path(path)
        if word.strip(HEX):
            raise InputError(f"{word} is no file, folder or state, nor a tag")
        return of_state(self.store, self.find(word))

    def now(self) -> Version:
        if not (folder := RESULTS / self.name).is_dir():
            raise InputError(f"there is no {folder}/ yet; `brightrate run` makes it")
        return of_path(folder)

    def present(self) -> Snapshot:
        """The run folder as a state, if it is complete and matches the author's files."""
        if (now := self.now()).edited_since or not now.state.complete:
            why = f"{now.edited_since} has changed" if now.edited_since else "it is not complete"
            raise InputError(f"{now.label}/ is not ready, since {why}; run again, or give an ID")
        return snapshots.take(self.store, RESULTS / self.name) or now.state

    def previous(self, now: Version) -> Version:
        """The newest complete state with another paper. Adding an archive makes no other paper."""
        earlier = list(snapshots.history(self.store, self.name))
        if earlier and earlier[0] == now.state:
            del earlier[0]
        others = [state for state in earlier if state.complete]
        for state in others:
            shared = state.results.keys() & now.state.results.keys() - {"archive.zip"}
            same = all(state.results[path] == now.state.results[path] for path in shared)
            if not (same and now.state.complete and state.config == now.state.config):
                return of_state(self.store, state)
        if not others:
            raise InputError(f"the run {self.name} has no earlier complete state to compare with")
        return of_state(self.store, others[0])

    def restore(self, state: Snapshot, folder: Path) -> tuple[list[str], list[str]]:
        """Write a snapshot's files. Returns those written, and those that the store has lost."""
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
        if config := of_state(self.store, state).config():
            # The user may have kept a config.yaml of their own among the results.
            path = "restored-config.yaml" if CONFIG.name in written else CONFIG.name
            written.append(path)
            write_atomically(folder / path, config.encode())
        return written, lost
