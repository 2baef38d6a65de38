"""Bring the times, rates and frequencies on a command line to one unit, and write them with it."""

import math
import re
import warnings
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from brightrate.cli import parser
from brightrate.common import times
from brightrate.common.settings import RATE, Kind, flag
from brightrate.common.times import EXPONENTS, Time, spelling
from brightrate.config import values
from brightrate.config.load import Layers
from brightrate.errors import InputError
from brightrate.lab.decay import settings as decay
from brightrate.lab.decay.read import read_curve
from brightrate.lab.decay.read.units import UNKNOWN
from brightrate.lab.devices import settings as devices

# The arguments that are per unit of time. Only a frequency has cycles, and so may be in Hz.
OF_DEVICE = {name: each for name, each in devices.SETTINGS.items() if each.power == RATE}
FREQUENCIES = ["drive", *(name for name, each in OF_DEVICE.items() if each.is_frequency)]
RATES = ["rates", "matrix", "m", "drive", *OF_DEVICE]
# Those that are one number, with its check. The others are lists.
SINGLE = {"drive": parser.finite, "m": parser.positive}
SINGLE |= {name: parser.finite for name, each in OF_DEVICE.items() if each.kind is Kind.NUMBER}

PREFIXES = {"n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
PREFIXES |= {"T": 12}
PREFIX = f"[{''.join(PREFIXES)}]?"
# An entry of a list: a number, which may be complex, and perhaps its unit.
ENTRY = re.compile(
    r"(?P<number>[-+]?[\d.](?:[\d._ijJ]|[eE][-+]?\d|\s*[-+]\s+[\d.]|[-+][\d.])*)"
    rf"(?:\s*(?P<unit>(?P<cycles>{PREFIX})(?i:hz)"
    rf"|(?:(?P<radians>{PREFIX})rad)?\s*/\s*(?P<per>[^\W\d]+)"
    r"|(?P<inverse>[^\W\d]+)(?:\^-1|⁻¹))(?!\w))?"
)


class Rate(NamedTuple):
    """An entry as it was typed."""

    name: str
    entry: re.Match[str]

    @property
    def per(self) -> str | None:
        """The unit of time that its own unit is the inverse of."""
        if self.entry["cycles"] is not None:
            power = -PREFIXES[self.entry["cycles"]]
            return next((unit for unit in EXPONENTS if EXPONENTS[unit] == power), "s")
        typed = self.entry["per"] or self.entry["inverse"]
        if typed and (spelling(typed) not in EXPONENTS or typed.startswith("M")):
            raise InputError(f"{flag(self.name)} {self.entry[0]}: use a unit of time from ps to s")
        return spelling(typed) if typed else None

    @property
    def number(self) -> complex:
        try:
            return values.entry(self.entry["number"])
        except ValueError:
            raise InputError(f"{flag(self.name)}: {self.entry['number']!r} is no number") from None

    def to(self, unit: str | None) -> str:
        """As a plain number, which is in radians if it is a frequency."""
        if not (typed := self.entry["unit"]):
            return self.entry[0]
        if typed.startswith("m") and typed.endswith(("hz", "HZ")):
            raise InputError(f"{flag(self.name)} {self.entry[0]}: write mHz or MHz, which differ")
        is_hertz = self.entry["cycles"] is not None
        prefix = self.entry["cycles"] if is_hertz else self.entry["radians"] or ""
        # So many for each second is as many seconds of ours: a rate converts as a time does, back.
        real, imaginary = (
            Time(part * 10.0 ** PREFIXES[prefix], unit).to("s" if is_hertz else self.per)
            for part in (self.number.real, self.number.imag)
        )
        if is_hertz and self.name not in FREQUENCIES:
            raise InputError(
                f"{flag(self.name)} {self.entry[0]} is ambiguous, since a rate has no cycles. "
                f"Write {real:.6g}/{unit} if it is one over a lifetime, or "
                f"{math.tau * real:.6g}/{unit} if it is a linewidth, which is the rate over 2π"
            )
        value = complex(real, imaginary) * (math.tau if is_hertz else 1)
        return f"{value.real!r}{f'{value.imag:+}j' if value.imag else ''}"


def to_one_unit(arguments: Namespace, curve: Path | None, config: Path | None = None) -> None:
    """Replace each time and rate by a plain number, in the unit that the answers will be in.

    `arguments.bare` then names those that were typed without a unit, and `arguments.doubts` holds
    the warnings that were given.
    """
    typed = {name: value for name, value in vars(arguments).items() if isinstance(value, Time)}
    rates = {name: list(_entries(name, getattr(arguments, name, None))) for name in RATES}
    with_unit = [rate for entries in rates.values() for rate in entries if rate.per]
    if arguments.time_unit:
        arguments.time_unit = spelling(arguments.time_unit)
    named = times.named({flag(name): time for name, time in typed.items()})
    unit = None
    if named := named or [flag(rate.name) for rate in with_unit]:
        unit = arguments.time_unit or _unit(arguments, typed, with_unit, curve, config)
        if unit is None:
            raise InputError(
                f"{named[0]} has a unit, but the model's is not known; name it with --time-unit"
            )
        if unit not in EXPONENTS:
            raise InputError(f"{named[0]} has a unit, which cannot be converted to the unit {unit}")
    arguments.bare = [name for name, time in typed.items() if not time.unit]
    arguments.bare += [name for name, entries in rates.items() if _are_bare(entries)]
    units = {time.unit for time in typed.values() if time.unit} | {unit}
    doubtful = [name for name in arguments.bare if any(x.number for x in rates.get(name, []))]
    for name, time in typed.items():
        setattr(arguments, name, time.to(unit))
    for name in filter(lambda name: getattr(arguments, name, None) is not None, RATES):
        setattr(arguments, name, _converted(name, getattr(arguments, name), unit))
    arguments.doubts = [_how_read(rates[name], unit) for name in doubtful if len(units) > 1]
    for doubt in arguments.doubts:
        warnings.warn(doubt, stacklevel=1)


def spelt_out(arguments: Namespace, unit: str | None) -> dict[str, list[str]]:
    """The flags whose values were typed bare, with the unit that they were read in."""
    found = {}
    for name in arguments.bare if unit in EXPONENTS else []:
        value, suffix = getattr(arguments, name), suffix_of(name, unit)
        if isinstance(value, list):
            found[flag(name)] = [ENTRY.sub(rf"\g<0>{suffix}", word).strip() for word in value]
        else:
            found[flag(name)] = [f"{value:.15g}{suffix}"]
    return found


def suffix_of(name: str, unit: str | None) -> str:
    """The unit of a time, a rate or a frequency, as a flag takes it."""
    if unit not in EXPONENTS:
        return ""
    return f"rad/{unit}" if name in FREQUENCIES else f"/{unit}" if name in RATES else f"{unit}"


def _entries(name: str, words: str | list[str] | None) -> Iterator[Rate]:
    text = words if isinstance(words, str) else " ".join(words or [])
    return (Rate(name, entry) for entry in ENTRY.finditer(text.replace("−", "-")))


def _are_bare(entries: list[Rate]) -> bool:
    """If one entry of a list has a unit, all must, though 0 needs none."""
    bare = [rate for rate in entries if not rate.per]
    if len(bare) < len(entries) and (lacking := [rate for rate in bare if rate.number]):
        name, entry = lacking[0]
        raise InputError(f"{flag(name)}: {entry[0]} has no unit; give every entry one, or none")
    return bool(entries) and len(bare) == len(entries)


def _converted(name: str, words: str | list[str], unit: str | None) -> float | list[str]:
    def plain(text: str) -> str:
        return ENTRY.sub(lambda entry: Rate(name, entry).to(unit), text.replace("−", "-"))

    if not isinstance(words, str):
        return plain("\n".join(words)).split("\n")  # a unit may be a word of its own
    try:
        return SINGLE[name](plain(words))
    except ArgumentTypeError as error:
        example = "1.2kHz or 0.5rad/us" if name in FREQUENCIES else "0.5/us"
        raise InputError(f"{flag(name)} {error}; a unit is written as in {example}") from None


def _how_read(entries: list[Rate], unit: str | None) -> str:
    name, entry = next(rate for rate in entries if rate.number)
    read = f"{entry[0]}{suffix_of(name, unit)}"
    if name in FREQUENCIES and (second := times.seconds(unit)):
        read += f" ({Rate(name, entry).number.real / math.tau / second:.4g} Hz)"
    return (
        f"the times come in several units, and {flag(name)} {entry[0]} has none. It was read as "
        f"{read}, in the unit of the answers; write its unit to be sure"
    )


def _unit(
    arguments: Namespace,
    typed: dict[str, Time],
    rates: list[Rate],
    curve: Path | None,
    config: Path | None,
) -> str | None:
    """The model's unit of time, which that of the answers is."""
    own = [rate.per for rate in rates if rate.name in ("rates", "matrix")]
    if "t1" in typed or own:
        unit = arguments.time_unit = own[0] if own else typed["t1"].unit
        return unit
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
    if width and not width.unit:  # only a rate has a unit
        given["bin_width"] = width.value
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
    unit = read_curve(path, options).time_unit
    return None if unit == UNKNOWN else unit
