"""A device on the command line and in the workflow."""

import csv
import json
import shlex
import shutil
from pathlib import Path

import pytest
from studies import ROOT

from brightrate import open_run
from brightrate.pipeline.config.load import load
from brightrate.publication.zipped import read_archive
from brightrate.verify.archive import account

TRANSMON = "--t1 100 --t2 80 --thermal 0.01 --efficiency 0.5 --cycle 1 --delay 0.4 --dead-time 3"


def test_the_transmon(command):
    result = json.loads(command("rate", *TRANSMON.split(), "--json", "--plot", "a.png"))
    device, ideal = result.pop("device"), json.loads(command("rate", "--t1", "102", "--json"))
    assert result == pytest.approx(ideal)
    rates = device["bound"], device["monitor"]["rate"], device["reset"]["rate"]
    assert rates == pytest.approx((87.3308736, 16.4717556, 31.1080939), rel=1e-6)
    assert device["best"] == "reset"
    factors = [row["factor"] for row in device["budget"]]
    assert (len(factors), device["budget"][0]["setting"]) == (6, "dephasing")
    assert factors == sorted(factors, reverse=True)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    at_tie = [*TRANSMON.split(), "--efficiency", device["break_even_efficiency"], "--json"]
    assert json.loads(command("rate", *at_tie))["device"]["monitor"]["rate"] == pytest.approx(
        rates[2]
    )


def test_the_page_shows_what_the_command_prints(command):
    page = (ROOT / "docs" / "real-sensors.md").read_text("utf-8")
    line, _, shown = page.split("```console\n$ brightrate ")[1].partition("\n")
    assert command(*shlex.split(line)) == shown.partition("```")[0]
    assert command("rate", "--config", ROOT / "examples" / "transmon.yaml") == command(
        *shlex.split(line)
    )


def test_what_the_user_is_told(command):
    assert "assumes an ideal sensor" in command("rate", "--t1", "1")
    assert "Build the monitor" in command("rate", "--t1", "1", "--efficiency", "0.95")
    text = command("rate", "--rates", "1", "9", "--bright", "1", "1", "--leak", "0.1", "0")
    assert "leak and no repump" in text
    assert "No efficiency would" in text


def test_init_writes_the_device(command):
    command("init", "study", *TRANSMON.split())
    ours, example = (
        load([path]) for path in (Path("study/config.yaml"), ROOT / "examples/transmon.yaml")
    )
    assert ours.device.given() == pytest.approx(example.device.given())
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
        ("--t1 1 --detuning 1 2", "detuning must be one number, or one for each of the 1"),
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
    assert jobs == {"device", "check-device", "device_plot", "report", "summary", "archive"}
    assert "The real sensor" in (real.results / "report.html").read_text("utf-8")
    assert "Device:  Build the reset" in (real.results / "summary.txt").read_text("utf-8")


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
