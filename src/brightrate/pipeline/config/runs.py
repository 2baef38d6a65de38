"""From a config to the settings of each of its runs: its own, and the entries of its scan."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from brightrate.decay.limits import MAX_MEGABYTES
from brightrate.errors import InputError
from brightrate.files import digest
from brightrate.pipeline.config.load import Layers as Layers
from brightrate.pipeline.config.load import check
from brightrate.pipeline.config.schema import Config
from brightrate.pipeline.config.values import show
from brightrate.pipeline.config.write import portable, render
from brightrate.text import read_bytes

# Snakemake would read --configfile itself, as UTF-8 only and with no limits, before the Snakefile
# can object. So `brightrate run` sends the config arguments round it, in this variable.
REQUEST = "BRIGHTRATE_REQUEST"
MAX_ENTRIES = 200


def requested(files: Iterable[str] = (), overrides: Mapping[str, Any] = {}) -> Layers:
    """The folder's config.yaml, under the files and values that the command line names."""
    request = json.loads(os.environ.get(REQUEST, '{"files": [], "overrides": {}}'))
    base = ["config.yaml"] if Path("config.yaml").exists() else []
    if not (paths := [*base, *request["files"], *files]):
        raise InputError("there is no config.yaml here; `brightrate init DIR` starts a study")
    return Layers(list(map(Path, paths)), request["overrides"] | dict(overrides))


def of(layers: Layers) -> dict[str, dict[str, Any]]:
    """Each run's settings by its name, as the rules look them up. The config's own comes first."""
    config = check(layers)
    runs, source = {config.name: _plain(config)}, layers.source(("scan",))
    for entry, overlay in _entries(config, source):
        name, own = f"{config.name}-{entry}", deepcopy(layers)
        try:
            if name.casefold() in map(str.casefold, runs) or len(runs) > MAX_ENTRIES:
                raise InputError(f"a scan may have {MAX_ENTRIES} entries, each with its own name")
            if not isinstance(overlay, dict) or overlay.keys() & {"name", "scan"}:
                raise InputError(f"must hold settings other than name and scan: {show(overlay)}")
            own.add(overlay | {"name": name, "scan": None}, source, layers.folders[source])
            runs[name] = _plain(check(own))
        except InputError as error:
            cause = str(error).removeprefix(f"{source}: ")
            raise InputError(f"{source}: scan entry {entry}: {cause}") from None
    runs[config.name]["scan"] = [name.removeprefix(f"{config.name}-") for name in list(runs)[1:]]
    return runs


def _entries(config: Config, source: str) -> Iterator[tuple[str, Any]]:
    """A key with a list is the short form: one entry for each value."""
    for key, value in (config.scan or {}).items():
        if not isinstance(value, list):
            yield key, {} if value is None else value
            continue
        if not value:
            raise InputError(f"{source}: scan entry {key}: its list of values is empty")
        *sections, last = key.split(".")
        for item in value:
            overlay = {last: item}
            if sections == ["model"]:  # a model is otherwise replaced whole
                overlay = config.model.given() | overlay
                if "decay_curve" in overlay and last != "decay_curve":
                    overlay["decay_curve"] = str(Path(overlay["decay_curve"]).absolute())
            for section in reversed(sections):
                overlay = {section: overlay}
            yield "_".join([last, *re.findall(r"[\w.+-]+", str(item))]), overlay


def _plain(config: Config) -> dict[str, Any]:
    """Besides the config's keys: `curve`, for a measured one, and `about`, for the report."""
    config = config.model_copy(update={"scan": None})
    values = config.model_dump(mode="json") | {
        "model": config.model.given(),
        "device": config.device.given(),
    }
    sampling, further = values["no_feedback"], config.no_feedback.convergence.dt
    values["direct"]["dt"].reverse()
    sampling["convergence"]["dt"] = [dt for dt in further[::-1] if dt != sampling["dt"]]
    values["curve"] = {"path": None, "sha256": None}
    if curve := config.model.decay_curve:
        checksum = digest(read_bytes(Path(curve), MAX_MEGABYTES))
        values["curve"] = {"path": os.path.relpath(curve), "sha256": checksum}
        values["model"]["decay_curve"] = Path(curve).name
    return values | {"about": {"config": render(portable(config)), "graph": {}, "versions": {}}}
