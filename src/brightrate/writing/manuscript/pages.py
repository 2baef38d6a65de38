"""Whether the pages of two PDFs look the same."""

from typing import NamedTuple

import pypdfium2
from PIL import Image, ImageChops

from brightrate.reporting.figures import pictures

# Pixels to a point. At this, the minus sign of a small index still covers several.
SCALE = 2
# In points: how far around a difference its words are read.
AROUND = 60, 6


class Difference(NamedTuple):
    page: int
    first: str
    """The words at that place in the first PDF."""
    second: str


def first_difference(first: bytes, second: bytes) -> Difference | None:
    with pypdfium2.PdfDocument(first) as one, pypdfium2.PdfDocument(second) as other:
        for number, both in enumerate(zip(one, other, strict=False), start=1):
            if place := _place(*map(drawn, both)):
                return Difference(number, *(_words(page, *place) for page in both))
        if len(one) != len(other):
            return Difference(min(len(one), len(other)) + 1, "", "")
    return None


def drawn(page: pypdfium2.PdfPage) -> Image.Image:
    image: Image.Image = page.render(SCALE).to_pil()
    return image.convert("RGB")


def _place(first: Image.Image, second: Image.Image) -> tuple[int, int] | None:
    """The first pixel that differs by more than rounding does."""
    if first.size != second.size:
        return 0, 0
    differs = ImageChops.difference(first, second).point(lambda shade: shade > pictures.SHADES)
    if not (box := differs.getbbox()):
        return None
    row = differs.crop((0, box[1], first.width, box[1] + 4 * SCALE)).getbbox()
    return (row or box)[0], box[1]


def _words(page: pypdfium2.PdfPage, column: int, row: int) -> str:
    x, y = column / SCALE, page.get_height() - row / SCALE
    wide, high = AROUND
    return " ".join(page.get_textpage().get_text_bounded(x - wide, y - high, x + wide, y).split())
