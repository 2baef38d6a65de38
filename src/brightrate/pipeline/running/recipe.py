"""A job's recipe: its stage, its settings and its software, as the one param of its rule."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from brightrate.files import digest
from brightrate.pipeline.config.resolved import Resolved

RATES_PER_JOB = 16


def lookup(values: Resolved, key: str) -> Any:
    """The setting `a.b`. With an index, as in `a.b[2]`, one job's share of it."""
    if indexed := re.fullmatch(r"(.*)\[(\d+)\]", key):
        key, index = indexed[1], int(indexed[2])
        first, whole = (starts := shares(values, key))[index], lookup(values, key)
        if isinstance(whole, int):
            return [first, min(first + starts.step, whole)]
        return whole[first] if starts.step == 1 else whole[first : first + starts.step]
    value: Any = values
    for part in key.split("."):
        value = value[part]
    return value


def shares(values: Resolved, key: str) -> range:
    """Where each job's share begins: blocks of trajectories, groups of rates, or single entries."""
    whole: int | Sequence[object] = lookup(values, key)
    if isinstance(whole, int):
        return range(0, whole, values["no_feedback"]["trajectories_per_job"])
    # Groups count from the start of the grid, so new rates at its end disturb the last one only.
    return range(0, len(whole), RATES_PER_JOB if key.endswith("monitor_rates") else 1)


def write(stage: str, keys: Mapping[str, str], values: Resolved, software: object) -> str:
    """`keys` maps the stage's name for a setting to its key."""
    recipe = {"stage": stage, "settings": _brief(keys, values), "software": digest(software)[:24]}
    return json.dumps(recipe, sort_keys=True)


def read(recipe: str) -> tuple[str, dict[str, str]]:
    """The stage and the keys that a recipe was written from."""
    parsed = json.loads(recipe)
    return parsed["stage"], {name: key for name, (key, _) in parsed["settings"].items()}


def fits(recipe: str, values: Resolved) -> bool:
    """Whether the recipe was written from these settings."""
    try:
        return digest(_brief(read(recipe)[1], values)) == digest(json.loads(recipe)["settings"])
    except LookupError:
        return False


def _brief(keys: Mapping[str, str], values: Resolved) -> dict[str, list[object]]:
    """Long values stand as their digest."""
    found = {name: lookup(values, key) for name, key in keys.items()}
    return {
        name: [keys[name], value if len(json.dumps(value)) <= 60 else digest(value)[:24]]
        for name, value in found.items()
    }
