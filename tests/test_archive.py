import getpass
import json
import subprocess
import zipfile

import netCDF4
import pytest
import yaml
from rocrate.rocrate import ROCrate
from scratch import compute
from studies import SMALL, Study, products

from brightrate.audit.rerun import compare_runs
from brightrate.pipeline.config.load import load
from brightrate.publication import zipped
from brightrate.publication.zipped import read_archive, write_archive


def rezip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def scaled(data, variable, factor, scratch):
    scratch.write_bytes(data)
    with netCDF4.Dataset(scratch, "a") as file:
        file[variable][...] = file[variable][...] * factor
    return scratch.read_bytes()


def test_it_is_complete_and_anonymous(archive, finished):
    files = read_archive(archive)
    assert {f"results/small/{name}" for name in products(finished.results)} <= set(files)
    assert {"README.md", "CITATION.cff", "requirements.lock", "Snakefile", "config.yaml"} <= set(
        files
    )
    manifest = yaml.safe_load(files["codecheck.yml"])["manifest"]
    assert {entry["file"] for entry in manifest} <= set(files)
    for private in str(archive.parents[3]), f"/{getpass.getuser()}/", "site-packages":
        assert [name for name, data in files.items() if private.encode() in data] == []


def test_its_ro_crate_describes_every_file(archive):
    crate = ROCrate(archive)
    listed = {entity.id for entity in crate.data_entities}
    assert listed == set(read_archive(archive)) - {"SHA256SUMS", "ro-crate-metadata.json"}
    assert crate.mainEntity["programmingLanguage"]["version"]
    assert all(
        [crate.name, crate.description, crate.license, crate.datePublished, crate.mainEntity]
    )


def test_unpacked_it_has_nothing_to_compute_and_rebuilds_itself(archive, tmp_path):
    with zipfile.ZipFile(archive) as file:
        file.extractall(tmp_path)
    unpacked = Study(tmp_path)
    assert unpacked.jobs_run("archive") == {"archive"}
    assert (unpacked.results / "archive.zip").read_bytes() == archive.read_bytes()
    assert "sweep-0-0: forced" in unpacked.run("--forceall", "-n")


def test_it_records_the_commit_and_is_never_stale(study):
    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return subprocess.check_output(["git", *identity, *words], cwd=study.folder, text=True)

    git("init", "--quiet")
    git("add", "src", "config.yaml")
    git("commit", "--quiet", "--no-gpg-sign", "--message", "Start")
    study.edit("config.yaml", "dpi: 100", "dpi: 90")
    assert study.jobs_run("archive") == {"figures", "report", "summary", "archive"}
    files = read_archive(study.results / "archive.zip")
    provenance = json.loads(files["provenance.json"])
    assert provenance["commit"] == git("rev-parse", "HEAD").strip()
    assert {"config.yaml", "Snakefile"} <= set(provenance["uncommitted"])
    assert b"+  dpi: 90" in files["uncommitted.patch"]
    study.run("--config", "figures.dpi=80", "figures")
    assert not (study.results / "archive.zip").exists()


def test_verify_names_missing_added_and_altered_files(archive, command, tmp_path):
    assert "match their checksums" in command("verify", archive)
    files = read_archive(archive) | {"extra.txt": b"", "Snakefile": b"changed"}
    del files["LICENSE"]
    lines = command("verify", rezip(tmp_path / "a.zip", files), fails=True).splitlines()
    assert {tuple(line.split()) for line in lines[2:5]} == {
        ("missing", "LICENSE"),
        ("added", "extra.txt"),
        ("altered", "Snakefile"),
    }


def test_verify_refuses_broken_and_unsafe_zips(archive, command, tmp_path, monkeypatch):
    (tmp_path / "half.zip").write_bytes(archive.read_bytes()[:5000])
    assert "not a whole, readable zip" in command("verify", "half.zip", fails=True)
    for name in "../outside", "/outside", "a\\..\\..\\outside":
        assert "leaves its folder" in command("verify", rezip("a.zip", {name: b""}), fails=True)
    assert "SHA256SUMS is missing" in command("verify", rezip("a.zip", {"a": b""}), fails=True)
    monkeypatch.setattr(zipped, "MAX_BYTES", 10**6)
    assert "too large" in command("verify", rezip("a.zip", {"a": bytes(10**7)}), fails=True)


def test_rerun_finds_a_forged_curve_and_runs_nothing_from_the_archive(archive, command, tmp_path):
    files = read_archive(archive)
    del files["SHA256SUMS"]
    files |= dict.fromkeys(["Snakefile", "src/brightrate/__init__.py"], b"raise SystemExit(3)")
    name = "results/small/direct.nc"
    files[name] = scaled(files[name], "F_smooth", 1.01, tmp_path / "scratch.nc")
    (tmp_path / "a.zip").write_bytes(write_archive(files))
    output = command("verify", "a.zip", "--rerun", "--seed", "2", fails=True)
    assert "differs in direct.nc: F_smooth." in output


@pytest.mark.parametrize("dataset", ["reset", "direct", "sweep", "no_feedback", "convergence"])
def test_one_per_cent_is_a_mismatch(dataset, paper_run, tmp_path):
    fresh, name = products(paper_run), f"{dataset}.nc"
    stored = fresh | {name: scaled(fresh[name], "F", 1.01, tmp_path / "scratch.nc")}
    assert (name, "F") in {
        (row.file, row.variable) for row in compare_runs(stored, fresh) if not row.agrees
    }


def test_edited_numbers_and_verdicts_are_a_mismatch(paper_run):
    fresh = products(paper_run)
    stored = fresh | {
        "numbers.json": fresh["numbers.json"].replace(b'"value": 0.555', b'"value": 0.556'),
        "claims.json": fresh["claims.json"].replace(b'"pass"', b'"fail"', 1),
    }
    wrong = {row.variable for row in compare_runs(stored, fresh) if not row.agrees}
    assert wrong == {"R", "paper_rate"}


def test_other_seeds_agree(finished, tmp_path):
    for seed in range(2, 8):
        fresh = products(compute(load([SMALL], {"seed": seed}), tmp_path / str(seed), "claims"))
        assert [
            row for row in compare_runs(products(finished.results), fresh) if not row.agrees
        ] == []
