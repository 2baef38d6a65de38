"""A lab's readout, the recipe for it, and the estimate from its record."""

import json
import shlex

import numpy as np
import pytest
from studies import TESTS

from brightrate import Device, InputError, Sensor
from brightrate.claims.hardware import Hardware

RATES = json.loads((TESTS / "data" / "readouts.json").read_text())
QUBIT = Sensor.from_rates([1], [1])
PULSE = {"drive": 0.7, "period": 1.2, "turn": 0.1}
FLAGS = "--t1", 1, "--protocol", "driven", "--drive", 0.7, "--wait", 1.2, "--turn", 0.1


@pytest.mark.parametrize("case", RATES)
def test_reference_rates_by_both_routes(case):
    device = Device(Sensor.from_rates(**case["model"]), **case["device"])
    *settings, rate = case["driven_at"].values()
    assert device.reset().rate == pytest.approx(case["reset"], rel=1e-7)
    assert device.driven(*settings).rate == pytest.approx(rate, rel=1e-7)
    assert device.driven().rate == pytest.approx(case["driven_best"]["rate"], rel=1e-7)
    bright = np.array(case["model"]["bright"]) / np.linalg.norm(case["model"]["bright"])
    plain = Hardware(np.diag(case["model"]["rates"]) ** 0.5, bright, case["device"])
    assert plain.driven_rate(*settings) == pytest.approx(rate, rel=1e-7)
    assert plain.reset_rate(device.reset().period) == pytest.approx(case["reset"], rel=1e-7)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"readout_errors": [0.6, 0.5]}, "less than 1"),
        ({"readout_errors": 0.1}, "two numbers"),
        ({"counts": [2, 2]}, "must differ"),
        ({"counts": [2, 1], "readout_efficiency": 0.5}, "give one"),
    ],
)
def test_a_readout_that_makes_no_sense(settings, cause):
    with pytest.raises(InputError, match=cause):
        Device(QUBIT, **settings)


def test_a_poor_readout_gets_no_perfect_meter(command):
    flags = "--t1", "6ms", "--t2", "2ms", "--counts", 0.3, 0.21, "--dead-time", "3us"
    said = command("rate", *flags)
    assert [said.lower().count("build the"), "needs a perfect meter" in said] == [1, True]
    device = json.loads(command("rate", *flags, "--json"))["device"]
    assert device["recommended"] == device["equal_detectors"]["recommended"] == "driven"
    assert device["monitor"]["rate"] > 50 * device["equal_detectors"]["monitor"]
    assert device["budget"][0]["setting"] == "counts"
    assert "Build the monitor" in command("rate", *flags, "--efficiency", 1)


def test_a_narrow_peak_survives_the_rounding_of_its_settings(command):
    flags = "--rates 414 2.08 --bright 1 1 --dephasing 196 --counts 0.0164 0 --json"
    device = json.loads(command("rate", *flags.split()))["device"]
    assert device["recipe"]["rate"] == pytest.approx(device["driven"]["rate"], rel=2e-3)


def test_with_no_readout_the_recipe_survives_one(command):
    device = json.loads(command("rate", "--t1", "100us", "--t2", "80us", "--json"))["device"]
    assert device["driven"]["rate"] == pytest.approx(53.13, abs=0.01)
    assert device["recipe"]["rate"] == pytest.approx(42.19, abs=0.01)


@pytest.mark.parametrize(
    ("flags", "device"),
    [
        ("--t1 1us --t2 800ns", {"dephasing": 0.75, "readout_errors": [0.01, 0.01]}),
        ("--t1 1 --counts 3 1 --efficiency 0.01 -n 2", {"counts": [3, 1]}),
        ("--t1 1 --cycle=0.05 --delay 0.06 --readout-errors 0 0", {"delay": 0.06}),
    ],
)
def test_the_printed_command_finds_the_signal(command, tmp_path, flags, device):
    recipe = json.loads(command("rate", *flags.split(), "--json"))["device"]["recipe"]
    printed = command("rate", *flags.split()).splitlines()[-1]
    settings = {k: recipe[k] for k in ("drive", "period", "turn", "m", "gain") if k in recipe}
    device = Device(QUBIT, cycle=recipe.get("cycle"), **device)
    settings["alternate"] = recipe["alternate"]
    record = device.simulate(0.15, 60_000, recipe["protocol"], seed=1, **settings)
    np.savetxt(tmp_path / "record.csv", np.c_[record, range(len(record))], "%d", ",", header="x,n")
    found = json.loads(command(*shlex.split(printed)[1:], "--json"))
    assert abs(found["theta"] - 0.15) < 3.3 * found["theta_se"] < 0.15
    assert [found["shots"], found["warnings"]] == [60_000, []]
    assert found["rates"]["predicted"] == pytest.approx(recipe["rate"])
    assert (tmp_path / "record.estimate.png").exists()


