"""What releases from 94e0610 on stored opens, verifies and goes on. See tests/verify too."""

import json
import shutil
import zipfile

import pytest
from numpy.testing import assert_allclose
from studies import TESTS, products

from brightrate import open_run
from brightrate.common import earlier
from brightrate.common.archives import read_archive

DATA = TESTS / "data"
# The fifth is from a41987e, with a device for which the verdict is now another.
# The sixth is from 4244a80, with a script, a scan, and `beyond` for the run and for its entry.
RELEASES = "third", "fourth", "fifth", "sixth"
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
    held = read_archive(DATA / name)
    checked = [name for name in ours if name.endswith((".nc", ".csv")) and name in held]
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


@pytest.mark.parametrize("name", ["numbers.json", "numbers.tex", "summary.txt", "report.html"])
def test_only_a_release_with_another_verdict_on_a_device_is_excused_for_it(name):
    text = read_archive(DATA / "fifth-release.zip")[f"results/small/{name}"]
    assert earlier.without_what_differs(text, "1.4.0") == text
    rest = earlier.without_what_differs(text, "1.3.0")
    assert len(text) > len(rest)
    assert b"0.55556" in rest
    if name == "numbers.json":
        assert json.loads(text).keys() - json.loads(rest).keys() == {
            "device_best",
            "device_share",
            "device_sensitivity",
        }


def test_a_store_with_travelling_tags_opens_whole(study, command, monkeypatch, tmp_path):
    recorded = unpack("sixth-store.zip", study, monkeypatch)
    assert json.loads(command("history", "--json")) == recorded
    before = products(study.results)
    command("restore", recorded[0]["id"], tmp_path / "newest")
    assert before.items() <= products(tmp_path / "newest").items()
    command("restore", "submitted", tmp_path / "tagged")
    assert (tmp_path / "tagged" / "manuscript.pdf").read_bytes().startswith(b"%PDF")

    shutil.rmtree("results/.store")  # a clone has only the tag's own zip
    found = json.loads(command("diff", "submitted", "--json"))
    assert found["settings"]["seed"] == [1, 2]
    assert found["numbers"]["no_feedback"]["old"] != found["numbers"]["no_feedback"]["new"]
