"""Any settings give a converged headline, or a warning whose advice mends it."""

import json
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from convergence import is_mended, run
from scratch import compute
from studies import Study

import brightrate
from brightrate import InputError, Sensor
from brightrate.claims import monitoring
from brightrate.claims.subject import Subject
from brightrate.config.load import load
from brightrate.engine.netcdf import decode_all
from brightrate.protocols import grids
from brightrate.reporting.figures.canvas import style
from brightrate.reporting.figures.fig2 import comparison
from brightrate.reporting.numbers import changes, doubts

PAPER = Sensor.from_rates([1, 9], [1, 1])
SMALL = {grids.SWEEP: 1000, grids.FINAL: 2000, grids.FINER_TIMES: [40], grids.FINER_DT: [0.01]}
SMALL |= {"times": [10, 40], grids.RATES: {"start": 0, "stop": 0.6, "step": 0.06}}
# The paper's headline, from its full samples.
CONVERGED = 0.4489
IN_SECONDS = {
    "model": {"rates": [1e4, 9e4], "bright": [1, 1], "time_unit": "s"},
    "times": {"start": 1e-4, "stop": 4e-3, "step": 1e-4},
    **{grids.DT: 2e-6, grids.DIRECT_DT: [5e-6], grids.FINER_DT: [1e-6], grids.FINER_TIMES: [4e-3]},
}


def datasets(folder):
    return decode_all({path.name: path.read_bytes() for path in folder.glob("*.nc")})


@pytest.mark.parametrize(
    ("edit", "key", "words"),
    [
        ({grids.DT: 0.5, grids.FINAL: 20_000}, grids.DT, "too long"),
        ({grids.RATES: {"start": 0.6, "stop": 1.2, "step": 0.1}}, grids.RATES, "lower edge"),
        ({grids.RATES: [0, 0.1]}, grids.RATES, "upper edge"),
        ({grids.RATES: {"start": 0, "stop": 3, "step": 0.75}}, grids.RATES, "falls between"),
        ({grids.RATES: [0, 24]}, grids.RATES, "2 rates cannot show"),
        ({grids.FINER_TIMES: [10]}, grids.FINER_TIMES, "not checked at T = 40"),
        ({grids.FINER_DT: []}, grids.FINER_DT, "not checked at T = 40"),
        (IN_SECONDS, "times", "typed in s"),
    ],
)
def test_a_warning_names_its_key_and_its_advice_mends_it(edit, key, words):
    config = load([], SMALL | edit)
    (doubt,) = run(config).doubts
    assert (doubt.key, words in doubt.text) == (key, True)
    assert is_mended(config, doubt)


def test_sound_grids_are_quiet_and_their_budget_holds():
    found = run(load([], SMALL))
    assert found.doubts == []
    assert abs(found.headline - CONVERGED) < found.total < 0.02


def test_a_second_peak_far_from_the_grid_is_found():
    two_peaks = {"model": {"rates": [1, 200], "bright": [0.09, 1]}, grids.DIRECT_DT: [0.01]}
    few = {"times": [20], grids.FINER_TIMES: [20], grids.SWEEP: 64, grids.FINAL: 64}
    for estimator in "plain", "controlled":
        config = load([], SMALL | two_peaks | few | {grids.ESTIMATOR: estimator})
        found = run(config)
        (doubt,) = found.doubts
        assert (doubt.key, found.total) == (grids.RATES, None)
        assert "too low: a rough sample at m = 38" in doubt.text
    assert is_mended(config, doubt)


def test_a_bias_that_is_certain_but_harmless_is_listed_and_not_warned_of():
    sharp = {grids.ESTIMATOR: "controlled", grids.SWEEP: 256, grids.FINAL: 20_000}
    found = run(load([], SMALL | sharp | {grids.DT: 0.1, grids.DIRECT_DT: [0.1]}))
    assert found.doubts == []
    assert 10 * found.sampling < abs(found.headline - CONVERGED) < found.total < 0.002


@pytest.mark.thorough
def test_a_study_starts_sharp(command):
    command("init", ".", "--rates", "1", "5", "--bright", "2", "1")
    sampling = load([Path("config.yaml")]).no_feedback
    assert (sampling.estimator, sampling.final_trajectories) == ("controlled", 1024)
    assert "arning" not in Study(Path.cwd()).run("--strict")
    assert (
        json.loads(Path("results/sensor/numbers.json").read_text())["no_feedback"]["error"] < 2.5e-4
    )


