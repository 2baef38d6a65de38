"""The lines in which a run says what became of the earlier results."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from brightrate.manuscript.source import NO_TEX, has_tex
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running.folders import SetAside
from brightrate.pipeline.store import states
from brightrate.pipeline.store.objects import Store
from brightrate.publication import changes
from brightrate.text import counted, some


def nothing_to_do(sets_aside: bool) -> str:
    if sets_aside:
        return "Nothing to compute for this target, but other results no longer match."
    return "Nothing to be done: the results match the settings and the code."


def set_aside(aside: Mapping[Path, SetAside]) -> list[str]:
    if not aside:
        return []
    files = counted(sum(len(each.paths) for each in aside.values()), "file")
    if len(aside) > 1:
        ids = [f"{each.state.id} of {folder.name}" for folder, each in aside.items()]
        return [
            f"Set aside {files}, in the states {some(ids)}; `brightrate restore ID FOLDER` gets "
            "them back."
        ]
    ((state, paths),) = aside.values()
    # What cannot be computed again is named first.
    paths = sorted(paths, key=lambda path: not (path in state.edited or path.endswith(".zip")))
    return [
        f"Set aside {files} ({some(paths)}); `brightrate restore {state.id} FOLDER` gets them back."
    ]


def own_files(outdated: list[str]) -> list[str]:
    return [
        f"warning: {path} is out of date; name it as a target to remake it" for path in outdated
    ]


def lacking_tex(settings: Resolved, folder: Path) -> list[str]:
    if not settings["manuscript"]["path"] or has_tex() or (folder / "manuscript.pdf").exists():
        return []
    return [f"warning: there is no {folder}/manuscript.pdf: {NO_TEX}"]


def standing_warnings(folder: Path) -> list[str]:
    """An undefined reference is still there when there is nothing to typeset."""
    receipt = folder / receipts.path("manuscript")
    warnings = (
        receipts.loosely(receipt.read_bytes()).get("warnings", []) if receipt.is_file() else []
    )
    return [f"manuscript: warning: {warning}" for warning in warnings]


def last_numbers(store: Store, folder: Path) -> changes.Numbers:
    """Those of the run's newest complete state."""
    for state in filter(None, map(states.read, states.paths(store, folder.name))):
        if state.complete:
            with suppress(LookupError, TypeError, ValueError):
                return dict(json.loads(store.get(state.results["numbers.json"]) or b""))
            break
    return {}


def changed_numbers(earlier: changes.Numbers, folder: Path) -> list[str]:
    if not earlier or not (folder / "numbers.json").exists():
        return []
    found = changes.between(earlier, json.loads((folder / "numbers.json").read_bytes()))
    return [f"Changed: {name} {found[name]}" for name in changes.HEADLINE if name in found]
