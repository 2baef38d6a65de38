"""Every flag. Nothing heavy is imported here, so that --help is instant."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, _ActionsContainer
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from brightrate import __version__
from brightrate.common.settings import MAX_MAGNITUDE, RATE, TIME, Kind, Setting, flag
from brightrate.common.times import Time, split
from brightrate.lab.decay import settings as decay
from brightrate.lab.devices import settings as devices
from brightrate.lab.devices.protocols import SIMPLEST_FIRST

DEVICE_UNITS = (
    "Ideal, unless given. Give units, as in 400ns, 0.5/us or, for a frequency, 1.2kHz. A bare "
    "number is in the unit of --t1, or of --time-unit."
)


def build() -> ArgumentParser:
    parser = ArgumentParser(
        "brightrate",
        description="The best Fisher-information rate of a relaxing multilevel quantum sensor.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    _init(command("init", "Start a study: the paper's, or your model's with grids that suit it."))
    command("run", "Run the study in this folder. Arguments go to Snakemake: -n, -F, archive, ...")
    _rate(command("rate", "Print one sensor's R, and what follows from it."))
    _estimate(command("estimate", "Find the signal from a record of shots or readings."))
    _fit(command("fit", "Find R from a measured decay curve."))
    _verify(command("verify", "Check an archive against its checksums, and against a fresh run."))
    _on_history(command)
    lock = command("lock", "Write requirements.lock: the versions that compute this study.")
    lock.add_argument(
        "--configfile",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="settings over config.yaml",
    )
    return parser


def _init(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="where config.yaml goes")
    _switch(parser, "--manuscript", "start a draft in LaTeX too")
    _switch(parser, "--analysis", "start a script of your own too")
    _model(parser)


def _rate(parser: ArgumentParser) -> None:
    _model(parser)
    add = parser.add_argument
    add("--sensors", "-n", type=count, default=1, metavar="N", help="how many sensors; default: 1")
    add("--time", "-T", type=duration, metavar="T", help="the time of sensing; default: 1")
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw a device's rates and budget: .png, .pdf, .svg",
    )
    _switch(parser, "--json", "print JSON")


def _estimate(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the record, in any format that `fit` reads")
    parser.add_argument("--column", metavar="NAME", help="its column: a name, or a number from 1")
    parser.add_argument("--sign-column", metavar="NAME", help="the column with each shot's sign")
    settings = parser.add_argument_group("settings", "What you dialled, as `rate` prints it.")
    add = settings.add_argument
    add("--protocol", choices=SIMPLEST_FIRST, required=True, help="what you ran")
    add("--drive", metavar="X", help="the known drive: 1.19kHz of Rabi frequency, or 0.0075rad/us")
    add("--wait", type=duration, metavar="T", help="the time from the reset to the turn: 130us")
    add("--turn", type=angle, metavar="X", help="the turn before the readout: 4.6deg, or radians")
    _switch(settings, "--alternate", "the drive and the turn had the signs +, -, +, -")
    add("--m", metavar="X", help="the monitoring rate: 0.01/us")
    add("--gain", type=finite, metavar="X", help="the feedback, as a share of the paper's")
    _model(parser)
    _outputs(parser, "estimate")


def _fit(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="text, .xlsx, NetCDF, HDF5, .mat, .npy or .npz")
    _settings(parser, decay.SETTINGS, required="signal")
    _outputs(parser, "fit")


def _verify(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("archive", type=Path, help="an archive.zip, or its unpacked folder")
    _switch(parser, "--rerun", "compute it all afresh, and compare")
    add("--seed", type=int, help="also sample with this seed, and compare")
    _switch(parser, "--strict", "rerun, and fail unless every result is confirmed")
    _switch(parser, "--run-analysis", "rerun, and run the authors' own scripts too")
    add(
        "--report", type=Path, metavar="FOLDER", help="rerun, keep that run, and write a page there"
    )
    _switch(parser, "--json", "print JSON")


def _on_history(command: Callable[[str, str], ArgumentParser]) -> None:
    status = command("status", "Say whether the results are current, and if not, why.")
    history = command("history", "List the states that a run has been in, newest first.")

    diff = command("diff", "Compare two states, tags, run folders or archives.")
    diff.add_argument(
        "old", metavar="A", nargs="?", help="the old one; default: that before your last change"
    )
    diff.add_argument(
        "new", metavar="B", nargs="?", help="the new one; default: the run folder as it is"
    )
    diff.add_argument("--pdf", type=Path, metavar="FILE", help="write the text with changes marked")
    _switch(diff, "--force -f", "let that replace a file which is no marked copy")

    tag = command("tag", "Name a state, such as a submission, and keep it for good.")
    tag.add_argument("tag", metavar="NAME", help="such as submitted")
    tag.add_argument("id", metavar="ID", nargs="?", help="the state; default: the present one")
    _switch(tag, "--force -f", "move a tag that exists")
    _switch(tag, "--delete -d", "remove the tag")

    restore = command("restore", "Write a state's files and its config into a new folder.")
    restore.add_argument("id", metavar="ID", help="a state or a tag, as `history` lists them")
    restore.add_argument("folder", metavar="FOLDER", type=Path, help="a new one")

    clean = command("clean", "Forget a run's older states. Nothing else deletes from the store.")
    clean.add_argument(
        "--keep", type=int, required=True, metavar="N", help="how many of the newest stay"
    )
    _switch(clean, "-n --dry-run", "only say what it would free")

    for parser in status, history, diff, tag, restore, clean:
        parser.add_argument("--name", help="another run than the config's")
    for parser in status, history, diff:
        _switch(parser, "--json", "print JSON")


def _switch(parser: _ActionsContainer, flags: str, effect: str) -> None:
    parser.add_argument(*flags.split(), action="store_true", help=effect)


def _outputs(parser: ArgumentParser, command: str) -> None:
    plot, default = parser.add_mutually_exclusive_group(), f"NAME.{command}.png, here"
    plot.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"a .png, .pdf or .svg; default: {default}"
    )
    _switch(plot, "--no-plot", "write no plot")
    _switch(parser, "--json", "print JSON")


def _model(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("model", "Entries may be complex, as in 1+2j.")
    add_form = group.add_mutually_exclusive_group().add_argument
    add_form(
        "--rates", nargs="+", metavar="RATE", help="each level's decay rate: 1 9, or 1/us 9/us"
    )
    add_form("--jumps", nargs="+", metavar="ROW", help="a row for each channel: 1,0 0,3")
    add_form("--matrix", nargs="+", metavar="ROW", help="the rows of G: 5,4 4,5")
    add_form("--decay-curve", metavar="FILE", help="a measured curve to fit")
    add_form("--config", "--configfile", type=Path, metavar="FILE", help="a config's model")
    add_form("--t1", type=duration, metavar="T", help="a qubit's measured T1: 100, or 100us")
    group.add_argument(
        "--t2", type=duration, metavar="T", help="its measured T2, which sets --dephasing"
    )
    group.add_argument("--bright", nargs="+", metavar="ENTRY", help="the driven state: 1 1")
    _settings(parser.add_argument_group("decay curve"), decay.SETTINGS)
    _settings(parser.add_argument_group("device", DEVICE_UNITS), devices.SETTINGS)


def _settings(
    parser: _ActionsContainer, settings: Mapping[str, Setting], required: str = ""
) -> None:
    for name, setting in settings.items():
        described: dict[str, Any] = {"help": setting.describe(), "required": name == required}
        add = partial(parser.add_argument, flag(name), **described)
        if setting.kind is Kind.FLAG:
            add(action="store_const", const=True)
        elif setting.kind is Kind.TEXT:
            add(choices=setting.choices or None, metavar=None if setting.choices else "NAME")
        elif setting.kind in (Kind.PER_LEVEL, Kind.PAIR):
            add(nargs="+", metavar="X")
        elif setting.kind is Kind.COUNT:
            add(type=whole, metavar="N")
        elif setting.power == TIME:
            add(type=time, metavar="T")
        elif setting.power == RATE:
            add(metavar="X")  # `units.py` reads it
        else:
            add(type=finite, metavar="X")


def finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < MAX_MAGNITUDE:
        raise ArgumentTypeError(f"must be a finite number, but is {text.strip()!r}")
    return value


def positive(text: str) -> float:
    if not (value := finite(text)) > 1 / MAX_MAGNITUDE:
        raise ArgumentTypeError(f"must be positive, but is {text.strip()}")
    return value


def time(text: str) -> Time:
    number, unit = split(text)
    try:
        return Time(finite(number), unit)
    except ArgumentTypeError:
        raise ArgumentTypeError(
            f"must be a finite number, bare or with a unit from ps to s, but is {text.strip()!r}"
        ) from None


def angle(text: str) -> float:
    """In radians."""
    number, degrees = re.subn(r"(?i)(deg(rees?)?|°)\s*$", "", text)
    try:
        return math.radians(finite(number)) if degrees else finite(text.strip().removesuffix("rad"))
    except ArgumentTypeError:
        raise ArgumentTypeError(
            f"must be a finite number, bare or with rad or deg, but is {text.strip()!r}"
        ) from None


def duration(text: str) -> Time:
    positive(str((found := time(text)).value))
    return found


def whole(text: str) -> int:
    if (value := finite(text)) % 1:
        raise ArgumentTypeError(f"must be a whole number, but is {text}")
    return int(value)


def count(text: str) -> int:
    positive(text)
    return whole(text)
