"""What a run folder knows of itself: its settings, and a receipt for each job that finished.

That lives beside the results, in .state/, so it survives copying and needs no clock.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

from brightrate.files import PARTIAL, checksum
from brightrate.pipeline.config.resolved import Resolved

SETTINGS, RECEIPTS, LOCK = ".state/settings.json", ".state/receipts", ".state/lock"
# The output of `publish`, whose real files lie outside the run folder.
PUBLISHED = ".state/published"
# These gather files from outside the run folder, so they run whenever they are asked for.
ON_REQUEST = ("archive.zip", PUBLISHED)
# What serves a run while it lasts, and is no part of any state.
TRANSIENT = re.compile(rf"logs/[^/]*\.log|{LOCK}|{SETTINGS}|(.*/)?\.[^/]*\.\d+{PARTIAL}")


class Receipt(TypedDict):
    recipe: str
    code: dict[str, str]
    libraries: dict[str, str]
    inputs: list[str | None]
    outputs: dict[str, str]
    warnings: list[str]
    release: str
    seconds: float
    date: str
    hardware: str
    read: NotRequired[dict[str, str | None]]
    """What only the job itself could find out that it needs, as TeX does. See `Task.read`."""


def settings(folder: Path) -> Resolved:
    """The settings of the last run to take this folder."""
    return cast(Resolved, json.loads((folder / SETTINGS).read_bytes()))


def last_settings(folder: Path) -> Resolved | None:
    """As `settings`, but None if the folder has none that can be used."""
    with suppress(OSError, ValueError, TypeError, LookupError):
        if (found := settings(folder))["about"]["config"] and "path" in found["curve"]:
            return found
    return None


def whole_config(values: Resolved) -> str:
    """The YAML of a run's settings, with the sections on which none of our results depends."""
    return "".join(str(values["about"].get(part, "")) for part in ("config", "user", "scan"))


def path(job: str) -> str:
    return f"{RECEIPTS}/{job}.json"


def among(paths: Iterable[str]) -> list[str]:
    """The receipts among the files of a run folder."""
    return sorted(p for p in paths if p.startswith(f"{RECEIPTS}/") and p.endswith(".json"))


def loosely(data: bytes) -> dict[str, Any]:
    """A receipt of any release. One that cannot be read is empty."""
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        if isinstance((found := dict(json.loads(data)))["outputs"], dict):
            return found
    return {}


def parse(data: bytes) -> Receipt | None:
    """The receipt, if it has this release's form."""
    found = loosely(data)
    return cast(Receipt, found) if found.keys() >= Receipt.__required_keys__ else None


def read(folder: Path) -> dict[str, dict[str, Any]]:
    """Each job's receipt, of any release, by the job's name."""
    files = sorted((folder / RECEIPTS).glob("*.json"))
    return {file.stem: loosely(file.read_bytes()) for file in files if file.is_file()}


def changed_source(receipt: Receipt) -> str | None:
    """The first file outside the run that is no longer as the job found it."""
    for name, was in receipt.get("read", {}).items():
        try:
            if checksum(Path(name)) != was:
                return name
        except OSError:
            return name
    return None


def own_sources(receipt: Mapping[str, Any]) -> dict[str, str]:
    """Of the files that the job read, those in the study's folder that are no results."""
    read = receipt.get("read")
    paths = {os.path.normpath(p): sha for p, sha in read.items()} if isinstance(read, dict) else {}
    return {
        p: sha for p, sha in paths.items() if sha and not p.startswith(("/", "../", "results/"))
    }


def is_working(name: str) -> bool:
    return name.startswith(".state/")


def contents(folder: Path) -> list[str]:
    """Every file of a run folder that lasts, ours or the user's."""
    names = (file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())
    return sorted(name for name in names if not TRANSIENT.fullmatch(name))
