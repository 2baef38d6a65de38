"""An honest archive passes however it travelled, and holds what its paper rests on and no more."""

import io
import json
import os
import random
import runpy
import shutil
import socket
import subprocess
import sys
import unicodedata
import zipfile

import pytest
import yaml
from studies import ROOT, Study

from brightrate import InputError, open_run
from brightrate.common import requirements, zips
from brightrate.common.archives import read_archive, write_archive
from brightrate.reporting.pages import archive as pages
from brightrate.stages import archive as stage
from brightrate.verify.archive import account
from brightrate.verify.checksums import changes
from brightrate.verify.findings import WRONG, Outcome

SCRIPT = """import pytest
def make(run, settings):
    return {"own": float(open("données.csv").read().split()[0])}
"""
MORE = """
analysis: analysis
scan: {r4: {model.rates: [1, 4]}}
paper: {title: "Faster: a study", authors: ["Ada B. Example", "van Test, Jo"], code: https://example.org/x}
"""


@pytest.fixture(scope="module")
def deposit(once, finished):
    def make(folder):
        study = finished.copy(folder)
        study.append("config.yaml", MORE)
        for name, text in {
            "analysis/own.py": SCRIPT,
            "analysis/données.csv": f"3 {folder}/raw",
            "examples/results/paper/model.nc": "",
            "examples/.snakemake/log/1.log": "",
            "src/brightrate/.ipynb_checkpoints/model-checkpoint.py": "",
        }.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        (folder / "output.txt").write_text(study.run("archive"))
        # Without this record, the run's folder serves as a fresh run of the archive's config.
        (study.results / ".state" / "receipts" / "archive.json").unlink()

    return Study(once("deposit", make))


@pytest.fixture
def files(deposit):
    return read_archive(deposit.results / "archive.zip")


class WithoutTheFlag(zipfile.ZipInfo):
    """As zip and Windows write a name: in their own encoding, with no word on which."""

    def _encodeFilenameFlags(self):
        return self.filename.encode(self.encoding), self.flag_bits


def packed(files, encoding=None):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            kind = type("Entry", (WithoutTheFlag,), {"encoding": encoding})
            archive.writestr(kind(name) if encoding else name, data)
    return buffer.getvalue()


def travelled(files, rng):
    def renamed(change):
        return {change(name): data for name, data in files.items()}

    def maybe():
        return rng.random() < 0.5

    if maybe():
        beside = rng.choice(sorted(files)).rpartition("/")
        litter = "".join(beside[:2]) + "._" + beside[2], "README.md:Zone.Identifier", "desktop.ini"
        files = files | dict.fromkeys([*litter, "results/small/._analytic.nc"], b"\0")
    if maybe():
        files = renamed(lambda name: f"dépôt/{name}")
    encoding = rng.choice([None, "utf-8", "cp437"])
    if encoding != "cp437" and maybe():
        files = renamed(lambda name: unicodedata.normalize("NFD", name))
    if maybe():
        files = renamed(lambda name: name.replace("/", "\\"))
    data = packed(files, encoding)
    for _ in range(rng.randrange(3)):
        data = packed({"files/archive.zip": data, "notes.txt": b"", "other.zip": packed({})})
    return data


def test_any_trip_gives_the_same_files_and_a_changed_result_is_still_wrong(
    files, deposit, tmp_path
):
    path, name = tmp_path / "sent.zip", "results/small-r4/numbers.json"
    for seed in range(40):
        path.write_bytes(travelled(files, random.Random(seed)))
        assert read_archive(path) == files, seed
    changed = files | {name: files[name].replace(b"0.625", b"0.725")}
    for seed in range(10):
        path.write_bytes(travelled(changed, random.Random(seed)))
        assert changes(path, read_archive(path)).faults == {name: "altered"}
    found = account(changed, deposit.results, has_scripts=True)
    assert [name for name, each in found.items() if each.verdict == WRONG] == [name]
    assert Outcome(account(files, deposit.results, has_scripts=True), strict=True).passed


@pytest.mark.parametrize("depth", [0, 1])
def test_the_refusals_hold_after_the_names_are_mended(depth, files, tmp_path, monkeypatch):
    def refused(more):
        data = packed({"SHA256SUMS": b""} | more)
        (path := tmp_path / "a.zip").write_bytes(packed({"archive.zip": data}) if depth else data)
        with pytest.raises(InputError) as error:
            read_archive(path)
        return str(error.value)

    assert "leaves its folder" in refused({"a\\..\\..\\b": b""})
    assert "twice" in refused({"a/b": b"", "a\\b": b""})
    assert "twice" in refused({"\u00e9": b"", "e\u0301": b""})
    monkeypatch.setattr(zips, "MAX_FILES", 3)
    assert "too large" in refused(dict.fromkeys("abcd", b""))


def test_open_run_ignores_litter(study):
    (study.results / "._analytic.nc").write_bytes(b"\0")
    assert "analytic" in open_run(study.results)


