"""Any monitor, one record, and where the information is."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from brightrate import Device, InputError, Sensor, direct, free, no_feedback, response
from brightrate.claims import plain
from brightrate.claims.hardware import Hardware
from brightrate.model import levels

# From a separate implementation.
REFERENCE = json.loads((Path(__file__).parents[2] / "data" / "monitoring.json").read_text())
SENSOR = Sensor.from_rates([1, 9], [1, 1])
TWISTED = Sensor.from_jumps([[1, 1j], [0, 2]], [1, 0.5j])
ROUGH = {"dephasing": 0.3, "thermal": 0.1, "efficiency": 0.7, "cycle": 0.1}


def numbers(strings):
    return np.vectorize(complex)(strings)


def built(case):
    device = Device(Sensor.from_rates(**case["model"]), **case["device"])
    return device, {key: case[key] for key in ("m", "gain", "theta")}


@pytest.mark.parametrize("case", REFERENCE["direct"])
def test_any_monitor_against_the_reference(case):
    sensor = Sensor.from_jumps(numbers(case["jumps"]), numbers(case["bright"]))
    T, monitor = case["times"], {"m": case["m"], "direction": numbers(case["direction"])}
    assert response(sensor, T, **monitor) == pytest.approx(numbers(case["response"]), rel=1e-10)
    assert direct(sensor, T, **monitor) == pytest.approx(case["F"], rel=1e-10)
    assert direct(sensor, T, dt=case["dt"], **monitor) == pytest.approx(case["F_finite"], rel=1e-10)


@pytest.mark.parametrize("m", [1e-9, 0.7])
def test_a_direction_that_fills_a_dark_state(m):
    sensor, v = Sensor.from_rates([1, 0, 1], [1, 0, 1]), np.array([1, 1j, 0]) / 2**0.5
    generator = np.zeros((4, 4), dtype=complex)
    generator[:3, :3] = -np.diag([0.5, 0, 0.5]) - m * np.outer(v, v.conj())
    generator[:3, 3] = np.array([1, 0, 1]) / 2**0.5
    s = response(sensor, 3, m=m, direction=v)[0]
    assert s == pytest.approx(expm(3 * generator)[:3, 3], abs=1e-12)
    finite = direct(sensor, 3, m=m, direction=v, dt=1e-6)
    assert direct(sensor, 3, m=m, direction=v) == pytest.approx(finite, rel=1e-5)


def test_the_defaults_are_the_papers_monitor():
    T, b = [0, 1e-6, 1, 40], levels(TWISTED)[1]
    named = direct(TWISTED, T, m=TWISTED.m_star, direction=3 * b)
    assert direct(TWISTED, T) == pytest.approx(named, rel=1e-12, abs=0)
    assert direct(TWISTED, T, m=0) == pytest.approx(free(TWISTED, T), rel=1e-12, abs=0)
    assert response(TWISTED, 200, m=TWISTED.m_star)[0] == pytest.approx(TWISTED.s_star)


def test_collapse_operators_keep_the_ground_states_place():
    e1, g, e2 = np.eye(3)
    sensor = Sensor.from_jumps([np.outer(g, e1), 3 * np.outer(g, e2)], e1 + e2)
    s = response(SENSOR, 2, m=1, direction=[2, 1])[0]
    assert response(sensor, 2, m=1, direction=2 * e1 + e2)[0] == pytest.approx([s[0], 0, s[1]])
    with pytest.raises(InputError, match="direction must lie in the excited states"):
        direct(sensor, 1, direction=g + e1)


@pytest.mark.parametrize("case", REFERENCE["follow"])
def test_one_record_against_the_reference(case):
    device, settings = built(case)
    path = device.follow([1 if sign == "+" else -1 for sign in case["record"]], **settings)
    assert path.states[-1] == pytest.approx(numbers(case["state"]), abs=1e-10)
    for name in "log_likelihood", "score", "F_record", "F_sensor":
        assert getattr(path, name)[-1] == pytest.approx(case[name], rel=1e-9)


@pytest.mark.parametrize("case", REFERENCE["information"])
def test_the_split_against_the_sum_over_all_records(case):
    device, settings = built(case)
    split = device.information([case["T"], 0], **settings)
    assert abs(split.F[0] - case["F"]) < 4 * split.F_se[0] < 0.02 * case["F"]
    assert abs(split.F_record[0] - case["F_record"]) < 4 * split.F_record_se[0]
    assert split.F[1] == 0


@pytest.mark.parametrize("delay", [0, 0.2, 0.25, 3])
def test_every_imperfection_against_explicit_operators(delay, monkeypatch):
    monkeypatch.setattr("brightrate.lab.devices.paths.LONE_STEPS", 7)
    flaws = ROUGH | {"leak": 0.1, "detuning": [0.4, -1], "delay": delay, "smoothing": 2}
    record = np.random.default_rng(0).choice([1, -1], 40)
    path = Device(TWISTED, **flaws).follow(record, m=1.2, gain=0.8, theta=0.3)

    hardware, phi = Hardware(*levels(TWISTED), flaws), np.arcsin(np.sqrt(0.24))
    meters, _, pending = hardware.pieces(1.2, 0.8, 0.1, 0.3)
    lag = round(delay - 0.1 * pending, 9)
    state, turn, score = hardware.system.ground(), np.eye(4), 0
    for now, reading in enumerate(record):
        state = plain.apply(hardware.channel(lag, 0.3), state)
        state = plain.apply(hardware.channel(0.1 - lag, 0.3), turn @ state @ turn.conj().T)
        state = (state.reshape(2, -1) @ meters[int(reading < 0)].T).reshape(state.shape)
        p, slope = plain.trace(state)
        state, score = np.array([state[0], state[1] - slope / p * state[0]]) / p, score + slope / p
        due = record[max(now - pending - 1, 0) : max(now - pending + 1, 0)].sum()
        turn = plain.feedback(hardware.b, 0.8 * phi * due / 2)[0]
        if not lag:
            state, turn = turn @ state @ turn.conj().T, np.eye(4)
        assert path.states[now] == pytest.approx(state[0], abs=1e-10)
        assert path.score[now] == pytest.approx(score, abs=1e-9)
        assert path.F_sensor[now] == pytest.approx(plain.qfi(state), rel=1e-7)


def test_the_score_is_the_slope_of_the_likelihood_on_a_long_record():
    device, monitor = Device(Sensor.from_rates([0.01], [1]), cycle=5), {"m": 0.005, "gain": 1}
    record = device.simulate(0.002, 50_000, "monitor", seed=1, **monitor)
    low, middle, high = (
        device.follow(record, theta=x, **monitor) for x in (0.999e-3, 1e-3, 1.001e-3)
    )
    slope = (high.log_likelihood[-1] - low.log_likelihood[-1]) / 2e-6
    assert middle.score[-1] == pytest.approx(slope, rel=1e-5)


def test_no_gain_is_no_feedback():
    split = Device(SENSOR, cycle=0.02).information([1, 8], m=0.36, gain=0, trajectories=8000)
    F, F_se = no_feedback(SENSOR, [1, 8], m=0.36, dt=0.02)
    assert np.all(abs(split.F - F) < 4 * np.hypot(split.F_se, F_se))
    assert np.all(split.F_se < 0.005 * F)


@pytest.mark.parametrize("sensor", [SENSOR, TWISTED])
def test_full_gain_is_direct_monitoring(sensor):
    split = Device(sensor, cycle=0.05).information([0.05, 40], m=0.6, gain=1, trajectories=9)
    assert pytest.approx(direct(sensor, [0.05, 40], dt=0.05, m=0.6), rel=1e-10) == split.F


def test_the_split_does_not_depend_on_threads_or_on_other_times(monkeypatch):
    device, found = Device(SENSOR, **ROUGH, delay=0.3), []
    for threads, times in ("1", [30]), ("3", [0.1, 7, 30]):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(device.information(times, m=1, gain=0.8, trajectories=700).F[-1])
    assert found[0] == pytest.approx(found[1], rel=1e-13)


@pytest.mark.parametrize("late", [{}, {"delay": 0.1}, {"delay": 0.25, "smoothing": 2}])
def test_a_seeds_records_are_the_plain_simulators(late):
    device = Device(TWISTED, **ROUGH, **late)
    made = device.simulate(0.2, 60, "monitor", seed=3, records=300, m=2, gain=0.9)
    draws = np.random.default_rng(3).random((60, 300))
    totals = Hardware(*levels(TWISTED), ROUGH | late).totals(2, 0.9, 0.1, 0.2, draws)
    assert np.array_equal(made.cumsum(axis=1), totals.T)


DEVICE, MONITOR = Device(SENSOR, cycle=0.1), {"m": 1, "gain": 1}


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: direct(SENSOR, 1, direction=[0, 0]), "direction must have a nonzero"),
        (lambda: response(SENSOR, 1, direction=[1]), "direction must have 2 entries"),
        (lambda: response(SENSOR, 1, m=-1), "m must be from 0"),
        (lambda: response(DEVICE, 1), "sensor must be a Sensor"),
        (lambda: direct(SENSOR, 1, m=9, dt=0.1), "2·m·dt"),
        (lambda: DEVICE.follow([1, 0], **MONITOR), "record must hold .* value 2 is 0"),
        (lambda: DEVICE.follow([1, np.nan], **MONITOR), "value 2 is nan"),
        (lambda: DEVICE.follow([[1, -1]], **MONITOR), "record must be one list"),
        (lambda: Device(SENSOR).follow([1], **MONITOR), "needs its cycle"),
        (lambda: Device(SENSOR, cycle=1e-16).follow([1, -1], m=5e15, gain=0), "reading 2"),
        (lambda: Device(SENSOR, cycle=0.1, delay=1e9).follow([1], **MONITOR), "delay may be"),
        (lambda: DEVICE.information(0.25, **MONITOR), "multiple of cycle"),
        (lambda: DEVICE.information(1, trajectories=1, **MONITOR), "trajectories"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(InputError, match=named):
        call()
