"""Every stored number has a claim that notices when it is false."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scratch import compute, datasets
from studies import DATASETS, SMALL

from brightrate.claims import (
    baselines,
    beyond,
    collective,
    controls,
    device_cases,
    estimation,
    kernel,
    monitoring,
    optimum,
    relaxation,
    samples,
    shares,
    stored,
)
from brightrate.claims.claim import Claims
from brightrate.claims.subject import Subject
from brightrate.common.datasets import Dataset
from brightrate.config.load import load
from brightrate.engine import netcdf
from brightrate.protocols.compared import PROTOCOLS
from brightrate.protocols.controlled import ESTIMATORS
from brightrate.protocols.kernel.driver import Kernel
from brightrate.protocols.moments import Moments

# The errors that must not get through: 0.1% in a deterministic value, and these in sampled ones.
BEYOND = ["optimum", "imperfections", "winners", "estimation", "shares", "collective", "break_even"]
SAMPLED = {"F": 0.02, "mean": 0.02, "F_se": 0.25, "squares": 0.56}
SAMPLED |= {f"F_{name}{end}": SAMPLED[f"F{end}"] for name in ESTIMATORS for end in ("", "_se")}
# The others look at the jobs' parts alone.
OF_CONTROLS = [each for each in controls.claim if each[1].__name__ != "repeated_controls"]


def parts_of(folder):
    paths = sorted(folder.glob("parts/*.nc"))
    return {path.stem: netcdf.decode(path.read_bytes(), path.name) for path in paths}


def lies(name, dataset, only=None):
    """Each variable falsified whole, and in its first, middle and last entry alone."""
    for variable, truth in dataset.items():
        if truth.dtype.kind not in "fi" or only not in (None, variable):
            continue
        size = SAMPLED.get(variable, 1e-3) if "F_se" in dataset or "mean" in dataset else 1e-3
        if variable == "cycle" and truth.size > 1:  # a slower meter's optimum is very flat
            size = 0.01
        shift = size * np.where(np.isfinite(truth) & (abs(truth) > 1e-14), truth, 1)
        if variable == "best_turn":  # an angle near 0, whose relative error means nothing
            shift = np.full_like(truth, 0.01)
        for place in [..., *([0, truth.size // 2, -1] if truth.size > 1 else [])]:
            false = np.array(truth, dtype=float)
            false.reshape(-1)[place] += shift.reshape(-1)[place]
            yield (
                f"{name}.nc: {variable}[{place}]",
                Dataset(dataset | {variable: false}, dataset.attrs),
            )


def fails(claim, run):
    return Claims([claim]).evaluate(run)[0]["verdict"] == "fail"


def unnoticed(data, groups, names, only=None):
    """`groups(data)` pairs claims with their subject. The last claim to notice is tried first."""
    missed, order = [], []
    for name in names:
        for lie, dataset in lies(name, data[name], only):
            checks = [
                (claim, run) for claims, run in groups(data | {name: dataset}) for claim in claims
            ]
            checks.sort(key=lambda pair: -order.index(pair[0]) if pair[0] in order else 1)
            caught = next((claim for claim, run in checks if fails(claim, run)), None)
            if caught:
                order = [claim for claim in order if claim != caught] + [caught]
            else:
                missed.append(lie)
    return missed


def test_every_variable_of_the_paper_is_checked(paper_run):
    data, parts = datasets(paper_run), parts_of(paper_run)

    def groups(data):
        run = Subject(data, 1, parts)
        return [
            (samples.claim[:2], run),
            (OF_CONTROLS, run),
            (stored.claim, run),
            (baselines.claim, run),
            (relaxation.claim + monitoring.claim, run),
        ]

    assert set(data) == set(DATASETS)
    assert unnoticed(data, groups, data) == []
    extra = data | {"reset": Dataset(data["reset"] | {"new": np.ones(())}, data["reset"].attrs)}
    assert "reset.nc: new[Ellipsis]" in unnoticed(extra, groups, ["reset"])


@pytest.mark.parametrize("name", ["device", *(f"beyond/{part}" for part in BEYOND)])
def test_every_variable_beyond_the_paper_is_checked(name, real):
    data = datasets(real.results)
    assert set(data) == {*DATASETS, "device", *(f"beyond/{part}" for part in BEYOND)}
    slow = ("monitor_sampled", "optimum_attained")

    def groups(false):
        if name == "device":
            claims, run = device_cases.claim, device_cases.bench(Subject(false, 1))
        else:
            own = {"optimum": optimum, "estimation": estimation, "shares": shares}
            own["collective"] = collective
            part = own.get(name.removeprefix("beyond/"), beyond)
            claims, run = part.claim, Subject(false, 1)
            if part is beyond:  # to be quick, look only at the first cases that were touched
                run, honest = beyond.bench(run), beyond.bench(Subject(data, 1)).cases
                touched = [x for x, y in zip(run.cases, honest, strict=True) if x != y]
                run.cases = [*touched[:3], *touched[-2:], honest[1], honest[-1]]
        return [([(where, check) for where, check in claims if check.__name__ not in slow], run)]

    assert not any(fails(claim, run) for claims, run in groups(data) for claim in claims)
    assert unnoticed(data, groups, [name]) == []


@pytest.mark.parametrize(
    ("lacking", "name"),
    [("reset", "rates_below_bound"), ("monitor", "rates_below_bound"), ("cycle", "cycles_allowed")],
)
def test_a_variable_that_is_missing_does_not_pass_for_zero(lacking, name, real):
    data = datasets(real.results)

    def verdict():
        bench = device_cases.bench(Subject(data, 1))
        return device_cases.claim.evaluate(bench, only=[name])[0]

    assert verdict()["verdict"] == "pass"
    del data["device"][lacking]
    assert verdict()["verdict"] == "fail"
    assert lacking in verdict()["reason"]


def red(folder):
    subject = Subject(datasets(folder), 1, parts_of(folder))
    rows = samples.claim.evaluate(subject) + controls.claim.evaluate(subject)
    return {row["id"] for row in rows if row["verdict"] != "pass"}


@pytest.mark.parametrize(("mean", "squares"), [(1.02, 1), (1, 1.25**2)])
def test_an_error_in_the_samplers_statistics(mean, squares, monkeypatch, tmp_path):
    right = Moments.of

    def wrong(values):
        size, true_mean, true_squares = right(values)
        return Moments(size, mean * true_mean, squares * true_squares)

    monkeypatch.setattr(Moments, "of", wrong)
    assert "repeated_samples" in red(compute(load([SMALL]), tmp_path, "scout", "convergence"))


def test_a_control_whose_mean_is_not_0(monkeypatch, tmp_path):
    right = Kernel.run_controlled

    def wrong(kernel, *arguments, **options):
        values, likelihood = right(kernel, *arguments, **options)
        values[:, 5] += 0.5 * values[:, 5].std(axis=-1, keepdims=True)
        return values, likelihood

    monkeypatch.setattr(Kernel, "run_controlled", wrong)
    assert red(compute(load([SMALL]), tmp_path, "scout", "convergence")) == {
        "controlled_against_plain"
    }
    (row,) = kernel.claim.evaluate(Subject(datasets(tmp_path)), only=["controls_unbiased"])
    assert row["verdict"] == "fail"


@pytest.mark.parametrize("name", ["controls", "with_F", "among"])
def test_a_false_sum_of_the_controls(name, finished):
    parts = parts_of(finished.results)
    parts["final-0"][name] = parts["final-0"][name] * 1.001
    subject = Subject(datasets(finished.results), 1, parts)
    assert controls.claim.evaluate(subject, only=["repeated_controls"])[0]["verdict"] == "fail"


def test_an_error_that_the_kernel_makes_only_on_long_records(finished, monkeypatch):
    assert red(finished.results) == set()
    right = Kernel.run

    def wrong(kernel, stops, *seeds):
        F, likelihood = right(kernel, stops, *seeds)
        return F * np.where(stops > 400, 1.001, 1)[:, None], likelihood

    monkeypatch.setattr(Kernel, "run", wrong)
    assert "replayed_records" in red(finished.results)


def test_a_sample_that_is_consistent_but_biased(paper_run):
    data = deepcopy(datasets(paper_run))
    data["sweep"]["F"][17] *= 1.1
    run = Subject(data, 1, parts_of(paper_run))
    assert samples.claim.evaluate(run, only=["independent_sample"])[0]["verdict"] == "fail"


def unchecked_curves(protocols, data, parts):
    """Those of these curves of Fig. 2 that could be false while all claims pass."""

    def groups(false):
        run = Subject(false, 1, parts)
        claims = samples.claim[:2], OF_CONTROLS[:1], stored.claim, baselines.claim, monitoring.claim
        return [(group, run) for group in claims]

    return [
        protocol.name
        for protocol in protocols
        if unnoticed(data, groups, [protocol.dataset], only=protocol.variable)
    ]


def test_each_curve_of_fig2_has_a_claim(finished):
    data, parts = datasets(finished.results), parts_of(finished.results)
    data["toy"] = Dataset(
        {"T": data["reset"]["T"], "F": data["reset"]["F"] / 2}, data["reset"].attrs
    )
    toy = replace(PROTOCOLS[2], name="toy", dataset="toy")
    assert unchecked_curves([*PROTOCOLS, toy], data, parts) == ["toy"]
