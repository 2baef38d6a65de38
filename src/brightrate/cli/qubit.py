"""A device on the command line: its flags as settings, and the advice as text."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from brightrate.devices.settings import SETTINGS
from brightrate.errors import InputError
from brightrate.publication import advice as words


def qubit(arguments: Namespace, device: dict[str, Any]) -> dict[str, Any]:
    """The model behind a measured T1. A measured T2 adds its dephasing to `device`."""
    t1, t2 = arguments.t1, arguments.t2
    if t1 is None:
        raise InputError("--t2 needs --t1")
    if t2 is not None:
        if "dephasing" in device:
            raise InputError("--t2 sets the dephasing, so --dephasing does not go with it")
        if t2 > 2 * t1:
            raise InputError(f"--t2 may be at most twice --t1, which is {2 * t1:g}, but is {t2:g}")
        device["dephasing"] = 1 / t2 - 1 / (2 * t1)
    # Heating shortens the measured T1. A negative occupation is refused with the other settings.
    return {"rates": [1 / t1 / (1 + 2 * max(device.get("thermal", 0), 0))], "bright": [1]}


def lines(advice: words.Advice) -> Iterator[str]:
    for title, rows in (
        ("Limits on the Fisher information per time", words.limits(advice)),
        ("What this hardware achieves", words.achievable(advice)),
    ):
        yield title
        yield from (f"  {name:<9}{rate:<11.4g}{remark}" for name, rate, remark in rows)
    yield from ("", words.verdict(advice), words.break_even(advice))
    if advice["budget"]:
        yield from ("", f"{'Budget: one change alone':<26}{'gains':<9}{'monitor':<11}reset")
    for row in advice["budget"]:
        label = SETTINGS[row["setting"]].without
        yield f"  {label:<24}x{row['factor']:<8.3f}{row['monitor']:<11.4g}{row['reset']:.4g}"
    yield ""
    yield from (f"Note: {note}." for note in advice["notes"])
