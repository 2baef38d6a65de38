"""The report says first whether the paper is reproduced, and hides nothing that is not."""

import json
import re

from readback.markup import words
from scratch import datasets
from studies import products

from brightrate.reporting.pages import report, verdicts

ORIGIN = {"version": "1", "commit": None, "edited": False}


def page_of(folder, verdict={}, change=lambda data: None):  # noqa: B006
    """The report of a run, with some claims' verdicts or its datasets changed."""
    files, data = products(folder), datasets(folder)
    claims = json.loads(files["claims.json"])
    claims = [row | {"verdict": verdict.get(row["id"], row["verdict"])} for row in claims]
    files |= {"claims.json": json.dumps(claims)}
    change(data)
    return report.page(files, data, {}, {}, name="x", config="", versions={}, origin=ORIGIN)


def first_screen(page):
    return words(page.partition("</section>")[0])


def test_the_paper_is_reproduced_and_what_is_not_follows(paper_run):
    text = words(page := page_of(paper_run))
    assert first_screen(page).startswith("The paper is reproduced Every claim")
    order = "Fig. 2.", "The paper, and this run", "What was not reproduced", "Claims", "Evidence"
    assert sorted(order, key=text.index) == list(order)
    assert "not confirmed" not in text
    assert "0.0034 is confirmed as a limit" in text
    assert (text.count("| agrees"), text.count("| the same")) == (9, 9)
    links = re.findall(r'<a href="#(\w+)"><code>(\w+)', page)
    assert len(links) > 18
    assert all(target == name for target, name in links)
    assert "<details open" not in page


def test_a_run_that_does_not_test_the_papers_limit_says_so(finished):
    text = words(page_of(finished.results))
    assert re.search(r"at most 0.0034 \| [^|]+ \| not confirmed", text)
    assert "0.0034 was not tested" in text


def test_a_claim_that_fails_is_unfolded_and_no_agreement(paper_run):
    page = page_of(paper_run, {"reset_below_bound": "fail"})
    assert first_screen(page).startswith("The paper is not reproduced Not every claim holds")
    assert re.search(r"Periodic reset \| below RT \| [^|]+ \| disagrees", words(page))
    (unfolded,) = re.findall(r"(?s)<details open.*?<tr id=\"(\w+)", page)
    assert unfolded == "reset_below_bound"


def test_other_settings_or_an_unchecked_claim_reproduce_it_in_part(paper_run, finished):
    for page in page_of(finished.results), page_of(paper_run, {"bound_sdp": "not checked"}):
        assert first_screen(page).startswith("The paper is reproduced in part")


def test_another_model_is_described_with_its_budget_and_its_warnings(paper_run):
    def change(data):
        data["model"]["gamma"][1] = 4
        data["model"].attrs["warnings"] = '["the rates are <odd>"]'

    page = page_of(paper_run, change=change)
    for said in "Another model", "decay at 1, 4 times", "whole error is at most", "rates are <odd>":
        assert said in first_screen(page)
    assert 'id="compared"' not in page
    assert "0.0034" not in words(page)


def test_each_claim_of_the_paper_has_a_section(paper_run):
    groups = verdicts.by_section(json.loads((paper_run / "claims.json").read_text()))
    assert list(groups) == list(verdicts.SECTIONS)
    place = {row["id"]: title for title, rows in groups.items() for row in rows}
    assert place["eta_attains"] == "The bound on every strategy"
    assert place["exponential_approach"] == "Direct monitoring"
    assert place["kernel_exact"] == "The numerical illustration"
