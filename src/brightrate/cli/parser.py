"""Every flag. Nothing heavy is imported here, so that --help is instant."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from brightrate.release import VERSION

DEVICE = {
    "dephasing": "extra decay rate of the coherences: one, or one for each level",
    "thermal": "thermal occupation of the decay channels",
    "leak": "rate of decay into an extra level: one, or one for each level",
    "repump": "rate of return from that level",
    "detuning": "energy, as an angular frequency: one, or one for each level",
    "efficiency": "detection efficiency of the meter, up to 1",
    "cycle": "time between meters; default: continuous",
    "delay": "time from a reading to its correction",
    "smoothing": "parts of a correction, a cycle apart",
    "dead-time": "time that a readout and reset takes",
    "readout-efficiency": "share of the information that it gets, up to 1",
}


def build() -> ArgumentParser:
    parser = ArgumentParser(
        "brightrate",
        description="The best Fisher-information rate of a relaxing multilevel quantum sensor.",
    )
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    init = command("init", "Start a study: the paper's, or your model's with grids that suit it.")
    init.add_argument("folder", metavar="DIR", type=Path, help="where config.yaml goes")
    _model(init)

    command("run", "Run the study in this folder. Arguments go to Snakemake: -n, -F, archive, ...")

    rate = command("rate", "Print one sensor's R, and what follows from it.")
    _model(rate)
    rate.add_argument("--sensors", "-n", type=count, default=1, metavar="N", help="default: 1")
    rate.add_argument(
        "--time",
        "-T",
        type=positive,
        default=1.0,
        metavar="T",
        help="total sensing time; default: 1",
    )
    rate.add_argument(
        "--plot", type=Path, help="draw a device's rates and budget: .png, .pdf, .svg"
    )
    rate.add_argument("--json", action="store_true", help="print JSON")

    fit = command("fit", "Find R from a measured decay curve.")
    fit.add_argument("file", type=Path, help="text, .xlsx, NetCDF, HDF5, .npy or .npz")
    _curve(fit, required=True)
    plot = fit.add_mutually_exclusive_group()
    plot.add_argument("--plot", type=Path, help="a .png, .pdf or .svg; default: NAME.fit.png, here")
    plot.add_argument("--no-plot", action="store_true", help="write no plot")
    fit.add_argument("--json", action="store_true", help="print JSON")

    verify = command("verify", "Check an archive against its checksums, and against a fresh run.")
    verify.add_argument("archive", type=Path, help="an archive.zip, or its unpacked folder")
    verify.add_argument("--rerun", action="store_true", help="compute it all afresh, and compare")
    verify.add_argument("--seed", type=int, help="also sample with this seed, and compare")

    history = command("history", "List the states that a run has been in, newest first.")
    diff = command("diff", "Compare two states, run folders or archives.")
    diff.add_argument("old", metavar="A", nargs="?", help="default: the previous complete state")
    diff.add_argument("new", metavar="B", nargs="?", help="default: the run folder as it is now")
    restore = command("restore", "Write a state's files and its config into a new folder.")
    restore.add_argument("id", metavar="ID", help="as `history` lists it")
    restore.add_argument("folder", metavar="FOLDER", type=Path)
    clean = command("clean", "Forget a run's older states. Nothing else deletes from the store.")
    clean.add_argument("--keep", type=int, required=True, metavar="N", help="the newest N states")
    clean.add_argument("-n", "--dry-run", action="store_true", help="only say what it would free")
    for each in history, diff:
        each.add_argument("--json", action="store_true", help="print JSON")
    for each in history, diff, restore, clean:
        each.add_argument("--name", help="another run than the config's")
    return parser


def _model(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("model", "Entries may be complex, as in 1+2j.")
    form = group.add_mutually_exclusive_group()
    form.add_argument("--rates", nargs="+", metavar="RATE", help="each level's decay rate: 1 9")
    form.add_argument("--jumps", nargs="+", metavar="ROW", help="a row for each channel: 1,0 0,3")
    form.add_argument("--matrix", nargs="+", metavar="ROW", help="the rows of G: 5,4 4,5")
    form.add_argument("--decay-curve", metavar="FILE", help="a measured curve to fit")
    form.add_argument(
        "--config", "--configfile", type=Path, metavar="FILE", help="a config's model"
    )
    form.add_argument("--t1", type=positive, help="a qubit's measured T1")
    group.add_argument("--t2", type=positive, help="its measured T2, which sets --dephasing")
    group.add_argument("--bright", nargs="+", metavar="ENTRY", help="the driven state: 1 1")
    _curve(parser.add_argument_group("decay curve"), required=False)
    device = parser.add_argument_group("device", "In the model's units. Ideal, unless given.")
    for flag, meaning in DEVICE.items():
        shape: dict[str, Any] = {"nargs": "+"} if "each level" in meaning else {"type": finite}
        device.add_argument(f"--{flag}", metavar="X", help=meaning, **shape)


def _curve(parser: Any, required: bool) -> None:
    parser.add_argument(
        "--signal",
        choices=["population", "emission"],
        required=required,
        help="population for a T1 scan, P(t); emission for a photon histogram, -dP/dt",
    )
    parser.add_argument("--time-column", metavar="COLUMN", help="a name, or a number from 1")
    parser.add_argument("--signal-column", metavar="COLUMN", help="a name, or a number from 1")
    parser.add_argument("--reference-column", metavar="COLUMN", help="a trace to subtract, or none")
    parser.add_argument("--table", type=count, metavar="N", help="which of several, from 1")
    parser.add_argument("--events", action="store_const", const=True, help="it lists arrival times")
    parser.add_argument("--period", type=positive, metavar="T", help="from one pulse to the next")
    parser.add_argument("--background", type=finite, metavar="Y", help="the final level, if known")
    parser.add_argument(
        "--calibration-points", type=int, metavar="N", help="last rows to leave out"
    )
    parser.add_argument("--bin-width", type=positive, metavar="DT", help="the time of one channel")
    parser.add_argument("--time-unit", metavar="UNIT", help="names the unit; it converts nothing")
    parser.add_argument("--start", type=finite, metavar="T", help="default: after the rising edge")
    parser.add_argument("--stop", type=finite, metavar="T", help="default: the last whole bin")


def finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e50:
        raise ArgumentTypeError(f"must be a finite number, but is {text.strip()!r}")
    return value


def positive(text: str) -> float:
    if not (value := finite(text)) > 1e-50:
        raise ArgumentTypeError(f"must be positive, but is {text.strip()}")
    return value


def count(text: str) -> int:
    if (value := positive(text)) % 1:
        raise ArgumentTypeError(f"must be a whole number, but is {text}")
    return int(value)
