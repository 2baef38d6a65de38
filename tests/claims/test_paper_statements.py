"""Faults that only one claim is there to notice."""

import json

import numpy as np
import pytest
from scratch import compute, datasets
from studies import SMALL

from brightrate import Sensor
from brightrate.claims import baselines, bound, monitoring, samples
from brightrate.claims.claim import Tolerance, judge
from brightrate.claims.subject import Subject
from brightrate.config.load import load
from brightrate.protocols.no_feedback import stream
from brightrate.stages import sample


def row(module, name, data):
    (verdict,) = module.claim.evaluate(Subject(data, seed=1), only=[name])
    return verdict


@pytest.mark.slow
def test_a_final_sample_that_reuses_the_sweeps_random_numbers(monkeypatch, tmp_path):
    for module in sample, samples:
        monkeypatch.setattr(
            module, "stream", lambda key, dt: stream(key.replace("final", "sweep"), dt)
        )
    rows = json.loads((compute(load([SMALL]), tmp_path, "claims") / "claims.json").read_text())
    assert [row["id"] for row in rows if row["verdict"] == "fail"] == ["separate_streams"]


@pytest.mark.parametrize(
    ("name", "variable", "change"),
    [
        ("paper_step_size", "F_plain", 0.0095),
        ("paper_step_limit", "F_plain", 0.0095),
        ("paper_step_confirmed", "F_controlled", 0.0034),
    ],
)
def test_a_change_with_the_step_that_is_no_noise(name, variable, change, paper_run):
    data = datasets(paper_run)
    runs = data["convergence"]
    runs[variable][1, 0] = runs[variable][0, 0] + change * data["analytic"]["R"] * runs["T"][0]
    assert row(baselines, name, data)["verdict"] == "fail"
    assert row(baselines, name, data)["at"] == "dt = 0.01, T = 5"


def test_errors_too_small_to_explain_the_papers_change(paper_run):
    data = datasets(paper_run)
    data["convergence"]["F_plain_se"] /= 3
    assert row(baselines, "paper_step_noise", data)["verdict"] == "fail"


@pytest.mark.parametrize(
    ("module", "name", "dataset", "variable", "factor"),
    [
        (bound, "finite_uses", "direct", "F_finite", 1.02),
        (bound, "finite_uses_limit", "analytic", "R", 1.02),
        (monitoring, "exponential_approach", "analytic", "m_star", 1.001),
        (monitoring, "paper_finite_meter_gap", "direct", "F_finite", 0.98),
        (monitoring, "singular_relaxation", "direct", "F", 1.0001),
    ],
)
def test_a_false_variable(module, name, dataset, variable, factor, paper_run):
    data = datasets(paper_run)
    data[dataset][variable] = factor * data[dataset][variable]
    assert row(module, name, data)["verdict"] == "fail"


def test_a_monitor_that_is_wrong_for_a_qubit(paper_run, monkeypatch):
    right = monitoring.direct
    monkeypatch.setattr(monitoring, "direct", lambda sensor, T: right(sensor, 1.001 * T))
    assert row(monitoring, "qubit_case", datasets(paper_run))["verdict"] == "fail"


def test_an_inverse_that_takes_in_the_dark_level(paper_run, monkeypatch):
    right = Sensor.from_matrix
    monkeypatch.setattr(Sensor, "from_matrix", lambda G, b: right(G + 1e-4 * np.eye(len(b)), b))
    assert row(monitoring, "singular_relaxation", datasets(paper_run))["verdict"] == "fail"


def test_a_row_names_its_point_and_rounding_does_not_choose_it():
    def at(values):
        return judge(values, "=", 0, Tolerance(1, ""), m=[[0.1], [0.2]], T=[5, 10])["at"]

    assert at([[0, 0.5], [0.2, 0]]) == "m = 0.1, T = 10"
    assert at([[1e-6, 0], [0, 0]]) == at([[0, 1e-6], [0, 0]]) == "m = 0.2, T = 10"
    assert at([[1.001, 0.999], [0, 0]]) == "m = 0.1, T = 5"
    assert judge([0, 1, 0], "=", 0, Tolerance(2, ""))["at"] == "point 2 of 3"
