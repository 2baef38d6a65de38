"""Every job that was ever done, by its fingerprint. Its entry names its receipt, an object."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from brightrate.files import digest
from brightrate.pipeline.results import receipts
from brightrate.pipeline.results.receipts import Receipt
from brightrate.pipeline.store.objects import Store


class Result(NamedTuple):
    receipt: Receipt
    files: dict[str, bytes]
    """By their paths in a run folder."""


def fingerprint(recipe: str, inputs: Sequence[str | None], outputs: Iterable[str]) -> str:
    """Of the recipe, the inputs' checksums and the outputs' names. No run's name is in it."""
    return digest([recipe, inputs, sorted(outputs)])


def fingerprint_of(receipt: Receipt) -> str:
    return fingerprint(receipt["recipe"], receipt["inputs"], receipt["outputs"])


def entry(store: Store, key: str) -> Path:
    return store.root / "jobs" / key


def find(store: Store, key: str) -> Receipt | None:
    """The job's receipt. A job that reads files of its own finding has one for each version."""
    for path in (entry(store, key), *_versions(store, key).glob("*")):
        receipt = at(store, path)
        if receipt and fingerprint_of(receipt) == key and not receipts.changed_source(receipt):
            return receipt
    return None


def at(store: Store, path: Path) -> Receipt | None:
    """The receipt that an entry names, if it and all of the job's files are whole."""
    with suppress(OSError, ValueError):
        receipt = receipts.parse(store.get(path.read_text("ascii")) or b"")
        if receipt and all(map(store.has, receipt["outputs"].values())):
            return receipt
    return None


def _versions(store: Store, key: str) -> Path:
    return entry(store, key).with_suffix(".versions")


def recall(store: Store, key: str) -> Result | None:
    if not (receipt := find(store, key)):
        return None
    files = {path: store.get(name) for path, name in receipt["outputs"].items()}
    whole = {path: data for path, data in files.items() if data is not None}
    return Result(receipt, whole) if whole == files else None


def remember(store: Store, receipt: Receipt) -> None:
    """Call this once the job's files are in the store."""
    name, key = store.put(json.dumps(receipt).encode()), fingerprint_of(receipt)
    read = receipt.get("read")
    store.write(_versions(store, key) / digest(read) if read else entry(store, key), name.encode())
