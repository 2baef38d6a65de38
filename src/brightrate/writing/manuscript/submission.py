"""The files of a build, arranged so that they build alone and suit arXiv.

docs/manuscript.md lists arXiv's rules, and the date on which they were read.
"""

import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from brightrate.common.files import Files
from brightrate.common.text import some
from brightrate.reporting.numbers.macros import HEADING
from brightrate.writing.manuscript.build import passed_once, system_folders
from brightrate.writing.manuscript.mirror import CONVERTED
from brightrate.writing.manuscript.source import TEXTS, comments, without_comments

INDEX, BEGIN = "00README.json", r"\begin{document}"
ARXIV_ENGINES, ARXIV_BBL = ("pdflatex", "xelatex"), b"3.3"
# In a name: what arXiv forbids, and the dot of a hidden file, which it deletes.
FORBIDDEN = re.compile(r"[^a-zA-Z0-9_+.,=/-]|(?<![^/])\.(?![./]|$)")
# A word in braces or after a key, which may be a path, with the command that takes it.
WORD = re.compile(r'(\\[a-zA-Z]+\*?(?:\[[^\]]*\])?\s*)?([{,="]\s*)([^{},="\\\n]+?)(?=\s*[},"\]])')
TAKES_FILE = re.compile(r"\\(input|include|subfile|bib|addbib|usepackage|documentclass|external)")
FONT = re.compile(
    r"\\(?:set(?:main|sans|mono|math|roman)font|fontspec|newfontfamily\s*\{?\\\w+\}?)"
    r"\s*(?:\[(?![^\]]*Extension)[^\]]*\])?\s*\{([^{}]+)\}(?!\s*\[[^\]]*Extension)"
)
PACKAGE = re.compile(r"\\(?:usepackage|RequirePackage)\s*(?:\[[^\]]*\])?\s*\{([^{}]*)\}(\s*\[=)?")
CLASS = re.compile(r"\\documentclass\s*(?:\[[^\]]*\])?\s*\{([^{}]*)\}")
# These are as private as comments.
UNREAD = re.compile(r"(?ms)^\s*\\iffalse\b|\\end\{document\}(?:\W*\w+){3}")
PRIVATE_FIELD = re.compile(rb"(?im)^\s*(?:annote|annotation|comment|file|review)\s*=")
OLDER_TEX = "choose TeX Live 2023 there"
# These may be in a submission though no pass of TeX reads them.
NOT_FOR_TEX = (".bib", ".bst", ".ist", ".aux")


def arrange(files: Files, mains: Sequence[str]) -> tuple[Files, list[str], list[str]]:
    """Mend the files of one folder. Returns them, the main files' new names, and warnings.

    The files come by the paths that TeX used. A macro may build a path in a way that we miss, so
    any rewriting is tried, and the author's own names stay if it fails.
    """
    files = {name: _with_labels(name, files) if name in mains else files[name] for name in files}
    warnings = _drop_foreign_bbl(files)
    for rename in _for_arxiv, _inside:
        converted = {name.replace(CONVERTED, ".eps") for name in files if CONVERTED in name}
        kept = files.keys() - converted if rename is _for_arxiv else files.keys()
        moves = {old: rename(old) for old in kept if old != rename(old)}
        moved = {moves.get(old, old): files[old] for old in sorted(kept)}
        for name in moved:
            if moves and name.endswith(TEXTS):
                moved[name] = _repointed(moved[name], moves, mend=rename is _for_arxiv)
        tops = [moves.get(main, main) for main in mains]
        if not moves or (len(moved) == len(kept) and _builds_alone(moved, tops)):
            break
    else:
        warnings.append(
            "submission.zip may not build on its own: the text reads a file outside its folder, by "
            "a path that could not be rewritten; move that file into the manuscript's folder"
        )
    if odd := [name for name in moved if FORBIDDEN.search(name)]:
        warnings.append(f"arXiv refuses the name of {some(odd)}; keep to a-z A-Z 0-9 _ + - . , =")
    if eps := [name for name in moved if name.endswith(".eps")]:
        warnings.append(f"arXiv converts no EPS; save {some(eps)} as PDF, and use that")
    return moved, tops, warnings


def index(mains: Mapping[str, str]) -> tuple[Files, list[str]]:
    """The file that tells arXiv what to build, from each main file's engine. Also warnings."""
    engine, warnings = next(iter(mains.values())), []
    if len(set(mains.values())) > 1:
        warnings.append(f"arXiv builds all main files with one engine, which here is {engine}")
    if engine not in ARXIV_ENGINES:
        warnings.append(f"arXiv may not offer {engine}; it has {' and '.join(ARXIV_ENGINES)}")
    sources = [{"filename": name, "usage": "toplevel"} for name in mains]
    text = json.dumps({"process": {"compiler": engine}, "sources": sources}, indent=1)
    return {INDEX: f"{text}\n".encode()}, warnings


def remarks(files: Files) -> Iterator[str]:
    """What else an author would want to know before arXiv has the source."""
    texts = {name: os.fsdecode(data) for name, data in files.items() if name.endswith(".tex")}
    texts = {name: text for name, text in texts.items() if not text.startswith(HEADING)}
    talkative = [
        name
        for name, text in texts.items()
        if comments(text) or UNREAD.search(without_comments(text))
    ]
    talkative += [
        name for name in files if name.endswith(".bib") and PRIVATE_FIELD.search(files[name])
    ]
    if talkative:
        yield (
            f"submission.zip has the comments of {some(talkative)}, and arXiv publishes the "
            "source; `brightrate run journal` makes a zip without them"
        )
    fonts = FONT.findall(without_comments("\n".join(texts.values())))
    if by_name := [font for font in dict.fromkeys(fonts) if not re.search(r"\.[ot]t[fc]$", font)]:
        yield f"arXiv finds no font by its name, such as {some(by_name)}; give its file's name"
    own = (without_comments(os.fsdecode(files[n])) for n in files if n.endswith(".sty"))
    for fault in _in_tex_live_2025(without_comments("\n".join(texts.values())), "\n".join(own)):
        yield f"with arXiv's TeX Live 2025, {fault}"


