"""A run folder at one moment. A run takes a state before it displaces anything, and as it ends."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from brightrate.files import digest
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.results import receipts
from brightrate.pipeline.store import jobs
from brightrate.pipeline.store.objects import Store

# A state's file is named by its place in the history, which no clock can upset, and its digest.
FILE = re.compile(r"(\d+)-([0-9a-f]{64})\.json")
ID_DIGITS, CODE_DIGITS = 8, 12
# Receipts name their release from the next one on.
UNNAMED_RELEASE = "1.0.0"


@dataclass(frozen=True)
class State:
    """Two are equal if they hold the same results, from the same config and software."""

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
    files: Mapping[str, str], jobs: Iterable[Mapping[str, Any]], settings: Resolved | None
) -> State:
    """From the checksum of each file, the receipts among them, and the settings if known."""
    made, software, releases = dict[str, str](), dict[str, str](), set[str]()
    data = {f"data/{path.name}": name for path, name in _sources(settings).items()}
    for receipt in filter(None, jobs):
        data |= receipts.own_sources(receipt)
        made |= receipt["outputs"]
        releases.add(str(receipt.get("release", UNNAMED_RELEASE)))
        with suppress(LookupError, TypeError, ValueError):
            software |= dict(receipt.get("ingredients", receipt)["libraries"])
            if "release" in receipt:  # before that, code was digested with its comments
                software |= {path: sha[:CODE_DIGITS] for path, sha in receipt["code"].items()}
    # An archive is made to be taken away, so the run is complete without it.
    missing = made.keys() - files.keys() - set(receipts.ON_REQUEST)
    edited = sorted(path for path in made if files.get(path, made[path]) != made[path])
    return State(
        results={path: name for path, name in files.items() if not receipts.is_working(path)},
        working={path: name for path, name in files.items() if receipts.is_working(path)},
        config=receipts.whole_config(settings) if settings else None,
        data=data,
        software=software | ({"brightrate": ", ".join(sorted(releases))} if releases else {}),
        edited=edited,
        complete="summary.txt" in files and not missing and not edited,
        date=datetime.now(UTC).isoformat(timespec="milliseconds"),
    )


def _sources(settings: Resolved | None) -> dict[Path, str]:
    """The files outside the run folder that the config names, with their checksums."""
    if settings and (path := settings["curve"]["path"]):
        return {Path(path): str(settings["curve"]["sha256"])}
    return {}


def take(store: Store, folder: Path) -> State | None:
    """Keep all that the folder holds, whoever wrote it. An unchanged folder adds no state."""
    files = {path: store.put_file(folder / path) for path in receipts.contents(folder)}
    if not files:
        return None
    settings = receipts.last_settings(folder)
    state = describe(files, receipts.read(folder).values(), settings)
    texts = {Path(path): name for path, name in state.data.items()}
    for source, name in (texts | _sources(settings)).items():
        if not store.has(name) and source.is_file():
            store.put_file(source)
    # A folder may come without its store, as from an archive. Its jobs were done all the same.
    for path in receipts.among(files):
        receipt = receipts.parse(store.get(files[path]) or b"")
        intact = receipt and receipt["outputs"].items() <= files.items()
        if receipt and intact and not jobs.find(store, jobs.fingerprint_of(receipt)):
            jobs.remember(store, receipt)

    earlier = paths(store, folder.name)
    if earlier and (newest := read(earlier[0])) == state:
        return newest
    number = _number(earlier[0]) + 1 if earlier else 1
    name = f"{number:06d}-{digest(state.encode())}.json"
    store.write(store.root / "states" / folder.name / name, state.encode())
    return state


def flush(store: Store, run: str, objects: Iterable[str]) -> None:
    """Wait until the newest state and these objects are on the disk, as the originals will go."""
    for path in [*paths(store, run)[:1], *map(store.path, objects)]:
        with path.open("rb") as file:
            os.fsync(file.fileno())


def runs(store: Store) -> list[str]:
    return sorted(
        folder.name for folder in store.root.glob("states/*") if paths(store, folder.name)
    )


def paths(store: Store, run: str) -> list[Path]:
    """The files of a run's states, newest first."""
    with suppress(OSError):
        found = [path for path in (store.root / "states" / run).iterdir() if _number(path)]
        return sorted(found, key=_number, reverse=True)
    return []


def read(path: Path) -> State | None:
    with suppress(OSError, TypeError, ValueError):
        if path.name.endswith(f"-{digest(data := path.read_bytes())}.json"):
            return State(**json.loads(data))
    return None


def history(store: Store, run: str) -> Iterator[State]:
    """Newest first, and read only as far as the caller looks."""
    for path in paths(store, run):
        if state := read(path):
            yield state
        else:
            print(f"warning: a damaged state is skipped: {path}", file=sys.stderr)


def _number(path: Path) -> int:
    return int(match[1]) if (match := FILE.fullmatch(path.name)) else 0
