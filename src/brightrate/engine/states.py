"""The states of a run folder: what it held at one moment.

A run takes one before it removes anything, and one as it ends.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from brightrate.common import earlier
from brightrate.common.files import digest
from brightrate.common.mappings import in_common, pairs
from brightrate.common.text import complain
from brightrate.config import About, RunSettings
from brightrate.config.load import stored_settings
from brightrate.config.schema import Effect, effect
from brightrate.engine import receipts
from brightrate.engine.declaration import declared
from brightrate.engine.store import Store, key_of

# A state's file is named by its place in the history, which no clock can upset, and its digest.
FILE = re.compile(r"(\d+)-([0-9a-f]{64})\.json")
ID_DIGITS, CODE_DIGITS = 8, 12
PROSE = (".tex", ".bib", ".bbl", ".bst", ".cls", ".sty", ".pdf", ".png", ".jpg", ".eps", "commit")
# A study's tags stand in the store like the states of a run. No run can have this name.
TAGS = ".tags"


@dataclass(frozen=True)
class State:
    """A run folder at one moment. Equal ones hold the same results, config and software."""

    results: dict[str, str]
    """Each path in the run folder, with its object."""
    working: dict[str, str] = field(compare=False)
    """The same for .state/, whose receipts differ each time that a job is computed."""
    config: str | None
    """As YAML. The run folder of an unpacked archive does not hold it."""
    data: dict[str, str]
    """The files that the config leads to, a measured curve or a text, with their objects."""
    software: dict[str, str]
    edited: list[str]
    """Results that are not what their job wrote."""
    complete: bool
    date: str = field(compare=False)

    def encode(self) -> bytes:
        return json.dumps(asdict(self), sort_keys=True).encode()

    @property
    def id(self) -> str:
        return digest(self.encode())[:ID_DIGITS]

    @property
    def files(self) -> dict[str, str]:
        return self.results | self.working


def describe(
    files: Mapping[str, str], jobs: Iterable[receipts.Unchecked], settings: RunSettings | None
) -> State:
    """Make a state from each file's checksum, the jobs' receipts, and the settings if known."""
    made, software, releases = dict[str, str](), dict[str, str](), set[str]()
    data = {f"data/{path.name}": sha for sha, path in _curve(settings).items()}
    missing: set[str] = set()
    for receipt in filter(None, jobs):
        data |= receipts.own_sources(receipt)
        made |= receipt["outputs"]
        releases.add(earlier.release_of(receipt))
        libraries, code = earlier.software_of(receipt)
        software |= libraries | {path: sha[:CODE_DIGITS] for path, sha in code.items()}
        # An archive is made to be taken away, so the run is complete without it.
        if not declared(receipts.stage(receipt)).on_request:
            missing |= receipt["outputs"].keys() - files.keys()
    ends = settings["ends"] if settings and "ends" in settings else earlier.ends_of(settings or {})
    edited = sorted(path for path in made if files.get(path, made[path]) != made[path])
    return State(
        results={path: name for path, name in files.items() if not receipts.is_working(path)},
        working={path: name for path, name in files.items() if receipts.is_working(path)},
        config=_config(settings),
        data=data,
        software=software | ({"brightrate": ", ".join(sorted(releases))} if releases else {}),
        edited=edited,
        complete=files.keys() >= set(ends) and not missing and not edited,
        date=datetime.now(UTC).isoformat(timespec="milliseconds"),
    )


def _config(settings: RunSettings | None) -> str | None:
    about: About = settings["about"] if settings else {}
    return "".join(str(about.get(part, "")) for part in ("config", "user", "scan")) or None


def is_new(folder: Path, settings: RunSettings) -> bool:
    """Whether the run has surely never had this config, and so will have something to compute."""
    last, config = receipts.last_settings(folder), _config(settings)
    if folder.exists() and _config(last) in (None, config):
        return False
    earlier_states = map(read, paths(Store(folder.parent), folder.name))
    return all(state.config != config for state in earlier_states if state)


def _curve(settings: RunSettings | None) -> dict[str, Path]:
    """The measured curve by its checksum, if there is one."""
    if not settings or not (path := settings["curve"]["path"]):
        return {}
    return {str(settings["curve"]["sha256"]): Path(path)}


def only_resampled(old: State, new: State) -> bool:
    """Whether they are known to differ in nothing that moves a number but the sampling."""
    before, after = stored_settings(old.config), stored_settings(new.config)
    effects = set(map(effect, pairs(before, after)))
    changed = [*in_common(old.software, new.software), *in_common(old.data, new.data)]
    export = f"{after.get('export')}/"
    files = [name for name in changed if not (name.endswith(PROSE) or name.startswith(export))]
    return bool(before and after) and not files and not effects & {Effect.PHYSICS, Effect.ADDITIONS}


def take(store: Store, folder: Path) -> State | None:
    """Put all that the folder holds in the store. An unchanged folder adds no state."""
    files = {path: store.put_file(folder / path) for path in receipts.contents(folder)}
    if not files:
        return None
    settings, jobs = receipts.last_settings(folder), receipts.read(folder).values()
    state = describe(files, jobs, settings)
    sources = {name: Path(path) for path, name in state.data.items()}
    for name, source in (sources | _curve(settings)).items():
        if not store.has(name) and source.is_file():
            store.put_file(source)
    # A folder may come without its store, as from an archive. Its jobs were done all the same.
    for receipt in filter(None, map(receipts.current_form, jobs)):
        if receipt["outputs"].items() <= files.items() and not store.find(key_of(receipt)):
            store.remember(receipt)

    before = paths(store, folder.name)
    if before and (newest := read(before[0])) == state:
        return newest
    number = _number(before[0]) + 1 if before else 1
    name = f"{number:06d}-{digest(state.encode())}.json"
    store.write(own_folder(store, folder.name) / name, state.encode())
    return state


def flush(store: Store, run: str, objects: Iterable[str]) -> None:
    """Wait until the newest state and these objects are on disk, as the originals will go."""
    for path in [*paths(store, run)[:1], *map(store.path, objects)]:
        with path.open("rb") as file:
            os.fsync(file.fileno())


def own_folder(store: Store, run: str) -> Path:
    """Where this study keeps the run's states.

    Other studies may link to the same store, with runs of the same name. So a study that reaches
    its store through a link has a subfolder, which is named for where the study lies.
    """
    folder = store.root / "states" / run
    if not store.root.is_symlink():
        return folder
    results = store.root.parent.resolve()
    place = digest(os.path.relpath(results, store.root.resolve()))
    return folder / f"{results.parent.name[:40]}-{place[:ID_DIGITS]}"


def _folders(store: Store, run: str) -> set[Path]:
    folders = {own_folder(store, run)}
    # A store that lies in no study was moved there, and brought the earlier history along.
    if store.root.resolve().parent.name != store.root.parent.name:
        folders.add(store.root / "states" / run)
    return folders


def paths(store: Store, run: str) -> list[Path]:
    """The files of a run's states, newest first."""
    found = (path for folder in _folders(store, run) for path in folder.glob("*.json"))
    return sorted(filter(_number, found), key=_number, reverse=True)


