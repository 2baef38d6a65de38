"""Tests that need other programs. docs/development.md says how to run each."""

import json
import os
import runpy
import shutil
import subprocess
import sys

import pytest
from studies import ROOT, TESTS, Study, differing, products

MANUSCRIPT = r"""
\documentclass[aps,prl,twocolumn]{revtex4-2}
\usepackage{graphicx}
\input{numbers}
\begin{document}
\title{Macros and figures}\maketitle
Both figures stand in a column at their natural size.
\begin{figure}[!h]\includegraphics{figures/fig1}\caption{$R=\brR$}\end{figure}
\begin{figure}[!h]\includegraphics{figures/fig2}\caption{$F/(RT)=\brDirect$}\end{figure}
\raggedright
%s
\end{document}
"""


@pytest.mark.slurm
def test_slurm_gives_the_local_results(finished, tmp_path):
    study = Study.create(tmp_path / "Zoé's étude")
    (study.folder / ".venv").symlink_to(sys.prefix)
    python = study.folder / ".venv" / "bin" / "python"
    cluster = ["unshare", "--net", "--mount", "sh", TESTS / "slurm.sh"]
    run = [python, "-P", "-m", "brightrate", "run", "--profile", "workflow/profiles/slurm"]
    done = subprocess.run(
        [*cluster, *run],
        cwd=study.folder,
        env=study.environment,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("COMPLETED") > 10
    assert differing(products(study.results), products(finished.results)) == []


@pytest.mark.browser
def test_the_report_in_a_browser(paper_run, tmp_path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, requests, errors = browser.new_page(offline=True), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(address := (paper_run / "report.html").as_uri())
        assert (requests, errors) == ([address], [])
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 7
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        first = page.get_by_alt_text("Fig. 2").bounding_box()
        assert page.locator("h1").bounding_box()["y"] < first["y"] < 800 - first["height"]
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 718, "height": 1000})  # A4, within its margins
        assert page.evaluate("claims.scrollWidth") <= 718
        page.pdf(path=tmp_path / "report.pdf", format="A4")


@pytest.mark.latex
def test_revtex_takes_the_macros_and_the_figures(paper_run, tmp_path):
    shutil.copytree(paper_run, tmp_path, dirs_exist_ok=True)
    numbers = json.loads((tmp_path / "numbers.json").read_text())
    body = "\n\n".join(f"{number['description']}: {number['macro']}" for number in numbers.values())
    (tmp_path / "page.tex").write_text(MANUSCRIPT % body.replace("_", " "))
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "(1 page" in done.stdout


@pytest.mark.wheels
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
@pytest.mark.parametrize(
    ("target", "system", "machine", "release"),
    [
        ("x86_64-manylinux_2_28", "Linux", "x86_64", "2.28"),
        ("aarch64-manylinux_2_28", "Linux", "aarch64", "2.28"),
        ("x86_64-apple-darwin", "Darwin", "x86_64", "13.0"),
        ("aarch64-apple-darwin", "Darwin", "arm64", "13.0"),
        ("aarch64-apple-darwin", "Darwin", "arm64", "14.0"),
    ],
)
def test_the_lock_has_wheels_unless_the_installer_warns(python, target, system, machine, release):
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--extra", "slurm"]
    command += ["--constraint", "requirements.lock", "--python-version", python]
    command += ["--no-python-downloads"]
    # connection-pool is plain Python, but is published as source alone.
    command += ["--python-platform", target, "--only-binary=:all:", "--no-binary=connection-pool"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": release}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    lacking = runpy.run_path(str(ROOT / "workflow" / "bootstrap.py"))["lacking"]
    why = lacking(tuple(map(int, python.split("."))), system, machine, release)
    assert ("No solution" in done.stderr) == bool(done.returncode) == bool(why), done.stderr
