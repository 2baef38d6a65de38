"""What releases from 94e0610 on stored opens, verifies and goes on. See tests/verify too."""

import json
import shutil
import zipfile

import pytest
from numpy.testing import assert_allclose
from studies import TESTS, products

from brightrate import open_run

DATA = TESTS / "data"
# The fifth is from a41987e, with a device for which the verdict is now another.
RELEASES = "third", "fourth", "fifth"
ARCHIVES = pytest.mark.parametrize("name", [f"{release}-release.zip" for release in RELEASES])


@ARCHIVES
def test_its_archive_opens(name):
    assert open_run(DATA / name)["analytic"].R.item() == pytest.approx(5 / 9)


@pytest.mark.thorough
@ARCHIVES
def test_its_archive_verifies(name, command):
    files = json.loads(command("verify", DATA / name, "--rerun", "--json"))["files"]
    results = {name: file for name, file in files.items() if name.startswith("results/")}
    ours = [name for name in results if "/analysis/" not in name]
    checked = [name for name in ours if name.endswith((".nc", ".csv", "small/claims.json"))]
    assert len(checked) > 10
    assert {results[name]["verdict"] for name in checked} == {"confirmed"}


def unpack(name, study, monkeypatch):
    """Put a stored study in place, and return the history that its own release listed."""
    shutil.rmtree(study.folder / "results")
    with zipfile.ZipFile(DATA / name) as old:
        old.extractall(study.folder)
    monkeypatch.chdir(study.folder)
    return json.loads((study.folder / "history.json").read_text())


def test_its_store_keeps_its_history_and_goes_on(study, command, monkeypatch, tmp_path):
    recorded = unpack("third-store.zip", study, monkeypatch)
    before = products(study.results)
    listed = json.loads(command("history", "--json"))
    assert [{key: row[key] for key in recorded[0]} for row in listed] == recorded
    assert json.loads(command("diff", "--json"))["settings"]["seed"] == [1, 2]

    study.run("no_feedback")
    command("restore", recorded[0]["id"], newest := tmp_path / "newest")
    assert before.items() <= products(newest).items()
    old, new = (open_run(folder)["no_feedback"].F for folder in (newest, study.results))
    assert_allclose(new, old, rtol=1e-7)
    command("restore", recorded[1]["id"], tmp_path / "edited")
    assert (tmp_path / "edited" / "numbers.tex").read_text().endswith("% by hand\n")
    listed = json.loads(command("history", "--json"))
    assert [row["id"] for row in listed[-3:]] == [row["id"] for row in recorded]


@pytest.mark.thorough
def test_its_tag_and_its_export_go_on(study, command, monkeypatch):
    recorded = unpack("fourth-store.zip", study, monkeypatch)
    assert json.loads(command("history", "--json")) == recorded
    found = json.loads(command("diff", "submitted", "--json"))
    assert found["settings"]["seed"] == [1, 2]
    assert "+A sentence was added after the submission." in found["texts"]["draft/main.tex"]

    output = study.run("export", "--config", "seed=3", "no_feedback.convergence.times=[10]")
    assert "warning" not in output
    exported = (study.folder / "draft" / "generated" / "fig2.csv").read_bytes()
    assert exported == (study.results / "figures" / "fig2.csv").read_bytes()
    assert json.loads(command("history", "--json"))[-1]["tags"] == ["submitted"]
