import json
import os
import resource
import shutil
import signal
import time
from functools import partial
from pathlib import Path

import pytest
from studies import differing, products

from brightrate import InputError
from brightrate.common.files import write_atomically
from brightrate.engine import receipts, session
from brightrate.engine.job import Execution


def test_a_run_ends_with_its_headline_numbers(finished):
    lines = (finished.folder / "output.txt").read_text().splitlines()
    assert lines[-5].startswith("R = 0.55556")
    assert "0 fail" in lines[-3]
    assert lines[-2] == "Figures: results/small/figures/"


def test_kill_and_ctrl_c_lose_nothing_and_one_core_equals_two(study, finished):
    shutil.rmtree(study.results)
    # A shell that runs the tests in the background has them ignore Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    kept, foreground = {}, {"start_new_session": True, "preexec_fn": listen}
    for stop in (signal.SIGKILL, signal.SIGINT):
        process = study.start("-m", "brightrate", "run", "--cores", "1", **foreground)
        while len(study.finished()) < len(kept) + 3:
            assert process.poll() is None
            time.sleep(0.02)
        if stop == signal.SIGKILL:
            os.killpg(process.pid, signal.SIGSTOP)
            assert "in use by another run" in study.run(fails=True)
        os.killpg(process.pid, stop)
        assert "Traceback" not in process.communicate()[0]
        assert process.returncode == (130 if stop == signal.SIGINT else -stop)
        kept = study.finished()
    again = study.jobs_run("--cores", "1")
    # Snakemake removes the output of a job that Ctrl-C reaches just as it finishes.
    assert len(again & set(kept)) <= 1
    assert differing(products(study.results), products(finished.results)) == []


def test_a_disk_that_refuses_a_write(study, finished):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    (study.results / "report.html").unlink()
    assert "report.html" in study.run(fails=True, preexec_fn=small_disk)
    assert not (study.results / "report.html").exists()
    assert study.jobs_run() == {"report", "summary"}
    assert differing(products(study.results), products(finished.results)) == []


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def half(path, data):
        with path.open("wb") as file:
            file.write(data[:2])
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a.nc", b"old")
    monkeypatch.setattr(type(tmp_path), "write_bytes", half)
    with pytest.raises(OSError, match=r"No space.*a\.nc"):
        write_atomically(tmp_path / "a.nc", b"newer")
    assert products(tmp_path) == {"a.nc": b"old"}


def test_a_bad_config_leaves_results_alone(study, finished):
    study.edit("config.yaml", "sweep_trajectories", "sweep_trajectorys")
    for output in study.run(fails=True), study.python("-m", "snakemake", "-c1", fails=True):
        assert "did you mean no_feedback.sweep_trajectories?" in output
    assert differing(products(study.results), products(finished.results)) == []


def test_a_failed_claim_fails_the_run_after_the_table_and_figures(study):
    study.edit("src/brightrate/claims/baselines.py", 'judge(rates, "<"', 'judge(rates, ">"')
    shutil.rmtree(study.results / "figures")
    assert "these claims failed: reset_below_bound" in study.run(fails=True).splitlines()[-1]
    rows = json.loads((study.results / "claims.json").read_text())
    assert [row["id"] for row in rows if row["verdict"] == "fail"] == ["reset_below_bound"]
    assert (study.results / "figures" / "fig2.pdf").exists()
    assert "Not every claim holds" in (study.results / "report.html").read_text("utf-8")


def test_a_job_that_outlived_its_run_writes_nothing(study, monkeypatch):
    monkeypatch.chdir(study.folder)
    recipe = receipts.read(study.results)["reset"]["recipe"]
    job = (
        recipe,
        Path("results/small"),
        Path("results/small/logs/reset.log"),
        ["results/small/model.nc"],
    )
    (study.results / "reset.nc").unlink()
    newer = receipts.settings(study.results) | {"times": [1.0]}
    (study.results / receipts.SETTINGS).write_text(json.dumps(newer))
    with pytest.raises(InputError, match="changed during the run"):
        Execution(*job, ["results/small/reset.nc"]).run()
    assert not (study.results / "reset.nc").exists()


@pytest.mark.parametrize("name", ["a$b", "a,b"])
def test_a_cluster_run_refuses_a_name_that_the_executor_would_misread(name):
    with pytest.raises(InputError, match="cluster executor would misread"):
        session.check_for_cluster([Path("results", name)], "here")
