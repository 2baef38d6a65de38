import json
import warnings

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from sensors import SPECTRA, random_model
from studies import TESTS

from brightrate import Device, InputError, Sensor, bound, direct, optimum
from brightrate.claims import plain
from brightrate.claims.sdp import channel_extension_rate
from brightrate.lab.devices import bound as solver
from brightrate.lab.devices.cases import variants
from brightrate.protocols.optimum import settling_time
from brightrate.protocols.reset import long_run

REFERENCE = json.loads((TESTS / "data" / "real-sensors.json").read_text())
QUBIT, PAPER = Sensor.from_rates([1], [1]), Sensor.from_rates([1, 9], [1, 1])
DOWN, X, Z = np.array([[0, 1], [0, 0]]), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
POWERS = dict.fromkeys(["dephasing", "leak", "repump", "detuning"], -1)
POWERS |= dict.fromkeys(["cycle", "delay", "dead_time"], 1)


def device_of(case, unit=1):
    model = {
        key: np.array(value, dtype=object).astype(complex) for key, value in case["model"].items()
    }
    jumps = model["jumps"] if "jumps" in model else np.diag(model["rates"] ** 0.5)
    settings = {
        key: np.multiply(x, unit ** POWERS.get(key, 0)) for key, x in case["device"].items()
    }
    return Device(Sensor.from_jumps(jumps / unit**0.5, model["bright"]), **settings)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize("case", REFERENCE["devices"], ids=lambda case: "+".join(case["device"]))
def test_the_reference_values_in_any_unit(case, unit):
    device, at, best = device_of(case, unit), case["monitor_at"], case["monitor_best"]
    assert_allclose(device.bound() / unit, case["bound"], rtol=1e-6)
    assert_allclose(device.monitor(at["m"] / unit, at["gain"]).rate / unit, at["rate"], rtol=1e-8)
    monitor, reset = device.monitor(), device.reset()
    assert_allclose(reset.rate / unit, case["reset"]["rate"], 1e-8)
    assert_allclose(reset.period / unit, case["reset"]["period"], 1e-3)
    if monitor.cycle == device.cycle:
        assert_allclose(monitor.rate / unit, best["rate"], 1e-8)
        assert_allclose([monitor.m * unit, monitor.gain], [best["m"], best["gain"]], rtol=1e-3)
    else:  # the reference is for the device's own cycle
        assert monitor.cycle > (device.cycle or 0)
        assert monitor.rate / unit > best["rate"]


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize("case", REFERENCE["optimum"])
def test_the_optimum(case, unit):
    sensor = Sensor.from_rates(np.divide(case["rates"], unit), case["bright"])
    assert_allclose(optimum(sensor, np.multiply(case["T"], unit)) / unit**2, case["F"], rtol=1e-8)
    assert_allclose(settling_time(sensor) / unit, case["settles_at"], rtol=1e-8)


@pytest.mark.parametrize("kind", SPECTRA)
def test_ideal_hardware_gives_the_papers_answers(kind):
    sensor = Sensor.from_jumps(*random_model(kind)[1:])
    device, T = Device(sensor), np.geomspace(1e-3, 100, 30)
    monitor, reset = device.monitor(), device.reset()
    assert_allclose([device.bound(), monitor.rate], sensor.R, rtol=1e-6)
    assert_allclose([monitor.m, monitor.gain], [sensor.m_star, 1], rtol=1e-3)
    assert_allclose([reset.rate, reset.period], long_run(sensor), rtol=1e-4)
    best = optimum(sensor, T)
    assert np.all(
        (direct(sensor, T) <= best * (1 + 1e-9)) & (best <= np.minimum(sensor.R * T, T**2))
    )
    assert_allclose(optimum(sensor, [0, 1e-30]), [0, 1e-60])


def test_closed_forms_of_the_monitor():
    assert_allclose(Device(PAPER, dephasing=0.5).monitor().rate, (1 / 2 + 1 / 10) / 2, 1e-8)
    for sensor, tie, half in (QUBIT, 0.8018, 0.534), (PAPER, 0.7624, 0.755):
        assert variants(Device(sensor), ())["break-even"].device.efficiency == pytest.approx(
            tie, abs=1e-4
        )
        assert_allclose(Device(sensor).monitor(sensor.m_star, 1, half).rate, sensor.R / 2, 2e-3)
    assert_allclose(Device(QUBIT, cycle=1e-12).monitor().rate, 1, 1e-8)
    assert Device(QUBIT, efficiency=0.5).monitor(gain=1).gain == 1
    assert Device(QUBIT).monitor(m=0.3).m == 0.3


def test_closed_forms_of_the_bound():
    for down, up, phase in 10 ** np.random.default_rng(0).uniform(-5, 5, (40, 3)):
        jumps = [down**0.5 * DOWN, up**0.5 * DOWN.T, (phase / 2) ** 0.5 * Z]
        roots = np.sqrt(np.array([down, up]) + 2 * phase)
        along_x = (down + up + 2 * phase) / (roots @ np.sqrt([down, up])) ** 2
        assert_allclose(
            [bound(X / 2, jumps), bound(Z / 2, jumps)], [along_x, 4 / roots.sum() ** 2], 1e-6
        )
    pair = plain.System.of(np.ones(1), np.ones((1, 1))).copies(2)
    assert_allclose(
        [bound(pair.H, pair.jumps), bound(pair.H, pair.jumps.sum(axis=0))], [2, 1], 1e-6
    )
    leaky = plain.System.of(np.array([1, 0]), np.eye(2))
    assert (
        bound(leaky.H, [np.eye(3)[:, [2]] @ np.eye(3)[[1]]])
        == bound(X, [])
        == bound(X, [Z])
        == np.inf
    )
    assert bound(np.eye(2), [Z]) == 0
    assert_allclose(bound(qutip.sigmax() / 2, [2 * qutip.destroy(2)]), 0.25, 1e-6)


