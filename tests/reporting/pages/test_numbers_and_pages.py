"""The numbers, figures and pages that a run publishes."""

import csv
import json
import re
from html.parser import HTMLParser

import pytest
from numpy.testing import assert_allclose
from studies import DATASETS, ROOT, products

from brightrate import __version__, open_run
from brightrate.engine import receipts
from brightrate.reporting.numbers.formatting import latex, with_error
from brightrate.reporting.pages.templates import typeset
from brightrate.verify import claims, datasets
from brightrate.verify.findings import CONFIRMED


def test_published_results_are_what_the_code_computes(paper_run):
    published, fresh = products(ROOT / "results" / "published"), products(paper_run)
    for name in DATASETS:
        tolerances = receipts.read(paper_run)[name]["tolerances"]
        found = datasets.compare(f"{name}.nc", published, fresh[f"{name}.nc"], tolerances, True)
        assert found.verdict == CONFIRMED, found
    assert claims.compare(published["claims.json"], fresh["claims.json"], True, b"")[0] != "wrong"
    assert {"figures/fig1.pdf", "figures/fig2.png", "numbers.tex"} <= set(published)


def test_only_the_paper_is_published_and_the_run_says_where(study):
    published = study.results.with_name("published")
    assert "only the run named paper" in study.run("publish", fails=True)
    assert not published.exists()
    paper = study.results.rename(study.results.with_name("paper"))
    study.edit("config.yaml", "name: small", "name: paper")
    assert study.run("publish").endswith("Results: results/published/\n")
    copies = products(published)
    assert {"direct.nc", "figures/fig2.png"} <= set(copies)
    assert copies.items() <= products(paper).items()


def test_numbers_and_points_come_from_the_datasets(paper_run):
    numbers, run = json.loads((paper_run / "numbers.json").read_text()), open_run(paper_run)
    assert [numbers[key]["text"] for key in ("R", "direct", "reset", "deficit")] == [
        "0.55556",
        "0.98726",
        "0.75085",
        "0.28322",
    ]
    assert all(number["source"].split(".nc")[0] in run for number in numbers.values())
    macros = re.findall(r"\\newcommand\{(\\[A-Za-z]+)\}", (paper_run / "numbers.tex").read_text())
    assert macros == [number["macro"] for number in numbers.values()]
    points = list(csv.DictReader((paper_run / "figures" / "fig2.csv").read_text().splitlines()))
    expected = run["no_feedback"].F / run["no_feedback"]["T"] / run["analytic"].R
    assert_allclose([float(point["no_feedback"]) for point in points], expected)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.44884, 0.00054, "0.4488(5)"),
        (0.827, 0.119, "0.83(12)"),
        (0.827, 0.0967, "0.83(10)"),
        (12345, 678, r"1.23(7)\times10^{4}"),
    ],
)
def test_errors_are_rounded_as_physicists_round_them(value, error, text):
    assert latex(with_error(value, error)) == text


@pytest.mark.parametrize("figure", ["fig1", "fig2"])
def test_figures_fit_a_column_and_embed_their_fonts(paper_run, figure):
    pdf = (paper_run / "figures" / f"{figure}.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 243 " in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_the_report_shows_without_any_other_file_and_its_links_lead_somewhere(paper_run):
    found, parser = {"src": [], "href": [], "id": []}, HTMLParser()
    parser.handle_starttag = lambda _, attributes: [
        found[key].append(value) for key, value in attributes if key in found
    ]
    parser.feed((paper_run / "report.html").read_text("utf-8"))
    assert [link[:5] for link in found["src"]] == ["data:"] * 7
    links = [link for link in found["href"] if not link.startswith("data:")]
    assert len(links) > 30
    for link in links:
        assert link[1:] in found["id"] if link[0] == "#" else (paper_run / link).exists(), link


def test_the_report_sets_its_maths_and_says_what_made_it(paper_run):
    page = (paper_run / "report.html").read_text("utf-8")
    for row in json.loads((paper_run / "claims.json").read_text()):
        assert f"<code>{row['id']}</code>" in page
    prose = re.sub(r"(?s)<(code|pre|style|svg)\b.*?</\1>|<[^>]*>", "", page)
    assert re.findall(r"\w[_^]\S+|\de-\d+", prose) == []
    assert "at <i>m</i> = 0.36, <i>T</i> = " in page
    assert f"brightrate {__version__}, " in page
    assert "at most 0.0011." in page


def test_maths_stays_text():
    assert typeset("<b>γ_b's 1e-09") == "&lt;b&gt;γ_b&#39;s 1×10<sup>−9</sup>"
    assert typeset("F_dir ≤ RT") == "<i>F</i><sub>dir</sub> ≤ <i>RT</i>"
