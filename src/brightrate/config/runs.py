"""From a config to the settings of each of its runs: its own, and the entries of its scan."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import product
from pathlib import Path
from typing import NamedTuple, cast

from brightrate.common.files import digest
from brightrate.common.text import read_bytes
from brightrate.config import Manuscript, RunSettings, Tree, scripts
from brightrate.config.load import TYPED, Layers, SettingsError, check, portable
from brightrate.config.schema import MAIN_ONLY, MERGED, Config, Key
from brightrate.config.values import show
from brightrate.config.yaml_text import further, parts
from brightrate.errors import InputError
from brightrate.lab.tables.limits import MAX_MEGABYTES

# Snakemake would read --configfile itself, as UTF-8 only and with no limits, before the Snakefile
# can object. So `brightrate run` sends the config arguments round it, in this variable.
REQUEST = "BRIGHTRATE_REQUEST"
MAX_ENTRIES = 200
# TeX, or the shell that latexmk starts it with, would not take these as part of a name.
NOT_FOR_TEX = set('$%#&~^{}\\"`!')


def arguments() -> Tree:
    return dict(json.loads(os.environ.get(REQUEST, "{}")))


def requested(files: Iterable[str] = (), overrides: Mapping[str, object] = {}) -> Layers:
    """The folder's config.yaml, under the files and values that the command line names."""
    request = arguments()
    base = ["config.yaml"] if Path("config.yaml").exists() else []
    files = [*base, *request.get("files", ()), *files]
    overrides = {**request.get("overrides", {}), **overrides}
    return layered(files, overrides, Path(request.get("folder", ".")))


def layered(files: Sequence[str], overrides: Mapping[str, object], folder: Path = Path()) -> Layers:
    """Read the files in turn, and then the overrides, whose paths start from `folder`."""
    if not files:
        raise InputError("there is no config.yaml here; `brightrate init DIR` starts a study")
    layers = Layers(list(map(Path, files)), {})
    layers.add(dict(overrides), TYPED, folder, in_part=True)
    return layers


def resolve(layers: Layers) -> dict[str, RunSettings]:
    """Each run's settings by its name, as the rules look them up. The config's own comes first."""
    config = check(layers)
    runs, source = {config.name: _plain(config)}, layers.source(("scan",))
    if config.manuscript is not None:
        with layers.blame("manuscript"):
            runs[config.name]["manuscript"] = _manuscript(config.manuscript)
    if config.letters is not None:
        with layers.blame("letters"):
            texts = runs[config.name]["manuscript"]
            texts["letters"] = _letters(config.letters, texts["paths"])
    if config.export is not None:
        with layers.blame("export"):
            runs[config.name]["manuscript"]["export"] = folder = _export(config.export)
        runs[config.name]["export"] = None if _is_a_trial(layers, config.name) else folder
    if config.analysis is not None:
        with layers.blame("analysis"):
            described = scripts.describe(config.analysis, config.export, config.user or {})
            runs[config.name]["analysis"] = described
    entries = {}
    try:
        for entry, overlays in _scan_entries(config.scan):
            name = f"{config.name}-{entry}"
            if name.casefold() in map(str.casefold, runs) or len(runs) > MAX_ENTRIES:
                raise InputError(
                    f"scan entry {entry}: a scan may have {MAX_ENTRIES} entries, "
                    "each with its own name"
                )
            own, runs[name] = _entry(layers, name, entry, overlays)
            runs[name]["entry_of"] = config.name
            entries[entry] = portable(own).model_dump(mode="json")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    runs[config.name]["scan"] = list(entries)
    every = (run["curve"] for run in runs.values())
    curves = {path: str(curve["sha256"]) for curve in every if (path := curve["path"])}
    # An archive spells each entry out, so that its curves can move to data/ and its name stay.
    ours = portable(config).model_dump(mode="json")
    scan = {entry: _changes(ours, theirs) for entry, theirs in entries.items()}
    runs[config.name]["about"] |= {
        "archived": further(scan, config.analysis is not None),
        "curves": curves,
        "fitted": bool(curves),
    }
    return runs


def _is_a_trial(layers: Layers, name: str) -> bool:
    """Whether the command line gives the run another name, and says nothing of its export."""
    is_renamed = layers.source(("name",)) == TYPED and name != layers.name_beneath
    return is_renamed and layers.source(("export",)) != TYPED


def _changes(old: Tree, new: Tree, path: Key = ()) -> dict[str, object]:
    """The overlay that turns one config into another."""
    overlay: dict[str, object] = {}
    for name, value in new.items():
        if value == old[name] or name in ("name", *MAIN_ONLY):
            continue
        if (*path, name) in MERGED:
            overlay[name] = _changes(old[name], value, (*path, name))
        elif name == "model":
            overlay[name] = {key: each for key, each in value.items() if each is not None}
        else:
            overlay[name] = value
    return overlay


def _manuscript(given: str | list[str]) -> Manuscript:
    paths = [os.path.relpath(path) for path in ([given] if isinstance(given, str) else given)]
    for path in paths:
        _require_usable(Path(path))
    stems = [Path(path).stem for path in paths[1:]]
    if paths[0] in paths[1:] or len(set(map(str.casefold, stems))) < len(stems):
        raise InputError(f"each file needs a name of its own, but they are {', '.join(paths)}")
    return _no_manuscript() | {"path": paths[0], "paths": paths}