def test_the_paper_is_quiet_and_quotes_its_budget(paper_run):
    assert doubts.of(datasets(paper_run)) == []
    numbers = json.loads((paper_run / "numbers.json").read_text())
    sampling, total = numbers["no_feedback"]["error"], numbers["budget_total"]["value"]
    assert 2 * sampling < total < 10 * sampling


def test_a_mending_that_no_run_can_afford_says_what_it_would_cost():
    model = {"rates": [1e-6, 1], "bright": [1e-3, 1]}
    few = {grids.SWEEP: 16, grids.FINAL: 16, grids.FINER_DT: []}
    config = load([], {"model": model, **grids.suitable(Sensor.from_rates(**model), few)})
    (doubt,) = run(config).doubts
    assert (doubt.key, doubt.mend) == ("times", {})
    assert "cannot afford" in doubt.text
    assert "0.445 of the bound here, and 0.9" in doubt.text


@pytest.mark.parametrize(
    "given",
    [
        "times: {start: 1, stop: 10, step: 1}",
        "times: [0.33, 7, 12.5]",
        "no_feedback.dt: 0.3",
        "no_feedback: {monitor_rates: [0, 1, 80], convergence: {times: [7.5]}}",
        "direct.dt: [0.03]",
    ],
)
@pytest.mark.parametrize("model", ["model: {rates: [1, 4], bright: [1, 1]}", ""])
def test_the_grids_of_init_follow_those_that_are_given(command, model, given):
    Path("mine.yaml").write_text(f"{model}\n{given}")
    command("init", "study", "--config", "mine.yaml")
    written = Path("study/config.yaml")
    assert load([written]) == load([written, Path("mine.yaml")])
    assert load([written]).no_feedback.convergence.times[-1] in (load([written]).times[-1], 7.5)


def test_a_dotted_key_in_a_file_changes_one_part(tmp_path):
    (file := tmp_path / "config.yaml").write_text(
        "model.rates: [1, 4]\ntimes.stop: 80\nuser: {a.b: 1}\n"
        "no_feedback: {dt: 0.05, convergence.dt: [0.001]}\nno_feedback.dt: 0.01\n"
    )
    config = load([file])
    assert (config.model.given(), config.times[-1]) == ({"rates": [1, 4], "bright": [1, 1]}, 80)
    assert (config.no_feedback.dt, config.no_feedback.convergence.dt) == (0.01, (0.001,))
    assert config.user == {"a.b": 1}


def test_a_change_is_told_in_the_models_units():
    def numbers(**values):
        return {name: {"value": x, "error": None, "text": f"{x:g}"} for name, x in values.items()}

    old = numbers(R=0.55556, gamma_1=1, finite_meter=0.98)
    new = numbers(R=0.34178, gamma_1=0.59, finite_meter=0.97)
    told = changes.headline(old, new, resampled=False)
    assert told["R"] == "0.55556 → 0.57929, in the model's units"
    assert told["finite_meter"] == "0.98 → 0.97"


@pytest.mark.parametrize(("unit", "meant"), [("Hz", "s"), ("MHz", "us"), ("1/ns", "ns")])
def test_a_unit_of_rate_is_no_unit_of_time(unit, meant, tmp_path):
    config = load([], {"model": {"rates": [1, 9], "bright": [1, 1], "time_unit": unit}})
    (warning,) = json.loads(datasets(compute(config, tmp_path, "model"))["model"].attrs["warnings"])
    assert (
        f"no unit of time. If the rates are inverse lifetimes in {unit}, give {meant};" in warning
    )


def test_fig_2_keeps_the_peak_of_an_uneven_grid(tmp_path):
    times = [1, 2, 3, 5, 10, 20, 40, 70, 100, 200]
    config = load([], SMALL | {"times": times, grids.SWEEP: 64, grids.FINAL: 64})
    data = datasets(compute(config, tmp_path, "analytic", "reset", "direct", "no_feedback"))
    for xscale, least in ("linear", 9), ("log", 10):
        with style():
            (axes,) = comparison(data, 3.375, xscale).axes
        squares, circles = (
            next(line for line in axes.lines if line.get_marker() == marker) for marker in "so"
        )
        assert max(circles.get_ydata()) == pytest.approx(0.74, abs=0.01)
        assert min(len(squares.get_xdata()), len(circles.get_xdata())) >= least