def test_the_bound_agrees_with_a_general_solver_on_random_lindbladians():
    rng = np.random.default_rng(0)
    for _ in range(15):
        d = rng.integers(2, 5)
        H, *jumps = rng.normal(size=(rng.integers(d + 1, d + 4), d, d, 2)) @ [1, 1j]
        system = plain.System(H + H.conj().T, np.array(jumps))
        assert_allclose(bound(system.H, jumps), channel_extension_rate(system), rtol=1e-5)


@pytest.mark.parametrize("phase", [1, 1j])
def test_real_problems_give_the_bound_of_their_complex_images(phase):
    rng, finite = np.random.default_rng(2), []
    for _ in range(40):
        d = rng.integers(2, 5)
        H, *jumps = rng.normal(size=(rng.integers(2, d + 4), d, d))
        H = phase * H + np.conj(phase * H).T
        U = np.linalg.qr(rng.normal(size=(d, d, 2)) @ [1, 1j])[0]
        expected = bound(U @ H @ U.conj().T, U @ jumps @ U.conj().T)
        assert_allclose(bound(H, jumps), expected, rtol=2e-6)
        finite.append(expected < np.inf)
    assert 0 < sum(finite) < len(finite)


def test_rounding_in_a_real_jump_cancels_no_signal():
    assert bound(1j * (DOWN - DOWN.T), [X + 3e-16 * DOWN]) == np.inf


def test_the_bound_is_never_returned_uncertified(monkeypatch):
    with pytest.raises(ArithmeticError, match="may be rounding"):
        bound(Z + 1e-10 * X, [Z])
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    with pytest.raises(ArithmeticError, match="could not be certified"):
        Device(PAPER, thermal=0.1, dephasing=0.5).bound()


def test_no_protocol_beats_the_bound_on_random_devices():
    rng = np.random.default_rng(1)
    for kind in [*SPECTRA] * 2:
        sensor = Sensor.from_jumps(*random_model(kind, rng.integers(99))[1:])
        names = ["dephasing", "thermal", "leak", "detuning", "dead_time"]
        settings = {name: 10 ** rng.uniform(-4, 1) for name in names if rng.random() < 0.6}
        device = Device(sensor, **settings, repump=1)
        assert 0 < max(device.monitor().rate, device.reset().rate) <= device.bound() * (1 + 1e-6)


def test_what_cannot_be_followed_exactly_says_so():
    with pytest.warns(UserWarning, match="leak and no repump"):
        assert Device(QUBIT, leak=0.1).monitor().rate == 0
    for settings, why in ({}, "needs a cycle"), ({"cycle": 1e-4}, "can be followed below"):
        with pytest.warns(UserWarning, match=why):
            found = Device(QUBIT, delay=0.1, **settings).monitor(0.4, 0.9)
        with warnings.catch_warnings(action="error"):
            assert Device(QUBIT, delay=0.1, cycle=found.cycle).monitor(0.4, 0.9).rate == found.rate


def test_collapse_operators_count_only_their_excited_levels():
    g, *excited = (qutip.basis(3, level) for level in (2, 0, 1))
    sensor = Sensor.from_jumps([g * excited[0].dag(), 3 * g * excited[1].dag()], sum(excited))
    rates = [Device(each, dephasing=[0.1, 2]).reset().rate for each in (sensor, PAPER)]
    assert rates[0] == pytest.approx(rates[1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Device(PAPER, efficiency=0), "efficiency must be above 0 and at most 1"),
        (lambda: Device(PAPER, readout_efficiency=1.1), "readout_efficiency must be above 0"),
        (lambda: Device(PAPER, leak=[1, -1]), "leak must be finite and not negative, but is -1"),
        (lambda: Device(PAPER, thermal=np.nan), "thermal must be finite"),
        (lambda: Device(PAPER, detuning=np.array([1j, 0])), "detuning must be one number"),
        (lambda: Device(PAPER, dephasing=[1, 2, 3]), "each of the 2 excited levels, but has 3"),
        (lambda: Device(PAPER, smoothing=1.5), "smoothing must be a whole number"),
        (lambda: Device(PAPER, smoothing=99, cycle=1), "smoothing may be 7"),
        (lambda: Device(PAPER, cycle=0), "cycle must be positive"),
        (lambda: Device(PAPER, dephasing=1e12), "may differ by a factor"),
        (lambda: Device(Sensor.from_rates([1] * 13, [1] * 13)), "may have 12 excited levels"),
        (lambda: Device(PAPER, cycle=1).monitor(m=1), "2·m·dt must be at most 1"),
        (lambda: bound(DOWN, [DOWN]), "H must be Hermitian"),
        (lambda: bound(X, [np.eye(3)]), "jumps must be 2 by 2"),
    ],
)
def test_errors_name_the_setting(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
