"""Write the manual's generated reference again. With `pictures`, those of the guides too.

The pictures need TeX, Chromium and the extra `browser`.
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import guides
import pypdfium2
import reference
from PIL import Image, ImageOps

DOCS = guides.GUIDES.parent
# For each guide, the files that it makes and shows.
SHOWN = {
    "reproduce": {"report": "results/paper/report.html"},
    "write": {"changes": "study/changes.pdf", "gain": "study/draft/generated/gain_curve.png"},
    "referee": {"verification": "review/verification.html"},
    "measure": {"fit": "t1.fit.png", "rates": "rates.png", "estimate": "record.estimate.png"},
}
WIDEST, COLOURS = 1200, 64


def picture(path: Path) -> Image.Image:
    """A figure, the first page of a PDF without its margins, or the first screen of a page."""
    if path.suffix == ".pdf":
        page: Image.Image = pypdfium2.PdfDocument(path)[0].render(scale=2.5).to_pil().convert("RGB")
        return ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 20, "white")
    if path.suffix == ".html":
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            screen = browser.new_page(viewport={"width": 1050, "height": 1035})
            screen.goto(path.as_uri())
            screen.screenshot(path=(path := path.with_suffix(".png")))
    return Image.open(path).convert("RGB")


def renew_pictures(guide: str) -> None:
    with TemporaryDirectory() as folder:
        for step in guides.follow(guide, Path(folder)):
            if not step.is_true:
                print(f"{guide}.md no longer shows this:\n$ {step.command}\n{step.printed}")
        for name, made in SHOWN[guide].items():
            image = picture(Path(folder, made))
            image.thumbnail((WIDEST, WIDEST))
            image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(
                guides.GUIDES / f"{name}.png", optimize=True
            )


if __name__ == "__main__":
    for name in reference.PAGES:
        page = DOCS / name
        page.write_text(reference.renewed(name, page.read_text("utf-8")), "utf-8")
    if sys.argv[1:2] == ["pictures"]:
        for guide in sys.argv[2:] or SHOWN:
            renew_pictures(guide)
