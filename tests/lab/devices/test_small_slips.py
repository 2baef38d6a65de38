"""Answers that a slip of one sign or one digit would change, and that no other test pins."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from brightrate import Device, InputError, Sensor, bound, no_feedback, reset
from brightrate.lab.devices.advice import hz_per_root_hz
from brightrate.lab.devices.rates import MonitorRate, Rates, ResetRate
from brightrate.model import levels
from brightrate.protocols.kernel.driver import check_size
from brightrate.protocols.meter import count_steps, smooth_times
from brightrate.protocols.no_feedback import sample

QUBIT = Sensor.from_rates([1], [1])
LOWER = np.array([[0, 1], [0, 0]])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bound(np.ones((2, 3)), [LOWER]), "must be square"),
        (lambda: bound(LOWER + LOWER.T, [[[LOWER]]]), "2 by 2 matrices"),
        (lambda: Sensor.from_jumps(np.ones((1, 2, 3)), [1, 1]), "jumps"),
        (lambda: Sensor.from_jumps(np.ones((2, 2, 2, 2)), [1, 1]), "jumps"),
        (lambda: Device(QUBIT, efficiency=1.5), "efficiency"),
        (lambda: Device(QUBIT, readout_efficiency=1.5), "readout_efficiency"),
        (lambda: Device(QUBIT, readout_errors=[1.5, 0]), "readout_errors must be.*1"),
        (lambda: count_steps(np.array([2e8]), 1), "100,000,000 steps"),
        (lambda: no_feedback(Sensor.from_rates(range(1, 66), [1] * 65), 1, m=1, dt=0.1), "64"),
    ],
)
def test_what_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_what_is_accepted():
    assert check_size(Sensor.from_rates(range(1, 65), [1] * 64)) is None
    assert Device(QUBIT).efficiency == 1
    assert Device(QUBIT, efficiency=0.5).monitor().rate < Device(QUBIT).monitor().rate
    assert bound(LOWER + LOWER.T, [LOWER]) == pytest.approx(4)
    assert (reset(QUBIT, 0).F, reset(QUBIT, 0).tau_opt) == (0, 0)


def test_small_helpers():
    assert smooth_times(np.array([1.0, 7.0]))[-1] == 7
    rows, _ = levels(Sensor(np.array([4.0]), np.array([1.0]), np.array([0.25])))
    assert rows.tolist() == [[2]]
    assert hz_per_root_hz(25, "ms") == pytest.approx(1 / (2 * math.pi * math.sqrt(0.025)))
    assert Device(QUBIT, readout_efficiency=0.64)._readout.efficiency == pytest.approx(0.64)
    rates = Rates(MonitorRate(50.1, 1, 1, None), ResetRate(50, 1), None)
    assert rates.ties("monitor", "reset")
    fractions = []
    sample(QUBIT, np.array([1.0]), 1, 0.1, 1, "user", range(2048), fractions.append)
    assert fractions == [0.5, 1]


def test_simulated_shots_have_the_predicted_mean():
    device, dials = Device(QUBIT), {"period": 2, "turn": 0.5}
    shots = device.simulate(0.2, 40_000, "reset", seed=1, **dials)
    assert shots.mean() == pytest.approx(device._experiment("reset", dials).at(0.2).mean, abs=0.01)


def test_what_rate_prints_follows_from_its_json(command):
    flags = "rate", "--t1", "100us", "--t2", "80us", "-n", 4, "-T", "9us"
    said, found = command(*flags), json.loads(command(*flags, "--json"))["device"]
    rate = found["recipe"]["rate"]
    assert f"1/sqrt(n rate T) = {(4 * rate * 9) ** -0.5:.4g} " in said
    assert f"and {found['hz_per_root_hz']:.4g} with a perfect readout" in said
    assert ("cycle" in found["recipe"]) == (found["recommended"] == "monitor")


def test_the_false_signal_of_a_turn_that_is_one_per_cent_off(command):
    flags = "rate", "--rates", 1, "--efficiency", 0.1, "--readout-errors", 0.1, 0.1
    said, recipe = command(*flags), json.loads(command(*flags, "--json"))["device"]["recipe"]
    device = Device(QUBIT, readout_errors=[0.1, 0.1])
    wrong = device._experiment("reset", {"period": recipe["period"], "turn": 1.01 * recipe["turn"]})
    false = abs(wrong.at(0).mean - recipe["mean"]) / abs(recipe["slope"])
    quoted = re.search(r"one of 0 rad.*1% error in the turn makes a false signal of (\S+)", said)
    assert float(quoted[1]) == pytest.approx(false, rel=1e-3)


def test_estimate_names_its_unit(command):
    Path("shots.txt").write_text("0\n1\n" * 500)
    flags = "--protocol", "reset", "--wait", "2us", "--turn", 1.57, "--json", "--no-plot"
    assert json.loads(command("estimate", "shots.txt", "--t1", "1us", *flags))["time_unit"] == "us"


def test_a_drive_that_only_helps_as_it_grows_is_the_weakest_that_does():
    device = Device(QUBIT, detuning=20)
    best = device.driven()
    limit = device.driven(30 * best.drive).rate
    assert device.driven(best.drive / 3).rate < 0.998 * limit < best.rate


def test_modes_that_are_merged_keep_their_lifetime():
    rates = np.array([1, 1 + 1e-13])
    assert pytest.approx(np.mean(1 / rates), 1e-15) == Sensor.from_matrix(np.diag(rates), [1, 1]).R
