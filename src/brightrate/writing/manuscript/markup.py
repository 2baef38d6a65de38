"""The manuscript with its changes marked, from the submissions of two states.

latexdiff marks the words. It cannot see a number behind a macro, a figure's contents or the
entries of a bibliography, so those are marked here. It also misses changes, and may write what
does not compile. So the result is held against both PDFs, and what it lacks is listed at its end.
"""

import hashlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from brightrate.common.mappings import pairs
from brightrate.common.text import are, counted, some
from brightrate.errors import InputError
from brightrate.reporting.figures import pictures
from brightrate.reporting.numbers.macros import LOOKUP
from brightrate.reporting.numbers.reading import retold
from brightrate.writing.manuscript import listing, words
from brightrate.writing.manuscript.side import BEGIN, BIBLIOGRAPHY, Side
from brightrate.writing.manuscript.source import without_comments
from brightrate.writing.manuscript.submission import INDEX
from brightrate.writing.manuscript.typeset import PICTURES, build_alone

ITEM = re.compile(
    r"(?s)\\bibitem\s*(?:\[(?:[^\]{]|\{(?:[^{}]|\{(?:[^{}]|\{.*?\})*\})*\})*\])?[\s%]*\{(.*?)\}"
)
# What latexdiff may underline or strike out. It hides a change inside any other command.
SAFE = (
    "--append-safecmd=br[A-Z].*",
    "--append-mboxsafecmd=fpeval,num,SI,qty,(num|SI|qty)(list|range),pgfmathprintnumber",
    "--append-textcmd=multicolumn,resizebox,scalebox,hypertarget,affiliation,address,abstract",
)
# latexdiff would take a % in an address for a comment.
ADDRESS, PER_CENT = re.compile(r"\\(?:url|href|nolinkurl|path|doi)\{[^{}\n]*\}"), "BRPERCENT"
TIKZ = re.compile(r"(?s)\\begin\{tikzpicture\}.*?\\end\{tikzpicture\}")
# The first marks that compile are taken. Finer ones read better. Tables break most often.
NO_TABLES = r"--config=PICTUREENV=(?:picture|tikzpicture|DIFnomarkup|tabular|longtable)[\w\d*@]*"
STEPS = (
    ("--math-markup=coarse",),
    ("--math-markup=coarse", NO_TABLES),
    ("--math-markup=whole", NO_TABLES),
    ("--math-markup=off", NO_TABLES),
)
# A red and a blue that no author has, so that the marks can be told from their own colours.
OLD_COLOUR, NEW_COLOUR, LABEL_COLOUR = (223, 1, 2), (1, 2, 223), (254, 255, 253)
COLOURS = "".join(
    rf"\definecolor{{{name}}}{{RGB}}{{{','.join(map(str, colour))}}}"
    for name, colour in (("brOld", OLD_COLOUR), ("brNew", NEW_COLOUR), ("brLabel", LABEL_COLOUR))
)
READ_AS_TEXT = (".tex", ".csv", ".dat", ".txt", ".sty", ".bbl")
DRAW = ("gs", "-q", "-dSAFER", "-dEPSCrop", "-r300", "-sDEVICE=png16m", "-o", "-", "-")
# The old numbers pass for those of another run of this name.
OLD = "../"
# Each lookup shows the old number in deleted words, the new in added ones, and both if it moved.
NUMBERS = r"""
\ExplSyntaxOn
\cs_set_eq:NN \br_side:nnn \use_iii:nnn
\cs_set_protected:Npn \brOldSide { \cs_set_eq:NN \br_side:nnn \use_i:nnn }
\cs_set_protected:Npn \brNewSide { \cs_set_eq:NN \br_side:nnn \use_ii:nnn }
\cs_set_protected:Npn \br_marked:nn #1#2
  {
    \char_set_mathcode:nn { `. } { "013A } % dcolumn would end its box at each point
    \br_side:nnn { \ensuremath {#1} } { \ensuremath {#2} }
      {
        \group_begin:
          \pdfstringdefPreHook \cs_set_eq:NN \ensuremath \use:n
          \cs_set_eq:NN \br_error:nn \use_none:nn
          \tl_gset:Nx \g_br_old_tl { \use:e {#1} } \tl_gset:Nx \g_br_new_tl { \use:e {#2} }
        \group_end:
        \tl_if_eq:NNTF \g_br_old_tl \g_br_new_tl { \ensuremath {#2} }
          {
            \tl_if_empty:NF \g_br_old_tl { \mbox { \DIFdel { \ensuremath {#1} } } \, }
            \mbox { \DIFadd { \ensuremath {#2} } }
          }
      }
  }
\DeclareDocumentCommand \brValue { o m }
  { { \br_marked:nn { \br_value:nn {#1} { ../#2 } } { \br_value:nn {#1} {#2} } } }
\DeclareDocumentCommand \brAt { o m m }
  { { \br_marked:nn { \br_at:nnn {#1} { ../#2 } {#3} } { \br_at:nnn {#1} {#2} {#3} } } }
\ExplSyntaxOff
"""
# This ends the preamble. A picture is known by its checksum, whatever path leads to it.
MARKS = r"""
\providecommand\brOldSide{}\providecommand\brNewSide{}
\let\brDeleted\DIFdel \renewcommand\DIFdel[1]{{\brOldSide\brDeleted{#1}}}
\let\brAdded\DIFadd \renewcommand\DIFadd[1]{{\brNewSide\brAdded{#1}}}
\makeatletter\ExplSyntaxOn
\AtBeginDocument
  {
    \cs_set_eq:NN \br_picture:nnn \Gin@setfile
    \cs_set:Npn \Gin@setfile #1#2#3
      {
        \cs_if_exist:cTF { br@changed@ \file_mdfive_hash:n {#3} }
          {
            \group_begin: \fboxsep = 0pt \fboxrule = 1pt \color { blue }
            \kern -1pt \fbox { \normalcolor \br_picture:nnn {#1} {#2} {#3} } \kern -1pt
            \llap { \fboxsep = 2pt \raisebox { 3pt }
              { \colorbox { blue } { \color { brLabel } \scriptsize \sffamily changed } } }
            \group_end:
          }
          { \br_picture:nnn {#1} {#2} {#3} }
      }
  }
\ExplSyntaxOff\makeatother
"""


