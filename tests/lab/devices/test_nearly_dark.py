"""No rate beats its bound or depends on the basis, and a steady state that is far off is named."""

import os
import re
import warnings

import numpy as np
import pytest
from scipy.linalg import expm, qr
from scipy.sparse import coo_matrix, csr_array

import brightrate
from brightrate import Device, InputError, Sensor
from brightrate.lab.devices import monitor, resets

V_SYSTEM = "rate --matrix 100,100 100,100 --bright 1 1 --time-unit us"


def rates(device):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        protocols = device.monitor(), device.reset(), device.driven()
    return np.array([device.bound(), *(each.rate for each in protocols)])


def unitary(rng, n):
    return qr(rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n)))[0]


def random_device(rng):
    """Its rows |l⟩, its bright state and its settings. With too few rows, a state is dark."""
    levels = int(rng.integers(1, 4))
    rows = rng.normal(size=(rng.integers(1, levels + 1), levels)) * (1 + 0j)
    bright = rng.normal(size=len(rows)) @ rows
    if rng.random() < 0.3:
        rows = np.vstack([rows, rng.normal(size=levels) * 10 ** rng.uniform(-7, -1)])
    drawn = {
        "dephasing": 10 ** rng.uniform(-13, 0),
        "detuning": rng.normal(size=levels) * 10 ** rng.uniform(-8, 0),
        "thermal": rng.uniform(0, 0.3),
        "efficiency": rng.uniform(0.3, 1),
        "cycle": rng.uniform(0.01, 0.2),
        "dead_time": rng.uniform(0, 1),
    }
    return rows, bright, {key: value for key, value in drawn.items() if rng.random() < 0.4}


def built(rows, bright, settings, turn, unit):
    """From collapse operators, in the basis that `turn` gives and a time that is `unit` long."""
    kets = np.pad(rows, ((0, 0), (1, 0))) * unit**0.5
    jumps = [turn @ np.outer(np.eye(len(turn))[0], ket.conj()) @ turn.conj().T for ket in kets]
    powers = {"dephasing": 1, "detuning": 1, "cycle": -1, "dead_time": -1}
    scaled = {key: value * unit ** powers.get(key, 0) for key, value in settings.items()}
    return Device(Sensor.from_jumps(jumps, turn @ np.append(0, bright)), **scaled)


# BRIGHTRATE_DEVICES=1000 tries so many.
@pytest.mark.parametrize("seed", range(int(os.environ.get("BRIGHTRATE_DEVICES", 6))))
def test_no_rate_depends_on_the_basis_the_unit_or_the_mixing_or_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    rows, bright, settings = random_device(rng)
    same = np.eye(len(bright) + 1)
    # A setting for each level is tied to those levels, which may then only change their phases.
    is_tied = len(bright) > 1 and {"dephasing", "detuning"} & settings.keys()
    turn = same * np.exp(6j * rng.random(len(same))) if is_tied else unitary(rng, len(same))
    unit, found = 10 ** rng.uniform(-6, 6), []
    for form in (rows, same, 1), (unitary(rng, len(rows)) @ rows, turn, unit):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                device = built(form[0], bright, settings, *form[1:])
            found.append(rates(device) * form[2])
        except InputError as refusal:
            assert any(why in str(refusal) for why in ("settle", "differ by a factor", "dark"))
            continue
        assert np.all((found[-1] >= 0) & (found[-1] <= found[-1][0] * (1 + 2e-6)))
    if len(found) == 2:
        assert found[0] == pytest.approx(found[1], rel=2e-3)


@pytest.mark.parametrize("late", [{}, {"delay": 0.0025, "smoothing": 2}])
def test_a_fast_meter_keeps_a_nearly_dark_states_digits(late):
    """As the dephasing vanishes the rate has a limit, which a moderate one already shows."""
    sensor = Sensor.from_matrix([[1, 1], [1, 1]], [1, 1])
    devices = (Device(sensor, dephasing=x, thermal=0.2, cycle=1e-3, **late) for x in (1e-12, 1e-7))
    with pytest.warns(UserWarning, match="takes about"):
        slow, moderate = (device.monitor(1, 0.8).rate for device in devices)
    assert slow == pytest.approx(moderate, rel=1e-5)


def test_both_forms_of_a_cycle_agree():
    device = Device(
        Sensor.from_rates([1, 3], [1, 2]), thermal=0.1, delay=0.25, smoothing=2, cycle=0.1
    )
    usual = device.monitor(1, 0.8, theta=0.3).rate
    device._dynamics.slow_time = 1000
    assert device.monitor(1, 0.8, theta=0.3).rate == pytest.approx(usual, rel=1e-12)


