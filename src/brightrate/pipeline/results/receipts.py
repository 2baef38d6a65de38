"""A run folder's memory: its settings, and a receipt for each job that finished.

It lives beside the results, in .state/, so it survives copying and needs no clock.
"""

import json
from pathlib import Path
from typing import Any

from brightrate.files import digest

SETTINGS, RECEIPTS, LOCK = ".state/settings.json", ".state/receipts", ".state/lock"
# The output of `publish`, whose real files lie outside the run folder.
PUBLISHED = ".state/published"


def settings(folder: Path) -> dict[str, Any]:
    """The settings of the last run to take this folder."""
    return dict(json.loads((folder / SETTINGS).read_bytes()))


def read(folder: Path) -> dict[str, dict[str, Any]]:
    """Each job's receipt, by the job's name. One that cannot be read is empty."""
    receipts = {}
    for path in sorted((folder / RECEIPTS).glob("*.json")):
        try:
            receipts[path.stem] = dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            receipts[path.stem] = {}
    return receipts


def checksum(path: Path) -> str | None:
    return digest(path.read_bytes()) if path.is_file() else None
