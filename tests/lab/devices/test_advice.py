"""A device on the command line and in the workflow."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from studies import ROOT

from brightrate import Device, Sensor, open_run
from brightrate.common.archives import read_archive
from brightrate.config.load import load
from brightrate.engine.netcdf import decode_all
from brightrate.engine.task import RuleSettings, Task
from brightrate.stages.beyond import break_even
from brightrate.verify.archive import account

TRANSMON = "--t1 100 --t2 80 --thermal 0.01 --efficiency 0.5 --cycle 1 --delay 0.4 --dead-time 3"


def device_of(command, flags):
    return json.loads(command("rate", *flags.split(), "--json"))["device"]


def test_the_transmon(command):
    result = json.loads(command("rate", *TRANSMON.split(), "--json", "--plot", "a.png"))
    device, ideal = result.pop("device"), json.loads(command("rate", "--t1", "102", "--json"))
    assert result == pytest.approx(ideal)
    rates = [device["bound"], *(device[name]["rate"] for name in ("monitor", "reset", "driven"))]
    assert rates == pytest.approx((87.3308736, 16.4717556, 31.1080939, 43.0546644), rel=1e-6)
    assert (device["best"], device["recommended"]) == ("reset", "driven")
    assert (device["hz_per_root_hz"], device["break_even_efficiency"]) == (None, None)
    equal = {"monitor": 16.4717556, "driven": 16.0308456, "reset": 15.5540469}
    assert device["equal_detectors"] == pytest.approx(equal | {"recommended": "monitor"})
    factors = [round(row["factor"], 6) for row in device["budget"]]
    assert (len(factors), device["budget"][0]["setting"]) == (6, "dephasing")
    assert factors == sorted(factors, reverse=True)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_the_monitor_ties_with_the_better_reset_at_break_even(command):
    flags = "--t1 100 --t2 150 --thermal 0.01 --cycle 1 --delay 1.4 --dead-time 9 --efficiency"
    tie = device_of(command, f"{flags} 0.5")["break_even_efficiency"]
    device = device_of(command, f"{flags} {tie}")
    assert device["driven"]["rate"] > device["reset"]["rate"]
    assert device["monitor"]["rate"] == pytest.approx(device["driven"]["rate"], rel=1e-6)
    # That tie is with a perfect readout, and the verdict goes by one with 1% errors.
    assert device["recommended"] == device["equal_detectors"]["recommended"] == "monitor"


def test_measured_times_include_the_leak(command):
    device = device_of(command, "--t1 100 --t2 200 --leak 0.005 --repump 1")
    rates = device["bound"], device["monitor"]["rate"], device["reset"]["rate"]
    assert rates == pytest.approx((200, 100, 81.45288))


def test_times_with_units(command):
    typed = "--t1 100us --t2 0.08ms --cycle 1µs --delay 400ns --dead-time 3us"
    typed += " --thermal 0.01 --efficiency 0.5"
    device = device_of(command, typed)
    assert device["hz_per_root_hz"] == pytest.approx(24.26, abs=0.005)
    assert device == device_of(command, f"{TRANSMON} --time-unit us")
    in_ms = device_of(command, f"{typed} --time-unit ms")
    assert in_ms["hz_per_root_hz"] == pytest.approx(device["hz_per_root_hz"])
    assert in_ms["bound"] == pytest.approx(device["bound"] / 1000)
    ideal = json.loads(command("rate", "--rates", "2", "--time-unit", "ms", "-T", "1 s", "--json"))
    assert (ideal["time"], ideal["time_unit"]) == (1000, "ms")
    config = ROOT / "examples" / "transmon.yaml"
    typed, stored = (
        device_of(command, f"--config {config} {x}") for x in ("--dead-time 3000ns", "")
    )
    assert typed["reset"] == stored["reset"]


def test_a_curves_times_with_units(command):
    t = np.arange(400)
    counts = np.random.default_rng(0).poisson(1e4 * np.exp(-t / 40) + 5)
    np.savetxt("bins.txt", counts)
    np.savetxt("times.csv", np.c_[t * 0.1, counts], header="t_ns,counts", delimiter=",")
    for file, more in ("bins.txt", ["--bin-width", "0.1ns"]), ("times.csv", []):
        flags = "--signal", "emission", "--stop", "0.03us", "--json", "--no-plot", *more
        fit = json.loads(command("fit", file, *flags))
        assert (fit["window"][1], fit["time_unit"]) == (pytest.approx(30), "ns")


def test_the_example_config_is_the_transmon(command):
    flags = *TRANSMON.split(), "--readout-errors", 0.01, 0.03, "--time-unit", "us"
    by_config = command("rate", "--config", ROOT / "examples" / "transmon.yaml")
    assert by_config.splitlines()[:-1] == command("rate", *flags).splitlines()[:-1]


def test_what_the_user_is_told(command):
    assert "assumes an ideal sensor" in command("rate", "--t1", "1")
    assert "Build the monitor" in command("rate", "--t1", "1", "--efficiency", "0.95")
    text = command("rate", "--rates", "1", "9", "--bright", "1", "1", "--leak", "0.1", "0")
    assert "leak and no repump" in text
    assert "No efficiency would" in text
    assert "little time to settle" in text
    assert "tells the excited levels apart" in text
    assert "lasts 1e+09 or more on average, and until then the monitor reaches 100," in command(
        "rate", "--t1", "100", "--leak", "1e-9"
    )
    assert "Build the reset" in command("rate", "--t1", "1", "--efficiency", "0.5")
    text = command("rate", "--t1", "57", "--t2", "2e-9")
    assert "5.2e-09% of the bound" in text
    assert "good to 1e-05" in text
    assert len(next(line for line in text.splitlines() if "no dephasing" in line).split()) == 6


def test_init_writes_the_device(command):
    command("init", "study", *TRANSMON.split(), "--readout-errors", 0.01, 0.03)
    ours, example = (
        load([path]) for path in (Path("study/config.yaml"), ROOT / "examples/transmon.yaml")
    )
    assert ours.device.given() == {k: pytest.approx(x) for k, x in example.device.given().items()}
    assert ours.model.rates == pytest.approx(example.model.rates)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--t1 1 --t2 2.1", "--t2 may be at most twice --t1"),
        ("--t2 1", "--t2 needs --t1"),
        ("--t1 1 --t2 1 --dephasing 1", "--dephasing does not go with it"),
        ("--t1 1 --efficiency 0", "device.efficiency: must be greater than 0"),
        ("--t1 1 --efficiency 1.5", "device.efficiency: must be less than or equal to 1"),
        ("--t1 1 --leak -1", "leak must be finite and not negative"),
        ("--t1 1 --thermal -1", "device.thermal: must be greater"),
        ("--t1 1 --detuning 1 2", "detuning must be one number, since there is one excited level"),
        ("--t1 1 --leak 1", "--t1 includes the leak"),
        ("--t1 1us --cycle 1", "--t1 has a unit but --cycle has none"),
        ("--rates 1 --cycle 1us", "name it with --time-unit"),
        ("--t1 1us --time-unit ticks", "cannot be converted to the unit ticks"),
        ("--t1 1 --cycle 1 --smoothing 500", "smoothing may be 9"),
    ],
)
@pytest.mark.parametrize("verb", ["rate", "init a"])
def test_impossible_input_gets_one_line(command, verb, words, cause):
    (line,) = command(*verb.split(), *words.split(), fails=True).splitlines()
    assert cause in line


def test_a_device_reruns_nothing_of_the_ideal_sensor(real):
    jobs = {
        job for job in json.loads((real.folder / "jobs.json").read_text()) if "beyond" not in job
    }
    own = {"device", "check-device", "device_plot"}
    assert jobs == {*own, "numbers", "report", "summary", "archive"}
    assert "The real sensor" in (real.results / "report.html").read_text("utf-8")
    assert "Device:  Build the " in (real.results / "summary.txt").read_text("utf-8")


def test_what_lies_beyond_the_paper(real):
    for table, least in ("beyond/claims.json", 12), ("device_claims.json", 8):
        claims = json.loads((real.results / table).read_text())
        assert len(claims) >= least
        assert {row["verdict"] for row in claims} == {"pass"}
    run = open_run(real.results / "archive.zip")
    assert run["beyond/optimum"].deficit == pytest.approx(0.16909, abs=1e-5)
    assert run["beyond/estimation"].theta_half == pytest.approx(0.755, abs=5e-4)
    rows = list(csv.DictReader((real.results / "beyond" / "winners.csv").read_text().splitlines()))
    assert {float(row["monitor_over_reset"]) > 1 for row in rows} == {True, False}


def test_verify_checks_those_results_too(real, tmp_path):
    fresh = shutil.copytree(
        real.results, tmp_path / "small", ignore=shutil.ignore_patterns("archive.*")
    )
    files, top = read_archive(real.results / "archive.zip"), "results/small/"
    forged = {
        f"{top}beyond/winners.png": files[f"{top}beyond/optimum.png"],
        f"{top}beyond/report.html": files[f"{top}beyond/report.html"].replace(b"1.2155", b"1.2"),
        f"{top}device.nc": files[f"{top}device.nc"].replace(b"no delay", b"no leaks"),
    }
    for changes in {}, forged:
        found = account(files | changes, fresh)
        assert {name for name, finding in found.items() if finding.verdict == "wrong"} == set(
            changes
        )


def test_the_headline_numbers_beyond_the_paper_are_true_and_reach_the_export(
    real, tmp_path, command
):
    study = real.copy(tmp_path / "study")
    numbers = json.loads((study.results / "beyond/numbers.json").read_text())
    assert numbers["beyond_deficit"]["text"] == "0.16909"
    sensor = Sensor.from_rates([1, 9], [1, 1])
    for name in "efficiency", "delay":
        device = Device(sensor, **{name: numbers[f"beyond_break_even_{name}"]["value"]})
        assert device.monitor().rate == pytest.approx(device.reset().rate, rel=1e-5)

    shutil.rmtree(study.results / "beyond")
    (study.folder / "a.tex").write_text(r"\brValue[3]{beyond_useful_range}")
    study.append("config.yaml", "\nexport: out\nmanuscript: a.tex\n")
    study.run("export")
    exported = (study.folder / "out/numbers.tex").read_text()
    assert all(f"br@value@{name}" in exported for name in numbers)
    assert r"\newcommand{\brBeyondDeficit}{\ensuremath{0.16909}}" in exported
    assert (study.folder / "out/beyond/imperfections_delay.pdf").exists()
    found = json.loads(command("diff", ROOT / "results/published", study.results, "--json"))
    assert numbers.keys() <= found["numbers"].keys()


def test_a_tie_that_does_not_exist_is_said_to_be_missing(finished, monkeypatch):
    monkeypatch.setattr(break_even, "DELAYS", np.array([1e-3]))
    model = {"model.nc": (finished.results / "model.nc").read_bytes()}
    task = Task(finished.results, RuleSettings({}), model, [])
    ties = decode_all(break_even.run(task))["beyond/break_even"]
    assert ties["imperfection"].tolist() == ["efficiency"]
    assert "no beyond_break_even_delay" in task.warnings[0]
