import getpass
import json
import subprocess
import zipfile

import yaml
from rocrate.rocrate import ROCrate
from studies import Study, products

from brightrate.common.archives import read_archive


def test_it_is_complete_and_anonymous(archive, finished):
    files = read_archive(archive)
    assert {f"results/small/{name}" for name in products(finished.results)} <= set(files)
    assert {"README.md", "CITATION.cff", "requirements.lock", "Snakefile", "config.yaml"} <= set(
        files
    )
    receipt = yaml.safe_load(files["codecheck.yml"])["manifest"]
    assert {entry["file"] for entry in receipt} <= set(files)
    for private in str(archive.parents[3]), f"/{getpass.getuser()}/", "/site-packages/":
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
    study.edit("config.yaml", "dpi: 100", "dpi: 90\npaper: {reference: mine}")
    assert study.jobs_run("archive") == {"figures", "report", "summary", "archive"}
    files = read_archive(study.results / "archive.zip")
    provenance = json.loads(files["provenance.json"])
    assert b"reference: mine" in files["codecheck.yml"]
    assert provenance["commit"] == git("rev-parse", "HEAD").strip()
    assert {"config.yaml", "Snakefile"} <= set(provenance["uncommitted"])
    assert b"+  dpi: 90" in files["uncommitted.patch"]
    study.run("--config", "figures.dpi=80", "figures")
    assert not (study.results / "archive.zip").exists()


def test_the_metadata_invent_no_reference_and_know_the_readme(archive):
    assert "reference" not in yaml.safe_load(read_archive(archive)["codecheck.yml"])["paper"]
    readme = ROCrate(archive).get("README.md")
    assert (readme["encodingFormat"], readme["about"].id) == ("text/markdown", "./")
