"""What a change did to the paper."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from brightrate.errors import InputError
from brightrate.history.version import Version
from brightrate.publication import changes
from brightrate.verify import pictures

CLAIMS = ("claims.json", "device_claims.json", "beyond/claims.json")
FIGURES = (".png", ".pdf")

Pairs = dict[str, tuple[object, object]]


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


def between(old: Version, new: Version) -> Difference:
    before, after = old.settings(), new.settings()
    differing = sorted(pairs(old.state.results, new.state.results))
    try:
        numbers = changes.between(_json(old, "numbers.json", {}), _json(new, "numbers.json", {}))
        sampled = any(change.sigma is not None for change in numbers.values())
        claims = pairs(_verdicts(old), _verdicts(new))
    except (LookupError, TypeError, AttributeError):
        raise InputError(
            f"the numbers or claims of {old.label} or {new.label} are damaged"
        ) from None
    notes = [*_doubts(old, before), *_doubts(new, after)]
    if sampled and before and before.get("seed") == after.get("seed"):
        notes.append(
            "both use one seed, so their noise is shared, and a smaller change may be real"
        )
    return Difference(
        settings=pairs(before, after) if before and after else {},
        software=in_common(old.state.software, new.state.software),
        numbers=numbers,
        claims=claims,
        figures=[
            path for path in differing if path.endswith(FIGURES) and not _alike(path, old, new)
        ],
        files=[path for path in differing if not path.endswith(FIGURES)],
        notes=notes,
    )


def pairs(old: Mapping[str, object], new: Mapping[str, object]) -> Pairs:
    both = {key: (old.get(key), new.get(key)) for key in {**old, **new}}
    return {key: pair for key, pair in both.items() if pair[0] != pair[1]}


def in_common(old: Mapping[str, object], new: Mapping[str, object]) -> Pairs:
    """A run records only the software that its jobs used, so what one side lacks is no change."""
    return {key: pair for key, pair in sorted(pairs(old, new).items()) if None not in pair}


def _json(version: Version, path: str, absent: object) -> Any:
    if path not in version.state.results:
        return absent
    try:
        return json.loads(version.read(path) or b"")
    except (ValueError, RecursionError):
        raise InputError(f"{path} of {version.label} is damaged") from None


def _verdicts(version: Version) -> dict[str, str]:
    return {str(row["id"]): row["verdict"] for path in CLAIMS for row in _json(version, path, [])}


def _alike(path: str, old: Version, new: Version) -> bool:
    first, second = old.read(path), new.read(path)
    return bool(first and second and pictures.alike(path, first, second))


def _doubts(version: Version, settings: Mapping[str, object]) -> Iterator[str]:
    state = version.state
    if state.edited:
        yield f"{version.label} was edited by hand: {', '.join(state.edited)}"
    if "numbers.json" not in state.results or "claims.json" not in state.results:
        yield f"{version.label} is not a finished run, and what it lacks is shown as none"
    if not settings:
        yield f"{version.label} does not record its settings, so they are not compared"
    if not any(name.endswith(".py") for name in state.software):
        yield f"{version.label} has no record of its code that can be compared"
