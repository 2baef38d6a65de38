"""The model that `init` and `rate` are given, by flags or by a config file."""

import re
import sys
import warnings
from argparse import Namespace
from pathlib import Path

from brightrate.cli.qubit import qubit
from brightrate.errors import InputError
from brightrate.model import Sensor
from brightrate.pipeline.config.load import Layers
from brightrate.pipeline.config.schema import Device, Model
from brightrate.settings import flag
from brightrate.text import printable


def given(arguments: Namespace, *otherwise: Path) -> Layers | None:
    """The settings that the command line gives, if any. With no model, `otherwise` is read."""
    model: dict[str, object] = {}
    for key in Model.model_fields:
        if (value := getattr(arguments, key)) is not None:
            read = {"rates": _entries, "bright": _entries, "jumps": _rows, "matrix": _rows}.get(key)
            model[key] = read(value) if read else value
    if len(_entries(arguments.rates or [])) == 1:
        model.setdefault("bright", [1])
    device = {
        key: _entries(value) if isinstance(value, list) else value
        for key in Device.model_fields
        if (value := getattr(arguments, key)) is not None
    }
    if model and (other := "--config" if arguments.config else arguments.t1 and "--t1"):
        raise InputError(f"{flag(next(iter(model)))} does not go with {other}")
    if arguments.t1 or arguments.t2:
        model = qubit(arguments, device)
    files = [arguments.config] if arguments.config else [] if model else list(otherwise)
    settings = {key: part for key, part in (("model", model), ("device", device)) if part}
    return Layers(files, settings) if files or settings else None


def sensor_of(layers: Layers) -> tuple[Sensor, str | None]:
    """The sensor, and its time unit if a measured curve names one."""
    model = layers.validate().model
    if model.decay_curve is None:
        with layers.blame("model"):
            return model.sensor(), None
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
