"""What a run folder records of itself: its settings, and a receipt for each finished job.

Both live beside the results, in .state/, so they survive copying and need no clock.
"""

import glob
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

from brightrate.common.files import PARTIAL, checksum, digest
from brightrate.config import RunSettings

SETTINGS, FOLDER, LOCK = ".state/settings.json", ".state/receipts", ".state/lock"
# Where a run folder keeps what was saved by hand over a file of ours.
BY_HAND = "edited"
# Among what a job read, a pattern of paths ends in this.
MATCHES = " (what matches)"
# Here a stage may keep what saves it time, so long as its results never depend on that.
SCRATCH = ".state/scratch"
# What only serves a run, and is no part of any state.
TRANSIENT = re.compile(
    rf"logs/[^/]*\.log|{LOCK}|{SETTINGS}|{SCRATCH}/.*|(.*/)?\.[^/]*\.\d+{PARTIAL}"
)


class Receipt(TypedDict):
    """What one job was made from, and the checksums of what it made."""

    recipe: str
    """The job's spec, under the name that stored receipts give it."""
    code: dict[str, str]
    libraries: dict[str, str]
    inputs: list[str | None]
    outputs: dict[str, str]
    warnings: list[str]
    release: str
    seconds: float
    date: str
    hardware: str
    harmless: NotRequired[list[str]]
    read: NotRequired[dict[str, str | None]]
    consulted: NotRequired[dict[str, object]]
    tolerances: NotRequired[dict[str, tuple[float, float]]]
    further: NotRequired[list[str]]
    """Those of its outputs that its rule does not name."""


# A receipt of any release, or a damaged one. It may lack any key, and hold anything under it.
Unchecked = Mapping[str, Any]


def spec(receipt: Unchecked) -> str:
    return str(receipt["recipe"])


def stage(receipt: Unchecked) -> str:
    """The stage of its job. Empty if it does not say."""
    with suppress(LookupError, TypeError, ValueError, RecursionError):
        return str(json.loads(spec(receipt))["stage"])
    return ""


def settings(folder: Path) -> RunSettings:
    """The settings of the last run in this folder."""
    return cast(RunSettings, dict(json.loads((folder / SETTINGS).read_bytes())))


def last_settings(folder: Path) -> RunSettings | None:
    """As `settings`, but None if the folder has none that can be used."""
    with suppress(OSError, ValueError, TypeError, LookupError):
        if (found := settings(folder))["about"]["config"] and "path" in found["curve"]:
            return found
    return None


def path(job: str) -> str:
    return f"{FOLDER}/{job}.json"


def among(paths: Iterable[str]) -> list[str]:
    """The receipts among the files of a run folder."""
    return sorted(p for p in paths if p.startswith(f"{FOLDER}/") and p.endswith(".json"))


def parse_any(data: bytes) -> Unchecked:
    """A receipt of any release. One that cannot be read is empty."""
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        if isinstance((found := dict(json.loads(data)))["outputs"], dict):
            return found
    return {}


def current_form(receipt: Unchecked) -> Receipt | None:
    """The receipt, if it has all that this release needs."""
    return cast(Receipt, receipt) if receipt.keys() >= Receipt.__required_keys__ else None


def read(folder: Path) -> dict[str, Unchecked]:
    """Each job's receipt, of any release, by the job's name."""
    files = sorted((folder / FOLDER).glob("*.json"))
    return {file.stem: parse_any(file.read_bytes()) for file in files if file.is_file()}


def fingerprint(name: str) -> str | None:
    """The checksum of a file, of a folder's list of names if `name` ends in a slash, or of the
    paths that a pattern matches."""
    if name.endswith(MATCHES):
        return digest(sorted(glob.glob(name.removesuffix(MATCHES), recursive=True)))  # noqa: PTH207
    if name.endswith("/") and Path(name).is_dir():
        return digest(sorted(entry.name for entry in Path(name).iterdir()))
    return checksum(Path(name))


def changed_source(receipt: Unchecked) -> str | None:
    """The first file outside the run that is no longer as the job found it."""
    read: dict[str, str | None] = receipt.get("read", {})
    for name, was in read.items():
        try:
            if fingerprint(name) != was:
                return name
        except OSError:
            return name
    return None


def own_sources(receipt: Unchecked) -> dict[str, str]:
    """Of the files that the job read, those in the study's folder that are no results."""
    read = receipt.get("read")
    paths = {os.path.normpath(p): sha for p, sha in read.items()} if isinstance(read, dict) else {}
    return {
        p: sha for p, sha in paths.items() if sha and not p.startswith(("/", "../", "results/"))
    }


def is_working(name: str) -> bool:
    return name.startswith(".state/")


def contents(folder: Path) -> list[str]:
    """Every lasting file of a run folder, ours or the user's."""
    names = (file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())
    return sorted(name for name in names if not TRANSIENT.fullmatch(name))
