"""Merge config files and overrides into one checked Config. Errors name the file and the key."""

import difflib
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import partial, reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from brightrate.common.arrays import MAX_LEVELS
from brightrate.common.text import read_text
from brightrate.config import RATES_PER_JOB, Tree
from brightrate.config.schema import FORMS, MERGED, PATHS, Config, Key, keys
from brightrate.config.values import RANGE_KEYS, as_range, decimal, show
from brightrate.config.yaml_text import MAX_MEGABYTES, parse
from brightrate.errors import InputError
from brightrate.lab.devices.device import Device
from brightrate.model import Sensor, in_slowest_units
from brightrate.protocols.kernel.driver import check_size
from brightrate.protocols.meter import count_steps, meter_angle

TYPED = "the command line"
MAX_JOBS = 20_000
MAX_RATE_RATIO = 1e15
KINDS = {
    "list_type": "must be a list in [brackets]",
    "model_type": "must hold `key: value` lines",
    "dict_type": "must hold `key: value` lines",
    "too_short": "must not be empty",
    "too_long": f"may have {MAX_LEVELS} entries",
    "string_type": "must be text",
}


class SettingsError(InputError):
    """Some faults in the settings, each after the file or the command line that it came from."""

    def __init__(self, *faults: tuple[str, str]) -> None:
        self.faults = faults
        super().__init__(self.told())

    def told(self, known: str | None = None) -> str:
        """A line for each. The source `known` goes without saying."""
        lines = (
            fault if source == known else f"{source}: {fault}" for source, fault in self.faults
        )
        return "\n".join(lines)


def load(files: Sequence[Path], overrides: Mapping[str, object] | None = None) -> Config:
    """The defaults, overridden by each file in turn and then by `overrides`."""
    return check(Layers(files, overrides or {}))


def check(layers: "Layers") -> Config:
    config = layers.validate()
    _check_grids(config, layers)
    if config.model.decay_curve is None:
        with layers.blame("model"):
            with warnings.catch_warnings(action="ignore"):  # the model stage reports them
                sensor = config.model.sensor()
            check_runnable(sensor)
        with layers.blame("direct.dt", "model"):
            meter_angle(in_slowest_units(sensor).m_star, max(config.direct.dt), "m_star")
        device_of(sensor, config, layers)
    return config


def device_of(sensor: Sensor, config: Config, layers: "Layers") -> Device | None:
    with layers.blame("device"):
        return Device(sensor, **settings) if (settings := config.device.given()) else None


def check_runnable(sensor: Sensor) -> None:
    """The limits of the workflow, which are tighter than those of a Sensor."""
    check_size(sensor)
    if (ratio := sensor.rates[-1] / sensor.rates[0]) > MAX_RATE_RATIO:
        raise InputError(f"rates may differ by a factor of {MAX_RATE_RATIO:g}, not {ratio:.3g}")


def move_paths(value: Any, move: Callable[[str], str], key: Key = ()) -> Any:
    """A copy of some settings, with `move` applied to each one that is a path."""
    if isinstance(value, dict):
        return {name: move_paths(each, move, (*key, name)) for name, each in value.items()}
    if key in PATHS and isinstance(value, list):
        return [move_paths(each, move, key) for each in value]
    return move(value) if key in PATHS and value and isinstance(value, str) else value


def portable(config: Config, study: Path = Path()) -> Config:
    """The config as a study or an archive holds it, with its measured curve under data/."""
    settings = move_paths(config.model_dump(mode="json"), partial(os.path.relpath, start=study))
    if curve := config.model.decay_curve:
        settings["model"]["decay_curve"] = f"data/{Path(curve).name}"
    return Config.model_validate(settings)


