"""The verdict, its rate, the recipe, the sensitivity and the command all tell one story."""

import json
import math
import re
import shlex

import numpy as np
import pytest

from brightrate import Device, Sensor
from brightrate.cli.model import required, sensor_of
from brightrate.cli.parser import build
from brightrate.config.load import device_of
from brightrate.lab.devices.cases import as_built
from brightrate.lab.devices.notes import notes
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS

# The reset wins with a perfect readout, and the driven reset with a real one.
UNDESCRIBED = "--rates 1 9 --bright 1 1 --thermal 0.1 --dephasing 0.5 --efficiency 0.3"


def random_flags(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return f"{10 ** rng.uniform(low, high):.3g}"

    model = ["--rates 1", f"--rates 1 {between(0.3, 1.2)} --bright 1 {between(-0.3, 0.3)}"]
    readouts = [
        "",
        f"--readout-errors {between(-3, -1)} {between(-3, -1)}",
        f"--readout-efficiency {rng.uniform(0.3, 1):.2f}",
        f"--counts {between(0.3, 1.5)} {between(-1, 0.2)}",
    ]
    optional = [
        f"--dephasing {between(-1.5, 1)}",
        f"--thermal {between(-2.5, -0.5)}",
        f"--detuning {between(-1, 0.5)}",
        f"--efficiency {rng.uniform(0.4, 1):.2f}",
        f"--cycle {between(-2, -1)} --delay {between(-2, -1.3)}",
    ]
    chosen = [flags for flags in optional if rng.random() < 0.5]
    return " ".join([model[seed % 2], readouts[seed // 2 % 4], *chosen, "--dead-time 0.05"])


def as_printed(words):
    """The device that an `estimate` command describes."""
    layers = required(build().parse_args([re.sub(r"^-(?=\d)", " -", word) for word in words]))
    return device_of(sensor_of(layers)[0], layers.validate(), layers)


@pytest.mark.parametrize(
    "flags",
    [
        UNDESCRIBED,
        f"{UNDESCRIBED} --readout-efficiency 0.96",
        f"{UNDESCRIBED[:-3]} 0.8",
        *map(random_flags, range(4)),
        *(pytest.param(random_flags(seed), marks=pytest.mark.thorough) for seed in range(4, 40)),
    ],
)
def test_the_advice_holds_together(command, flags):
    flags = *flags.split(), "--time-unit", "us"
    said, found = command("rate", *flags), json.loads(command("rate", *flags, "--json"))["device"]
    recipe, words = found["recipe"], shlex.split(said.splitlines()[-1])[1:]
    protocol = recipe["protocol"]
    assert found["recommended"] == protocol == words[words.index("--protocol") + 1]
    assert f"Build the {DEVICE_PROTOCOLS[protocol].words}," in said

    # A recipe for a continuous monitor takes meters that are only nearly so.
    error = float(re.search(r"1/sqrt\(n rate T\) = ([\d.]+)", said)[1])
    hertz = float(re.search(r"the sensitivity is (\S+) Hz", said)[1])
    assert error**-2 == pytest.approx(recipe["rate"], rel=0.02 if protocol == "monitor" else 0.006)
    assert hertz == pytest.approx(1000 * error / math.tau, rel=1e-3)
    assert hertz == pytest.approx(recipe["hz_per_root_hz"], rel=0.01)

    # On the hardware of its own command, no other recipe does better than a tie.
    device = as_printed(words)
    others = [device.driven().rate, device.driven(drive=0).rate]
    if "--efficiency" in words:
        others.append(device._monitor().rate)
    assert max(others) < 1.006 * error**-2

    settings = {name: recipe[name] for name in DEVICE_PROTOCOLS[protocol].dials}
    low, high = recipe.get("alternated_range", recipe["range"])
    theta, alternate = 0.3 * min(-low, high), "--alternate" in words
    assert alternate == recipe["alternate"] == (protocol != "monitor")
    record = device.simulate(theta, 200_000, protocol, seed=1, alternate=alternate, **settings)
    np.save("record.npy", record)
    read = json.loads(command("estimate", "record.npy", *words[2:], "--json", "--no-plot"))
    assert abs(read["theta"] - theta) < 3.5 * read["theta_se"] < theta
    assert read["rates"]["predicted"] == pytest.approx(recipe["rate"], rel=1e-5)


@pytest.mark.parametrize("counts", [(30, 5), (5, 30)])
def test_a_threshold_that_gains_is_offered(command, counts):
    flags = "rate", "--t1", 1170, "--t2", 50, "--dead-time", 3
    said = command(*flags, "--counts", *counts)
    offers = re.findall(r"above (\d+) photons gives (\S+) \((.*?)\)", said)
    assert [offers[0][0], float(offers[0][1])] == ["13", pytest.approx(71.12, rel=0.02)]
    for _, rate, errors in offers:
        driven = json.loads(command(*flags, *errors.split(), "--json"))["device"]["driven"]
        assert f"{driven['rate']:.4g}" == rate


def test_a_threshold_that_loses_is_not(command):
    assert "bright above" not in command("rate", "--t1", 6000, "--t2", 2000, "--counts", 0.3, 0.21)


def test_a_detuning_leaves_another_phase_untried(command):
    said = command("rate", "--t1", 100, "--detuning", 0.05)
    assert "A pulse of another phase was not tried" in said
    assert "a signal out of phase is read too" in said
    assert "another phase" not in command("rate", "--t1", 100, "--t2", 80)


@pytest.mark.parametrize(
    ("flags", "setting"),
    [
        (
            "--rates 1 2000 30 --bright 3 2 1 --detuning 1 0.2 -0.4 --thermal 5 --efficiency 1e-4",
            "monitor's gain of 20",
        ),
        ("--rates 1 --thermal 1000 --leak 4 --repump 0.004 --efficiency 0.02", "monitor's m"),
        (
            "--t1 1 --dephasing 0.523 --detuning -4.23 --dead-time 1.34 --readout-efficiency 0.207",
            "reset's drive",
        ),
        ("--rates 1 --readout-errors 0 0.05", "reset's turn"),
    ],
)
def test_a_setting_at_the_edge_of_the_search_is_flagged(flags, setting):
    device = as_printed(["rate", *flags.split()])
    found = notes({"as built": as_built(device)})
    assert [note for note in found if setting in note and "edge of the search" in note], found


def test_settings_within_the_search_are_not():
    device = Device(Sensor.from_rates([1], [1]), dephasing=0.7, readout_errors=[0.01, 0.03])
    assert notes({"as built": as_built(device)}) == []
