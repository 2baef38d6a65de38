import numpy as np
import pytest
from numpy.testing import assert_allclose

from brightrate import InputError, Sensor, direct, free, no_feedback, reset
from brightrate.protocols.direct import long_time_deficit
from brightrate.protocols.reset import long_run

PAPER, QUBIT = Sensor.from_rates([1, 9], [1, 1]), Sensor.from_rates([1], [1])


def test_deterministic_values_match_the_reference(reference):
    T = reference["T"]
    assert_allclose(reset(PAPER, T).F, reference["reset_F"], rtol=1e-9)
    assert_allclose(direct(PAPER, T), reference["direct_F"], rtol=1e-9)
    for dt, F in reference["finite_meter_F"].items():
        assert_allclose(direct(PAPER, T, dt=float(dt)), F, rtol=1e-9)
    # The reference gives these two to fewer digits.
    assert_allclose(reset(PAPER, T).tau_opt, reference["reset_tau_opt"], atol=5e-6)
    assert_allclose(long_time_deficit(PAPER), reference["direct_deficit_at_long_times"], atol=5e-9)


def test_sampled_values_match_the_reference(reference):
    for row in reference["no_feedback_sampled"]:
        F, error = np.ravel(
            no_feedback(PAPER, row["T"], m=row["m"], dt=row["dt"], trajectories=8000)
        )
        RT = PAPER.R * row["T"]
        assert abs(F / RT - row["F_over_RT"]) < 4.5 * np.hypot(error / RT, row["se"])
        assert error / RT == pytest.approx(row["se"] * (row["n"] / 8000) ** 0.5, rel=0.1)


def test_the_qubit_in_closed_form():
    T = np.array([0, 0.3, 2, 50])
    assert_allclose(free(QUBIT, T), 4 * (1 - np.exp(-T / 2)) ** 2)
    assert_allclose(direct(QUBIT, T), T - (1 - np.exp(-2 * T)) / 2, atol=1e-15)
    assert_allclose(long_run(QUBIT), (0.8145, 2.5129), atol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_no_scanned_period_beats_the_search(seed):
    rng = np.random.default_rng(seed)
    rates = 10 ** rng.uniform(0, 3, 3)
    # Weights that grow with the rate give each mode a local optimum of its own.
    sensor = Sensor.from_rates(rates, np.sqrt(rates) * rng.uniform(0.7, 1.3, 3))
    for T in 10 ** rng.uniform(-2, 1, 4):
        tau = np.geomspace(min(T, 1e-4), T, 50_000)
        scanned = np.max(T // tau * free(sensor, tau) + free(sensor, T % tau))
        assert scanned * (1 - 1e-12) <= reset(sensor, T).F[0] < scanned * 1.001


def test_protocols_work_in_the_users_units():
    fast, T = Sensor.from_rates([1e6, 9e6], [1, 1]), np.array([4.0, 1.0])
    assert_allclose(direct(fast, T / 1e6, dt=5e-8) * 1e12, direct(PAPER, T, dt=0.05))
    assert_allclose(reset(fast, T / 1e6).F * 1e12, reset(PAPER, T).F)
    ours = no_feedback(fast, T / 1e6, m=3e5, dt=2e-8, trajectories=100).F
    assert_allclose(ours * 1e12, no_feedback(PAPER, T, m=0.3, dt=0.02, trajectories=100).F)


def test_no_monitoring_is_free_evolution_with_no_error():
    F, error = no_feedback(PAPER, [1, 3], m=0, dt=0.02)
    assert_allclose(F, free(PAPER, [1, 3]))
    assert not error.any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: free(PAPER, [-1]), "not negative"),
        (lambda: direct(PAPER, 1, dt=0.3), "multiple of dt"),
        (lambda: direct(PAPER, 2, dt=1), "dt ≤ 0.555 would do"),
        (lambda: no_feedback(PAPER, 1, m=-1, dt=0.1), "not be negative"),
        (lambda: no_feedback(PAPER, 1, m=1, dt=0.1, trajectories=1), "from 2 up"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
