"""`verify` says what the archive is a run of, and confirms no words that the archive supplies."""

import json
from pathlib import Path

import pytest

from brightrate.common.archives import read_archive
from brightrate.config import scope as scopes
from brightrate.reporting.pages.verdicts import markdown
from brightrate.verify.archive import account
from brightrate.verify.findings import Outcome
from brightrate.verify.page import page


def scope(files):
    return scopes.scope(files, ["claims.json"])


@pytest.fixture
def files(archive):
    return read_archive(archive)


def judged(files, finished):
    return Outcome(account(files, finished.results), strict=True, scope=scope(files))


def test_it_names_the_model_and_each_setting_that_is_not_the_papers(files, finished):
    assert f"Claims: {len(json.loads(files['results/small/claims.json']))}." in scope(files).lines
    assert "model.rates" not in scope(files).differs
    assert scope(files).changes[0] in files["README.md"].decode()
    assert not scope(
        files | {"config.yaml": Path(__file__).parents[2].joinpath("config.yaml").read_bytes()}
    ).differs
    files["config.yaml"] = files["config.yaml"].replace(b"rates: [1, 9]", b"rates: [1, 30]")
    outcome = judged(files, finished)
    assert outcome.as_json()["differs_from_paper"]["model.rates"] == [[1, 9], [1, 30]]
    shown = page(outcome, Path("a.zip"), files, {}).decode()
    assert "another model" in shown
    assert "Model: rates [1, 30], bright [1, 1]" in shown


def test_an_honest_archive_passes_with_its_results_counted_apart(files, finished):
    outcome = judged(files, finished)
    assert outcome.passed
    assert outcome.headline == "Every result is confirmed"
    results = [name for name in files if name.startswith("results/") and ".state" not in name]
    assert outcome.counts_by_kind["results"] == {
        "confirmed": len(results),
        "not checked": 0,
        "wrong": 0,
    }
    assert "authors' own word" in outcome.found["README.md"].why
    files["docs/theory.md"] += b"A false sentence."
    assert "source or docs differ" in judged(files, finished).headline


def test_words_that_the_archive_supplies_are_not_confirmed(files, finished):
    hardware = json.loads(files["provenance.json"])["hardware"][0].encode()
    boast = {
        n: files[n].replace(hardware, hardware + b". All is proved")
        for n in ("README.md", "provenance.json")
    }
    comment = {"config.yaml": files["config.yaml"] + b"# A million trajectories.\n"}
    tables = "results/small/claims.json", "results/small/claims.md"
    reworded = {name: files[name].replace(b" the ", b" no ") for name in tables}
    reworded[tables[1]] = markdown(json.loads(reworded[tables[0]])).encode()
    for name, forged in ("README.md", boast), ("config.yaml", comment), (tables[1], reworded):
        outcome = judged(files | forged, finished)
        assert outcome.found[name].verdict != "confirmed"
        assert not outcome.passed
