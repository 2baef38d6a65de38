import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scratch import compute, datasets
from studies import ROOT

import brightrate
from brightrate import Sensor
from brightrate.config.load import load
from brightrate.config.schema import Config
from brightrate.protocols.grids import suitable


@pytest.mark.parametrize(
    "flags",
    [
        ["--rates", "1", "9", "--bright", "1", "-1j"],
        ["--rates", "1,9", "--bright", "[0.6 + 0.8i, -1e0]"],
        ["--jumps", "1,0", "0,-3", "--bright", "1,1"],
        ["--matrix", "5 4; 4 5", "--bright", "1", "0"],
        ["--matrix", "[[5, 4j], [-4j, 5]]", "--bright", "0,1"],
        ["--config", ROOT / "config.yaml"],
    ],
)
def test_rate(command, flags):
    result = json.loads(command("rate", *flags, "--sensors", "4", "--time", "45", "--json"))
    expected = {"R": 5 / 9, "m_star": 0.9, "C": 41 / 81, "sensitivity": 0.1}
    assert {key: result[key] for key in expected} == pytest.approx(expected)
    assert result["gain_over_single_exponential"] == pytest.approx(25 / 9)
    assert result["gain_over_reset"] == pytest.approx(1 / 0.751, rel=1e-3)


def test_rate_prints_the_users_units(command):
    assert command("rate", "--config", ROOT / "examples" / "qubit.yaml").split()[:2] == ["R", "200"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rate", "give a model"),
        ("rate --rates 1 9", "needs bright"),
        ("rate --rates 1 x --bright 1 1", "entry 2: must be a finite number"),
        ("rate --rates 1 -9 --bright 1 1", "not negative"),
        ("rate --rates 1 --time 0", "must be positive"),
        ("rate --config none.yaml", "No such file"),
        ("init a --rates 0 --bright 1", "ker G"),
        ("run", "no config.yaml here"),
        ("verify none.zip", "No such file"),
    ],
)
def test_errors_name_the_cause_and_leave_nothing(command, words, cause):
    assert cause in command(*words.split(), fails=True)
    assert not list(Path().iterdir())


def test_init_starts_the_paper_and_overwrites_nothing(command):
    command("init", "a b/c")
    config = Path("a b/c/config.yaml")
    assert load([config]) == Config()
    config.write_text("seed: 7")
    assert "exists" in command("init", "a b/c", "--rates", "2", fails=True)
    assert config.read_text() == "seed: 7"


def test_init_keeps_what_a_config_sets(command):
    Path("mine.yaml").write_text(
        "seed: 7\nmodel: {rates: [1, 900], bright: [1, 9]}\nno_feedback: {final_trajectories: 50}"
    )
    command("init", "study", "--config", "mine.yaml")
    config = load([Path("study/config.yaml")])
    assert (config.seed, config.no_feedback.final_trajectories) == (7, 50)
    assert config.no_feedback.dt < 0.001


def test_suitable_grids_pass_the_checks_for_any_model():
    rng = np.random.default_rng(0)
    for _ in range(200):
        k = rng.integers(1, 11)
        model = {
            "rates": list(10 ** rng.uniform(-3, 3, k)),
            "bright": list(10 ** rng.uniform(-3, 0, k)),
        }
        config = load([], suitable(Sensor.from_rates(**model)) | {"model": model})
        assert config.times[-1] / config.no_feedback.dt <= 80_000


@pytest.mark.parametrize("model", ["3e6 --bright 1", "1 1000 --bright 1 1", "1 30 --bright 1 4"])
def test_the_optimum_lies_inside_the_grid_that_init_writes(command, model):
    command("init", ".", "--rates", *model.split())
    config = load([Path("config.yaml")], {"no_feedback": {"sweep_trajectories": 256}})
    sweep = datasets(compute(config, Path("run"), "sweep"))["sweep"]
    best = sweep["F"].argmax(axis=0)
    assert 0 < best[-1] <= best.max() < len(sweep["m"]) - 1


@pytest.mark.thorough
def test_a_measured_curve_is_the_first_stage_and_is_tracked_and_archived(study, command):
    def measure(path, lifetime):
        t = np.linspace(0, 100, 60)
        y = np.exp(-t / lifetime) + np.random.default_rng(0).normal(0, 0.002, 60)
        np.savetxt(path, np.c_[t, y], delimiter=",", header="t_us,p1")

    measure("T1 <b>&.csv", 20)
    command("init", "new", "--decay-curve", "T1 <b>&.csv", "--signal", "population")
    assert load([Path("new/config.yaml")]).model.decay_curve == "new/data/T1 <b>&.csv"
    shutil.copytree("new/data", study.folder / "data")
    model = "model: {decay_curve: 'data/T1 <b>&.csv', signal: population}"
    study.edit("config.yaml", "name: small", f"name: small\n{model}")
    assert " us, m_star" in study.run("archive")

    run = brightrate.open_run(study.results / "archive.zip")
    assert 1 / run["model"].gamma_1.item() == pytest.approx(20, rel=0.01)
    page = (study.results / "report.html").read_text("utf-8")
    assert "T1 &lt;b&gt;&amp;.csv" in page
    assert "The measured curve" in page
    output = command("verify", study.results / "archive.zip", "--rerun")
    assert "fit.nc" in output.partition("NOT CHECKED")[0]
    measure(study.folder / "data" / "T1 <b>&.csv", 21)
    assert "fit: settings changed: curve.sha256" in study.run("-n")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--rates 1 --bright 1 1", "must have 1 entry, like rates"),
        ("--rates 1 --cycle 1 --smoothing 500", "for 1 excited level, but"),
    ],
)
def test_a_count_of_one_is_singular(command, words, said):
    assert said in command("rate", *words.split(), fails=True)
