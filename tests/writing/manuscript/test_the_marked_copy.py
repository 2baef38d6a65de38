"""Whatever one edit does to a draft, the marked copy shows the old and the new."""

import json
import os
import random
import re
import shutil
import zipfile

import pytest
from studies import ROOT
from typeset import pages, write

from brightrate import InputError
from brightrate.reporting.numbers.changes import Change
from brightrate.writing.history import typed
from brightrate.writing.manuscript import journal, source, words
from brightrate.writing.manuscript.markup import marked_copy
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.typeset import typeset

# Each word in capitals, and each number that ends in 7, may be edited.
PACKAGES = r"\usepackage{graphicx,booktabs,siunitx,dcolumn,hyperref}\input{numbers}"
BODY = r"""
\section{ALPHA section}\label{first}
See \url{https://example.org/a%20b} for BRAVO data.\footnote{A CHARLIE note of 37 words.}
% a secret of ours
At \qtylist{17;5}{ms} we find \hypertarget{t}{DELTA} and $x = 27 y$, or \brValue[3]{R},
in Sec.~\ref{first}.
\begin{equation}E = 47 m\end{equation}
\begin{table}[h]\caption{An ECHO caption.}
\resizebox{3cm}{!}{\begin{tabular}{ll}FOXTROT & 57\end{tabular}}
\begin{tabular}{lD{.}{.}{3}}\toprule
\multicolumn{2}{c}{GOLF}\\ \cmidrule(lr){1-2}
HOTEL & 0.67 \\
last & \brValue[3]{direct} \\ \bottomrule
\end{tabular}\end{table}
\end{document}
"""
DRAFTS = {
    "revtex": rf"""\documentclass[aps,pra,twocolumn]{{revtex4-2}}{PACKAGES}\begin{{document}}
\title{{An INDIA title}}\author{{A JULIET}}\affiliation{{KILO Institute}}
\begin{{abstract}}A LIMA abstract.\end{{abstract}}\maketitle""",
    "elsarticle": rf"""\documentclass{{elsarticle}}{PACKAGES}\begin{{document}}\begin{{frontmatter}}
\title{{An INDIA title}}\author{{A JULIET}}\address{{KILO Institute}}
\begin{{abstract}}A LIMA abstract.\end{{abstract}}\end{{frontmatter}}""",
    "achemso": rf"""\documentclass[journal=jacsat]{{achemso}}{PACKAGES}
\title{{An INDIA title}}\author{{A JULIET}}\affiliation{{KILO Institute}}\email{{a@example.org}}
\begin{{document}}\begin{{abstract}}A LIMA abstract.\end{{abstract}}""",
}
# BRIGHTRATE_EDITS=20 tries so many edits of each draft.
EDITS = int(os.environ.get("BRIGHTRATE_EDITS", 2))


@pytest.fixture
def submitted(finished, tmp_path):
    def make(text, name, files=None):
        write(tmp_path / name, {"main.tex": text} | (files or {}))
        ours = {"numbers.tex": (finished.results / "numbers.tex").read_bytes()}
        done = typeset([tmp_path / name / "main.tex"], ours, tmp_path / "logs")
        make.warnings = done.warnings
        return Side(name, done.submission, "main.tex", done.pdfs)

    return make


@pytest.mark.latex
@pytest.mark.parametrize("draft", DRAFTS)
def test_any_edit_shows_old_and_new_and_no_edit_lists_nothing(draft, submitted):
    text = DRAFTS[draft] + BODY
    old = submitted(text, "old")
    assert marked_copy(old, old).warnings == []
    places = re.findall(r"\b(?:[A-Z]{4,}|\d7)\b", text)
    for place in random.Random(draft).sample(places, min(EDITS, len(places))):
        other = "ZULU" if place.isalpha() else "93"
        [(_, pdf)], *_ = marked_copy(old, submitted(text.replace(place, other), place))
        assert place in pages(pdf), place
        assert other in pages(pdf), place


@pytest.mark.latex
def test_a_table_that_latexdiff_breaks_and_a_change_that_it_misses(submitted):
    text = (
        DRAFTS["revtex"]
        .replace("KILO", r"\own{KILO}")
        .replace("{numbers}", r"{numbers}\let\own\emph")
    )
    new = (text + BODY).replace("last & \\brValue[3]{direct} \\\\", "").replace("KILO", "ZULU")
    marked = marked_copy(
        submitted(text + BODY, "old"), submitted(new.replace("BRAVO", "YANKEE"), "new")
    )
    body, _, listed = pages(marked.pdfs[0][1]).partition("Further changes")
    assert {"BRAVO", "YANKEE"} <= set(body.replace(":", "").split())
    assert "KILO" in listed
    assert "last" in body + listed
    assert b"DIFdel" in marked.source["main.tex"]


def test_counters_hyphens_and_moves_are_no_changes():
    def differences(old, new, typed=()):
        sides = ([words.Word(token, (), 1) for token in words.tokens(each)] for each in (old, new))
        return [(each.old, each.new) for each in words.changes(*sides, typed)]

    caption, text = (
        "Figure 1: the response of a slow sensor",
        " ".join(f"w{x}w" for x in "abcdefghijkl"),
    )
    assert differences(f"{caption} {text} see Eq. (3) 12", f"{text} see Eq. (4) {caption} 13") == []
    assert differences("a well known fact", "a wellknown fact") == []
    assert differences("after 12 days", "after 13 days", {"12", "13"}) == [("12", "13")]
    assert differences("it is 0.556 now", "it is 0.625 now") == [("0.556", "0.625")]


