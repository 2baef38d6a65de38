import json

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from scratch import compute, datasets
from sensors import SPECTRA, random_model
from studies import DATASETS, ROOT, SMALL

from brightrate import Sensor, free
from brightrate.claims import (
    baselines,
    bound,
    instrument,
    kernel,
    monitoring,
    plain,
    relaxation,
    stored,
)
from brightrate.claims.claim import FALSE_ALARM, Tolerance, judge
from brightrate.claims.sdp import certified_rate, channel_extension_rate
from brightrate.claims.subject import Subject
from brightrate.config.load import load, nested
from brightrate.protocols.free import survival
from brightrate.protocols.grids import suitable
from brightrate.protocols.kernel import driver, table
from brightrate.protocols.meter import meter_angle


def with_verdict(rows, verdict):
    return {row["id"] for row in rows if row["verdict"] == verdict}


def failures(data):
    """All the claims but the slow semidefinite programs."""
    run = Subject(data, seed=1)
    rows = [
        row for group in (relaxation, instrument, monitoring) for row in group.claim.evaluate(run)
    ]
    rows += kernel.claim.evaluate(run)
    rows += baselines.claim.evaluate(run)
    return with_verdict(rows, "fail")


def claims_for(model, sensor, folder):
    settings = nested(suitable(sensor))
    times = settings["times"][9::15]
    settings["no_feedback"] |= {
        "monitor_rates": settings["no_feedback"]["monitor_rates"][::6],
        "sweep_trajectories": 1000 if len(sensor.rates) < 4 else 50,
        "final_trajectories": 1000 if len(sensor.rates) < 4 else 50,
        "convergence": {"dt": [], "times": times},
    }
    compute(load([], settings | {"model": model, "times": times}), folder, "claims")
    return json.loads((folder / "claims.json").read_text())


def test_every_claim_holds_for_the_paper(paper_run):
    rows = json.loads((paper_run / "claims.json").read_text())
    assert {row["verdict"] for row in rows} == {"pass"}
    assert all(
        row[key] is not None for row in rows for key in ("expected", "computed", "tolerance")
    )
    assert sum("false alarms" in row["reason"] for row in rows) * FALSE_ALARM < 1e-3
    page = (ROOT / "docs" / "paper-map.md").read_text("utf-8")
    assert [row["id"] for row in rows if f"`{row['id']}`" not in page] == []


@pytest.mark.parametrize("kind", SPECTRA)
@pytest.mark.parametrize("form", ["jumps", "matrix"])
@pytest.mark.slow
def test_general_claims_hold_on_random_models(kind, form, tmp_path):
    G, jumps, b = random_model(kind, seed=len(form))
    model = {form: (jumps if form == "jumps" else G).tolist(), "bright": b.tolist()}
    rows = claims_for(model, Sensor.from_jumps(jumps, b), tmp_path)
    assert [row for row in rows if row["verdict"] == "fail"] == []
    assert with_verdict(rows, "pass") >= {
        "lifetime",
        "bound_sdp",
        "kernel_exact",
        "feedback_protocol",
        "replayed_records",
    }
    assert "paper_rate" in with_verdict(rows, "not applicable")


def test_the_sdp_on_two_sensors_with_four_plain_modes():
    rates, b = np.array([1, 2, 3, 5.3]), np.full(4, 0.5)
    R = b**2 @ (1 / rates)
    pair = plain.System.of(b, np.diag(np.sqrt(rates * R))).copies(2)
    assert channel_extension_rate(pair) == pytest.approx(2, rel=1e-6)


def test_a_model_too_large_for_a_check_says_so(tmp_path):
    model = {"rates": [1, 9] * 10, "bright": [1] * 20}
    rows = {row["id"]: row for row in claims_for(model, Sensor.from_rates(**model), tmp_path)}
    assert "too large" in rows["bound_sdp"]["reason"]
    assert rows["bound_sdp"]["verdict"] == rows["replayed_records"]["verdict"] == "not checked"
    assert " not checked, " in (tmp_path / "claims.md").read_text("utf-8")
    assert rows["continuous_monitoring"]["verdict"] == "pass"