def test_simulated_readings_are_those_of_the_plain_simulator():
    settings = {"efficiency": 0.7, "delay": 0.15, "dephasing": 0.2}
    device = Device(QUBIT, cycle=0.1, **settings)
    records = device.simulate(0.3, 3000, "monitor", seed=1, records=400, m=0.6, gain=0.8)
    rate, mean = Hardware(np.eye(1), np.ones(1), settings).monitor(0.6, 0.8, 0.1, 0.3)
    means = records[:, 100:].mean(axis=1)
    assert abs(means.mean() - mean) < 3.3 * means.std() / 20
    found = device.estimate(records.ravel(), "monitor", m=0.6, gain=0.8)
    assert found.theta_se == pytest.approx((rate * found.time) ** -0.5, rel=0.02)


def test_drift_widens_the_error():
    device = Device(QUBIT, readout_errors=[0.01, 0.03])
    steady, *parts = (
        device.simulate(theta, 40_000, "driven", seed=i, **PULSE)
        for i, theta in enumerate([0, -0.1, 0.1])
    )
    steady, drifting = (device.estimate(x, "driven", **PULSE) for x in (steady, np.ravel(parts)))
    assert not steady.warnings
    assert "as under drift" in drifting.warnings[0]
    assert drifting.theta_se > 3 * steady.theta_se


@pytest.mark.parametrize(
    ("values", "flags", "cause"),
    [
        ([1] * 50, FLAGS, "no signal explains"),
        ([0, 1, 2] * 9, FLAGS, "value 3 is 2"),
        ([0, 1] * 9, FLAGS[:-2], "give --turn"),
        ([0, 1] * 9, (*FLAGS, "--m", 1), "--m does not go"),
        ([0, 1] * 9, (*FLAGS, "--drive", 0, "--turn", 0), "does not change the mean"),
        ([-1, 1] * 9, ("--t1", 1, "--protocol", "monitor", "--m", 1, "--gain", 1), "its cycle"),
    ],
)
def test_what_cannot_be_read_is_refused(command, tmp_path, values, flags, cause):
    np.savetxt(tmp_path / "r.txt", values, "%d")
    assert cause in command("estimate", "r.txt", *flags, fails=True)


@pytest.mark.parametrize("name", ["transmon", "photons", "monitor"])
def test_reference_records(command, name):
    if not (folder := TESTS.parents[1] / "shared" / "records").exists():
        pytest.skip("the reference records are not part of the project")
    case = next(c for c in json.loads((folder / "cases.json").read_text()) if name in c["file"])
    found = json.loads(command("estimate", folder / case["file"], *case["flags"], "--json"))
    assert found["theta_se"] == pytest.approx(case["theta_se"], rel=1e-6 if case["theta"] else 0.02)
    if case["theta"]:  # the monitor's reference has none: it depends on what is left to settle
        assert found["theta"] == pytest.approx(case["theta"], rel=1e-6)
    assert abs(found["theta"] - case["true_theta"]) < 2 * found["theta_se"]


@pytest.mark.thorough
@pytest.mark.parametrize("readout", ["counts: [0.3, 0.21]", "readout_errors: [0, 0.05]"])
def test_a_run_with_such_a_readout_passes_its_claims_and_verifies(study, command, readout):
    study.append("config.yaml", f"device: {{dephasing: 0.5, dead_time: 0.1, {readout}}}\n")
    assert "equal detectors" in study.run("archive")
    assert "Every result is confirmed" in command(
        "verify", study.results / "archive.zip", "--strict"
    )
