"""journal.zip is flat, has nothing private, and looks like the manuscript."""

import re
from datetime import date

import pytest
from studies import ROOT

from brightrate import InputError
from brightrate.writing.manuscript import journal, submission
from brightrate.writing.manuscript.flat import Flat
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.tokens import written

DATA = ROOT / "tests/data/drafts/journal"


def article(body, preamble=""):
    top = r"\documentclass{article}\usepackage{graphicx}\input{numbers}"
    return rf"{top}{preamble}\begin{{document}}{body}\end{{document}}"


def require_flat(files):
    assert all(re.fullmatch(r"\w+\.\w+", name, re.ASCII) for name in files)
    assert len({name.lower().partition(".")[0] for name in files}) == len(files)
    text = b"".join(data for name, data in files.items() if name.endswith(".tex")).decode()
    assert not re.search(r"\\br[A-Z]|numbers|PRIVATE|\\input", text)


@pytest.fixture
def figures(finished):
    return [(finished.results / f"figures/fig{n}.pdf").read_bytes() for n in (1, 2)]


@pytest.mark.latex
@pytest.mark.parametrize("name", sorted(path.name for path in DATA.iterdir()))
def test_a_draft_that_once_went_wrong(name, submitted):
    paths = (path for path in (DATA / name).rglob("*") if path.is_file())
    own = {str(path.relative_to(DATA / name)): path.read_bytes() for path in paths}
    files, warnings = journal.packed(submitted("", name, own))
    require_flat(files)
    assert warnings == []


@pytest.mark.latex
def test_it_has_digits_references_and_plain_names(submitted, figures):
    own = r"""\usepackage{siunitx,underscore,import}\graphicspath{{figs/}}\newcounter{n}
\newcommand{\row}[1]{#1: \brAt[3]{direct}{#1}}\edef\which{m\string_star}"""
    body = r"""\row{4}, \row2; \brR is \brRFraction,
\brValue{no_feedback} or \brValue{no_feedback@10} at $\brDirectDtList$ with
\brSweepTrajectoriesPower{} and \num{\brRaw{\which}}~\cite{OhLieLim}. A \input{one} word.
\includegraphics[width=1cm]{My-Plot}\stepcounter{n}\includegraphics[width=1cm]{figs/p\arabic{n}}
\import{parts/}{two}\begin{tabular}{|l|}\input{rows}\end{tabular}
\bibliographystyle{plain}\bibliography{references}"""
    files = {
        "one.tex": "part. % PRIVATE, to ask about later\nAnd\n",
        "rows.tex": "a \\\\\n",
        "parts/two.tex": r"\includegraphics[width=1cm]{p1}",
        **{"figs/my-plot.pdf": figures[0], "figs/p1.pdf": figures[0], "parts/p1.pdf": figures[1]},
        "references.bib": (ROOT / "examples/draft/references.bib").read_text(),
    }
    packed, warnings = journal.packed(submitted(article(body, own), "draft", files))
    assert "has the comments of one.tex" in "".join(submitted.warnings)
    require_flat(packed)
    assert (packed.keys(), warnings) == ({"main.tex", "my_plot.pdf", "p1.pdf", "parts_p1.pdf"}, [])
    for digits in "5/9", r"0.1\mbox{ and }0.05", r"1.1\times10^{3}", r"\num{0.", r"\bibitem":
        assert digits in packed["main.tex"].decode()


@pytest.mark.latex
def test_what_a_loop_builds_stays_and_is_named(submitted, figures):
    body = r"\foreach\n in {4,10} {\brAt{direct}{\n} \includegraphics[width=1cm]{figs/p\n}}"
    files = dict(zip(["figs/p4.pdf", "figs/p10.pdf"], figures, strict=True))
    packed, warnings = journal.packed(submitted(article(body, r"\usepackage{pgffor}"), "a", files))
    assert packed.keys() == {"main.tex", "numbers.tex", *files}
    assert r"the \brAt at main.tex:1 does not stand for one number" in warnings[0]
    assert "figs/p10.pdf, figs/p4.pdf, whose names a macro builds" in warnings[1]


@pytest.mark.latex
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("0.35", "0.36", "with “.*0.35.*” for “.*0.36"), ("^{-1}", "^{1}", ""), ("{a}", "{b}", "")],
)
def test_another_digit_sign_or_picture_is_noticed(old, new, said, submitted, figures):
    text = article(r"One.\newpage It is 0.35 s$^{-1}$ \includegraphics[width=1cm,height=1cm]{a}")
    files = dict(zip(["a.pdf", "b.pdf"], figures, strict=True))
    side = submitted(text, "ours", files)
    side.pdfs = submitted(text.replace(old, new), "other", files).pdfs
    with pytest.raises(InputError, match=f"unlike the manuscript on page 2.*{said}"):
        journal.packed(side)


