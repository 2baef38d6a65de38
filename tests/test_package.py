"""The wheel, and the examples in the docs."""

import doctest
import importlib
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from studies import ROOT, SMALL, Study, differing, products

from brightrate import project

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_a_read_only_wheel_runs_and_archives_outside_any_checkout(finished, archive, tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    carried = {path.name for path in (site / "brightrate" / "_project").iterdir()}
    assert carried == set(project.FILES)
    before = products(site)
    subprocess.run(["chmod", "-R", "a-w", site], check=True)

    (study := Study(tmp_path / "study")).folder.mkdir()
    study.environment |= {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
    study.python("-m", "brightrate", "init", ".")
    shutil.copy(SMALL, study.folder / "small.yaml")
    study.run("--configfile", "small.yaml", "archive")
    subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert differing(products(site), before) == []
    assert differing(products(study.results), products(finished.results)) == ["archive.zip"]
    with zipfile.ZipFile(study.results / "archive.zip") as ours, zipfile.ZipFile(archive) as theirs:
        assert ours.namelist() == theirs.namelist()


@pytest.mark.parametrize(
    "module",
    [
        "model",
        "publication.rounding",
        "decay.fit",
        "devices.bound",
        "devices.device",
        "protocols.optimum",
    ],
)
def test_docstring_examples(module):
    result = doctest.testmod(importlib.import_module(f"brightrate.{module}"))
    assert result.attempted > result.failed == 0


def test_the_python_page(monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs" / "python.md").read_text("utf-8").replace("```", "")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", "", 0))
    assert result.attempted > result.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
