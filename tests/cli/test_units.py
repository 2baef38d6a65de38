"""Every rate, frequency and angle takes a unit, and none can be mistaken."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest

from brightrate.cli import main
from brightrate.cli.model import required, sensor_of
from brightrate.cli.parser import build
from brightrate.config.load import load

RECORD = "estimate shots.txt --protocol driven --wait 130us --turn 0.08 --no-plot --t1"


@pytest.fixture(autouse=True)
def shots(command):
    Path("shots.txt").write_text("0\n0\n0\n0\n0\n0\n1\n" * 100)


def dialled(command, flags):
    return json.loads(command(*RECORD.split(), *shlex.split(flags), "--json"))["dialled"]


@pytest.mark.parametrize(
    "drive",
    [
        *("0.0075", "0.0075rad/us", "0.0075/µs", "7.5rad/ms", "7.5krad/s", "7.5e3s^-1"),
        *("1.193662kHz", "'1193.662 hz'", "0.001193662MHz", "'7.5 /ms'"),
    ],
)
def test_a_frequency(command, drive):
    assert dialled(command, f"100us --drive {drive}")["drive"] == pytest.approx(0.0075)


@pytest.mark.parametrize("turn", ["-90deg", "-90°", "'-90 degrees'", "-1.5707963rad", "-1.5707963"])
def test_an_angle(command, turn):
    found = dialled(command, f"100us --drive=-1kHz --turn {turn}")
    assert (found["turn"], found["drive"]) == pytest.approx((-math.pi / 2, -math.tau / 1000))


def test_the_unit_of_t1_changes_no_signal(command):
    said = [command(*RECORD.split(), t1, "--drive", "1.19kHz") for t1 in ("100us", "0.1ms")]
    assert len({re.search(r"\S+ ± \S+ Hz", text)[0] for text in said}) == 1
    assert "(1190 Hz), wait 0.13 ms, turn 4.584° (0.08 rad)" in said[1]


def test_a_bare_value_among_several_units_is_warned_of(capsys):
    for t1, warns in ("100us", False), ("0.1ms", True):
        assert main([*RECORD.split(), t1, "--drive", "0.0075", "--turn", "1", "--json"]) in (0, 1)
        assert ("read as 0.0075rad/ms (1.194 Hz)" in capsys.readouterr().err) == warns


@pytest.mark.parametrize(
    "flags",
    [
        "--rates 2/us 4/us --bright 1 1 --dephasing 500/ms 0 --detuning 1MHz,-2rad/us",
        "--rates 2 /us 4e6 /s --bright 1 1 --dephasing 0.5 0 --detuning 1 MHz -2/us",
        "--matrix 2/us,0 0,4000/ms --bright 1 1 --dephasing 0.5 0 --detuning 1MHz -2e6/s",
    ],
)
def test_lists_of_rates(command, flags):
    command("init", "study", *flags.split(), "--leak", "1/ms", "--repump", "0.001/ns")
    config = load([Path("study/config.yaml")])
    assert list(config.model.sensor().rates) == pytest.approx([2, 4])
    assert config.model.time_unit == "us"
    expected = {"dephasing": [0.5, 0], "detuning": [math.tau, -2], "leak": 0.001, "repump": 1}
    assert config.device.given() == {key: pytest.approx(x) for key, x in expected.items()}


@pytest.mark.parametrize(
    ("flags", "rates"),
    [
        ("--rates 0 1/us --bright 0 1", [1]),
        ("--matrix 5/us,4/us 4/us,5/us --bright 1 0", [1, 9]),
        ("--matrix 5E0,4i −4i,5 --bright 1 0 --time-unit us", [1, 9]),
        ("--matrix 5/us,4i/us −4i/us,5000/ms --bright 1 0", [1, 9]),
    ],
)
def test_entries_and_rows_stay_apart(command, flags, rates):
    """In what was typed, and again in the command that is printed."""
    typed = "rate", *flags.split(), "--thermal", "0"
    printed = shlex.split(command(*typed).splitlines()[-1])[1:]
    for words in typed, [f" {word}" if re.match(r"-\d", word) else word for word in printed]:
        assert sensor_of(required(build().parse_args(words)))[0].rates == pytest.approx(rates)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--t1 1us --dephasing 5kHz", "0.005/us if it is one over a lifetime, or 0.0314159/us if"),
        ("--rates 2MHz", "Write 2/us if it is one over a lifetime, or 12.5664/us"),
        ("--t1 1us --detuning 1mhz", "write mHz or MHz"),
        ("--t1 1 --detuning 1kHz", "--detuning has a unit, but the model's is not known"),
        ("--rates 1 9/us --bright 1 1", "--rates: 1 has no unit"),
        ("--t1 1us --leak 1/week", "use a unit of time from ps to s"),
        ("--t1 1us --repump 5us", "a unit is written as in 0.5/us"),
    ],
)
def test_what_could_be_mistaken_is_refused(command, flags, cause):
    (line,) = command("rate", *flags.split(), fails=True).splitlines()
    assert cause in line


@pytest.mark.parametrize(
    "flags",
    [
        "--t1 100 --time-unit us --dephasing=0.01 --detuning -0.002 --dead-time 3",
        "--matrix 2,1+1j 1-1j,4 --bright 1 0 --time-unit ns --delay 0.01 --efficiency 1",
    ],
)
def test_the_printed_command_has_a_unit_on_every_value(command, flags):
    printed = command("rate", *flags.split()).splitlines()[-1]
    plain = re.sub(r"--(bright|efficiency|gain|readout-errors)( -?[\d.]+)+|--t[12]", "", printed)
    assert not re.search(r"[\dj](?=[ ,]|$)", plain), printed
    assert re.search(r"--(turn \S+deg|m \S+/ns)", printed)