def test_the_papers_squares_are_even_and_a_small_step_is_written_as_a_power(paper_run):
    data = datasets(paper_run)
    data["direct"]["dt"] = np.array([1e-7])
    with style():
        (axes,) = comparison(data, 3.375).axes
    (squares,) = (line for line in axes.lines if line.get_marker() == "s")
    assert set(np.diff(squares.get_xdata())) == {2}
    assert r"1\times10^{-7}" in squares.get_label()


def test_a_very_short_time_is_right_or_refused():
    with pytest.raises(InputError, match=r"too short.*begin at 0\.01 or later"):
        brightrate.no_feedback(PAPER, 1e-7, m=0.2, dt=1e-8)
    answers = []
    for T, m, steps in product(10.0 ** np.arange(-10, -2), [1e-9, 1e-3, 0.2], [10, 1000]):
        with suppress(InputError):
            F = brightrate.no_feedback(PAPER, T, m=m, dt=T / steps, trajectories=64).F
            answers.append(F[0] / brightrate.free(PAPER, T)[0])
    assert len(answers) >= 12
    assert answers == pytest.approx(np.ones(len(answers)), rel=2e-4)


@pytest.mark.parametrize(
    "bad",
    [
        *({"m": m} for m in (None, np.linspace(0, 1, 3), np.inf, "0.2", 1j)),
        *({"dt": dt} for dt in ([0.1, 0.05], None, np.nan)),
        *({"trajectories": n} for n in ("100", None, 2.5)),
        *({"seed": "1"}, {"sensor": [1, 9]}, {"times": [1j]}),
    ],
)
def test_a_bad_argument_is_named(bad):
    good = {"sensor": PAPER, "times": 1, "m": 0.2, "dt": 0.1}
    (name,) = bad
    with pytest.raises(InputError, match=f"^{name} must"):
        brightrate.no_feedback(**good | bad)
    if name in ("sensor", "times"):
        for function in brightrate.direct, brightrate.free, brightrate.reset, brightrate.optimum:
            with pytest.raises(InputError, match=f"^{name} must"):
                function(**{"sensor": PAPER, "times": 1} | bad)


def test_the_cost_of_singular_relaxation_does_not_follow_the_rates(monkeypatch, tmp_path):
    solve, evaluations = monitoring.solve_ivp, []

    def counting(*arguments, **options):
        evaluations.append((solution := solve(*arguments, **options)).nfev)
        return solution

    monkeypatch.setattr(monitoring, "solve_ivp", counting)
    for ratio in 1e3, 1e7:
        config = load([], {"model": {"rates": [1, ratio], "bright": [1, 1]}, "times.stop": 400})
        subject = Subject(datasets(compute(config, tmp_path / str(ratio), "analytic", "direct")))
        (row,) = monitoring.claim.evaluate(subject, only=["singular_relaxation"])
        assert row["verdict"] == "pass"
    assert evaluations[1] < 2 * evaluations[0]


def test_advice_for_a_key_that_is_set_already_names_its_line(study):
    study.append("config.yaml", "no_feedback.convergence.times: [4]\n")
    line = len((study.folder / "config.yaml").read_text().splitlines())
    said = study.run()
    assert f"line {line} of config.yaml already sets no_feedback.convergence.times" in said
    study.append("config.yaml", "no_feedback.convergence.times: [4, 10]\n")
    assert f"line {line} has it too" in study.run(fails=True)


def test_two_warnings_can_be_pasted_together():
    config = load([], SMALL | {grids.DT: 0.5, grids.FINAL: 20_000, grids.RATES: [0, 0.1]})
    found = run(config).doubts
    assert [doubt.key for doubt in found] == [grids.DT, grids.RATES]
    assert not found[0].mend.keys() & found[1].mend.keys()
    assert all(is_mended(config, doubt, *found) for doubt in found)


def test_an_early_edge_does_not_hide_a_headline_that_is_too_low():
    edit = {
        "times": [1, 40],
        "model.rates": [1],
        "model.bright": [1],
        grids.ESTIMATOR: "controlled",
    }
    (doubt,) = run(load([], SMALL | edit | {grids.RATES: [0.05, 0.35, 0.6]})).doubts
    assert "including T = 1, so no feedback may be too low. At the last T it is" in doubt.text


def test_free_evolution_is_called_a_transient(tmp_path):
    edit = {"times": [0.5, 1], grids.FINER_TIMES: [1], grids.RATES: [0, 2, 4]}
    folder = compute(load([], SMALL | edit), tmp_path, "summary")
    assert (
        "at m = 0\nNote:    no feedback is free evolution" in (folder / "summary.txt").read_text()
    )
    assert "The last is sampled" not in (folder / "report.html").read_text()
