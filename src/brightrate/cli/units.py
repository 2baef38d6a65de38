"""Bring the times on a command line to one unit."""

from argparse import Namespace
from pathlib import Path

from brightrate import times
from brightrate.decay import settings as decay
from brightrate.decay.units import UNKNOWN
from brightrate.errors import InputError
from brightrate.pipeline.config.load import Layers
from brightrate.settings import flag
from brightrate.times import Time, spelling


def settle(arguments: Namespace, curve: Path | None, config: Path | None = None) -> None:
    """Replace each time by a plain number, in the unit that the answers will be in."""
    typed = {name: value for name, value in vars(arguments).items() if isinstance(value, Time)}
    if arguments.time_unit:
        arguments.time_unit = spelling(arguments.time_unit)
    unit = None
    if named := times.named({flag(name): time for name, time in typed.items()}):
        unit = arguments.time_unit or _unit(arguments, typed, curve, config)
        if unit is None:
            raise InputError(
                f"{named[0]} has a unit, but the model's is not known; name it with --time-unit"
            )
    for name, time in typed.items():
        setattr(arguments, name, time.to(unit))


def _unit(
    arguments: Namespace, typed: dict[str, Time], curve: Path | None, config: Path | None
) -> str | None:
    if "t1" in typed:
        arguments.time_unit = typed["t1"].unit
        return typed["t1"].unit
    if config:
        model = Layers([config], {}).validate().model
        if model.decay_curve:
            return _of_curve(Path(model.decay_curve), model.curve_options())
        return spelling(unit) if (unit := model.given().get("time_unit")) else None
    if not curve:
        return None
    given = {name: getattr(arguments, name) for name in decay.SETTINGS.keys() - typed.keys()}
    # Times that are channels, or bare ticks, take the unit of their width.
    width = typed.get("bin_width")
    try:
        unit = _of_curve(curve, decay.Options(**{k: v for k, v in given.items() if v is not None}))
    except InputError:
        if not width:
            raise
        unit = None
    if unit is None and width:
        arguments.time_unit = unit = width.unit
    return unit


def _of_curve(path: Path, options: decay.Options) -> str | None:
    from brightrate.decay.curve import read_curve

    unit = read_curve(path, options).time_unit
    return None if unit == UNKNOWN else unit
