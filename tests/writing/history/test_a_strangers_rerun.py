"""A study from the wheel, committed and cloned, in an environment made from its own lock."""

import os
import shutil
import subprocess
import sys

import pytest
from studies import ROOT, SMALL
from typeset import pages

SCRIPT = """import roman

def make(run, settings):
    return {"letters": len(roman.toRoman(round(1000 * run["analytic"].R.item())))}
"""


def call(*words, cwd, **more):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | more
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(folder, *what):
    call(sys.executable, "-m", "venv", "--without-pip", folder, cwd=ROOT)
    pip = sys.executable, "-m", "pip", "--python", folder / "bin" / "python"
    call(*pip, "install", "--no-compile", *what, cwd=ROOT)
    return folder / "bin" / "brightrate"


@pytest.mark.latex
def test_a_clone_gives_the_same_numbers_and_a_marked_copy(tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    theirs = install(tmp_path / "theirs", "-c", ROOT / "requirements.lock", wheel, "roman")
    study, clone = tmp_path / "study", tmp_path / "clone"
    call(theirs, "init", study, "--manuscript", "--analysis", "--config", SMALL, cwd=tmp_path)
    (study / "analysis" / "letters.py").write_text(SCRIPT)
    assert "lacks roman" in call(theirs, "run", cwd=study)
    call(theirs, "lock", cwd=study)
    call(theirs, "run", "--strict", "all", "archive", cwd=study)
    call(theirs, "tag", "submitted", cwd=study)
    git = "git", "-c", "user.name=A", "-c", "user.email=a@example.org"
    for words in ["init"], ["add", "."], ["commit", "-m", "Submit"], ["clone", ".", clone]:
        call(*git, *words, cwd=study)
    assert len(call("git", "ls-files", cwd=study).splitlines()) < 30
    assert str(tmp_path) not in (clone / "requirements.lock").read_text()
    shutil.rmtree(tmp_path / "theirs")

    # A referee has the archive alone, and a pip that is set to install for the user.
    shutil.unpack_archive(archive := study / "results/small/archive.zip", referee := tmp_path / "r")
    call("sh", "reproduce", cwd=referee, PIP_USER="1")
    flags = "--strict", "--run-analysis"
    said = call(referee / ".venv/bin/brightrate", "verify", archive, *flags, cwd=tmp_path)
    assert "Every result is confirmed" in said

    ours = install(tmp_path / "ours", "-r", clone / "requirements.lock", wheel)
    call(ours, "run", "--strict", cwd=clone)
    assert call("git", "status", "--porcelain", cwd=clone) == ""
    assert "Numbers: no change" in call(ours, "diff", "submitted", cwd=clone)
    with (clone / "config.yaml").open("a") as config:
        config.write("model.rates: [1, 4]\n")
    call(ours, "run", cwd=clone)
    call(ours, "diff", "submitted", "--pdf", "changes.pdf", cwd=clone)
    assert "0.5560.625" in "".join(
        pages((clone / "changes.pdf").read_bytes()).replace(":", "").split()
    )