def _require_usable(main: Path) -> None:
    if not main.is_file():
        raise InputError(f"there is no file {main}")
    if main.suffix != ".tex":
        raise InputError(f"must be a .tex file, but is {main}")
    if odd := NOT_FOR_TEX & set(main.name) or {c for c in main.name if not c.isprintable()}:
        raise InputError(f"TeX cannot take the {min(odd)!r} in the name {main.name}; rename it")


def _letters(given: str | list[str], mains: list[str]) -> list[str]:
    paths = _manuscript(given)["paths"]
    if len({Path(path).stem.casefold() for path in paths}) < len(paths) or set(paths) & set(mains):
        raise InputError(f"each needs a name of its own, and no place in `manuscript`: {paths}")
    return paths


def _no_manuscript() -> Manuscript:
    return {
        "path": None,
        "paths": [],
        "letters": [],
        "export": None,
        "own_rules": {},
    }


def _export(given: str) -> str:
    folder = Path(given).resolve()
    if not given or folder.is_relative_to(Path("results").resolve()):
        raise InputError(f"must be a folder outside results/, but is {show(given)}")
    if blocking := [path for path in (folder, *folder.parents) if path.is_file()]:
        raise InputError(f"must be a folder, but {os.path.relpath(blocking[0])} is a file")
    return os.path.relpath(given)


def _entry(
    layers: Layers, name: str, entry: str, overlays: Iterable["Overlay"]
) -> tuple[Config, RunSettings]:
    own, source = deepcopy(layers), layers.source(("scan",))
    try:
        for _, settings, in_part in overlays:
            if not isinstance(settings, dict) or settings.keys() & {"name", *MAIN_ONLY}:
                raise InputError(
                    f"must hold settings other than name, {', '.join(MAIN_ONLY)}: {show(settings)}"
                )
            own.add(settings, source, layers.folders[source], in_part=in_part)
        own.add({"name": name, **dict.fromkeys(MAIN_ONLY)}, source, layers.folders[source])
        return (config := check(own)), _plain(config)
    except InputError as error:
        # The caller names the file of the scan, and once is enough.
        faults = error.told(known=source) if isinstance(error, SettingsError) else error
        raise InputError(f"scan entry {entry}: {faults}") from None


def _plain(config: Config) -> RunSettings:
    """The config as JSON, with what the rules need beside it."""
    values = config.model_dump(mode="json")
    values["direct"]["dt"].reverse()
    sampling, further = values["no_feedback"], config.no_feedback.convergence.dt
    sampling["convergence"]["dt"] = [dt for dt in further[::-1] if dt != sampling["dt"]]
    ours, user, others = parts(portable(config))
    values |= {
        "model": config.model.given(),
        "device": config.device.given(),
        "user": config.user or {},
        "scan": None,
        "entry_of": None,
        "curve": {"path": None, "sha256": None},
        "manuscript": _no_manuscript(),
        "about": {"config": ours, "user": user, "scan": others},
    }
    values["about"] |= dict.fromkeys(["graph", "versions", "origin"])
    if curve := config.model.decay_curve:
        checksum = digest(read_bytes(Path(curve), MAX_MEGABYTES))
        values["curve"] = {"path": os.path.relpath(curve), "sha256": checksum}
        values["model"]["decay_curve"] = Path(curve).name
    return cast(RunSettings, values)


# The entries of a scan: each one's name, and what it lays over the config.


class Overlay(NamedTuple):
    name: str
    settings: object
    in_part: bool
    """Whether it came from a dotted key, which may change one part of a range or of a model."""


def _scan_entries(
    scan: dict[str, object] | list[dict[str, object]] | None,
) -> Iterator[tuple[str, tuple[Overlay, ...]]]:
    """Each entry's name and overlays. A list of scans is their cross product."""
    if not scan:
        return
    short_names: dict[str, str] = {}
    factors = scan if isinstance(scan, list) else [scan]
    crossed = len(factors) > 1
    for overlays in product(*[list(_overlays(factor, short_names, crossed)) for factor in factors]):
        yield "-".join(overlay.name for overlay in overlays), overlays


def _overlays(
    factor: dict[str, object], owners: dict[str, str], crossed: bool
) -> Iterator[Overlay]:
    """The entries of one scan. `key: [values]` is short for one entry for each value."""
    if not factor:
        raise InputError("scan: one of its list has no entries")
    for key, values in factor.items():
        if not isinstance(values, list):
            yield Overlay(key, {} if values is None else values, in_part=False)
            continue
        if not values:
            raise InputError(f"scan entry {key}: its list of values is empty")
        *sections, last = key.split(".")
        for value in values:
            settings = {last: value}
            for section in reversed(sections):
                settings = {section: settings}
            words = re.findall(r"[\w.+-]+", str(value))
            # A key goes by its last word, unless an earlier key has taken that name.
            taken = owners.setdefault(last if crossed else "_".join([last, *words]), key) != key
            yield Overlay("_".join([key if taken else last, *words]), settings, in_part=True)
