"""The marked copy of a long draft, against a plain build of it."""

import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from pypdfium2 import PdfDocument
from timing import best_of

from brightrate.common.files import write_atomically
from brightrate.common.project import ROOT
from brightrate.writing.manuscript.marking.copy import marked_copy
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.typeset import typeset

SECTIONS, EDITS = 78, 60
TOP = r"\documentclass[aps,pra,preprint]{revtex4-2}\usepackage{amsmath,hyperref}\input{numbers}"
SECTION = r"""\section{%s}\label{s%d}
%s, as in Sec.~\ref{s0}, with $R = \brValue[3]{R}$.
\begin{equation} F_{%d} = RT - C \end{equation}
"""


def draft(edited: bool) -> str:
    rng, edits = random.Random(1), random.Random(2)
    known = [
        word
        for word in (ROOT / "docs/theory.md").read_text("utf-8").split()
        if word.isascii() and word.isalpha()
    ]
    sections = []
    for number in range(SECTIONS):
        prose = rng.choices(known, k=130)
        if edited and number < EDITS:
            prose[edits.randrange(len(prose))] = "revised"
        sections.append(SECTION % (prose[0], number, " ".join(prose), number))
    return "\n".join([TOP, r"\begin{document}", *sections, r"\end{document}"])


def measure() -> Iterator[tuple[str, str]]:
    numbers = {"numbers.tex": (ROOT / "results/published/numbers.tex").read_bytes()}
    with TemporaryDirectory() as folder:
        main, sides = Path(folder, "draft", "main.tex"), []
        build = partial(typeset, [main], numbers, Path(folder))
        for edited in False, True:
            write_atomically(main, draft(edited).encode())
            sides.append(Side("draft", (done := build()).submission, main.name, done.pdfs))
        for what in "words", "words and numbers":
            marked, plain = best_of(3, partial(marked_copy, *sides), build)
            copy = f"the marked copy of {len(PdfDocument(done.pdfs[0]))} pages with other {what}"
            yield (
                f"{copy}, against a plain build",
                f"{marked / plain:.1f}× ({marked:.1f} s, {plain:.1f} s)",
            )
            sides[0].macros["br@value@R"] = "0.625"