class Layers:
    """The merged settings, and the file that each came from."""

    def __init__(self, files: Sequence[Path], overrides: object, source: str = TYPED) -> None:
        self.values: Tree = {}
        self.origins: dict[Key, str] = {}
        self.folders: dict[str, Path] = {}
        for file in files:
            self.add(parse(read_text(file, MAX_MEGABYTES), str(file)), str(file), file.parent)
        self.add(overrides, source, Path())

    def add(self, layer: object, source: str, folder: Path, *, in_part: bool = False) -> None:
        """Lay settings over these. With `in_part`, they may give a part of a range or model."""
        if not isinstance(layer, dict | None):
            raise InputError(f"{source}: must hold `key: value` lines, but holds {show(layer)}")
        self.folders[source] = folder
        self.name_beneath = self.values.get("name", Config.model_fields["name"].default)
        """The run's name, but for the last layer."""
        plain, dotted = _split(layer or {})
        self._merge(move_paths(plain, lambda path: str(folder / path)), source, in_part)
        # As on the command line, a dotted key lies over the others, and may change part of one.
        self._merge(move_paths(dotted, lambda path: str(folder / path)), source, in_part=True)

    def _merge(self, layer: Tree, source: str, in_part: bool, path: Key = ()) -> None:
        old = reduce(getitem, path, self.values)
        for name, value in layer.items():
            key = (*path, name)
            self.origins.pop(key, None)
            self.origins[key] = source
            is_users = key[0] == "user" and isinstance(value, dict)
            if is_users or (key in MERGED and isinstance(value, dict | None)):
                if not isinstance(old.get(name), dict):
                    old[name] = {}
                self._merge(value or {}, source, in_part, key)
            else:
                old[name] = complete(key, value, old.get(name)) if in_part else value

    def fall_back_on(self, defaults: Mapping[str, object]) -> None:
        """Put settings underneath those that are already here."""
        given, self.values = self.values, {}
        origins = dict(self.origins)
        for layer in (nested(defaults), given):
            self._merge(layer, "", in_part=False)
        self.origins = origins

    def has(self, dotted: str) -> bool:
        """Whether this key was given."""
        return tuple(dotted.split(".")) in self.origins

    def source(self, *wanted: Key) -> str:
        """The last file to set one of these keys, or something that holds one."""
        for known, source in reversed(self.origins.items()):
            holds = known not in MERGED and any(key[: len(known)] == known for key in wanted)
            if holds or known in wanted:
                return source
        return "the default settings"

    @contextmanager
    def blame(self, *dotted: str) -> Iterator[None]:
        """Report an InputError as a fault of these keys."""
        try:
            yield
        except InputError as error:
            source = self.source(*(tuple(key.split(".")) for key in dotted))
            raise SettingsError((source, f"{' and '.join(dotted)}: {error}")) from None

    def validate(self) -> Config:
        try:
            return Config.model_validate(self.values)
        except ValidationError as error:
            problems = error.errors(include_url=False)[:5]
            raise SettingsError(*map(self._explain, problems)) from None

    def _explain(self, problem: ErrorDetails) -> tuple[str, str]:
        key = tuple(part for part in problem["loc"] if isinstance(part, str))
        place = "".join(f", entry {part + 1}" for part in problem["loc"] if isinstance(part, int))
        if problem["type"] == "extra_forbidden":
            message = f"unknown key; {_suggestion(key)}"
        elif problem["type"] == "value_error":
            message = str(problem["ctx"]["error"])
        else:
            rule = KINDS.get(problem["type"], problem["msg"].replace("Input should", "must"))
            message = f"{rule}, but is {show(problem['input'])}"
        return self.source(key), f"{'.'.join(key)}{place}: {message}"


def nested(dotted: Mapping[str, object]) -> Tree:
    """`a.b: 1` as `a: {b: 1}`. The names in a scan keep their dots."""
    found: Tree = {}
    for key, value in dotted.items():
        *sections, last = key.split(".", 1 if key.startswith("scan.") else -1)
        section = found
        for name in sections:
            if not isinstance(section.get(name), dict):
                section[name] = {}
            section = section[name]
        section[last] = deepcopy(value)
    return found


def _split(layer: Tree) -> tuple[Tree, Tree]:
    """A layer's plain keys, and its dotted ones as sections. Within `user`, a dot is a letter."""
    dotted: dict[str, object] = {}

    def plain(section: Tree, path: Key) -> Tree:
        kept = {}
        for name, value in section.items():
            if "." in str(name):
                dotted[".".join((*path, name))] = value
            elif (*path, name) in MERGED and isinstance(value, dict):
                kept[name] = plain(value, (*path, name))
            else:
                kept[name] = value
        return kept

    return plain(layer, ()), nested(dotted)


