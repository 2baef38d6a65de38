"""From a config to the settings of each of its runs: its own, and the entries of its scan."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import cast

from brightrate.decay.limits import MAX_MEGABYTES
from brightrate.errors import InputError
from brightrate.files import digest
from brightrate.manuscript.source import mentions, require_usable
from brightrate.pipeline.config import scan
from brightrate.pipeline.config.load import Layers as Layers
from brightrate.pipeline.config.load import check
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.config.schema import Config
from brightrate.pipeline.config.values import show
from brightrate.pipeline.config.write import parts, portable
from brightrate.text import read_bytes

# Snakemake would read --configfile itself, as UTF-8 only and with no limits, before the Snakefile
# can object. So `brightrate run` sends the config arguments round it, in this variable.
REQUEST = "BRIGHTRATE_REQUEST"
MAX_ENTRIES = 200


def requested(files: Iterable[str] = (), overrides: Mapping[str, object] = {}) -> Layers:
    """The folder's config.yaml, under the files and values that the command line names."""
    request = json.loads(os.environ.get(REQUEST, '{"files": [], "overrides": {}}'))
    base = ["config.yaml"] if Path("config.yaml").exists() else []
    return layered([*base, *request["files"], *files], request["overrides"] | dict(overrides))


def layered(files: Sequence[str], overrides: Mapping[str, object]) -> Layers:
    if not files:
        raise InputError("there is no config.yaml here; `brightrate init DIR` starts a study")
    layers = Layers(list(map(Path, files)), {})
    layers.add(dict(overrides), "the command line", Path(), in_part=True)
    return layers


def of(layers: Layers) -> dict[str, Resolved]:
    """Each run's settings by its name, as the rules look them up. The config's own comes first."""
    config = check(layers)
    runs, source = {config.name: _plain(config)}, layers.source(("scan",))
    if config.manuscript is not None:
        with layers.blame("manuscript"):
            require_usable(main := Path(os.path.relpath(config.manuscript)))
            runs[config.name]["manuscript"] = {
                "path": str(main),
                "beyond": mentions(main, "beyond/"),
            }
    try:
        for entry, overlays in scan.entries(config.scan):
            name = f"{config.name}-{entry}"
            if name.casefold() in map(str.casefold, runs) or len(runs) > MAX_ENTRIES:
                raise InputError(
                    f"scan entry {entry}: a scan may have {MAX_ENTRIES} entries, "
                    "each with its own name"
                )
            runs[name] = _entry(layers, name, entry, overlays)
            runs[name]["entry_of"] = config.name
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    runs[config.name]["scan"] = [name.removeprefix(f"{config.name}-") for name in list(runs)[1:]]
    return runs


def _entry(layers: Layers, name: str, entry: str, overlays: Iterable[scan.Overlay]) -> Resolved:
    own, source = deepcopy(layers), layers.source(("scan",))
    try:
        for _, settings, in_part in overlays:
            if not isinstance(settings, dict) or settings.keys() & {"name", "scan", "manuscript"}:
                raise InputError(
                    f"must hold settings other than name, scan and manuscript: {show(settings)}"
                )
            own.add(settings, source, layers.folders[source], in_part=in_part)
        own.add({"name": name, "scan": None, "manuscript": None}, source, layers.folders[source])
        return _plain(check(own))
    except InputError as error:
        raise InputError(f"scan entry {entry}: {str(error).removeprefix(f'{source}: ')}") from None


def _plain(config: Config) -> Resolved:
    values = cast(Resolved, config.model_dump(mode="json"))
    values.update({"model": config.model.given(), "device": config.device.given()})
    values.update({"user": values["user"] or {}, "scan": None, "entry_of": None})
    sampling, further = values["no_feedback"], config.no_feedback.convergence.dt
    values["direct"]["dt"].reverse()
    sampling["convergence"]["dt"] = [dt for dt in further[::-1] if dt != sampling["dt"]]
    values["curve"] = {"path": None, "sha256": None}
    values["manuscript"] = {"path": None, "beyond": False}
    if curve := config.model.decay_curve:
        checksum = digest(read_bytes(Path(curve), MAX_MEGABYTES))
        values["curve"] = {"path": os.path.relpath(curve), "sha256": checksum}
        values["model"]["decay_curve"] = Path(curve).name
    ours, user, scanned = parts(portable(config))
    values["about"] = {
        "config": ours,
        "user": user,
        "scan": scanned,
        # These are known only once the rules have been read.
        "graph": {},
        "versions": {},
        "origin": {"version": "", "commit": None, "edited": False},
    }
    return values
