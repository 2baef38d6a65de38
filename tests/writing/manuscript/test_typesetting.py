"""Real builds of small texts, in a folder with an awkward name."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from studies import AWKWARD, ROOT, listing
from typeset import arxiv, editor, pages, pixels, write

from brightrate.errors import InputError
from brightrate.writing.manuscript import mirror
from brightrate.writing.manuscript.source import named_files
from brightrate.writing.manuscript.typeset import typeset

pytestmark = pytest.mark.latex

RESULTS = {
    "numbers.tex": rb"\newcommand\brR{0.55556}",
    "fig2.pdf": (ROOT / "results/published/figures/fig2.pdf").read_bytes(),
    "fig1.pdf": b"not asked for",
}
BIB = "@misc{key, author={A. Writer}, title={Cited work}}\n"
CITES = r"\cite{key}\bibliographystyle{unsrt}\bibliography{refs}"


def article(body, preamble=""):
    return (
        rf"\documentclass{{article}}\usepackage{{graphicx}}\input{{numbers}}{preamble}"
        f"\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    )


@pytest.fixture
def build(tmp_path, monkeypatch):
    (study := tmp_path / f"{AWKWARD} a:b").mkdir()
    monkeypatch.chdir(study)

    def make(files, *mains):
        write(Path("my draft"), files)
        before = listing(study)
        try:
            return typeset([Path("my draft", m) for m in mains or ["main.tex"]], RESULTS, tmp_path)
        finally:
            assert listing(study) == before

    return make


def test_the_submission_holds_what_was_read_and_gives_the_same_pages(build, tmp_path):
    body = r"\tableofcontents\include{parts/one}\includegraphics{fig2}\includegraphics{art/own}"
    files = {
        "my paper.tex": article(body + CITES, r"\usepackage{mine}"),
        "parts/one.tex": r"\section{One}\label{a} R is \brR, in \ref{a}. \mine",
        "mine.sty": r"\newcommand\mine{From my package.}",
        "art/own.pdf": RESULTS["fig2.pdf"],
        "refs.bib": BIB,
    }
    done = build(files | {"rebuttal.tex": "private", "art/own.png": "unused"}, "my paper.tex")
    assert done.submission.keys() == {
        *files.keys() - {"my paper.tex"},
        *("my_paper.tex", "numbers.tex", "fig2.pdf", "my_paper.bbl", "00README.json"),
    }
    assert not done.warnings
    assert "R is 0.55556, in 1. From my package." in pages(done.pdfs[0])
    assert "Cited work" in pages(done.pdfs[0])
    assert pixels(*arxiv(done.submission, tmp_path / "arxiv")) == pixels(done.pdfs[0])
    again = build({}, "my paper.tex")
    assert (again.pdfs[0], again.submission, again.read) == (
        done.pdfs[0],
        done.submission,
        done.read,
    )


def test_files_outside_the_folder_move_into_the_submission(build, tmp_path):
    write(tmp_path, {"far/away.tex": "From afar."})
    body = rf"\input{{../common/intro}} \input{{{tmp_path}/far/away}}\includegraphics{{own}}"
    files = {
        "main.tex": article(body + CITES.replace("refs", "../refs"), r"\graphicspath{{../art/}}"),
        "../common/intro.tex": "From above.",
        "../art/own.pdf": RESULTS["fig2.pdf"],
        "../refs.bib": BIB,
    }
    done = build(files)
    (tmp_path / "far/away.tex").unlink()
    assert not done.warnings
    assert not any(name.startswith(("/", "..")) for name in done.submission)
    assert pixels(*arxiv(done.submission, tmp_path / "arxiv")) == pixels(done.pdfs[0])
    assert "Cited work" in pages(done.pdfs[0])


def test_a_personal_package_goes_into_the_submission(build, tmp_path, monkeypatch):
    package = {"mine.sty": r"\input{mine.code}", "mine.code.tex": r"\def\mine{Mine.}"}
    write(tmp_path / "texmf/tex/latex/mine", package)
    monkeypatch.setenv("TEXMFHOME", str(tmp_path / "texmf"))
    done = build({"main.tex": article(r"\mine", r"\usepackage{mine}")})
    assert done.submission.keys() == {"main.tex", "numbers.tex", "00README.json", *package}
    assert not done.warnings


def test_a_path_that_cannot_be_rewritten_is_a_warning(build):
    files = {"main.tex": article(r"\def\up{.}\input{\up\up/intro}"), "../intro.tex": "Text."}
    assert "may not build on its own" in build(files).warnings[0]


def test_what_the_authors_own_compile_left_is_not_used(build):
    body = r"\tableofcontents\include{part} \ref{a}" + CITES
    old = {"main.tex": article(body), "part.tex": r"\section{Stale}\label{a}"}
    write(Path("my draft"), old | {"refs.bib": BIB.replace("Cited", "Stale")})
    write(Path("my draft"), {"numbers.tex": r"\newcommand\brR{Stale}"})
    subprocess.run(["latexmk", "-pdf", "main"], cwd="my draft", capture_output=True, check=True)
    done = build({"part.tex": r"\section{Fresh}\label{a}\brR", "refs.bib": BIB})
    assert "Stale" not in pages(done.pdfs[0])
    assert done.submission.keys() == {*old, "refs.bib", "numbers.tex", "main.bbl", "00README.json"}
    assert done.warnings == [
        "the run's numbers.tex was used, not my draft/numbers.tex; rename yours to use it"
    ]


def test_a_bbl_without_its_database_is_used(build):
    bbl = r"\begin{thebibliography}{1}\bibitem{key} Kept by hand.\end{thebibliography}"
    done = build({"main.tex": article(CITES), "main.bbl": bbl})
    assert "Kept by hand" in pages(done.pdfs[0])
    assert done.submission["main.bbl"] == bbl.encode()
    assert done.read["my draft/main.bbl"]
    assert done.warnings == ["there is no refs.bib, so main.bbl was used as it is"]


def test_a_compiled_revtex_folder_is_left_alone(build):
    text = article(r"\title{T}\maketitle A\footnote{Stale.}\cite{key}\bibliography{refs}")
    text = text.replace("{article}", "[aps,prl]{revtex4-2}")
    write(Path("my draft"), {"main.tex": text, "refs.bib": BIB, "numbers.tex": ""})
    subprocess.run(["latexmk", "-pdf", "main"], cwd="my draft", capture_output=True, check=True)
    done = build({"main.tex": text.replace("Stale", "Fresh")})
    assert "Fresh" in pages(done.pdfs[0])
    assert done.submission.keys() - {"00README.json"} == {
        "main.tex",
        "refs.bib",
        "numbers.tex",
        "main.bbl",
    }


def test_revtex_keeps_its_footnotes_in_the_bibliography(build, tmp_path):
    text = article(r"\title{T}\maketitle Text\footnote{An aside.}\cite{key}\bibliography{refs}")
    done = build({"main.tex": text.replace("{article}", "[aps,prl]{revtex4-2}"), "refs.bib": BIB})
    assert "An aside" in pages(done.pdfs[0])
    assert pixels(*arxiv(done.submission, tmp_path / "arxiv")) == pixels(done.pdfs[0])


def test_nothing_in_the_authors_folder_is_run(build, tmp_path):
    mark = tmp_path / "ran"
    done = build(
        {
            "main.tex": article(rf"\immediate\write18{{touch {mark}}} Escape \the\pdfshellescape"),
            "latexmkrc": f"system('touch {mark}');",
        }
    )
    assert "Escape 2" in pages(done.pdfs[0])
    assert "may not run touch" in done.warnings[0]
    assert "latexmkrc is a program" in done.warnings[1]
    assert not mark.exists()


def test_files_that_were_sought_in_vain_are_recorded(build):
    done = build({"main.tex": article(r"Text. \InputIfFileExists{later}{}{}")})
    assert done.read["my draft/later.tex"] is None
    assert done.read["my draft/article.cls"] is None


@pytest.mark.parametrize(
    ("body", "files", "message"),
    [
        (
            r"\input{part}",
            {"part.tex": "\n\\oops"},
            r"part.tex:2: Undefined control sequence \oops",
        ),
        (r"\input{gone}", {}, "main.tex:3: LaTeX Error: File `gone.tex' not found"),
        (r"\includegraphics{gone}", {}, "main.tex:3: LaTeX Error: File `gone' not found"),
        (r"\input{a}", {"a.tex": "\\input{gone}\n"}, "a.tex:1: LaTeX Error: File `gone.tex'"),
        (r"a_b", {}, "main.tex:3: Missing $ inserted"),
        (r"\textbf{open", {}, r"main.tex: File ended while scanning use of \textbf"),
        (CITES, {"refs.bib": "\n@misc key"}, "refs.bib:2: I was expecting a `{'"),
        (CITES, {}, "main.tex: there is no refs.bib"),
        (CITES.replace("unsrt", "gone"), {"refs.bib": BIB}, "main.tex: I couldn't open style"),
        (r"\usepackage{x}", {}, "main.tex:3: LaTeX Error: Can be used only in preamble"),
        (r"\PackageError{p}{One\MessageBreak two}{}", {}, "main.tex:3: Package p Error: One two"),
        (r"\includegraphics{a.eps}", {"a.eps": "%!PS\nnonsense"}, "a.eps: Ghostscript cannot"),
        ("", {}, "main.tex: it has no pages"),
    ],
)
def test_an_error_is_one_line_with_its_place(build, body, files, message):
    with pytest.raises(InputError) as refusal:
        build({"main.tex": article(body), **files})
    assert str(refusal.value).startswith(f"my draft/{message}")
    assert "\n" not in str(refusal.value)


def test_a_missing_package_is_blamed_on_its_own_line(build):
    with pytest.raises(InputError, match=r"main.tex:1: .*`gone.sty' not found"):
        build({"main.tex": article("Text.", "\\usepackage{gone}\n% a remark")})


def test_undefined_references_are_warnings(build):
    done = build({"main.tex": article(r"\ref{nowhere}\cite{nobody}" + CITES), "refs.bib": BIB})
    assert done.warnings == ["undefined reference: nowhere", "undefined citation: nobody"]


def test_biblatex_with_biber(build, tmp_path):
    preamble = r"\usepackage{biblatex}\addbibresource{refs.bib}"
    files = {"main.tex": article(r"\cite{key}\printbibliography", preamble), "refs.bib": BIB}
    done = build(files)
    assert "Cited work" in pages(done.pdfs[0])
    assert not done.warnings
    assert "my draft/refs.bib" in done.read
    assert pixels(*arxiv(done.submission, tmp_path / "arxiv")) == pixels(done.pdfs[0])
    assert build({}).pdfs[0] == done.pdfs[0]
    with pytest.raises(InputError, match=r"^my draft/refs\.bib:2: syntax error"):
        build({"refs.bib": BIB + "@misc{other, title={No comma} year=2000}\n"})
    with pytest.raises(InputError, match=r"^my draft/main\.tex: .*gone\.bib"):
        build({"main.tex": files["main.tex"].replace("refs", "gone")})


DRAFTS = ROOT / "tests/data/drafts"
EPS = (DRAFTS / "eps/setup.eps").read_bytes()


@pytest.mark.parametrize(
    ("draft", "engine", "warning"),
    [
        ("eps", "pdflatex", None),
        ("out", "pdflatex", None),
        ("xr", "pdflatex", "add supp.tex to `manuscript`"),
        ("today", "pdflatex", None),
        ("bookmarks", "pdflatex", None),
        ("bib", "pdflatex", "refs.bib:3: I was expecting"),
        ("lua", "lualatex", "arXiv may not offer lualatex"),
        ("siunitx", "pdflatex", None),
        ("shadow", "pdflatex", None),
        ("gpath/paper", "pdflatex", None),
    ],
)
def test_ours_and_the_submission_are_what_latexmk_makes(
    paper_run, tmp_path, draft, engine, warning
):
    main = shutil.copytree(DRAFTS, tmp_path / "drafts") / draft / "main.tex"
    shutil.copy(paper_run / "numbers.tex", main.parent)
    before = listing(tmp_path / "drafts")
    done = typeset([main], {}, tmp_path)
    assert listing(tmp_path / "drafts") == before
    assert [warning in each for each in done.warnings] == [True] * bool(warning), done.warnings
    assert "??" not in pages(done.pdfs[0])
    assert pixels(done.pdfs[0]) == pixels(editor(main, engine))
    assert pixels(done.pdfs[0]) == pixels(*arxiv(done.submission, tmp_path / "arxiv"))
    again = typeset([main], {}, tmp_path)  # now among what the editor left
    assert (again.pdfs, again.submission, again.opened) == (done.pdfs, done.submission, done.opened)


def test_a_damaged_figure_is_named(tmp_path):
    with pytest.raises(InputError, match=r"setup\.pdf"):
        typeset([DRAFTS / "badpdf/main.tex"], {}, tmp_path)


@pytest.mark.parametrize("theirs", ["figs/fig2.pdf", "fig2.jpg", "../art/fig2.png"])
def test_a_figure_that_ours_hides_is_named(build, theirs):
    text = article(r"\includegraphics{fig2}", r"\graphicspath{{figs/}{../art/}}")
    done = build({"main.tex": text, theirs: "mine", "old/fig2.pdf": "not on the path"})
    assert done.warnings == [
        f"the run's fig2.pdf was used, not my draft/{theirs}; rename yours to use it"
    ]


@pytest.mark.parametrize("supplement", ["supp.tex", "../more/supp.tex"])
def test_a_letter_and_its_supplement_refer_to_each_other(build, tmp_path, supplement):
    def text(label, other, name):
        body = rf"\section{{A}}\section{{B}}\label{{{label}}} See \ref{{X-{other}}}."
        body = r"\setcounter{section}{5}" * (label == "s") + body
        return article(body, rf"\usepackage{{xr}}\externaldocument[X-]{{{name}}}")

    back = "main" if supplement == "supp.tex" else '"../my draft/main"'
    files = {"main.tex": text("m", "s", supplement[:-4]), supplement: text("s", "m", back)}
    done = build(files, *files)
    assert not done.warnings
    assert ["See 7." in pages(done.pdfs[0]), "See 2." in pages(done.pdfs[1])] == [True, True]
    theirs = arxiv(done.submission, tmp_path / "arxiv")
    assert list(map(pixels, theirs)) == list(map(pixels, done.pdfs))


def test_names_that_arxiv_refuses_are_mended_and_prose_is_not(build, tmp_path):
    body = r"\textbf{set up}\input{résumé (old)}\includegraphics{set up}\includegraphics{.a/c}"
    files = {"résumé (old).tex": "Text.", "my figs/set up.pdf": RESULTS["fig2.pdf"]}
    files |= {".a/c.pdf": RESULTS["fig2.pdf"]}
    done = build({"main.tex": article(body, r"\graphicspath{{my figs/}}"), **files})
    assert not done.warnings
    assert all(re.fullmatch(r"[\w+.,=/-]+", name, re.ASCII) for name in done.submission)
    assert pixels(*arxiv(done.submission, tmp_path / "arxiv")) == pixels(done.pdfs[0])


def test_xelatex_and_a_figure_that_it_cannot_read(build, tmp_path):
    text = "% !TeX TS-program = XeLaTeX\n" + article(
        r"é \includegraphics{a.eps}", r"\usepackage{fontspec}"
    )
    done = build({"main.tex": text, "a.eps": EPS})
    assert b"xelatex" in done.submission["00README.json"]
    assert pixels(*arxiv(done.submission, tmp_path / "arxiv")) == pixels(done.pdfs[0])
    with pytest.raises(InputError, match=r"a\.eps"):
        build({"a.eps": "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\nnonsense"})


def test_empty_boxes_are_never_silent(build):
    text = article(r"\includegraphics{gone.pdf}").replace("{article}", "[draft]{article}")
    assert build({"main.tex": text}).warnings == [
        "the page lacks gone.pdf, which was not found",
        "the option `draft` shows each figure as an empty box",
    ]


def test_large_files_are_copied_on_demand_and_links_are_not_written_through(build, monkeypatch):
    monkeypatch.setattr(mirror, "COPIED_BYTES", 1000)
    write(Path(), {"elsewhere/data.txt": "mine", "my draft/own.pdf": RESULTS["fig2.pdf"]})
    Path("my draft/linked").symlink_to("../elsewhere")
    Path("my draft/loop").symlink_to("..")
    body = r"\includegraphics{own}\newwrite\f\immediate\openout\f=linked/data.txt "
    assert "own.pdf" in build({"main.tex": article(body)}).submission


@pytest.mark.parametrize(
    "reads", [r"\input{parts/one}", r"\input parts/one ", r"\import{parts/}{one}"]
)
def test_a_file_is_found_to_be_needed_however_its_name_is_read(reads, tmp_path):
    write(tmp_path, {"main.tex": reads, "parts/one.tex": r"\includegraphics{own}"})
    assert str(tmp_path / "own.pdf") in named_files(tmp_path / "main.tex")