class Marked(NamedTuple):
    pdfs: list[tuple[str, bytes]]
    """The stem and the marked PDF of each main file."""
    warnings: list[str]
    source: dict[str, bytes]
    """The marked texts, and all that they need. Empty if none compiled."""


def marked_copy(old: Side, new: Side) -> Marked:
    if not shutil.which("latexdiff"):
        raise InputError(
            "--pdf needs latexdiff, from TeX Live; on Debian and Ubuntu, "
            "`apt install latexdiff texlive-plain-generic`"
        )
    files, marks = _with_marks(old, new)
    warnings = []
    for options in STEPS:
        try:
            with TemporaryDirectory(prefix="brightrate-") as temporary:
                source = files | dict(_marked_texts(old, new, marks, options, Path(temporary)))
            pdfs = _built(source, new.mains)
            break
        except InputError as error:
            failure = error
    else:
        warnings.append(f"no marked text compiles, so the new one is shown plain: {failure}")
        source, pdfs = {}, _plain(new)
        if changed := list(_changed_pictures(old, new)):
            warnings.append(f"what changed in {some(changed)} is not marked")
    before, after, marked = _plain(old), _plain(new), []
    for number, main in enumerate(new.mains):
        earlier, pdf = _earlier(old, new, number), pdfs[main]
        typed = _typed(old, earlier, new, main)
        if unshown := _not_shown(before.get(earlier), after[main], pdf, typed):
            pdf, count = listing.appended(pdf, unshown), counted(len(unshown), "change")
            warnings.append(f"{main}: the last page lists {count} that the text does not mark")
        marked.append((Path(main).stem, pdf))
    return Marked(marked, [*warnings, *_unmarked(old, new)], source)