def test_a_turned_qubit_has_one_excited_level():
    turn = expm(0.6 * np.array([[0, -1], [1, 0]]))
    device = built(np.ones((1, 1)), [1], {"dephasing": 0.8}, turn, 1)
    assert device.driven().rate == pytest.approx(0.5203, abs=1e-4)
    assert brightrate.direct(device.sensor, [3]) == pytest.approx(
        brightrate.direct(Sensor.from_rates([1], [1]), [3])
    )


def test_a_basis_that_has_no_levels_takes_no_setting_for_each():
    turn = unitary(np.random.default_rng(0), 3)
    for settings in {"dephasing": 0.1}, {"detuning": np.array([0, 1])}:
        with pytest.raises(InputError, match="g is not one of the basis states"):
            built(np.diag([1.0, 2]), [1, 1], settings, turn, 1)
    plain, turned = (
        built(np.diag([1.0, 2]), [1, 1], {"detuning": 1}, u, 1) for u in (np.eye(3), turn)
    )
    assert turned.reset().rate == pytest.approx(plain.reset().rate)


def test_a_nearly_closed_dark_state_keeps_to_the_bound_and_says_how_long_it_takes(command):
    said = command(*V_SYSTEM.split(), "--detuning", "0Hz", "100Hz")
    bound, rate = (
        float(line.split()[1])
        for line in said.splitlines()
        if line.split()[:1] in (["bound"], ["monitor"])
    )
    assert 0 <= rate <= bound
    assert "takes about" in said
    # A signal above about √(detuning × rate) traps it in the dark state.
    assert 0.01 < float(re.search(r"read from θ = -([\d.]+)", said)[1]) < 1
    assert "0.71|1⟩ − 0.71|2⟩" in said


@pytest.mark.parametrize(
    "flags", ["--detuning 0Hz 0.01Hz", "--dephasing 1e-13", "--dephasing 1e-17"]
)
def test_one_that_is_closed_to_rounding_is_refused_by_name(flags, command):
    assert "0.71|1⟩ − 0.71|2⟩" in command(*V_SYSTEM.split(), *flags.split(), fails=True)


def test_a_rate_that_is_noise_or_too_high_is_refused(monkeypatch):
    qubit, rng, count = (
        Device(Sensor.from_rates([1], [1])),
        np.random.default_rng(0),
        monitor._count,
    )
    with monkeypatch.context() as patch:
        patch.setattr(monitor, "_count", lambda *a: [x * rng.uniform(0.8, 0.9) for x in count(*a)])
        with pytest.raises(InputError, match="lost in rounding"):
            qubit.monitor(0.3, 0.5)
    monkeypatch.setattr(resets, "best_plain", lambda *_: (1.01, 1))
    with pytest.raises(InputError, match="the reset's rate is lost in rounding"):
        qubit.reset()


def test_a_record_that_is_shorter_than_the_settling_is_said_to_be():
    sensor, dialled = Sensor.from_jumps([[1, 1]], [1, 1]), {"m": 0.91, "gain": 0.957}
    device = Device(sensor, cycle=0.1, dephasing=1e-6)
    record = device.simulate(0.3, 20_000, "monitor", seed=1, **dialled)
    assert "takes about" in device.estimate(record, "monitor", **dialled).warnings[0]
    with pytest.raises(InputError, match=r"takes about .* no signal explains"):
        Device(sensor, cycle=0.1, detuning=[1e-3, -1e-3]).estimate(record, "monitor", **dialled)


def test_rounded_operators_are_said_to_be():
    turn = expm(0.3 * np.array([[0, -1], [1, 0]]))
    with pytest.raises(InputError, match=r"by \de-0[678] of their size"):
        Sensor.from_jumps([np.outer(*turn.T).round(6)], turn[:, 1])


def test_sparse_operators_go_where_dense_ones_do():
    lowering, H = np.array([[0, 2.0], [0, 0]]), np.array([[0, 0.5], [0.5, 0]])
    for sparse in csr_array, coo_matrix:
        assert Sensor.from_jumps([sparse(lowering)], sparse([[0], [1]])).R == 0.25
        assert pytest.approx(5 / 9) == Sensor.from_matrix(sparse(np.diag([1.0, 9])), [1, 1]).R
        assert brightrate.bound(sparse(H), [sparse(lowering)]) == pytest.approx(0.25)
    with pytest.raises(InputError, match="may have 256 entries"):
        Sensor.from_matrix(csr_array((10**6, 10**6)), [1])


def test_a_short_record_with_a_delay_shows_no_signal_where_there_is_none():
    device, dialled = Device(Sensor.from_rates([1], [1]), cycle=0.2, delay=0.3), {"m": 1, "gain": 1}
    records = device.simulate(0, 8, "monitor", seed=1, records=1500, **dialled)
    distinct, counts = np.unique(records, axis=0, return_counts=True)
    paths = [device.follow(record, **dialled) for record in distinct]
    score, F = (
        counts @ [getattr(path, key)[-1] for path in paths] for key in ("score", "F_record")
    )
    assert abs(score) < 4 * F**0.5