def test_typed_numbers_that_went_stale():
    text = rb"""R = 5/9, or 0.556 % 0.556
or \frac{5}{9}, 55.6\%, 5.56\times10^{-1}; not 0.56, 0.625 or 10.556."""
    found = typed.stale({"a.tex": text}, {"R": Change({"value": 5 / 9}, {"value": 0.625})})
    assert [(each.line, each.text[:5]) for each in found] == [
        *((1, "5/9"), (1, "0.556"), (2, r"\frac"), (2, "55.6\\"), (2, "5.56\\"))
    ]


def test_comments_go_and_all_else_stays():
    text = "a% one two three\n  % whole line\n\\% \\\\% b\n\\verb|%| \\url{a%20b}\n"
    verbatim = "\\begin{verbatim}\n% kept\n\\end{verbatim}"
    assert (
        source.without_comments(text + verbatim)
        == f"a%\n\\% \\\\%\n\\verb|%| \\url{{a%20b}}\n{verbatim}"
    )
    assert source.comments(text + "% !TEX program = xelatex") == ["% one two three"]


@pytest.mark.latex
def test_the_journals_zip_is_flat_and_says_the_same(submitted, finished):
    own = r"\newcommand{\row}[1]{#1: \brAt[3]{direct}{#1}}"
    own += r"\usepackage{underscore}\graphicspath{{figs/}}"
    more = r"""\row{4}, \row2; \brR is \brRFraction,
\brValue{no_feedback} or \brValue{no_feedback@10}
at $\brDirectDtList$ with \brSweepTrajectoriesPower{} and
\num{\brRaw{m_star}}~\cite{OhLieLim}.
\input{parts/one}\includegraphics[width=1cm]{f}
\bibliography{references}\end{document} An afterthought."""
    files = {
        "parts/one.tex": "A part. % ask about this later\n",
        "figs/f.pdf": (finished.results / "figures/fig1.pdf").read_bytes(),
        "references.bib": (ROOT / "examples/draft/references.bib").read_text(),
    }
    text = DRAFTS["revtex"].replace("{numbers}", "{numbers}" + own) + BODY.replace(
        r"\end{document}", more
    )
    side = submitted(text, "draft", files)
    assert "has the comments of main.tex, parts/one.tex" in "".join(submitted.warnings)
    packed, _ = journal.packed(side)
    assert packed.keys() == {"main.tex", "f.pdf"}
    flat = packed["main.tex"].decode()
    assert not re.search(r"\\br[A-Z]|numbers|secret|ask about|afterthought|\\input", flat)
    for digits in "5/9", r"0.1\mbox{ and }0.05", r"1.1\times10^{3}", r"\num{0.", r"\bibitem":
        assert digits in flat

    side.pdfs["main.tex"] = submitted(text.replace("BRAVO", "ZULU"), "other", files).pdfs[
        "main.tex"
    ]
    with pytest.raises(InputError, match=r"on page 1, after .* “BRAVO” for “ZULU”"):
        journal.packed(side)


@pytest.mark.latex
def test_a_missing_glossary_and_an_s_column_are_explained(submitted):
    top = r"\documentclass{article}\input{numbers}\usepackage{siunitx,glossaries}"
    entry = r"\makeglossaries\newglossaryentry{a}{name=a,description=b}"
    submitted(rf"{top}{entry}\begin{{document}}\gls{{a}}\printglossaries\end{{document}}", "g")
    assert "lacks the list of main.glo" in "".join(submitted.warnings)
    cell = r"\begin{tabular}{lS}a & \brValue[3]{no_feedback}\\\end{tabular}"
    with pytest.raises(InputError, match=r"write .brRaw"):
        submitted(rf"{top}\begin{{document}}{cell}\end{{document}}", "s")


@pytest.mark.latex
def test_a_reply_quotes_the_tag_and_goes_into_no_zip(study, command):
    shutil.copytree(ROOT / "examples/draft", study.folder / "draft")
    study.edit("draft/main.tex", "For our sensor", "It is 5/9. For our sensor")
    study.append("config.yaml", "export: draft/generated\nmanuscript: draft/main.tex\n")
    study.run()
    os.chdir(study.folder)
    command("tag", "submitted")
    shutil.rmtree(study.results.parent / ".store")  # as in a co-author's clone
    study.append("config.yaml", "model.rates: [1, 4]\nletters: [draft/reply.tex]\n")
    study.run("--strict", "all", "journal", "archive")
    shown = " ".join(pages((study.results / "letter-reply.pdf").read_bytes()).split())
    assert re.search(r"was R = 0\.556.*Now these are 0\.625 .*Fig\. 1 shows", shown)
    assert "@submitted/R" in (study.folder / "draft/generated/numbers.tex").read_text()
    for name in "submission", "journal", "archive":
        with zipfile.ZipFile(study.results / f"{name}.zip") as zipped:
            own = [n for n in zipped.namelist() if not n.startswith(("examples/", "docs/", "src/"))]
            assert not [n for n in own if "reply" in n or b"@submitted" in zipped.read(n)]

    (study.folder / "mine.pdf").write_text("mine")
    assert "--force" in command("diff", "submitted", "--pdf", "mine.pdf", fails=True)
    for _ in range(2):
        found = json.loads(command("diff", "submitted", "--pdf", "changes.pdf", "--json"))
    assert [(each["file"], each["text"]) for each in found["typed"]] == [("draft/main.tex", "5/9")]
    assert "Further changes" not in pages((study.folder / "changes.pdf").read_bytes())
    assert "main.tex" in zipfile.ZipFile(study.folder / "changes.zip").namelist()
