"""The last pages of a marked copy: each change that the text before them does not show."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import pypdfium2
from matplotlib.figure import Figure

from brightrate.reporting.figures import canvas
from brightrate.writing.manuscript.words import Change

TITLE = "Further changes, which are not marked in the text"
# In inches, and in letters and lines of the font below.
PAGE, MARGIN = (8.27, 11.69), 0.9
WIDTH, LINES = 42, 58
COLUMNS = ((0.0, "black"), (0.0, "#CC0000"), (0.52, "#0000CC"))

Row = tuple[str, str, str]


def appended(pdf: bytes, changes: Sequence[Change]) -> bytes:
    """matplotlib sets these pages, since they may hold any sign that a PDF can."""
    rows = list(_rows(changes))
    with pypdfium2.PdfDocument(pdf) as document:
        for start in range(0, len(rows), LINES):
            with pypdfium2.PdfDocument(_page(rows[start : start + LINES])) as page:
                document.import_pages(page)
        document.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _rows(changes: Sequence[Change]) -> Iterator[Row]:
    """Each has a remark, or else a line of the old words beside one of the new."""
    for change in changes:
        yield f"Page {change.page}, after “{change.after[-60:]}”", "", ""
        sides = (textwrap.wrap(side or "(nothing)", WIDTH) for side in (change.old, change.new))
        yield from (("", old, new) for old, new in zip_longest(*sides, fillvalue=""))
        yield "", "", ""


@canvas.style()
def _page(rows: Sequence[Row]) -> bytes:
    figure = Figure(figsize=PAGE)
    left, top = MARGIN / PAGE[0], 1 - MARGIN / PAGE[1]
    figure.text(left, top, f"{TITLE}: old beside new", size=12, weight="bold")
    for line, row in enumerate(rows, start=2):
        for text, (x, colour) in zip(row, COLUMNS, strict=True):
            place = left + x * (1 - 2 * left), top - line * (2 * top - 1) / (LINES + 2)
            figure.text(*place, text, color=colour, size=10, parse_math=False)
    return canvas.export(figure, "pdf")
