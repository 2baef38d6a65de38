"""What can be told of a manuscript without running TeX."""

import re
import shutil
from pathlib import Path

from brightrate.errors import InputError

PROGRAMS = ("latexmk", "pdflatex")
NO_TEX = (
    "the manuscript needs latexmk and pdflatex; install TeX Live or MacTeX, or on Debian and "
    "Ubuntu `apt install latexmk texlive-latex-recommended texlive-publishers`"
)
# TeX, or the shell that latexmk starts it with, would not take these as part of a name.
SPECIAL = set('$%#&~^{}\\"`!')
READS = re.compile(r"\\(?:input|include|subfile)\s*\{([^{}]+)\}")


def has_tex() -> bool:
    return all(map(shutil.which, PROGRAMS))


def require_usable(main: Path) -> None:
    if not main.is_file():
        raise InputError(f"there is no file {main}")
    if main.suffix != ".tex":
        raise InputError(f"must be a .tex file, but is {main}")
    if odd := SPECIAL & set(main.name) or {c for c in main.name if not c.isprintable()}:
        raise InputError(f"TeX cannot take the {min(odd)!r} in the name {main.name}; rename it")


def mentions(main: Path, words: str) -> bool:
    """Whether the text has these words outside its comments, in any file that it plainly reads."""
    seen, pending = set(), [main]
    while pending:
        if (path := pending.pop()).is_file() and path.resolve() not in seen:
            seen.add(path.resolve())
            text = re.sub(r"(?<!\\)%.*", "", path.read_text("utf-8", "replace"))
            if words in text:
                return True
            names = [name.replace("\0", "") for name in READS.findall(text) if len(name) < 200]
            pending += [main.parent / f"{name}{end}" for name in names for end in ("", ".tex")]
    return False