def _suggestion(wrong: Key) -> str:
    siblings = [key for key in keys() if key[:-1] == wrong[:-1]]
    word = wrong[-1][:100].lower()
    for candidates, cutoff in (siblings, 0.75), (list(keys()), 0.85), (siblings, 0.5):
        names = {key[-1]: key for key in reversed(candidates)}
        if close := difflib.get_close_matches(word.split(".")[-1], names, 1, cutoff):
            return f"did you mean {'.'.join(names[close[0]])}?"
    return f"the keys here are {', '.join(key[-1] for key in siblings)}"


def _check_grids(config: Config, layers: Layers) -> None:
    sampling, convergence = config.no_feedback, config.no_feedback.convergence
    further = "no_feedback.convergence"
    with layers.blame(f"{further}.times", "times"):
        if missing := sorted(set(convergence.times) - set(config.times)):
            raise InputError(
                f"{missing[0]:g} is not a stopping time, so it has no best rate; "
                f"set convergence.times to some of `times`, such as [{config.times[-1]:g}]"
            )
    for key, steps, times_key, times in (
        ("direct.dt", config.direct.dt, "times", config.times),
        ("no_feedback.dt", [sampling.dt], "times", config.times),
        (f"{further}.dt", convergence.dt, f"{further}.times", convergence.times),
    ):
        for dt in steps:
            if key != "direct.dt":
                with layers.blame(key, "no_feedback.monitor_rates"):
                    meter_angle(sampling.monitor_rates[-1], dt)
            with layers.blame(key, times_key):
                count_steps(np.array(times), dt)

    for key, groups in (
        ("sweep_trajectories", -(-len(sampling.monitor_rates) // RATES_PER_JOB)),
        ("final_trajectories", 1 + len(convergence.dt)),
    ):
        jobs = groups * -(-getattr(sampling, key) // sampling.trajectories_per_job)
        with layers.blame(f"no_feedback.{key}", "no_feedback.trajectories_per_job"):
            if jobs > MAX_JOBS:
                raise InputError(f"{jobs:,} jobs are over {MAX_JOBS:,}; raise trajectories_per_job")


# A dotted key changes one part of a range or of a model. The rest comes from the value beneath.

# Each way to give a model, with the key that it cannot do without.
COMPANIONS = dict.fromkeys(FORMS, "bright") | {"decay_curve": "signal"}


def complete(key: Key, new: object, old: Any) -> object:
    """Fill in a part of a range or of a model from `old`, or if that is None the default."""
    if not isinstance(new, dict) or key[0] in ("user", "scan"):
        return new
    if old is None:
        with suppress(KeyError):
            old = reduce(getitem, key, Config().given())
    if key == ("model",):
        return _complete_model(new, old)
    return _as_range(old) | new if new.keys() < set(RANGE_KEYS) else new


def _as_range(old: object) -> dict[str, object]:
    if isinstance(old, list):
        with suppress(ValueError):
            even = as_range(sorted(map(float, map(decimal, old)))) or {}
            return {part: str(value) for part, value in even.items()}
    return old if isinstance(old, dict) else {}


def _complete_model(new: dict[str, object], old: object) -> dict[str, object]:
    if not isinstance(old, dict):
        return new
    form = next((form for form in COMPANIONS if form in new), None)
    if form is None:
        return old | new
    if COMPANIONS[form] in new or COMPANIONS[form] not in old:
        return new
    return {name: value for name, value in old.items() if name not in COMPANIONS} | new


def flat(config: Config) -> dict[str, object]:
    """Every setting by its dotted key."""

    def flatten(section: Mapping[str, object], prefix: str) -> Iterator[tuple[str, object]]:
        for key, value in section.items():
            if isinstance(value, dict):
                yield from flatten(value, f"{prefix}{key}.")
            else:
                yield prefix + key, value

    return dict(flatten(config.given(), ""))


def stored_settings(text: str | None) -> dict[str, object]:
    """The same for the config of a state or an archive. Empty if that is not known."""
    with suppress(InputError):
        if text:
            return flat(Layers([], parse(text, "the config") or {}).validate())
    return {}
