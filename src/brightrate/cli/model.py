"""The model that `init` and `rate` are given, by flags or by a config file."""

import re
import sys
import warnings
from argparse import Namespace
from pathlib import Path

from brightrate.cli import qubit, units
from brightrate.errors import InputError
from brightrate.model import Sensor
from brightrate.pipeline.config.load import Layers
from brightrate.pipeline.config.schema import FORMS, Device, Model
from brightrate.settings import flag
from brightrate.text import printable
from brightrate.times import spelling


def given(arguments: Namespace, *otherwise: Path) -> Layers | None:
    """The settings that the command line gives, if any. With no model, `otherwise` is read."""
    has_model = arguments.t1 or any(getattr(arguments, key) for key in (*FORMS, "decay_curve"))
    files = [arguments.config] if arguments.config else [] if has_model else list(otherwise)
    curve = Path(arguments.decay_curve) if arguments.decay_curve else None
    units.settle(arguments, curve, *files)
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
    if stray and (other := "--config" if arguments.config else arguments.t1 and "--t1"):
        raise InputError(f"{flag(stray[0])} does not go with {other}")
    if arguments.t1 or arguments.t2:
        measured, dephasing = qubit.from_measured(arguments.t1, arguments.t2, device)
        model, device = model | measured, device | dephasing
    settings = {key: part for key, part in (("model", model), ("device", device)) if part}
    if not (files or settings):
        return None
    layers = Layers(files if not stray else [], {})
    # Beside a config, --time-unit names the unit of its model.
    layers.add(settings, "the command line", Path(), in_part=bool(files) and not stray)
    return layers


def sensor_of(layers: Layers) -> tuple[Sensor, str | None]:
    """The sensor, and its time unit if the model or its curve names one."""
    model = layers.validate().model
    if model.decay_curve is None:
        with layers.blame("model"):
            unit = model.given().get("time_unit")
            return model.sensor(), unit and spelling(unit)
    from brightrate.decay.fit import fit_file

    fit = fit_file(Path(model.decay_curve), model.curve_options())
    print(printable(f"read: {'; '.join(fit.read)}"), file=sys.stderr)
    for warning in fit.warnings:
        warnings.warn(warning, stacklevel=1)
    return fit.sensor, fit.time_unit


def _entries(words: list[str]) -> list[str]:
    """`1 9`, `1,9` and `[1, 9]` are one list."""
    text = re.sub(r"\s*([-+])\s+", r"\1", " ".join(words))
    return re.findall(r"[^\s,\[\]]+", text)


def _rows(words: list[str]) -> list[list[str]]:
    """`1,0 0,3`, `"1 0; 0 3"` and `[[1, 0], [0, 3]]` are one matrix."""
    text = " ".join(words)
    rows = re.split(r"[;\]]", text) if re.search(r"[;\]]", text) else words
    return [entries for row in rows if (entries := _entries([row]))]
