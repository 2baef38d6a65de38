"""The report, in Chromium: offline, on a desktop, on a phone and in print."""

import json
import shutil

import pypdfium2
import pytest

pytestmark = pytest.mark.browser
SCREENS = {"width": 1280, "height": 800}, {"width": 390, "height": 844}


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser.new_page(offline=True)


def test_the_verdict_and_the_figure_fill_the_first_screen(paper_run, page):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.goto(address := (paper_run / "report.html").as_uri())
    assert (requests, errors) == ([address], [])
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 7
    for screen in SCREENS:
        page.set_viewport_size(screen)
        for part in page.locator(".verdict"), page.get_by_alt_text("Fig. 2"):
            box = part.bounding_box()
            assert box["y"] + box["height"] < screen["height"]


def test_a_link_unfolds_its_claim(paper_run, page):
    page.goto((paper_run / "report.html").as_uri())
    assert not page.locator("#paper_rate").is_visible()
    page.locator("#compared a").first.click()
    assert page.locator("#paper_rate").is_visible()


def test_no_page_is_wider_than_its_screen(paper_run, real, page):
    for report in paper_run, real.results, real.results / "beyond":
        page.goto((report / "report.html").as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(group => group.open = true)")
        for screen in SCREENS:
            page.set_viewport_size(screen)
            assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]


def test_the_folded_claims_are_printed(paper_run, page):
    page.goto((paper_run / "report.html").as_uri())
    printed = pypdfium2.PdfDocument(page.pdf(format="A4"))
    text = "".join("".join(each.get_textpage().get_text_range().split()) for each in printed)
    claims = json.loads((paper_run / "claims.json").read_text())
    assert [row["id"] for row in claims if row["id"] not in text] == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1000})  # A4, within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 718