@pytest.mark.latex
def test_it_is_checked_as_on_the_manuscripts_day(submitted):
    side = submitted(article(r"\today"), "today")
    side.pdfs = submitted(article("March 4, 2021"), "then").pdfs
    assert journal.packed(side, date(2021, 3, 4))[0].keys() == {"main.tex"}
    with pytest.raises(InputError, match="2021"):
        journal.packed(side)


@pytest.mark.latex
def test_two_texts_keep_their_labels_under_new_names(submitted):
    top = r"\usepackage{xr}\externaldocument{%s}"
    texts = {
        "a-1.tex": article(r"\section{A}\label{a}\ref{b}", top % "b-2"),
        "b-2.tex": article(r"\section{B}\section{C}\label{b}\ref{a}", top % "a-1"),
    }
    packed, _ = journal.packed(submitted("", "both", texts, mains=list(texts)))
    assert packed.keys() == {"a_1.tex", "b_2.tex"}
    assert b"def" not in packed["a_1.tex"]


@pytest.mark.parametrize(
    ("text", "flat"),
    [
        (r"a\iffalse b\ifx\c\d e\fi\else f\fi", "af"),
        (r"\newif\ifown\ifown a\else b\fi\owntrue\ifown c\fi", r"\newif\ifown b\owntrue c"),
        (r"\newif\ifown{\owntrue}\ifown a\fi", None),
        (r"\let\ifown\iffalse a\iftrue b\fi", r"\let\ifown\iffalse ab"),
        (r"\def\note#1{}a \note{b} c", r"\def\note#1{}a \space c"),
        ("a%b\n  c\n%d\n\ne\\end{document}f", "a%\nc\n\ne\\end{document}"),
        ("\\begin{comment}\na\n\\end{comment}\n\\verb|%| b", r"\verb|%| b"),
        (r"\def\n#1{\iffalse#1\fi}\n{a}b", r"\def\n#1{\iffalse#1\fi}b"),
        (
            r"\usepackage[disable]{todonotes}\todo[a]{b}",
            r"\usepackage[disable]{todonotes}\todo[a]{}",
        ),
        (
            r"\usepackage[final]{changes}\replaced{a}{b}",
            r"\usepackage[final]{changes}\replaced{a}{}",
        ),
        (r"\usepackage{todonotes}\todo{b}", None),
        (r"\def\again{\input{x}\again}\again", None),
    ],
)
def test_only_what_tex_never_reads_goes(text, flat):
    side = Side("a", {"main.tex": text.encode()}, "main.tex")
    assert written(Flat(side, "main.tex").tokens).rstrip("%\n") == (flat or text)


@pytest.mark.parametrize(
    ("kind", "preamble", "said"),
    [
        ("revtex4-2", r"\usepackage{bm, array}", "RevTeX may fail with `array`"),
        ("revtex4-2", r"\usepackage{array}[=2016-10-06]", None),
        ("revtex4-2", r"%\usepackage{array}", None),
        ("article", r"\usepackage{array,cleveref,hyperref,hyperxmp}\doublespacing", None),
        ("aastex631", "", "AASTeX"),
        ("article", r"\usepackage{cleveref}\newtheorem{lemma}{Lemma}", "crefalias"),
        ("article", r"\usepackage{minted}", "minted"),
        ("article", r"\usepackage{hyperxmp}\usepackage[a]{hyperref}", "hyperxmp"),
        ("article", r"\usepackage{setspace}\doublespace\usepackage{bm}", "doublespacing"),
    ],
)
def test_what_fails_in_arxivs_tex_live_gets_a_warning(kind, preamble, said):
    text = f"\\documentclass[a]{{{kind}}}\n{preamble}\n\\begin{{document}}"
    warnings = list(submission.remarks({"main.tex": text.encode()}))
    assert [said in each for each in warnings] == [True] * bool(said)


def test_arxivs_zip_is_said_to_hold_unread_text_and_notes():
    files = {"a.tex": b"\\end{document} Not for you.", "b.bib": b"@misc{a,\n annote = {Weak}}"}
    files |= {"c.tex": b"\\iffalse\nx\\fi", "d.tex": b"\\end{document}\n", "e.bib": b"@misc{a}"}
    [warning] = submission.remarks(files)
    assert "of a.tex, c.tex, b.bib, and" in warning
