"""A column of signs by another name, and the structured arrays that Qibocal saves."""

import json

import numpy as np
import pytest

from brightrate import Device, Sensor

FLAGS = "--t1 1 --protocol reset --wait 1 --turn 1.57 --readout-errors 0.01 0.01 --no-plot --json"


@pytest.mark.parametrize(("name", "values"), [("polarity", [-1, 1]), ("phase", [3, 7])])
def test_an_unused_column_of_two_values_is_named_with_its_flag(name, values, command, tmp_path):
    qubit = Device(Sensor.from_rates([1], [1]), readout_errors=[0.01, 0.01])
    is_plus = np.random.default_rng(0).integers(2, size=20_000)
    shots = qubit.simulate(0.3, 20_000, "reset", seed=1, signs=2 * is_plus - 1, period=1, turn=1.57)
    table = np.transpose([shots, np.take(values, is_plus), np.arange(20_000)])
    np.savetxt(tmp_path / "a.csv", table, "%d", ",", header=f"state,{name},shot", comments="")

    def estimated(*more):
        return json.loads(command("estimate", "a.csv", *FLAGS.split(), *more))

    [warning] = [each for each in estimated("--alternate")["warnings"] if "unused" in each]
    assert f"--sign-column {name}" in warning
    found = estimated("--sign-column", name)
    assert found["theta"] == pytest.approx(0.3, abs=4 * found["theta_se"])
    assert not any("unused" in each for each in found["warnings"])
    assert any("7 was taken for +" in each for each in found["warnings"]) == (name == "phase")
    refusal = command("estimate", "a.csv", *FLAGS.split(), "--sign-column", "shot", fails=True)
    assert "each sign must be +1 or -1" in refusal


def fitted(command, *flags):
    return json.loads(
        command("fit", "a.npz", "--signal", "population", "--no-plot", "--json", *flags)
    )


def test_each_qubits_structured_array_is_a_table_of_its_name(command, tmp_path):
    rng, wait = np.random.default_rng(0), np.linspace(0, 100, 60)
    curves = {
        name: np.rec.fromarrays(
            [wait, np.exp(-wait / T1) + rng.normal(0, 0.005, 60)], names="wait,prob"
        )
        for name, T1 in (('"q0"', 10), ('"q1"', 20))
    }
    np.savez(tmp_path / "a.npz", **curves)
    said = command("fit", "a.npz", "--signal", "population", fails=True)
    assert all(word in said for word in ("q0", "q1", "--table"))
    assert fitted(command, "--table", 2)["R"] == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("layout", ["delays by shots", "shots by delays", "shots in a field"])
def test_a_structured_array_of_delays_and_shots(layout, command, tmp_path):
    wait = np.linspace(0, 100, 20)[:, None] + np.zeros(100)
    shots = np.random.default_rng(0).random(wait.shape) < np.exp(-wait / 20)
    array = np.rec.fromarrays([wait, shots * 1.0], names="wait,prob")
    if layout == "shots in a field":
        array = np.zeros(20, [("wait", float), ("prob", float, 100)])
        array["wait"], array["prob"] = wait[:, 0], shots
    np.savez(tmp_path / "a.npz", q0=array.T if layout == "shots by delays" else array)
    assert fitted(command)["R"] == pytest.approx(20, rel=0.2)


def test_a_signal_beside_its_phase_is_a_magnitude(command, tmp_path):
    rng, wait = np.random.default_rng(0), np.linspace(0, 100, 50)
    z = 1 + 0.5j * np.exp(-wait / 20) + rng.normal(0, 0.002, (50, 2)) @ [1, 1j]
    array = np.rec.fromarrays([wait, abs(z), np.angle(z)], names="wait,signal,phase")
    np.savez(tmp_path / "a.npz", q0=array)
    assert fitted(command)["R"] == pytest.approx(20, rel=0.05)
