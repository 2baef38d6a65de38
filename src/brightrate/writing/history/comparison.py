"""What changed from one version of a run to another."""

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from brightrate.common.mappings import Pairs, in_common, pairs
from brightrate.common.text import decode_text, some
from brightrate.engine import states
from brightrate.engine.declaration import Role, files_of
from brightrate.errors import InputError
from brightrate.reporting.figures import pictures
from brightrate.reporting.numbers import changes
from brightrate.writing.history import typed
from brightrate.writing.history.versions import Version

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
    typed: list[dict[str, object]]
    """Each number typed in the newer text that is the old value of one that changed."""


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
    both = (replace(version.state, config=version.config()) for version in (old, new))
    resampled = states.only_resampled(*both)
    if sampled and resampled and before.get("seed") == after.get("seed"):
        notes += ["both use one seed, so their noise is shared, and a smaller change may be real"]
    if "gamma_1" in numbers:
        R = changes.headline(old.numbers(), new.numbers(), resampled).get("R", "is unchanged")
        notes.append(f"gamma_1 differs, and with it the unit of these numbers: R {R}")
    figures = [path for path in differing if path.endswith(FIGURES)]
    if unseen := [path for path in figures if _is_lost(path, old) or _is_lost(path, new)]:
        notes.append(f"only checksums are here of {some(unseen)}, so those may still look the same")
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
        typed=[each._asdict() for each in typed.stale(new.texts(), numbers)],
    )


def _changed_lines(old: Version, new: Version) -> dict[str, list[str] | None]:
    found: dict[str, list[str] | None] = {}
    before, after = old.texts() | old.tables(), new.texts() | new.tables()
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


def _is_lost(path: str, version: Version) -> bool:
    """As with a tag that came through git, without its figures."""
    return path in version.state.results and version.read(path) is None


def _alike(path: str, old: Version, new: Version) -> bool:
    first, second = old.read(path), new.read(path)
    return bool(first and second and pictures.alike(path, first, second))


def _doubts(version: Version, settings: Mapping[str, object]) -> Iterator[str]:
    state = version.state
    if state.edited:
        yield f"{version.label} was edited by hand: {', '.join(state.edited)}"
    if version.behind:
        yield f"{version.label} is not current ({'; '.join(version.behind)}); run again first"
    if any(state.results.keys().isdisjoint(files_of(role)) for role in (Role.NUMBERS, Role.CLAIMS)):
        yield f"{version.label} is not a finished run, and what it lacks is shown as none"
    if not settings:
        yield f"{version.label} does not record its settings, so they are not compared"
    if not any(name.endswith(".py") for name in state.software):
        yield f"{version.label} has no record of its code that can be compared"