def every_path(store: Store) -> list[Path]:
    """The files of all states, of any run and any study."""
    return [path for path in (store.root / "states").rglob("*.json") if _number(path)]


def tags(store: Store) -> dict[str, str]:
    """This study's tags, each with the id of its state."""
    files = sorted(file for folder in _folders(store, TAGS) for file in folder.glob("[!.]*"))
    return {file.name: file.read_text("ascii", "replace") for file in files if file.is_file()}


def set_tag(store: Store, name: str, state: State | None) -> None:
    """Give a state this tag, or with None remove the tag."""
    own = own_folder(store, TAGS)
    if state:  # first, so that a full disk leaves the old tag
        store.write(own / name, state.id.encode())
    for folder in _folders(store, TAGS):
        if not state or folder != own:
            (folder / name).unlink(missing_ok=True)


def read(path: Path) -> State | None:
    with suppress(OSError, TypeError, ValueError):
        if path.name.endswith(f"-{digest(data := path.read_bytes())}.json"):
            return State(**json.loads(data))
    return None


def history(store: Store, run: str) -> Iterator[State]:
    """The run's states, newest first. They are read only as far as the caller looks."""
    for path in paths(store, run):
        if state := read(path):
            yield state
        else:
            complain(f"warning: a damaged state is skipped: {path}")


def _number(path: Path) -> int:
    return int(match[1]) if (match := FILE.fullmatch(path.name)) else 0


def surplus(
    store: Store, run: str, keep: int, held: Iterable[str] = ()
) -> tuple[list[Path], list[Path]]:
    """What `clean` deletes: this study's older states of the run, and what only they need.

    `held` are the ids of further states that have a tag, such as one that came through git.
    """
    kept = [path for path in paths(store, run) if read(path)][:keep]
    own = [path for path in paths(store, run) if path.parent == own_folder(store, run)]
    # The tags of every study that shares the store count.
    tag_files = filter(Path.is_file, (store.root / "states" / TAGS).rglob("*"))
    tagged = {file.read_text("ascii", "replace") for file in tag_files} | set(held)
    ids = {path: path.stem.partition("-")[2][:ID_DIGITS] for path in own}
    going = [path for path in own if path not in kept and ids[path] not in tagged]
    objects: set[str] = set()
    for path in set(every_path(store)) - set(going):
        path.read_bytes()  # a state that we may not read is not damaged, and must stop us
        if state := read(path):
            objects |= {*state.files.values(), *state.data.values()}

    needed = set(map(store.path, objects))
    for entry in (store.root / "jobs").rglob("*"):
        receipt = store.receipt_at(entry)
        if receipt and objects.issuperset(receipt["outputs"].values()):
            needed |= {entry, store.path(entry.read_text("ascii"))}
    stored = [path for part in ("jobs", "objects") for path in (store.root / part).rglob("*")]
    return going, [path for path in stored if path.is_file() and path not in needed]