def _in_tex_live_2025(text: str, packages: str) -> Iterator[str]:
    """What arXiv lists as failing there, and its remedy. `packages` are the author's own."""
    classes = " ".join(CLASS.findall(text))
    found = PACKAGE.findall(f"{text}\n{packages}")
    loaded = [
        name.strip() for names, is_dated in found if not is_dated for name in names.split(",")
    ]
    if "revtex" in classes and "array" in loaded:
        older = r"\usepackage{array}[=2016-10-06]"
        yield f"RevTeX may fail with `array`; write {older}, or {OLDER_TEX}"
    if re.search(r"aastex[67]", classes):
        yield f"AASTeX 6 and 7 may fail; {OLDER_TEX}"
    if "cleveref" in loaded and r"\newtheorem" in text and r"\crefalias" not in text:
        yield rf"`cleveref` gives all theorems one name; add a \crefalias for each, or {OLDER_TEX}"
    if "minted" in loaded:
        yield "`minted` needs a cache that the same TeX Live made"
    if {"hyperxmp", "hyperref"} <= set(loaded) and loaded.index("hyperxmp") < loaded.index(
        "hyperref"
    ):
        yield "`hyperxmp` fails before `hyperref`; load it after"
    if re.search(r"(?s)\\(?:single|onehalf|double)space\b.*\\usepackage", text.partition(BEGIN)[0]):
        yield r"no package loads after \doublespace or its kin; write \doublespacing"


def _with_labels(main: str, files: Files) -> bytes:
    """Let a main file write the .aux files that xr reads, since arXiv deletes those."""
    own = f"{Path(main).stem}.aux"
    blocks = b"".join(
        b"\\begin{filecontents*}{%b}\n%b\\end{filecontents*}\n" % (os.fsencode(name), data)
        for name, data in sorted(files.items())
        if name.endswith(".aux") and name != own
    )
    # The comments at the top, which may name the engine, stay there.
    return re.sub(rb"\A(?:\xef\xbb\xbf)?(?:\s*%.*\n)*", lambda top: top[0] + blocks, files[main])


def _drop_foreign_bbl(files: Files) -> list[str]:
    """biblatex reads only a .bbl of its own format. Without one, arXiv runs Biber itself."""
    warnings = []
    for name in [name for name in files if name.endswith(".bbl")]:
        found = re.search(rb"biblatex bbl format version (\S+)", files[name][:500])
        if not found or found[1] == ARXIV_BBL:
            continue
        if any(other.endswith(".bib") for other in files):
            del files[name]
        else:
            warnings.append(f"arXiv needs format {ARXIV_BBL.decode()} of {name}, or its .bib file")
    return warnings


def _inside(path: str) -> str:
    """A zip has nothing above its top, so what lay outside the author's folder moves in."""
    if path.startswith("/"):
        return f"outside{path}"
    return re.sub(r"(?<![^/])\.\.(?![^/])", "up", path)


def _for_arxiv(path: str) -> str:
    letters = unicodedata.normalize("NFKD", _inside(path).replace(CONVERTED, ".pdf"))
    return FORBIDDEN.sub("_", "".join(c for c in letters if not unicodedata.combining(c)))


def _repointed(text: bytes, moved: Collection[str], mend: bool) -> bytes:
    """Rewrite each word that is a stretch of a moved file's path, with or without its ending."""
    olds = {name.replace(CONVERTED, ".eps") for name in moved}
    paths = [f"/{form}/" for old in olds for form in (old, os.path.splitext(old)[0])]  # noqa: PTH122

    def rewritten(found: re.Match[str]) -> str:
        command, opening, word = found[1] or "", found[2], found[3]
        path = os.path.normpath(word)
        # A bare word may be prose, such as a title that is also the name of a file.
        is_path = TAKES_FILE.match(command) or set(word) & set("/.")
        if not (is_path and word.strip("/") and any(f"/{path}/" in each for each in paths)):
            return found[0]
        new = _for_arxiv(re.sub(r"\.eps$", ".pdf", path)) if mend else _inside(path)
        return f"{command}{opening}{new}{'/' if word.endswith('/') else ''}"

    return os.fsencode(WORD.sub(rewritten, os.fsdecode(text)))


def _builds_alone(files: Files, mains: Sequence[str]) -> bool:
    """Whether TeX gets through, and reads these files and no others of the author's."""

    with ThreadPoolExecutor() as side_by_side:
        trials = list(side_by_side.map(partial(passed_once, files), mains))
    if not all(trial.succeeded for trial in trials):
        return False
    read = {name for trial in trials for name in trial.read}
    system = system_folders()
    outside = [Path(path) for path in read if path.startswith(("/", "../"))]
    strays = [p for p in outside if not (is_font(p) or any(map(p.is_relative_to, system)))]
    return not strays and all(name in read or name.endswith(NOT_FOR_TEX) for name in files)


def is_font(path: Path) -> bool:
    """Whether it is a font that this computer has installed."""
    return path.is_absolute() and path.suffix.lower() in (".otf", ".ttf", ".ttc")
