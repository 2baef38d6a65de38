"""What can be told of a manuscript without running TeX."""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

from brightrate.reporting.numbers.macros import HEADING

NO_TEX = (
    "the manuscript needs latexmk and pdflatex; install TeX Live or MacTeX, or on Debian and "
    "Ubuntu `apt install latexmk texlive-latex-recommended texlive-publishers`"
)
PROGRAM = re.compile(r"(?im)^\s*%+\s*!\s*TEX\s+(?:TS-)?program\s*=\s*(\w+)")
ENDINGS = ("", ".tex", ".pdf", ".png", ".jpg", ".eps", ".bib", ".sty")
# The two ways in which a text reads another file: by its name, and by its folder and name.
READS = re.compile(r"\\(input|include|subfile)(?:\s*\{([^{}]+)\}|\s+([\w./-]+))")
IMPORTS = re.compile(r"\\(?:sub)?(?:import|inputfrom|includefrom)\*?\{([^{}]*)\}\{([^{}]+)\}")
TAG = re.compile(r"\{@([\w.+-]+)/")
PICTURES = (".pdf", ".png", ".jpg", ".jpeg", ".eps", ".mps", ".PDF", ".PNG", ".JPG", ".JPEG")
TEXTS = (".tex", ".sty", ".cls", ".pdf_tex", ".tikz", ".pgf")
VERBATIM = r"[BL]?[vV]erbatim\*?|lstlisting|minted|alltt|filecontents\*?"
# What is `kept` may hold a % that begins no comment.
COMMENTS = re.compile(
    rf"(?ms)(?P<kept>\\begin\{{(?P<plain>{VERBATIM})\}}"
    r".*?\\end\{(?P=plain)\}|\\(?:verb\*?|lstinline)(?P<end>[^a-zA-Z\s{\[])[^\n]*?(?P=end)"
    r"|\\(?:url|href|nolinkurl|path|doi)\{[^{}\n]*\}|\\[%\\])"
    r"|^[ \t]*(?:%[^\n]*|\\begin\{comment\}.*?\\end\{comment\}[ \t]*)(?:\n|\Z)"
    r"|(?P<comment>%[^\n]*)"
)


def pdf_names(mains: Sequence[str]) -> list[str]:
    """What a run calls the PDF of each of a manuscript's main files."""
    return ["manuscript.pdf", *(f"manuscript-{Path(main).stem}.pdf" for main in mains[1:])]


def program_of(main: Path) -> str:
    """What the file's `% !TEX program` line asks for, which is how editors choose."""
    found = PROGRAM.search(main.read_text("utf-8-sig", "replace").partition("\\begin{document}")[0])
    return found[1].lower().removesuffix("mk") if found else "pdflatex"


def engine_of(main: Path) -> str:
    return program if (program := program_of(main)) in ("lualatex", "xelatex") else "pdflatex"


def without_comments(text: str) -> str:
    """The same text to TeX. A bare % stays where it eats the end of its line."""

    def kept(found: re.Match[str]) -> str:
        return found["kept"] or ("%" if found["comment"] else "")

    return COMMENTS.sub(kept, text)


def comments(text: str) -> list[str]:
    """Those that say something, and are not for an editor."""
    found = (each[0] for each in COMMENTS.finditer(text) if not each["kept"])
    return [
        each
        for each in found
        if len(re.findall(r"[^\W\d]{2,}", each)) > 2 and "%!" not in each.replace(" ", "")
    ]


def sources(main: Path) -> dict[Path, str]:
    """The main file and each of the author's that it plainly reads, with its text."""
    texts, pending, seen = dict[Path, str](), [main], set[Path]()
    while pending:
        if not (path := pending.pop()).is_file() or path.resolve() in seen:
            continue
        seen.add(path.resolve())
        # Our own numbers name every tag and every result, whatever the author quotes.
        if (whole := path.read_text("utf-8", "replace")).startswith(HEADING):
            continue
        texts[path], text = whole, without_comments(whole)
        names = [braced or bare for _, braced, bare in READS.findall(text)]
        names += [str(Path(*parts)) for parts in IMPORTS.findall(text)]
        names = [name.replace("\0", "") for name in names if len(name) < 200]
        pending += [main.parent / f"{name}{end}" for name in names for end in ("", ".tex")]
    return texts


def plain_text(main: Path) -> str:
    """All of that, less its comments."""
    return "\n".join(map(without_comments, sources(main).values()))


def quoted_tags(mains: Iterable[Path]) -> dict[str, str]:
    """As in \\brValue{@submitted/R}. Each comes with the file and line that first quote it."""
    found: dict[str, str] = {}
    for path, text in (item for main in mains for item in sources(main).items()):
        quoted = set(TAG.findall(without_comments(text)))
        for number, line in enumerate(text.split("\n"), start=1):
            for tag in quoted.intersection(TAG.findall(without_comments(line))):
                found.setdefault(tag, f"{os.path.normpath(path)}:{number}")
    return found


def named_files(main: Path) -> set[str]:
    """Each path that a word in braces could stand for, with any folder that the text names."""
    braced = re.findall(r"(?<=[{,])[^{},\\\n\0]{1,200}(?=[},])", plain_text(main))
    words = {word.strip() for word in braced}
    folders = ["", *(word for word in words if word.endswith("/"))]
    return {
        os.path.normpath(main.parent / folder / f"{word}{ending}")
        for folder, word, ending in product(folders, words, ENDINGS)
    }