def in_qutip(kind):
    _, jumps, b = random_model(kind)
    ground, bright = qutip.basis(len(b) + 1, 0), qutip.Qobj(np.append(0, b))
    lowering = [ground * qutip.Qobj(np.append(0, row)).dag() for row in jumps]

    def solve(H, state, T, extra=()):
        options = {"atol": 1e-13, "rtol": 1e-11, "nsteps": 10**5}
        result = qutip.mesolve(H, state.proj(), [0, T], [*lowering, *extra], options=options)
        return result.final_state.full()

    return jumps, b, ground, bright, solve


@pytest.mark.parametrize("kind", ["complex", "singular", "degenerate"])
def test_free_dynamics_agree_with_qutip(kind):
    jumps, b, ground, bright, solve = in_qutip(kind)
    sensor, H = Sensor.from_jumps(jumps, b), 0.5j * (bright * ground.dag() - ground * bright.dag())
    assert 1 - solve(0 * H, bright, 0.7)[0, 0].real == pytest.approx(survival(sensor, 0.7), 1e-8)
    derivative = (solve(1e-4 * H, ground, 0.7) - solve(-1e-4 * H, ground, 0.7)) / 2e-4
    assert plain.qfi(np.array([ground.proj().full(), derivative])) == pytest.approx(
        free(sensor, 0.7)[0], 1e-6
    )


def test_the_averaged_state_approaches_qutips_master_equation():
    jumps, b, ground, bright, solve = in_qutip("complex")
    m, T, X = 0.5, 0.2, bright * ground.dag() + ground * bright.dag()
    exact, errors = solve(0 * X, ground, T, [np.sqrt(m / 2) * X]), []
    for steps in (3, 6, 12):
        meter = plain.kraus(b, meter_angle(m, T / steps))
        p, _, states = plain.branches(plain.System.of(b, jumps), meter, T / steps, steps)
        errors.append(abs(np.tensordot(p, states[:, 0], 1) - exact).max())
    assert_allclose(np.divide(errors[:-1], errors[1:]), 2, rtol=0.1)
    assert errors[-1] < 0.1 * (1 - exact[0, 0].real)


def test_planted_feedback_sign(finished, monkeypatch):
    assert not failures(datasets(finished.results))
    right = plain.feedback
    monkeypatch.setattr(plain, "feedback", lambda v, phi: right(v, -phi))
    red = failures(datasets(finished.results))
    assert red >= {"realignment", "feedback_protocol"}
    assert not red & {"completeness", "lifetime", "kernel_exact"}


def test_planted_factor_in_m_star(monkeypatch, tmp_path):
    monkeypatch.setattr(Sensor, "m_star", property(lambda sensor: 1 / sensor.R))
    red = failures(datasets(compute(load([SMALL]), tmp_path, *DATASETS)))
    assert red >= {"forced_rate", "fixed_point", "record_rate"}
    assert not red & {"lifetime", "realignment", "kernel_exact"}


@pytest.mark.parametrize("term", ["DRIVE", "FEED", "DRAIN", "DEPLETE"])
def test_planted_dropped_derivative_term(term, finished, monkeypatch):
    def without_term(*arguments):
        rows = table.constants(*arguments)
        rows[getattr(table, term)] = 0
        return rows

    monkeypatch.setattr(driver, "constants", without_term)
    assert failures(datasets(finished.results)) - {"kernel_sampled"} == {"kernel_exact"}


@pytest.mark.parametrize(
    ("dataset", "variable", "factor", "claim"),
    [
        ("analytic", "R", 1.000001, "lifetime"),
        ("analytic", "C", 1.000001, "optimal_response"),
        ("direct", "F", 1.00001, "continuous_monitoring"),
        ("direct", "F_finite", 1.000001, "feedback_protocol"),
        ("reset", "F", 0.999, "reset_optimal"),
        ("no_feedback", "F", 1.1, "fresh_sample"),
        ("sweep", "F", 1.5, "no_feedback_below_bound"),
        ("direct", "F", np.nan, "direct_below_bound"),
    ],
)
def test_planted_tampering(dataset, variable, factor, claim, finished):
    data = datasets(finished.results)
    data[dataset][variable] = data[dataset][variable] * factor
    assert claim in failures(data)


