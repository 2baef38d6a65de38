"""Local jobs fork from one worker, and nobody can tell but by the time that they take."""

import os
import shlex
import shutil
import signal
import sys
import time

import psutil
import pytest
from studies import differing, products

from brightrate.engine import worker

pytestmark = pytest.mark.skipif(not worker.CAN_FORK, reason="there is no worker on this system")

# It makes a stage tell of its process, and then wait with a child, if the study asks it to.
TELLS = """
import os, pathlib, subprocess, sys
with open("told.txt", "a") as _told:
    print(pathlib.Path("/proc/self/cmdline").read_text().split("\\0")[2], file=_told)
if os.path.exists("wait"):
    _child = subprocess.Popen(["sleep", "300"])
    pathlib.Path("waiting").touch()
    _child.wait()
"""
SCRIPT = """
def make(run, settings):
    return {"started_by": open("/proc/self/cmdline").read().split("\\0")[2]}
"""


def told(study):
    lines = (study.folder / "told.txt").read_text().splitlines()
    return [line.rpartition("/")[2] for line in lines]


def processes_in(study):
    found = psutil.process_iter(["cwd", "cmdline", "status"])
    return [p for p in found if p.info["cwd"] == str(study.folder) and p.info["cmdline"]]


def until(condition, process=None):
    for _ in range(6000):
        if condition():
            return
        assert process is None or process.poll() is None, process.communicate()[0]
        time.sleep(0.01)
    raise AssertionError("it never came about")


def start_waiting(study):
    study.append("src/brightrate/stages/reset.py", TELLS)
    (study.folder / "wait").touch()
    process = study.start("-m", "brightrate", "run", "reset", start_new_session=True)
    until((study.folder / "waiting").exists, process)
    return process


def test_jobs_fork_from_one_worker_and_give_the_bytes_of_fresh_processes(study, finished):
    shutil.rmtree(study.results.parent)
    study.edit("src/brightrate/engine/worker.py", 'sys.platform == "linux"', "False")
    study.run()
    assert differing(products(study.results), products(finished.results)) == []

    study.edit("src/brightrate/engine/worker.py", "CAN_FORK = False", "CAN_FORK = True")
    study.append("src/brightrate/stages/reset.py", TELLS)
    study.append("config.yaml", "analysis: analysis\n")
    (study.folder / "analysis").mkdir()
    (study.folder / "analysis" / "own.py").write_text(SCRIPT)
    study.run("reset", "analysis")
    assert told(study) == ["worker.py"]
    assert (study.results / "analysis" / "started_by.tex").read_text().strip() == "-m"


def test_a_run_with_nothing_to_compute_starts_no_worker(study):
    study.edit(
        "src/brightrate/engine/worker.py",
        "    running: dict",
        "    open('started', 'w')\n    running: dict",
    )
    (study.results / "reset.nc").unlink()
    assert "Taken from the store" in study.run()
    assert not (study.folder / "started").exists()
    study.run("-n", "--config", "seed=2")
    assert not (study.folder / "started").exists()
    study.run("-f", "reset")
    assert (study.folder / "started").exists()


def start_script(study):
    study.append("config.yaml", "analysis: analysis\n")
    (study.folder / "analysis").mkdir()
    waits = f"import os, time\ndef make(*_): os.chdir({str(study.folder)!r}); os.mkdir('waiting')"
    (study.folder / "analysis" / "own.py").write_text(f"{waits}; time.sleep(300)")
    process = study.start("-m", "brightrate", "run", "analysis", start_new_session=True)
    until((study.folder / "waiting").exists, process)
    return process


@pytest.mark.parametrize("start", [start_waiting, start_script])
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_nothing_outlives_a_killed_run(start, stop, study):
    process = start(study)
    assert not [c for p in processes_in(study) for c in p.net_connections("all") if c.laddr]
    process.send_signal(stop)
    until(lambda: not processes_in(study))
    process.communicate()


def test_a_job_that_is_lost_with_the_worker_runs_afresh(study):
    process = start_waiting(study)
    (study.folder / "wait").unlink()
    others = [each for each in processes_in(study) if each.pid != process.pid]
    for each in sorted(others, key=psutil.Process.create_time):
        os.kill(each.pid, signal.SIGKILL)
    said = process.communicate()[0]
    assert (process.returncode, told(study)) == (0, ["worker.py", "-m"]), said


def test_a_worker_that_cannot_start_changes_nothing(study):
    study.edit(
        "src/brightrate/engine/worker.py", "    running: dict", "    sys.exit()\n    running: dict"
    )
    study.append("src/brightrate/stages/reset.py", TELLS)
    study.run("reset")
    assert told(study) == ["-m"]


def test_a_job_that_needs_more_than_a_plain_shell_line_gets_its_own_process():
    line = f"{shlex.quote(sys.executable)} -P -m {worker.JOB} a 'b c' 3>&2 2>'x y'"
    assert worker.request_of(line, worker.ONE_THREAD)[:2] == (["a", "b c"], "x y")
    assert not worker.request_of(line, worker.ONE_THREAD | {"OMP_NUM_THREADS": "2"})
    assert not worker.request_of(f"module load blas; {line}", worker.ONE_THREAD)
    assert not worker.request_of(f"{line}; echo done", worker.ONE_THREAD)


def test_a_run_does_not_load_pandas(study):
    said = study.python("-X", "importtime", "-m", "brightrate", "run", "-f", "reset")
    assert "| snakemake.cli" in said
    assert "| pandas" not in said
