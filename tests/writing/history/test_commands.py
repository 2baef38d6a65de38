"""`history`, `diff`, `restore` and `clean`."""

import json
import math
import re
from pathlib import Path

import pytest
from studies import TESTS, differing, listing, products

from brightrate.common.files import lock


@pytest.fixture
def study(revised, command, tmp_path, monkeypatch):
    monkeypatch.chdir((study := revised.copy(tmp_path / "study")).folder)
    return study


@pytest.fixture
def ask(command):
    return lambda *words: json.loads(command(*words, "--json"))


def test_the_run_shows_the_headline_numbers_that_changed(revised):
    lines = re.findall("(?m)^Changed: .*", (revised.folder / "output.txt").read_text())
    assert re.fullmatch(r"Changed: no_feedback 0.507\(4\) → \S+ \(.* standard errors.*", lines[0])
    assert not [line for line in lines if "direct" in line]


def test_history(study, ask, command):
    rows = ask("history")
    assert [(row["changed"], row["complete"]) for row in rows] == [
        (["seed"], True),
        ([], True),
        ([], True),
    ]
    assert rows[0]["date"] > rows[1]["date"] > rows[2]["date"]
    study.append("config.yaml", "no such key: 1")
    assert "(holds archive.zip)" in command("history").splitlines()[2]
    assert ask("history", "--name", "other") == []
    assert "one folder name" in command("history", "--name", "../x", fails=True)

    sorted(Path("results/.store/states/small").iterdir())[1].write_text("{}")
    assert ask("history") == [rows[0], rows[2]]


def test_history_names_code_and_unfinished_states(study, ask):
    study.edit("src/brightrate/protocols/reset.py", "BISECTIONS = 52", "BISECTIONS = 50")
    study.run("reset")
    newest = ask("history")[0]
    assert (newest["changed"], newest["complete"]) == (["protocols/reset.py"], False)
    found = ask("diff")
    assert list(found["software"]) == ["protocols/reset.py"]
    assert "not a finished run" in " ".join(found["notes"])


def test_diff_says_what_the_change_did(study, finished, archive, ask, command):
    found = ask("diff")
    assert (found["settings"], found["software"], found["claims"]) == ({"seed": [1, 2]}, {}, {})
    old, new = (
        json.loads((s.results / "numbers.json").read_text())["no_feedback"]
        for s in (finished, study)
    )
    sigma = abs(new["value"] - old["value"]) / math.hypot(old["error"], new["error"])
    assert found["numbers"]["no_feedback"] == {
        "old": old["value"],
        "new": new["value"],
        "sigma": sigma,
    }
    assert not {"R", "direct", "reset"} & found["numbers"].keys()
    assert {"figures/fig2.pdf", "figures/fig2.png"} <= set(found["figures"])
    assert "figures/fig1.png" not in found["figures"]
    assert re.search(r"seed +1 → 2", command("diff"))

    first = ask("history")[-1]["id"]
    command("restore", first, "back")
    for other in first, first[:6], archive, finished.results, "back":
        again = ask("diff", other, "results/small")
        assert {key: again[key] for key in ("settings", "numbers", "figures", "software")} == {
            key: found[key] for key in ("settings", "numbers", "figures", "software")
        }


def test_diff_looks_past_a_state_that_only_lacks_the_archive(study, ask):
    study.run("archive")
    assert ask("diff")["settings"] == {"seed": [1, 2]}


def test_diff_shows_a_changed_verdict_and_a_hand_edit(study, ask):
    path = study.results / "claims.json"
    path.write_text(path.read_text().replace('"pass"', '"fail"', 1))
    found = ask("diff")
    assert list(found["claims"].values()) == [["pass", "fail"]]
    assert "edited by hand: claims.json" in found["notes"][0]


def test_diff_reads_the_archives_of_every_release(ask, archive):
    old = [
        TESTS / "data" / f"{name}.zip" for name in ("version-1", "first-release", "second-release")
    ]
    assert ask("diff", old[0], old[1])["numbers"] == {}
    found = ask("diff", old[1], old[2])
    assert found["settings"]["device.efficiency"] == [None, 0.7]
    assert "model.py" in found["software"]
    assert ask("diff", old[1], archive)["settings"]["figures.dpi"] == [50, 100]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("diff nothing.zip", "no file, folder or state"),
        ("diff ffffffff", "there is no state ffffffff"),
        ("diff config.yaml", "not a whole, readable zip"),
        ("diff src", "holds no results"),
        ("diff --name other", "there is no results/other/"),
        ("restore ffffffff new", "there is no state"),
        ("clean --keep -1", "must be 0 or more"),
    ],
)
def test_errors_name_the_cause(words, cause, revised, command, monkeypatch):
    monkeypatch.chdir(revised.folder)
    assert cause in command(*words.split(), fails=True)


def test_restore_overwrites_nothing_and_names_what_is_lost(study, finished, ask, command):
    first = ask("history")[-1]["id"]
    assert "overwrites nothing" in command("restore", first, "results/small", fails=True)
    command("restore", first, "a/b")
    assert differing(products(Path("a/b")), products(finished.results)) == ["config.yaml"]
    assert not Path("a/b/logs").exists()
    sweep = (finished.results / "sweep.nc").read_bytes()
    for path in Path("results/.store/objects").glob("*/*"):
        if path.read_bytes() == sweep:
            path.write_bytes(sweep[:-1])
    assert "has lost sweep.nc" in command("restore", first, "c", fails=True)
    assert not Path("c/sweep.nc").exists()


def test_clean_frees_what_it_says_and_only_that(study, finished, ask, command):
    def size():
        return sum(p.stat().st_size for p in Path("results/.store").rglob("*") if p.is_file())

    study.run("--config", "name=other", "seed=1", "sweep")
    before, folder, held = listing(Path("results")), listing(study.results), size()
    promise = command("clean", "--keep", "1", "-n")
    assert listing(Path("results")) == before
    assert command("clean", "--keep", "1").split()[1:3] == ["2", "of"]
    assert f" {(held - size()) / 1e6:.3g} MB" in promise
    assert listing(study.results) == folder
    (kept,) = ask("history")
    command("restore", kept["id"], "kept")
    assert differing(products(Path("kept")), products(study.results)) == ["config.yaml"]
    assert study.computed("--config", "seed=1", "no_feedback") == {"final-0", "no_feedback"}


def test_clean_waits_for_no_run_and_harms_none(study, command):
    lock(Path("results/.store/lock"), shared=True)
    assert "a run is using the store" in command("clean", "--keep", "0", fails=True)