def test_the_sdp_does_not_lean_on_the_stored_rate(finished):
    data = datasets(finished.results)
    data["analytic"]["R"] = 1.001 * data["analytic"]["R"]
    outcome = bound.optimum(Subject(data, seed=1), sensors=1)
    assert outcome["verdict"] == "fail"
    assert outcome["computed"] == pytest.approx(5 / 9, rel=1e-5)


@pytest.mark.parametrize(
    ("relation", "holds"), [("=", "010"), ("≤", "110"), ("≥", "011"), ("<", "100"), (">", "001")]
)
def test_relations(relation, holds):
    verdicts = [judge(x, relation, 1, Tolerance(0.1, ""))["verdict"] for x in (0.8, 1.05, 1.2)]
    assert verdicts == ["pass" if flag == "1" else "fail" for flag in holds]


@pytest.mark.parametrize("levels", [3, pytest.param(6, marks=pytest.mark.thorough)])
def test_more_levels_leave_no_claim_unchecked(levels, tmp_path):
    model = {"rates": list(range(1, levels + 1)), "bright": [1] * levels}
    folder = compute(load([SMALL], {"model": model}), tmp_path, "claims")
    rows = json.loads((folder / "claims.json").read_text())
    assert with_verdict(rows, "not checked") | with_verdict(rows, "fail") == set()
    assert with_verdict(rows, "pass") >= {"additivity_three", "two_sensors"}

    data = datasets(folder)
    data["analytic"]["R"] *= 1.001
    data["direct"]["F_finite"] *= 1.001
    for module, name in (bound, "additivity_three"), (instrument, "two_sensors"):
        assert with_verdict(module.claim.evaluate(Subject(data, 1), only=[name]), "fail") == {name}


@pytest.mark.parametrize("kind", SPECTRA)
def test_the_certificate_and_the_pair_agree_with_the_routes_that_they_stand_in_for(kind):
    _, jumps, b = random_model(kind, seed=3)
    system = plain.System.of(b / np.linalg.norm(b), jumps)
    rate, beta = certified_rate(system, 1)
    assert (rate, beta) == pytest.approx((channel_extension_rate(system), 0), rel=1e-5, abs=1e-9)
    assert certified_rate(system, 3)[0] == pytest.approx(3 * rate)

    qutrit = plain.System.of(np.array([0.6, 0.8]), np.diag([1.0, 3.0]))
    local = instrument.corrected(np.array([0.6, 0.8]), 0.3)
    joint = np.array([np.kron(first, second) for first in local for second in local])
    expected = plain.realigned(qutrit.copies(2), joint, 0.1, [3, 20])
    assert_allclose(plain.realigned_pair(qutrit, local, 0.1, [3, 20]), expected, rtol=1e-9)


def test_a_measured_curve_leaves_no_claim_unchecked(tmp_path):
    t = np.arange(200) / 10
    curve = np.exp(-t / 2.5) + np.exp(-2 * t) + np.random.default_rng(0).normal(0.1, 0.004, len(t))
    np.savetxt(path := tmp_path / "curve.csv", np.c_[t, curve], delimiter=",", header="t_us,p")
    model = {"decay_curve": str(path), "signal": "population"}
    folder = compute(load([SMALL], {"model": model}), tmp_path / "run", "claims")
    rows = json.loads((folder / "claims.json").read_text())
    assert with_verdict(rows, "not checked") | with_verdict(rows, "fail") == set()
    assert "fitted_curve" in with_verdict(rows, "pass")
    assert "fitted_interval" in with_verdict(rows, "not applicable")

    data = datasets(folder)
    data["fit"]["lifetime"] *= 1.05
    assert "fitted_curve" in with_verdict(stored.fit_claim.evaluate(Subject(data, 1)), "fail")


def test_a_sample_too_small_to_judge_names_its_key(tmp_path):
    folder = compute(load([SMALL], {"no_feedback.sweep_trajectories": 300}), tmp_path, "claims")
    (row,) = (
        r for r in json.loads((folder / "claims.json").read_text()) if r["id"] == "fresh_sample"
    )
    assert "no_feedback.sweep_trajectories: 1000" in row["reason"]
