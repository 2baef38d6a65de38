"""The driven reset, slower meters, and devices whose rates lie far apart."""

import json
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from searches import random_device
from studies import TESTS

from brightrate import Device, InputError, Sensor, bound

DRIVEN = json.loads((TESTS / "data" / "driven-reset.json").read_text())


def qubit(t1, t2, thermal=0, **settings):
    sensor = Sensor.from_rates([1 / t1 / (1 + 2 * thermal)], [1])
    return Device(sensor, dephasing=1 / t2 - 0.5 / t1, thermal=thermal, **settings)


@pytest.mark.parametrize("case", DRIVEN, ids=lambda case: "+".join(case["device"]))
def test_the_driven_resets_reference_values(case):
    device = Device(Sensor.from_rates(**case["model"]), **case["device"])
    *settings, rate = case["driven_at"].values()
    assert_allclose(device.driven(*settings).rate, rate, rtol=1e-8)
    best = device.driven()
    assert_allclose(best.rate, case["driven_best"]["rate"], rtol=1e-7)
    assert_allclose(device.driven(best.drive, best.period, best.turn).rate, best.rate, rtol=1e-12)
    for name, value in zip(("drive", "period", "turn"), settings, strict=True):
        held = device.driven(**{name: value})
        assert getattr(held, name) == value
        assert rate <= held.rate <= best.rate * (1 + 1e-9)


def test_a_limit_at_no_drive_is_approached_by_the_largest_drive():
    device = qubit(100, 80)
    found = device.driven()
    assert 0.999 < found.rate / 53.186 < 0.9991
    assert device.driven(drive=1.1 * found.drive).rate < 0.999 * 53.186
    assert device.driven(drive=0).rate == pytest.approx(device.reset().rate)
    assert qubit(100, 200).driven().drive == 0


def test_a_slower_meter_is_tried_unless_its_settings_are_given():
    centre = qubit(6000, 2, efficiency=0.9, cycle=1, delay=5)
    found = centre.monitor()
    assert found.rate > replace(centre, cycle=6).monitor().rate > 0.187
    assert centre.monitor(found.m, found.gain).cycle == 1
    slowed = replace(centre, cycle=float(f"{found.cycle:.8g}"))
    assert slowed.monitor(found.m, found.gain).rate == pytest.approx(found.rate, rel=1e-6)


def test_the_search_finds_a_peak_near_a_projection():
    device = qubit(40000, 446, detuning=0.03, efficiency=0.28, cycle=15.2)
    assert device.monitor().rate >= device.monitor(0.0297, 0.618).rate > 2.33


@pytest.mark.parametrize("seed", range(12))
def test_better_hardware_never_gives_a_lower_rate(seed):
    device = random_device(seed)
    monitor, driven, reset = device._monitor().rate, device.driven().rate, device.reset().rate
    assert max(monitor, driven, reset) <= device.bound() * (1 + 1e-6)
    for change in (
        {"efficiency": device.efficiency**0.5},
        {"cycle": device.cycle and 0.7 * device.cycle},
        {"cycle": None},
        {"delay": 0},
    ):
        assert replace(device, **change)._monitor().rate >= monitor * (1 - 1e-6), change
    for change in {"readout_efficiency": 1}, {"dead_time": device.dead_time / 2}:
        better = replace(device, **change)
        assert better.driven().rate >= driven * (1 - 1e-6)
        assert better.reset().rate >= reset * (1 - 1e-9)


def exact_driven(t1, t2, thermal, dead_time, drive, period, turn):
    """The Bloch equations for (x, z, 1) in fifty digits, with z = 1 in the ground state."""
    with mpmath.workdps(50):
        t1, t2, thermal = map(mpmath.mpf, (t1, t2, thermal))

        def z(theta):
            rows = [[-1 / t2, theta, 0], [-theta, -1 / t1, 1 / t1 / (1 + 2 * thermal)], [0, 0, 0]]
            x, z, _ = mpmath.expm(mpmath.matrix(rows) * period) * mpmath.matrix([0, 1, 1])
            return z * mpmath.cos(turn) - x * mpmath.sin(turn)

        theta, step = mpmath.mpf(drive), mpmath.mpf(drive) / 10**12
        slope = (z(theta + step) - z(theta - step)) / (2 * step)
        return float(slope**2 / (1 - z(theta) ** 2) / (period + dead_time))


@pytest.mark.parametrize("spin", [(57, 2e-9, 0), (2e6, 1e-4, 0), (240, 0.01, 1e6)])
@pytest.mark.parametrize("dead_time", [0, 100])
def test_nuclear_spins(spin, dead_time):
    device, (t1, t2, thermal) = qubit(*spin, dead_time=dead_time), spin
    found = device.driven()
    exact = exact_driven(*spin, dead_time, found.drive, found.period, found.turn)
    assert found.rate == pytest.approx(exact, rel=1e-6)
    down, up = np.array([1 + thermal, thermal]) / (1 + 2 * thermal) / t1
    phase = 1 / t2 - 0.5 / t1
    roots = np.sqrt(np.array([down, up]) + 2 * phase)
    closed = (down + up + 2 * phase) / (roots @ np.sqrt([down, up])) ** 2
    assert device.bound() == pytest.approx(closed, rel=1e-6)
    assert device.monitor().rate == pytest.approx(t2 / 2, rel=1e-6 if not thermal else 1e-4)


def test_a_bound_that_rounding_makes_infinite_warns():
    U = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    L = U @ np.eye(3, k=1) @ U.T
    assert bound(L + L.T, [L]) < np.inf
    with pytest.warns(UserWarning, match=r"H lies \d.\de-0[78] of its size outside"):
        assert bound(np.round((L + L.T) / 3, 7), [L.round(7)]) == np.inf


@pytest.mark.parametrize("settings", [{"period": 0}, {"drive": np.nan}, {"turn": "x"}])
def test_errors_name_the_argument(settings):
    with pytest.raises(InputError, match=f"^{next(iter(settings))} must be"):
        qubit(1, 1).driven(**settings)


def test_a_best_cycle_just_short_of_continuous_is_found():
    device = Device(Sensor.from_rates([1], [1]), thermal=0.3, efficiency=0.83, smoothing=2)
    found = device.monitor()
    for factor in 0.9, 1.1:
        assert (
            replace(device, cycle=factor * found.cycle).monitor(found.m, found.gain).rate
            < found.rate
        )
