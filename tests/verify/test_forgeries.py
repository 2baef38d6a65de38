import io
import json
import re
import zipfile

import netCDF4
import pytest
from PIL import Image
from scratch import compute
from studies import SMALL, TESTS, products

from brightrate import open_run
from brightrate.common import zips
from brightrate.common.archives import read_archive, write_archive
from brightrate.config.load import load
from brightrate.engine.netcdf import decode
from brightrate.reporting.figures import pictures
from brightrate.verify import datasets
from brightrate.verify.archive import account
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG

RUN = "results/small/"
OLD = TESTS / "data" / "first-release.zip"


def rezip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


@pytest.fixture
def altered(tmp_path):
    def altered(data, change):
        (tmp_path / "scratch.nc").write_bytes(data)
        with netCDF4.Dataset(tmp_path / "scratch.nc", "a") as file:
            change(file)
        return (tmp_path / "scratch.nc").read_bytes()

    return altered


def scale(variable, factor):
    return lambda file: file[variable].__setitem__(..., file[variable][...] * factor)


def lower_a_row(file):
    file["F"][5] -= 3 * file["F_se"][5]


def retyped(old=b"0.9490", new=b"0.9590"):
    return lambda files, name, _: files[name].replace(old, new)


def copied(other):
    return lambda files, *_: files[RUN + other]


def edited(change):
    return lambda files, name, altered: altered(files[name], change)


def reshuffled(files, name, _):
    first, second = re.findall(rb"base64,([^\"]*)", files[name])[:2]
    return files[name].replace(first, b"@@").replace(second, first).replace(b"@@", second)


def first_claim(files, name, _):
    return json.dumps(json.loads(files[name])[:1]).encode()


FORGERIES = [
    *((name, retyped()) for name in ("numbers.tex", "numbers.json", "report.html", "summary.txt")),
    ("figures/fig2.csv", retyped()),
    ("figures/fig2.png", copied("figures/fig1.png")),
    ("figures/fig2.pdf", copied("figures/fig1.pdf")),
    ("evidence/decay.png", copied("figures/fig1.png")),
    ("report.html", reshuffled),
    ("claims.json", first_claim),
    ("claims.json", retyped(b'"computed": 0.555', b'"computed": 0.556')),
    ("claims.md", retyped(b"0.5555556", b"0.5655556")),
    ("sweep.nc", edited(lower_a_row)),
    ("parts/final-0.nc", edited(scale("mean", 1.001))),
    ("direct.nc", edited(scale("F_smooth", 1.00001))),
    ("figures/fig2_final.png", copied("figures/fig2.png")),
    ("../zz/direct.nc", copied("direct.nc")),
]


def with_verdict(found, verdict):
    return {name for name, finding in found.items() if finding.verdict == verdict}


def test_an_honest_archive_is_confirmed_but_for_its_records(archive, finished):
    files = read_archive(archive)
    found = account(files, finished.results)
    assert set(found) == set(files) - {"SHA256SUMS"}
    rest = set(found) - with_verdict(found, CONFIRMED)
    assert rest == with_verdict(found, NOT_CHECKED)
    assert {name for name in rest if "/receipts/" not in name} == {
        "provenance.json",
        "README.md",
        "data-availability.txt",
        "ro-crate-metadata.json",
    }


@pytest.mark.parametrize(("name", "forge"), FORGERIES, ids=[name for name, _ in FORGERIES])
def test_a_forged_file_is_named(name, forge, archive, finished, altered):
    files, path = read_archive(archive), (RUN + name).replace("small/../", "")
    forged = forge(files, path, altered)
    assert forged != files.get(path)
    assert path in with_verdict(account(files | {path: forged}, finished.results), WRONG)


def test_the_first_releases_archives_pass_but_not_their_forgeries(as_earlier, altered, tmp_path):
    found = account(read_archive(TESTS / "data" / "version-1.zip"), as_earlier)
    assert with_verdict(found, WRONG) == set()
    assert RUN + "sweep.nc" in with_verdict(found, CONFIRMED)

    files = read_archive(OLD)
    theirs = {"figures.dpi": 50, "no_feedback.convergence.times": [4]}
    fresh = compute(load([SMALL], theirs), tmp_path / "small", "summary")
    found = account(files, fresh)
    assert with_verdict(found, WRONG) == set()
    assert {RUN + "report.html", "Snakefile"} <= with_verdict(found, NOT_CHECKED)
    for chosen in (
        FORGERIES[:8] + FORGERIES[9:10] + FORGERIES[12:],
        FORGERIES[8:9] + FORGERIES[10:12],
    ):
        paths = [((RUN + name).replace("small/../", ""), forge) for name, forge in chosen]
        forged = {path: forge(files, path, altered) for path, forge in paths}
        assert with_verdict(account(files | forged, fresh), WRONG) >= set(forged)


