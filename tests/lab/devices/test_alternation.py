"""Alternating signs: a wrong calibration makes no false signal, and is noticed."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from searches import random_device
from studies import TESTS

from brightrate import Device, InputError, Sensor
from brightrate.lab.devices.estimates import estimate
from brightrate.lab.devices.experiments import Alternated
from brightrate.lab.devices.records import Record

PULSE = {"drive": 0.0075, "period": 130, "turn": 0.08}
FLAGS = [
    *("--t1", "100us", "--t2", "80us", "--thermal", 0.01, "--readout-errors", 0.01, 0.03),
    *("--protocol", "driven", "--drive", 0.0075, "--wait", "130us", "--turn", 0.08),
]
HERTZ = 1e6 / math.tau


def transmon(t1=100, t2=80):
    sensor = Sensor.from_rates([1 / t1 / 1.02], [1])
    return Device(sensor, dephasing=1 / t2 - 0.5 / t1, thermal=0.01, readout_errors=[0.01, 0.03])


def estimated(command, lines, *flags):
    Path("record.csv").write_text("".join(f"{line}\n" for line in lines))
    return json.loads(command("estimate", "record.csv", *FLAGS, "--json", *flags))


@pytest.mark.parametrize("seed", range(8))
def test_a_minus_shot_is_a_plus_shot_under_the_opposite_signal(seed):
    """Some of these devices are detuned, which leaves the symmetry as it is."""
    device = replace(random_device(seed), leak=0.1, repump=0.3)
    plus = device._experiment("driven", {"drive": 0.8, "period": 0.3, "turn": 0.4})
    assert plus.flipped().at(0.2).mean == pytest.approx(plus.at(-0.2).mean, abs=1e-12)
    assert plus.at(0.2).mean != pytest.approx(plus.at(-0.2).mean, abs=1e-6)


def test_short_lifetimes_make_a_false_signal_only_without_alternation():
    stated, true = transmon(), transmon(90, 72)
    plain, flipped = (
        stated.estimate(
            true.simulate(0, 400_000, "driven", seed=1, alternate=alternate, **PULSE),
            "driven",
            alternate=alternate,
            **PULSE,
        )
        for alternate in (False, True)
    )
    assert plain.theta * HERTZ == pytest.approx(-58, abs=3 * plain.theta_se * HERTZ)
    assert abs(flipped.theta) < 3 * flipped.theta_se < 0.2 * abs(plain.theta)
    shots = stated._experiment("driven", PULSE)
    assert Alternated(shots).rate() == pytest.approx(shots.rate())
    assert [warning[:22] for warning in flipped.warnings] == ["the calibration is off"]
    assert flipped.range[0] == pytest.approx(-flipped.range[1])


def test_the_false_signals_that_are_quoted_are_those_that_come(command):
    quoted = estimated(command, [0] * 88 + [1] * 12, "--no-plot")["false_signals"]
    shots = transmon()._experiment("driven", PULSE)
    for name, true in ("T1", transmon(t1=90)), ("T2", transmon(t2=72)):
        mean = true._experiment("driven", PULSE).at(0).mean
        assert shots.at(quoted[name]).mean == pytest.approx(mean, rel=1e-9)
    assert quoted["drive"] == pytest.approx(0.01 * PULSE["drive"])
    assert "such a T2 one of 0.0002224 rad/us (35.39 Hz)" in command(
        "estimate", "record.csv", *FLAGS
    )


def test_the_error_follows_the_record_and_not_the_calibration():
    noisy = replace(transmon(), readout_errors=[0.3, 0.03])
    records = noisy.simulate(0, 4000, "driven", seed=1, records=300, alternate=True, **PULSE)
    stated, signs = Alternated(transmon()._experiment("driven", PULSE)), np.tile([1, -1], 2000)
    found = [estimate(stated, Record(stated, each, signs)) for each in records]
    assert np.std([each.theta / each.theta_se for each in found]) == pytest.approx(1, abs=0.13)


def test_a_record_that_never_varies_has_an_error():
    found = transmon().estimate(np.zeros(1000), "driven", alternate=True, **PULSE)
    assert found.theta_se > 1e-4
    assert any("calibration is off" in warning for warning in found.warnings)


@pytest.mark.parametrize("spelling", [("1", "-1"), ("+1", "-1"), ("+", "-")])
@pytest.mark.parametrize("flags", [(), ("--alternate",)])
def test_a_column_of_signs_gives_any_order(command, spelling, flags):
    signs = np.random.default_rng(0).choice([1, -1], 30_000, p=[0.7, 0.3])
    shots = transmon().simulate(0.001, len(signs), "driven", seed=1, signs=signs, **PULSE)
    rows = [
        f"{spelling[int(sign < 0)]},{shot:.0f}" for sign, shot in zip(signs, shots, strict=True)
    ]
    found = estimated(command, ["Sign,shot", *rows], "--no-plot", *flags)
    direct = transmon().estimate(shots, "driven", signs=signs, **PULSE)
    assert (found["theta"], found["theta_se"]) == pytest.approx((direct.theta, direct.theta_se))
    assert abs(found["theta"] - 0.001) < 3 * found["theta_se"] < 0.0003
    assert (found["alternated"], found["warnings"]) == (True, [])


@pytest.mark.parametrize("gap", ["NA", '""', "", "-"])
def test_a_missing_shot_keeps_its_sign(command, gap):
    shots = transmon().simulate(0.002, 20_000, "driven", seed=1, alternate=True, **PULSE)
    lines = [f"{shot:.0f}" for shot in shots]
    shots[10_000], lines[10_000] = np.nan, gap
    lines.insert(100, "# a remark is no shot")
    found = estimated(command, ["shot", *lines], "--alternate")
    assert found["theta"] == transmon().estimate(shots, "driven", alternate=True, **PULSE).theta
    assert abs(found["theta"] - 0.002) < 3 * found["theta_se"]
    assert found["warnings"][0] == "1 of the 20,000 values is missing, and was skipped"


def test_evenly_spaced_empty_lines_are_no_shots(command):
    shots = transmon().simulate(0.002, 6000, "driven", seed=1, alternate=True, **PULSE)
    lines = [f"{shot:.0f}" for shot in shots]
    spaced = [line + "\n" * (i % 1000 == 999) for i, line in enumerate(lines)]
    flags = "--alternate", "--no-plot"
    assert estimated(command, spaced, *flags) == estimated(command, lines, *flags)


def test_the_drift_test_goes_by_the_differences():
    def warnings(*parts):
        shots = [
            device.simulate(theta, 40_000, "driven", seed=i, alternate=True, **PULSE)
            for i, (device, theta) in enumerate(parts)
        ]
        return transmon().estimate(np.ravel(shots), "driven", alternate=True, **PULSE).warnings

    assert not warnings((transmon(115, 92), 0), (transmon(87, 70), 0))
    assert "as under drift" in warnings((transmon(), -0.001), (transmon(), 0.001))[0]


def test_signs_that_change_once_cancel_no_drift():
    signs = np.repeat([1, -1], 25_600)
    shots = transmon().simulate(0, len(signs), "driven", seed=1, signs=signs, **PULSE)
    assert "too rarely" in transmon().estimate(shots, "driven", signs=signs, **PULSE).warnings[0]


def test_signs_that_were_not_declared_are_noticed():
    shots = transmon().simulate(0.002, 20_000, "driven", seed=1, alternate=True, **PULSE)
    assert "--alternate" in transmon().estimate(shots, "driven", **PULSE).warnings[0]


@pytest.mark.parametrize(
    ("signs", "cause"),
    [
        ([1, -1], "a sign for each of 6 shots, not 2"),
        ([1, 0] * 3, "sign 2 is 0"),
        ([1] * 6, "two values or more of each sign"),
    ],
)
def test_signs_that_make_no_sense(signs, cause):
    with pytest.raises(InputError, match=cause):
        transmon().estimate([0, 0, 1] * 2, "driven", signs=signs, **PULSE)


def test_a_monitor_has_no_signs():
    with pytest.raises(InputError, match="no signs to alternate"):
        replace(transmon(), cycle=1).simulate(
            0, 9, "monitor", seed=1, alternate=True, m=0.01, gain=1
        )


@pytest.mark.parametrize("number", range(6))
def test_the_labs_reference_records(command, number):
    if not (folder := TESTS.parents[1] / "shared" / "records" / "lab").exists():
        pytest.skip("the reference records are not part of the project")
    case = json.loads((folder / "cases.json").read_text())[number]
    flags = *case["flags"], "--json", "--no-plot"
    found = json.loads(command("estimate", folder / case["file"], *flags))
    assert found["theta_se"] == pytest.approx(case["theta_se"], rel=0.05)
    assert abs(found["theta"] - case["true_theta"]) < 3 * found["theta_se"]
    assert bool(found["warnings"]) == (case["file"] == "miscalibrated.csv")
