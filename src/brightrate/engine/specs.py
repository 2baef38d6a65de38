"""A job's spec: its stage, its settings and a digest of its software, as one string of JSON.

The spec is the only param of a rule, so that Snakemake sees any change to it.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

from brightrate.common.files import digest
from brightrate.config import RATES_PER_JOB, RunSettings
from brightrate.engine.task import RuleSettings

# A setting that is longer than this stands in a spec as its digest, of that many digits.
LONGEST_VALUE, DIGITS = 60, 24


def lookup(settings: RunSettings, key: str) -> Any:
    """The setting `a.b`. With an index, as in `a.b[2]` or `a.b[name]`, one job's share of it."""
    if indexed := re.fullmatch(r"([\w.]+)\[(.*)\]", key):
        whole, index = indexed.groups()
        if isinstance(named := lookup(settings, whole), dict):
            return named[index]
        return _share(settings, whole, int(index))
    value: Any = settings
    for part in key.split("."):
        value = value[part]
    return value


def shares(settings: RunSettings, key: str) -> range:
    """Where each job's share begins: blocks of trajectories, groups of rates, or single entries."""
    whole = lookup(settings, key)
    if isinstance(whole, int):
        return range(0, whole, settings["no_feedback"]["trajectories_per_job"])
    # Groups count from the start of the grid, so new rates at its end disturb the last one only.
    return range(0, len(whole), RATES_PER_JOB if key == "no_feedback.monitor_rates" else 1)


def _share(settings: RunSettings, key: str, index: int) -> object:
    whole, starts = lookup(settings, key), shares(settings, key)
    first, end = starts[index], starts[index] + starts.step
    if isinstance(whole, int):
        return [first, min(end, whole)]
    return whole[first] if starts.step == 1 else whole[first:end]


def write(stage: str, keys: Mapping[str, str], settings: RunSettings, software: object) -> str:
    """`keys` maps the stage's name for each setting to its key in the config."""
    spec = {"stage": stage, "settings": _brief(keys, settings), "software": _short(software)}
    return json.dumps(spec, sort_keys=True)


def read(spec: str) -> tuple[str, dict[str, str]]:
    """The stage and the keys that a spec was written from."""
    parsed = json.loads(spec)
    return parsed["stage"], {name: key for name, (key, _) in parsed["settings"].items()}


def stage_settings(spec: str, settings: RunSettings) -> RuleSettings:
    """The settings that the stage is given, under its own names for them."""
    return RuleSettings({name: lookup(settings, key) for name, key in read(spec)[1].items()})


def matches(spec: str, settings: RunSettings) -> bool:
    """Whether the spec was written from these settings."""
    try:
        return digest(_brief(read(spec)[1], settings)) == digest(json.loads(spec)["settings"])
    except LookupError:
        return False


def changed_settings(receipt: Mapping[str, Any], settings: RunSettings) -> list[str]:
    """Of those that the job consulted besides its spec."""
    consulted = receipt.get("consulted", {})
    return [key for key, was in consulted.items() if lookup(settings, key) != was]


def _brief(keys: Mapping[str, str], settings: RunSettings) -> dict[str, list[object]]:
    found = {}
    for name, key in keys.items():
        value = lookup(settings, key)
        found[name] = [key, value if len(json.dumps(value)) <= LONGEST_VALUE else _short(value)]
    return found


def _short(value: object) -> str:
    return digest(value)[:DIGITS]