def test_it_holds_the_entries_and_nothing_stray_and_tells_what_is_private(
    files, deposit, monkeypatch
):
    assert {"results/small-r4/direct.nc", "results/small-r4/figures/fig2.pdf"} <= files.keys()
    assert not [
        n for n in files if n.startswith("examples/results") or "checkpoint" in n or ".log" in n
    ]
    said = (deposit.folder / "output.txt").read_text()
    assert "the study's path stands in analysis/données.csv," in said
    monkeypatch.setattr(socket, "gethostname", lambda: "lab-pc7")
    (said,) = stage._private({"a.txt": b"on lab-pc7.", "b.txt": b"lab-pc77"}, {})
    assert said.startswith("this machine's name stands in a.txt,")


def test_it_is_credited_to_its_authors(files):
    citation = yaml.safe_load(files["CITATION.cff"])
    assert citation["title"] == "Data and code for: Faster: a study"
    assert [person["family-names"] for person in citation["authors"]] == ["Example", "van Test"]
    assert citation["references"][0]["title"] == "brightrate"
    assert b"Ada B. Example" in files["ro-crate-metadata.json"]
    assert b"from https://example.org/x." in files["README.md"]
    assert b"--strict --run-analysis" in files["data-availability.txt"]


def test_namesakes_and_a_collaboration_are_valid_authors():
    first, second, team, braced = pages._authors(
        ["Wei Li", "Li, Wei", "The XY Collaboration", "{A B}"]
    )
    assert first == {"family-names": "Li", "given-names": "Wei"}
    assert second != first == {key: second[key] for key in first}  # CFF wants no two alike
    assert (team, braced) == ({"name": "The XY Collaboration"}, {"name": "A B"})


def test_a_file_beside_the_archives_folder_is_left_out(archive, tmp_path):
    inside = {f"deposit/{name}": data for name, data in read_archive(archive).items()}
    (path := tmp_path / "download.zip").write_bytes(packed(inside | {"README.txt": b"Licence"}))
    found = changes(path, read_archive(path))
    assert (found.faults, found.left_over) == ({}, {"../README.txt"})
    assert "README.txt" in found.ignored


def test_a_crate_of_another_rocrate_passes_but_not_one_that_says_more(files, deposit):
    def passes(change):
        crate = json.loads(files["ro-crate-metadata.json"].replace(b"/crate/1.", b"/crate/7."))
        change(next(entity for entity in crate["@graph"] if entity["@id"] == "./"))
        found = account(
            files | {"ro-crate-metadata.json": json.dumps(crate).encode()},
            deposit.results,
            has_scripts=True,
        )
        return Outcome(found, strict=True).passed

    assert passes(lambda root: root.update(conformsTo={"@id": "https://w3id.org/new"}))
    assert not passes(lambda root: root.update(comment="All of this was proved by the referees."))


def test_the_lock_has_the_versions_that_computed_it(files):
    assert b"\npytest==" in files[requirements.FOR_SCRIPTS]
    ours = (ROOT / "requirements.lock").read_text()
    numpy = f"numpy=={requirements.library_version('numpy')}"
    lock = requirements.as_computed(ours.replace(numpy, "numpy==1.0"), ())["requirements.lock"]
    assert [line for line in lock.splitlines() if line.startswith("numpy=")] == [numpy]
    assert "sys_platform == 'darwin'" in lock


@pytest.mark.thorough
def test_a_library_that_the_referee_lacks_is_not_checked(files, command, tmp_path):
    files["analysis/own.py"] = b"import not_here\n" + files["analysis/own.py"]
    files[requirements.FOR_SCRIPTS] += b"not-here==1.5\n"
    del files["SHA256SUMS"]
    (tmp_path / "a.zip").write_bytes(write_archive(files))
    said = command("verify", "a.zip", "--run-analysis")
    assert "not installed here: pip install not-here==1.5" in said


@pytest.mark.thorough
def test_adding_beyond_keeps_the_archive_and_says_how_to_renew_it(archive, tmp_path):
    study = Study(archive.parents[2]).copy(tmp_path / "study")
    study.run("beyond")
    assert "lacks beyond/; `brightrate run archive`" in study.run()
    assert (study.results / "archive.zip").read_bytes() == archive.read_bytes()
    assert "lacks beyond/" not in study.run("archive")
    assert "Set aside" not in study.run()
    assert "`brightrate run archive` makes a new one" in study.run("--config", "figures.dpi=60")


def test_the_locked_libraries_come_before_those_on_the_users_path(tmp_path):
    (tmp_path / "root" / "workflow").mkdir(parents=True)
    (tmp_path / "root" / "workflow" / "bootstrap.py").touch()
    (tmp_path / "root" / ".venv").symlink_to(sys.prefix)
    (tmp_path / "numpy.py").write_text("raise SystemExit('the wrong NumPy')")
    (tmp_path / "mine.py").touch()
    script = f'root={tmp_path}/root extras=; . "$0"; python -P -c "import numpy, mine"'
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    shell = [shutil.which("sh"), "-c", script, ROOT / "workflow" / "activate.sh"]
    assert subprocess.run(shell, env=environment, capture_output=True).stderr == b""


def test_pip_installs_into_the_environment_whatever_it_is_set_to(monkeypatch):
    monkeypatch.setenv("PIP_USER", "1")
    call = runpy.run_path(str(ROOT / "workflow" / "bootstrap.py"))["call"]
    assert call("sh", "-c", "echo $PIP_USER") == "0\n"
