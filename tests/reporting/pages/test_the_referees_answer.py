"""The report says first whether the paper is reproduced, and hides nothing that is not."""

import json
import re

import pytest
from readback.markup import words
from scratch import datasets
from studies import ROOT, products

from brightrate.reporting.numbers.reading import definitions
from brightrate.reporting.pages import report, verdicts
from brightrate.reporting.pages.comparison import LARGER_SAMPLE

ORIGIN = {"version": "1", "commit": None, "edited": False}


def page_of(folder, verdict={}, numbers={}, change=lambda data: None):  # noqa: B006
    """The report of a run, with some claims' verdicts, some numbers or its datasets changed."""
    files, data = products(folder), datasets(folder)
    claims = json.loads(files["claims.json"])
    claims = [row | {"verdict": verdict.get(row["id"], row["verdict"])} for row in claims]
    entries = json.loads(files["numbers.json"])
    entries |= {name: entries[name] | {"value": x, "text": str(x)} for name, x in numbers.items()}
    files |= {"claims.json": json.dumps(claims), "numbers.json": json.dumps(entries)}
    change(data)
    return report.page(files, data, {}, {}, name="x", config="", versions={}, origin=ORIGIN)


def first_screen(page):
    return words(page.partition("</section>")[0])


def test_the_paper_is_reproduced_and_what_is_not_follows(paper_run):
    text = words(page := page_of(paper_run))
    assert first_screen(page).startswith("The paper is reproduced Every claim")
    order = "Fig. 2.", "The paper, and this run", "What was not reproduced", "Claims", "Evidence"
    assert sorted(order, key=text.index) == list(order)
    assert re.search(r"at most 0.0034 \| [^|]+ \| not confirmed", text)
    assert (text.count("| agrees"), text.count("| the same")) == (8, 9)
    assert "<details open" not in page


def test_only_a_limit_below_the_papers_confirms_its_number(paper_run):
    text = words(page_of(paper_run, numbers={"dt_change_limit": 0.0033}))
    assert "not confirmed" not in text
    assert "0.0034 is confirmed as a limit" in text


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


@pytest.mark.parametrize(
    ("name", "quoted"),
    list(zip(["final_trajectories", "dt_change", "dt_change_limit"], LARGER_SAMPLE, strict=True)),
)
def test_the_larger_sample_is_quoted_as_it_was_published(name, quoted):
    macros = definitions((ROOT / "examples" / "generated" / "numbers.tex").read_text("utf-8"))
    (text,) = macros[f"br@name@large/{name}"]
    assert re.search(r"[\d.()]+", text.replace("\\,", ""))[0] == str(quoted)