def test_an_archive_from_another_cpu_passes(archive, finished, altered):
    files = read_archive(archive)
    for name in "direct.nc", "no_feedback.nc", "reset.nc":
        files[RUN + name] = altered(files[RUN + name], scale("F", 1 + 1e-13))
    image = Image.open(io.BytesIO(files[RUN + "evidence/decay.png"]))
    image.point(lambda shade: shade - (shade == 128)).save(buffer := io.BytesIO(), "png")
    assert pictures.alike("a.png", buffer.getvalue(), files[RUN + "evidence/decay.png"])
    files[RUN + "figures/fig2.pdf"] = files[RUN + "figures/fig2.pdf"].replace(
        b"00000 n", b"00001 n"
    )
    files[RUN + "figures/fig2.csv"] = re.sub(
        rb"(\.\d{13})\d", rb"\g<1>7", files[RUN + "figures/fig2.csv"]
    )
    assert with_verdict(account(files, finished.results), WRONG) == set()


@pytest.mark.thorough
def test_the_command_on_a_repacked_forgery_with_a_cluster_profile(
    archive, command, altered, tmp_path, monkeypatch
):
    files = read_archive(archive)
    del files["SHA256SUMS"]
    files |= {name.replace("/small/", "/zz/"): data for name, data in files.items()}
    files |= dict.fromkeys(["Snakefile", "src/brightrate/__init__.py"], b"raise SystemExit(3)")
    files[RUN + "direct.nc"] = altered(files[RUN + "direct.nc"], scale("F_smooth", 1.01))
    (tmp_path / "a.zip").write_bytes(write_archive(files))
    repacked = {f"top/{name}": data for name, data in read_archive(tmp_path / "a.zip").items()}
    rezip("b.zip", repacked | {"__MACOSX/top/._README.md": b""})
    assert (
        open_run("b.zip")["direct"].F_smooth[-1]
        == decode(files[RUN + "direct.nc"], "")["F_smooth"][-1]
    )

    (tmp_path / "config.yaml").write_text("executor: no-such-cluster")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", str(tmp_path))
    output = command("verify", "b.zip", "--rerun", "--seed", "2", fails=True)
    assert "WRONG: the fresh run differs in F_smooth\n  results/small/direct.nc\n" in output
    assert "verifies it\n  Snakefile  src/brightrate/__init__.py\n" in output
    assert "another seed" not in output
    assert re.search(r"Results: \d+ confirmed, \d+ not checked, [1-9]\d* wrong", output)


def test_checksums_alone_confirm_nothing(archive, command, tmp_path):
    with zipfile.ZipFile(archive) as file:
        file.extractall(tmp_path / "folder" / "top")
    (tmp_path / "folder" / "top" / RUN / ".state" / "lock").touch()
    for path in archive, "folder", "folder/top":
        output = command("verify", path)
        assert "only that the archive is undamaged" in output
        assert re.fullmatch(
            r"(.*: 0 confirmed, \d+ not checked, 0 wrong){2}", output.splitlines()[-1]
        )


def test_verify_names_missing_added_and_altered_files(archive, command, tmp_path):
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
    monkeypatch.setattr(zips, "MAX_BYTES", 10**6)
    assert "too large" in command("verify", rezip("a.zip", {"a": bytes(10**7)}), fails=True)


@pytest.mark.parametrize("name", ["sweep.nc", "no_feedback.nc", "convergence.nc"])
def test_one_per_cent_is_a_mismatch_even_for_another_seed(name, paper_run, altered):
    fresh = products(paper_run)
    stored = fresh | {name: altered(fresh[name], scale("F", 1.01))}
    assert with_verdict(datasets.compare_samples(stored, fresh), WRONG) == {name}


def test_other_seeds_agree(finished, tmp_path):
    for seed in range(2, 8):
        fresh = products(compute(load([SMALL], {"seed": seed}), tmp_path, "convergence"))
        assert (
            with_verdict(datasets.compare_samples(products(finished.results), fresh), WRONG)
            == set()
        )


@pytest.mark.thorough
def test_the_second_releases_archive_verifies(command):
    output = command("verify", TESTS / "data" / "second-release.zip", "--rerun")
    assert "results/small/beyond/optimum.nc" in output.partition("NOT CHECKED")[0]
