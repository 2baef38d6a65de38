"""The model that `init` and `rate` are given, by flags or by a config file."""

import re
import warnings
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

from brightrate.cli.units import to_one_unit
from brightrate.common import times
from brightrate.common.project import study_folder
from brightrate.common.settings import flag
from brightrate.common.text import complain
from brightrate.common.times import spelling
from brightrate.config.load import TYPED, Layers
from brightrate.config.schema import FORMS, Device, Model
from brightrate.errors import InputError
from brightrate.model import Sensor


def given(arguments: Namespace, of_study: bool = False) -> Layers | None:
    """The settings that the command line gives, if any. With `of_study`, or the study's."""
    has_model = arguments.t1 or any(getattr(arguments, key) for key in (*FORMS, "decay_curve"))
    files = [arguments.config] if arguments.config else []
    if of_study and not (files or has_model):
        files = list(filter(Path.exists, [study_folder() / "config.yaml"]))
    curve = Path(arguments.decay_curve) if arguments.decay_curve else None
    to_one_unit(arguments, curve, *files)
    model: dict[str, object] = {}
    for key in Model.model_fields:
        if (value := getattr(arguments, key)) is not None:
            read = {"rates": _entries, "bright": _entries, "jumps": _rows, "matrix": _rows}.get(key)
            model[key] = read(value) if read else value
    if len(_entries(arguments.rates or [])) == 1:
        model.setdefault("bright", [1])
    device: dict[str, object] = {
        key: _entries(value) if isinstance(value, list) else value
        for key in Device.model_fields
        if (value := getattr(arguments, key)) is not None
    }
    stray = [key for key in model if key != "time_unit"]
    if stray and (arguments.config or arguments.t1):
        other = "--config" if arguments.config else "--t1"
        raise InputError(f"{flag(stray[0])} does not go with {other}")
    if arguments.t1 or arguments.t2:
        measured, dephasing = _qubit(arguments.t1, arguments.t2, device)
        model, device = model | measured, device | dephasing
    settings = {key: part for key, part in (("model", model), ("device", device)) if part}
    if not (files or settings):
        return None
    layers = Layers(files if not stray else [], {})
    # Beside a config, --time-unit names the unit of its model.
    layers.add(settings, TYPED, Path(), in_part=bool(files) and not stray)
    return layers


def required(arguments: Namespace) -> Layers:
    """As `given`, for a command that needs a model."""
    layers = given(arguments, of_study=True)
    has_file = layers and layers.folders.keys() - {TYPED}
    if layers is None or not (has_file or "model" in layers.values):
        raise InputError("give a model, as in --rates 1 9 --bright 1 1, --t1 100, or --config FILE")
    if "model" not in layers.values:
        raise InputError(f"{arguments.config or 'config.yaml'} has no `model`")
    return layers


def sensor_of(layers: Layers) -> tuple[Sensor, str | None]:
    """The sensor, and its time unit if the model or its curve names one."""
    model = layers.validate().model
    if model.decay_curve is None:
        with layers.blame("model"):
            unit = model.given().get("time_unit")
            if unit and (said := times.doubt(unit)):
                warnings.warn(said, stacklevel=1)
            return model.sensor(), spelling(unit) if unit else None
    from brightrate.lab.decay.fit import fit_file

    fit = fit_file(Path(model.decay_curve), model.curve_options())
    complain(f"read: {'; '.join(fit.read)}")
    for warning in fit.warnings:
        warnings.warn(warning, stacklevel=1)
    return fit.sensor, fit.time_unit


def _entries(words: list[str]) -> list[str]:
    """Split a list, which may be typed as `1 9`, `1,9` or `[1, 9]`."""
    text = re.sub(r"\s*([-+])\s+", r"\1", " ".join(words))
    return re.findall(r"[^\s,\[\]]+", text)


def _rows(words: list[str]) -> list[list[str]]:
    """Split a matrix, which may be typed as `1,0 0,3`, `"1 0; 0 3"` or `[[1, 0], [0, 3]]`."""
    text = " ".join(words)
    rows = re.split(r"[;\]]", text) if re.search(r"[;\]]", text) else words
    return [entries for row in rows if (entries := _entries([row]))]


def _qubit(
    t1: float | None, t2: float | None, device: Mapping[str, object]
) -> tuple[dict[str, object], dict[str, float]]:
    """The model, and what the device gains. Heating and a leak are already in both times."""
    if t1 is None:
        raise InputError("--t2 needs --t1")
    given = Layers([], {"device": dict(device)}).validate().device.given()
    leak = given.get("leak", 0)
    # What is not one fitting number is refused with the device's other settings.
    leak = max(leak, 0) if isinstance(leak, float) else 0
    if leak * t1 >= 1:
        raise InputError(f"--t1 includes the leak, which must be below {1 / t1:g}, but is {leak:g}")
    rate = (1 / t1 - leak) / (1 + 2 * given.get("thermal", 0))
    model: dict[str, object] = {"rates": [rate], "bright": [1]}
    if t2 is None:
        return model, {}
    if "dephasing" in device:
        raise InputError("--t2 sets the dephasing, so --dephasing does not go with it")
    if t2 > 2 * t1:
        raise InputError(f"--t2 may be at most twice --t1, which is {2 * t1:g}, but is {t2:g}")
    return model, {"dephasing": 1 / t2 - 1 / (2 * t1)}
