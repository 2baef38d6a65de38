"""The controlled estimator: the same mean as the plain one, a smaller error, and an honest one."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from studies import TESTS

from brightrate import InputError, Sensor, free, no_feedback
from brightrate.protocols import controlled
from brightrate.protocols.moments import JointMoments, pool
from brightrate.protocols.no_feedback import sample, sample_with_controls

PAPER = Sensor.from_rates([1, 9], [1, 1])
REFERENCE = json.loads((TESTS / "data" / "controlled.json").read_text())


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: f"{case['rates']} at {case['dt']}")
def test_it_agrees_with_a_separate_implementation_and_gains_more(case):
    sensor = Sensor.from_rates(case["rates"], case["bright"])
    given = {"times": case["times"], "m": case["m"], "dt": case["dt"], "trajectories": 4096}
    F, F_se = no_feedback(sensor, **given, estimator="controlled")
    assert np.all(abs(F - case["F"]) < 4 * np.hypot(F_se, case["F_se"]))
    assert np.all((no_feedback(sensor, **given).F_se / F_se) ** 2 > case["variance_gain"])


def test_it_is_the_constant_of_a_least_squares_fit():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(9, 200)) * np.arange(1, 10)[:, None]
    values[0] += 3 + values[1:4].sum(axis=0)
    basis = np.column_stack([np.ones(200), *values[1:]])
    (constant, *_), (residual,), *_ = np.linalg.lstsq(basis, values[0])
    error = np.sqrt(residual / 191 * np.linalg.inv(basis.T @ basis)[0, 0])
    F, F_se = controlled.estimate(JointMoments.of(values))
    assert (F, F_se) == pytest.approx((constant, error * (1 + 0.7 / 200**0.5)))


def test_its_trajectories_are_the_plain_ones_however_they_are_split():
    def draw(function, which):
        return function(PAPER, np.array([2.0, 1.0]), 0.3, 0.05, 1, "any", which)

    whole = draw(sample_with_controls, range(5000))
    parts = [draw(sample_with_controls, range(i, min(i + 2048, 5000))) for i in (0, 2048, 4096)]
    assert_array_equal(controlled.estimate(pool(parts)), controlled.estimate(whole))
    assert_allclose(whole.first[1:], draw(sample, range(5000))[1:], rtol=1e-12)


@pytest.mark.parametrize("size", [64, 256])
def test_its_interval_holds_as_often_as_it_says(size):
    given = {"m": 0.36, "dt": 0.1, "estimator": "controlled"}
    truth = no_feedback(PAPER, 5, trajectories=2**18, seed=0, **given).F
    found = (no_feedback(PAPER, 5, trajectories=size, seed=i, **given) for i in range(1, 1001))
    held = np.mean([abs(F - truth) < 1.96 * F_se for F, F_se in found])
    assert abs(held - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 1000)


def test_too_small_a_sample_is_plain_and_says_so():
    given = {"m": 0.36, "dt": 0.1, "trajectories": 63}
    with pytest.warns(UserWarning, match="63 trajectories are too few.*plain one was used"):
        found = no_feedback(PAPER, 5, **given, estimator="controlled")
    assert_allclose(found, no_feedback(PAPER, 5, **given), rtol=1e-12)


@pytest.mark.parametrize("m", [0, 1e-12, 1e-5, 0.3, 5])
def test_first_steps_and_meters_from_none_to_projective(m):
    times, given = [0, 0.1, 0.2, 0.3, 4], {"m": m, "dt": 0.1, "trajectories": 1000}
    F, F_se = no_feedback(PAPER, times, **given, estimator="controlled")
    plain = no_feedback(PAPER, times, **given)
    assert np.all(F_se <= plain.F_se * (1 + 1e-9))
    assert np.all(abs(F - plain.F) <= 4 * plain.F_se + 1e-12 * F)
    if m < 1e-9:
        assert_allclose(F, free(PAPER, times), rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_the_unit_of_time_does_not_matter(unit):
    def fraction(unit):
        sensor = Sensor.from_rates([1 / unit, 9 / unit], [1, 1])
        given = {"m": 0.36 / unit, "dt": 0.1 * unit, "trajectories": 500, "estimator": "controlled"}
        return np.divide(no_feedback(sensor, 5 * unit, **given), unit**2)

    assert_allclose(fraction(unit), fraction(1), rtol=1e-6)


def test_another_estimator_is_refused():
    with pytest.raises(InputError, match='estimator must be "plain" or "controlled"'):
        no_feedback(PAPER, 1, m=0.2, dt=0.1, estimator="Controlled")
