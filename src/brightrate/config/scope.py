"""What a run is a run of, for its archive's README and for whoever verifies that."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress

from brightrate.common.archives import run_files
from brightrate.common.mappings import pairs
from brightrate.common.text import counted
from brightrate.config import Tree
from brightrate.config.load import flat, stored_settings
from brightrate.config.schema import Config, Effect, effect
from brightrate.config.yaml_text import brief
from brightrate.reporting.pages.archive import Scope


def scope(archive: Mapping[str, bytes], tables: Collection[str]) -> Scope | None:
    """From the archive's config, and its `tables` of claims. None if the config is unusable."""
    config = archive.get("config.yaml", b"").decode(errors="replace")
    theirs: Tree = stored_settings(config)
    if not theirs:
        return None
    differs = {
        key: list(pair)
        for key, pair in pairs(flat(Config()), theirs).items()
        if effect(key) not in (Effect.NOTHING, Effect.ADDITIONS)
    }
    model = [f"{key[6:]} {brief(theirs[key])}" for key in theirs if key.startswith("model.")]
    claims = 0
    with suppress(ValueError, TypeError, RecursionError):
        found = (data for name, data in run_files(archive).items() if name in tables)
        claims = sum(len(json.loads(table)) for table in found)
    count = len(theirs["no_feedback.monitor_rates"])
    rates = f"{'each of ' if count > 1 else ''}{counted(count, 'monitoring rate')}"
    lines = [
        f"Model: {', '.join(model)}.",
        f"Samples: {theirs['no_feedback.sweep_trajectories']:,} trajectories at {rates}, and "
        f"{theirs['no_feedback.final_trajectories']:,} at the best ones.",
        f"Claims: {claims}.",
    ]
    changes = [
        f"{key}: {brief(new)} (the paper: {brief(old)})" for key, (old, new) in differs.items()
    ]
    return Scope(lines, differs, changes)
