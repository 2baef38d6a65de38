"""The manual is true: its guides run as shown, and its reference is that of the code."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys

import guides
import nbformat
import pytest
import reference
from studies import ROOT

import brightrate
from brightrate.config.schema import keys
from brightrate.reporting.numbers.formatting import with_error

DOCS = ROOT / "docs"


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("measure", marks=pytest.mark.slow),
        pytest.param("reproduce", marks=pytest.mark.thorough),
        pytest.param("referee", marks=pytest.mark.thorough),
        pytest.param("write", marks=pytest.mark.latex),
    ],
)
def test_a_guides_commands_print_what_it_shows(name, tmp_path):
    steps = list(guides.follow(name, tmp_path))
    assert len(steps) >= 5
    assert [(step.command, step.printed) for step in steps if not step.is_true] == []


def test_a_guide_may_skip_lines_but_not_change_a_number():
    printed = "Ran 3 jobs in 12 s.\nR = 0.625\nDone.\n"
    assert guides.Step("", "Ran 3 jobs in 9 s.\n...\n", printed).is_true
    assert not guides.Step("", "...\nR = 0.626\n...\n", printed).is_true


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_that_of_the_code(name):
    page = (DOCS / name).read_text("utf-8")
    assert page == reference.renewed(name, page), "run python docs/tools/refresh.py"


def test_every_config_key_can_be_looked_up():
    page, sections = (DOCS / "config.md").read_text("utf-8"), {key[:-1] for key in keys()}
    assert [key for key in set(keys()) - sections if f"{key[-1]}` |" not in page] == []


@pytest.mark.parametrize(("name", "thing"), [*reference.public(), ("with_error", with_error)])
def test_each_public_name_documents_its_arguments_with_an_example(name, thing, monkeypatch):
    """The examples need only the imports at the top of the page."""
    monkeypatch.chdir(ROOT)
    text = inspect.getdoc(thing)
    if thing not in (brightrate.Sensor, brightrate.InputError, with_error):
        for argument in inspect.signature(thing).parameters.keys() - {"self"}:
            assert re.search(rf"(?m)^    (\w+, )*{argument}(, \w+)*: ", text), argument
    imports = (DOCS / "python.md").read_text("utf-8").split("```")[1]
    test = doctest.DocTestParser().get_doctest(f"{imports}\n{text}", {name: thing}, "", "", 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted > imports.count(">>>")
    assert result.failed == 0


@pytest.mark.slow
def test_the_notebook_holds_what_it_prints_and_draws(tmp_path):
    nbformat.validate(notebook := nbformat.read(ROOT / "examples" / "tour.ipynb", 4))
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    script = "\n".join([*(cell.source for cell in cells), "print(len(plt.get_fignums()))"])
    environment = os.environ | {"MPLBACKEND": "agg"}
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, encoding="utf-8")
    stored = [output for cell in cells for output in cell.outputs]
    pictures = sum("image/png" in output.get("data", ()) for output in stored)
    assert printed == "".join(output.get("text", "") for output in stored) + f"{pictures}\n"


def test_the_readmes_links_lead_somewhere():
    """Sphinx checks those of the manual."""
    links = re.findall(r"\]\(([^)#:]+)[)#]", (ROOT / "README.md").read_text("utf-8"))
    assert len(links) > 20
    assert [link for link in links if not (ROOT / link).exists()] == []


def build(docs, site):
    options = "--quiet", "--fail-on-warning", "--conf-dir", DOCS / "tools"
    command = [sys.executable, "-m", "sphinx", *options, docs, site]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.thorough
@pytest.mark.parametrize("link", ["none.md", "index.md#no-such-heading", "../none.yaml"])
def test_a_broken_link_fails_the_build(link, tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").write_text(f"# Title\n\n[A link]({link})\n")
    done = build(tmp_path / "docs", tmp_path / "site")
    assert done.returncode
    assert link.rpartition("#")[2] in done.stderr


@pytest.mark.browser
def test_each_page_of_the_site_fits_a_phone_and_needs_no_other_host(tmp_path):
    from playwright.sync_api import sync_playwright

    assert build(DOCS, tmp_path).returncode == 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, failed = browser.new_page(offline=True, viewport={"width": 390, "height": 844}), []
        page.on("requestfailed", lambda request: failed.append(request.url))
        for source in DOCS.rglob("*.md"):
            page.goto((tmp_path / source.relative_to(DOCS).with_suffix(".html")).as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= 390, source
        assert failed == []