def _with_marks(old: Side, new: Side) -> tuple[dict[str, bytes], str]:
    """The new files, with numbers that mark themselves, and the end of each preamble."""
    own = (
        rf"\def{macro}{{\brValue{{{key.removeprefix('br@name@')}}}}}"
        for side in (old, new)
        for key, body in side.macros.items()
        if key.startswith("br@name@") and (macro := body.partition(",")[0])[1:] in side.macros
    )
    tables = retold(old.macros, OLD), retold(new.macros, "")
    numbers = "\n".join([*tables, *own, LOOKUP, NUMBERS])
    files = new.files | dict.fromkeys(new.ours or ["numbers.tex"], numbers.encode())
    marks = COLOURS + MARKS
    for name in _changed_pictures(old, new):
        files[name] += b"\n%changed\n"  # so that an unchanged twin of it has another checksum
        checksum = hashlib.md5(files[name], usedforsecurity=False).hexdigest().upper()
        marks += rf"\expandafter\def\csname br@changed@{checksum}\endcsname{{}}" "\n"
    return files, marks + (r"\input{numbers}" if old.ours and not new.ours else "")


def _built(files: dict[str, bytes], mains: Sequence[str]) -> dict[str, bytes]:
    return dict(zip(mains, build_alone(files, mains), strict=True))


def _plain(side: Side) -> dict[str, bytes]:
    """Its own PDFs. A tag that came through git has none, and is typeset again."""
    kept = {main: pdf for main, pdf in side.pdfs.items() if pdf}
    if len(kept) < len(side.mains):
        kept = _built(side.files, side.mains)
        side.pdfs.update(kept)
    return kept


def _earlier(old: Side, new: Side, number: int) -> str:
    """The old form of a main file, which may have been renamed, or be new."""
    if new.mains[number] in old.mains:
        return new.mains[number]
    return old.mains[number] if number < len(old.mains) else ""


def _typed(old: Side, earlier: str, new: Side, main: str) -> set[str]:
    """The tokens in which the two sources differ, with the texts and data that they read."""
    found = set()
    others = {name for name in pairs(old.files, new.files) if name.endswith(READ_AS_TEXT)}
    texts = [(old.text(name), new.text(name)) for name in others - {*old.seen, *new.seen}]
    for both in (old.flat(earlier), new.flat(main)), *texts:
        before, after = map(words.tokens, both)
        for gone, come in words.edits(before, after):
            found |= {*before[gone.start : gone.stop], *after[come.start : come.stop]}
    return found


def _not_shown(old: bytes | None, new: bytes, marked: bytes, typed: set[str]) -> list[words.Change]:
    """Without its blue words the marked copy should read as the old text, and without its red
    ones as the new."""
    shown = [word for word in words.read(marked) if word.colour != LABEL_COLOUR]
    as_old = [word for word in shown if word.colour != NEW_COLOUR]
    as_new = [word for word in shown if word.colour != OLD_COLOUR]
    hidden = words.changes(words.read(old) if old else [], as_old, typed)
    lacking = words.changes(as_new, words.read(new), typed)
    return sorted(hidden + lacking, key=lambda change: change.page)


def _marked_texts(
    old: Side, new: Side, marks: str, options: Sequence[str], scratch: Path
) -> Iterator[tuple[str, bytes]]:
    """Each main file and each that it imports, by name. `marks` ends the preambles."""
    for number, main in enumerate(new.mains):
        earlier = _earlier(old, new, number)
        text = _latexdiff(old.flat(earlier), new.flat(main), options, scratch)
        text = text.replace(BEGIN, marks + BEGIN, 1)
        if bibliography := _bibliography(old, earlier, new, main):
            text = _last_uncommented(BIBLIOGRAPHY, bibliography, text)
        yield main, os.fsencode(text)
        for name in new.imported(main):
            yield name, os.fsencode(_latexdiff(old.flat(name), new.flat(name), options, scratch))


