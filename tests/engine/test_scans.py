import csv
from pathlib import Path

import pytest
import xarray as xr
from studies import ROOT, Study, listing

from brightrate import InputError, open_run
from brightrate.config import runs
from brightrate.config.load import Layers, load
from brightrate.config.yaml_text import render

QUICK = "no_feedback: {monitor_rates: [0.3], sweep_trajectories: 99, convergence: {dt: []}}"


def settings(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text)
    return runs.resolve(Layers([ROOT / "config.yaml", tmp_path / "mine.yaml"], {}))


def test_a_scan_and_a_further_entry(study):
    def add(line):
        with (study.folder / "config.yaml").open("a") as file:
            print(line, file=file)

    add(f"scan:\n  r2: {{model: {{rates: [2, 4], bright: [1, 1]}}, {QUICK}}}")
    assert study.jobs_run() == {"scan", "scan_plot", "report", "summary"}
    entry, run = Study(study.folder, "small-r2"), open_run(study.folder / "results" / "small-r2")
    scan = xr.load_dataset(study.results / "scan.nc").sel(entry="r2")
    assert (scan.R, scan.C, scan.m_star, scan.gamma_1) == pytest.approx((0.75, 0.625, 2 / 3, 2))
    for protocol in "direct", "reset", "no_feedback":
        assert scan[protocol] == pytest.approx(run[protocol].F.sel(T=10).item() / 7.5)
    (row,) = csv.DictReader((study.results / "scan.csv").read_text().splitlines())
    assert (row["entry"], float(row["direct"])) == ("r2", scan.direct)
    assert list(open_run(study.results)["scan"].entry) == ["r2"]

    add("  zoé: {seed: 2}")
    planned = {line.split(":")[0] for line in study.run("-n").splitlines() if ": " in line}
    assert planned == {"small-zoé", "scan", "scan_plot", "report", "summary"}
    before, text = entry.finished(), (study.folder / "config.yaml").read_text()
    (study.folder / "config.yaml").write_text(text.partition("scan:")[0])
    assert study.jobs_run() == {"report", "summary"}
    assert not list(study.results.glob("scan.*"))
    assert entry.finished() == before


def test_the_short_form_varies_one_key(tmp_path):
    found = settings(tmp_path, "scan: {model.rates: [[1, 2], [1, 4]], no_feedback.dt: [0.01]}")
    assert list(found) == ["paper", "paper-rates_1_2", "paper-rates_1_4", "paper-dt_0.01"]
    assert found["paper-rates_1_4"]["model"] == {"rates": [1, 4], "bright": [1, 1]}
    assert found["paper-dt_0.01"]["no_feedback"]["dt"] == 0.01
    config = load([tmp_path / "mine.yaml"])
    (tmp_path / "again.yaml").write_text(render(config))
    assert load([tmp_path / "again.yaml"]) == config


def test_an_entrys_curve_is_relative_to_its_file(tmp_path):
    (tmp_path / "a.csv").write_text("")
    found = settings(tmp_path, "scan: {a: {model: {decay_curve: a.csv, signal: emission}}}")
    assert Path(found["paper-a"]["curve"]["path"]).samefile(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("scan", "message"),
    [
        ("{ok: {}, dark: {model: {rates: [0], bright: [1]}}}", "entry dark: model: bright must"),
        ("{typo: {sed: 2}}", "entry typo: sed: unknown key; did you mean seed?"),
        ("{short: {times: [1]}}", "entry short: no_feedback.convergence.times"),
        ("{a/b: {}}", "entry a/b: name: must be one folder name"),
        ("{a: {name: b}}", "entry a: must hold settings other than name"),
        ("{a: 3}", "entry a: must hold settings"),
        ("{seed: [2, 2]}", "entry seed_2: a scan may have 200 entries, each with its own name"),
        ("{seed: []}", "entry seed: its list of values is empty"),
        ("{a: {model: {decay_curve: none.csv, signal: emission}}}", "entry a: cannot read"),
    ],
)
def test_a_bad_entry_is_refused_by_name(tmp_path, scan, message):
    with pytest.raises(InputError, match=r"mine\.yaml") as error:
        settings(tmp_path, f"scan: {scan}")
    assert message in str(error.value)


def test_a_list_of_scans_is_their_cross_product(tmp_path):
    scan = "scan: [{seed: [2, 3]}, {times.stop: [41], big: {figures: {width: 7}}}]"
    found = settings(tmp_path, scan)
    names = [f"seed_{seed}-{other}" for seed in (2, 3) for other in ("stop_41", "big")]
    assert found["paper"]["scan"] == names
    last = found["paper-seed_3-stop_41"]
    assert (last["seed"], last["times"][-1], last["figures"]["width"]) == (3, 41, 3.375)
    assert found["paper-seed_2-big"]["figures"]["width"] == 7
    (tmp_path / "again.yaml").write_text(render(config := load([tmp_path / "mine.yaml"])))
    assert load([tmp_path / "again.yaml"]) == config


def test_two_short_keys_with_one_value_stay_apart(tmp_path):
    found = settings(tmp_path, "scan: {direct.dt: [0.01], no_feedback.dt: [0.01, 0.005]}")
    assert found["paper"]["scan"] == ["dt_0.01", "no_feedback.dt_0.01", "dt_0.005"]


@pytest.mark.thorough
def test_entries_share_their_jobs_and_a_failed_one_is_marked(study):
    study.edit(
        "src/brightrate/stages/device_rates.py",
        "    device = Device",
        "    1 / 0\n    device = Device",
    )
    study.append("config.yaml", "scan: {bad: {device: {efficiency: 0.5}}, figures.dpi: [60]}")
    assert "stage device failed" in study.run("--keep-going", fails=True)
    logs = (study.folder / "results" / "small-dpi_60" / "logs").glob("*.log")
    computed = {log.stem for log in logs if "taken from the store" not in log.read_text()}
    assert computed == {"figures", "report", "summary"}
    bad, good = csv.DictReader((study.results / "scan.csv").read_text().splitlines())
    assert (bad["entry"], bad["status"], bad["R"]) == ("bad", "failed", "")
    assert (good["status"], float(good["R"])) == ("ok", pytest.approx(5 / 9))

    before = listing(study.folder / "results")
    assert "is an entry of the scan" in study.run("-C", "name=small-bad", "scan=", fails=True)
    assert listing(study.folder / "results") == before


def test_an_entry_leaves_a_separate_run_of_its_name_alone(study):
    study.run("--config", "name=small-v1", "seed=5", "model")
    before = listing(study.folder / "results")
    study.append("config.yaml", "scan: {v1: {seed: 2}}")
    assert "would take over results/small-v1/" in study.run(fails=True)
    assert listing(study.folder / "results") == before
