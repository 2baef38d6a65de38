"""A job's recipe: its stage, its settings and its software, as the one param of its rule."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from brightrate.files import digest
from brightrate.pipeline.running.software import software

RATES_PER_JOB = 16


def lookup(values: Mapping[str, Any], key: str) -> Any:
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


def shares(values: Mapping[str, Any], key: str) -> range:
    """Where each job's share begins: blocks of trajectories, groups of rates, or single entries."""
    whole: int | Sequence[Any] = lookup(values, key)
    if isinstance(whole, int):
        return range(0, whole, values["no_feedback"]["trajectories_per_job"])
    # Groups count from the start of the grid, so new rates at its end disturb the last one only.
    return range(0, len(whole), RATES_PER_JOB if key.endswith("monitor_rates") else 1)


def write(stage: str, keys: Mapping[str, str], values: Mapping[str, Any]) -> str:
    """`keys` maps the stage's name for a setting to its key. Long values stand as their digest."""

    def brief(value: Any) -> Any:
        return value if len(json.dumps(value)) <= 60 else digest(value)[:24]

    settings = {name: [key, brief(lookup(values, key))] for name, key in keys.items()}
    recipe = {"stage": stage, "settings": settings, "software": digest(software(stage))[:24]}
    return json.dumps(recipe, sort_keys=True)


def read(recipe: str) -> tuple[str, dict[str, str]]:
    """The stage and the keys that a recipe was written from."""
    parsed = json.loads(recipe)
    return parsed["stage"], {name: key for name, (key, _) in parsed["settings"].items()}


def change(receipt: Mapping[str, Any], recipe: str) -> str:
    """What differs between the recipe on a receipt and this one."""
    old, new = json.loads(receipt["recipe"]), json.loads(recipe)
    sides = {"settings": [dict(side["settings"].values()) for side in (old, new)]}
    sides |= {kind: [receipt[kind], now] for kind, now in software(new["stage"]).items()}
    causes = [
        f"{kind} changed: {some(keys)}"
        for kind, (before, after) in sides.items()
        if (keys := sorted(key for key in {*before, *after} if before.get(key) != after.get(key)))
    ]
    return "; ".join(causes) or "its rule changed"


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