def _latexdiff(old: str, new: str, options: Sequence[str], folder: Path) -> str:
    if BEGIN in new and not old:
        old = f"{new.partition(BEGIN)[0]}{BEGIN}\n\\end{{document}}"
    for name, text in ("old.tex", old), ("new.tex", new):
        hidden = ADDRESS.sub(lambda address: address[0].replace("%", PER_CENT), text)
        (folder / name).write_bytes(os.fsencode(hidden))
    is_utf8 = not re.search("[\udc80-\udcff]", old + new)
    command = ["latexdiff", *SAFE, *options, "--graphics-markup=none"]
    command += [f"--encoding={'utf8' if is_utf8 else 'latin1'}", "old.tex", "new.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode:
        raise InputError(f"latexdiff failed: {' '.join(os.fsdecode(done.stderr).split())[:300]}")
    lines = os.fsdecode(done.stdout).replace(PER_CENT, "%").split("\n")
    for number, line in enumerate(lines):
        if line.endswith("%DIF PREAMBLE"):
            coloured = line.replace("{red}", "{brOld}").replace("{blue}", "{brNew}")
            lines[number] = coloured.replace(r"\uwave", r"\uline")  # a wave is made of letters
    return "\n".join(lines)


def _last_uncommented(pattern: re.Pattern[str], replacement: str, text: str) -> str:
    lines = text.split("\n")
    for number in reversed(range(len(lines))):
        if found := pattern.search(without_comments(lines[number])):
            line = lines[number]
            lines[number] = f"{line[: found.start()]}{replacement}{line[found.end() :]}"
            break
    return "\n".join(lines)


def _bibliography(old: Side, earlier: str, new: Side, main: str) -> str | None:
    """The new .bbl, with new and changed entries in blue. What they replace follows in red."""
    (_, before, _), (top, after, end) = (
        _entries(side.text(name.removesuffix(".tex") + ".bbl"))
        for side, name in ((old, earlier), (new, main))
    )
    if not after:
        return None

    def is_kept(key: str) -> bool:
        return before.get(key, "").split() == after.get(key, "").split()

    items = [rf"\color{{{'black' if is_kept(key) else 'brNew'}}}{after[key]}" for key in after]
    for key in (key for key in before if not is_kept(key)):
        item = before[key]
        if key in after:
            item = item.replace(f"{{{key}}}", f"{{old-{key}}}", 1)
        items.append(rf"\color{{brOld}}{item}")
    return "".join([top, *items, end])


def _entries(bbl: str) -> tuple[str, dict[str, str], str]:
    """What comes before the entries, each by its key, and what comes after."""
    body, end, rest = bbl.rpartition(r"\end{thebibliography}")
    top, *items = re.split(r"(?m)^(?=\\bibitem\b)", body)
    return top, {found[1]: item for item in items if (found := ITEM.match(item))}, end + rest


def _changed_pictures(old: Side, new: Side) -> Iterator[str]:
    for name in (name for name in new.files if name.endswith(PICTURES)):
        moved = [other for other in old.files if Path(other).name == Path(name).name]
        earlier = [name] if name in old.files else moved
        if not any(_looks_the_same(name, old.files[each], new.files[name]) for each in earlier):
            yield name


def _looks_the_same(name: str, old: bytes, new: bytes) -> bool:
    """A PDF that was made again, as from EPS, has a new date inside. So compare its pixels."""
    if pictures.alike(name, old, new):
        return True
    if not (name.lower().endswith((".pdf", ".eps")) and shutil.which("gs")):
        return False
    first, second = (subprocess.run(DRAW, input=data, capture_output=True) for data in (old, new))
    return first.returncode == second.returncode == 0 and first.stdout == second.stdout


def _unmarked(old: Side, new: Side) -> Iterator[str]:
    """The changes that need not show in words."""
    marked_otherwise = (*PICTURES, ".aux", ".bbl", ".bib", ".bst", INDEX, *old.mains)
    others = [
        name
        for name in pairs(old.files, new.files)
        if name not in (new if name in new.files else old).seen
        and not name.endswith(marked_otherwise)
    ]
    if others:
        yield f"what changed in {some(others)} is not marked"
    if gone := old.mains[len(new.mains) :]:
        yield f"{are(gone)} no longer among the main files, and so not shown"
    before, after = ("".join(map(side.flat, side.mains)) for side in (old, new))
    if set(TIKZ.findall(before)) - set(TIKZ.findall(after)):
        yield "a TikZ picture changed, and shows only its new form"
