"""Real builds of small texts, in a folder with an awkward name."""

import subprocess
from pathlib import Path

import pytest
from studies import AWKWARD, ROOT, snapshot
from typeset import pages, plain_pdflatex, write

from brightrate.errors import InputError
from brightrate.manuscript.typeset import typeset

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

    def make(files, main="main.tex"):
        write(Path("my draft"), files)
        before = snapshot(study)
        try:
            return typeset(Path("my draft", main), RESULTS, tmp_path / "tex.log")
        finally:
            assert snapshot(study) == before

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
    assert done.submission.keys() == {*files, "numbers.tex", "fig2.pdf", "my paper.bbl"}
    assert not done.warnings
    assert "R is 0.55556, in 1. From my package." in pages(done.pdf)
    assert "Cited work" in pages(done.pdf)
    assert plain_pdflatex(done.submission, tmp_path / "arxiv", "my paper") == pages(done.pdf)
    again = build({}, "my paper.tex")
    assert (again.pdf, again.submission, again.read) == (done.pdf, done.submission, done.read)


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
    assert plain_pdflatex(done.submission, tmp_path / "arxiv") == pages(done.pdf)
    assert "Cited work" in pages(done.pdf)


def test_a_personal_package_goes_into_the_submission(build, tmp_path, monkeypatch):
    package = {"mine.sty": r"\input{mine.code}", "mine.code.tex": r"\def\mine{Mine.}"}
    write(tmp_path / "texmf/tex/latex/mine", package)
    monkeypatch.setenv("TEXMFHOME", str(tmp_path / "texmf"))
    done = build({"main.tex": article(r"\mine", r"\usepackage{mine}")})
    assert done.submission.keys() == {"main.tex", "numbers.tex", *package}
    assert not done.warnings


def test_a_path_that_cannot_be_rewritten_is_a_warning(build):
    files = {"main.tex": article(r"\def\up{..}\input{\up/intro}"), "../intro.tex": "Text."}
    assert "does not build on its own" in build(files).warnings[0]


def test_what_the_authors_own_compile_left_is_not_used(build):
    body = r"\tableofcontents\include{part} \ref{a}" + CITES
    old = {"main.tex": article(body), "part.tex": r"\section{Stale}\label{a}"}
    write(Path("my draft"), old | {"refs.bib": BIB.replace("Cited", "Stale")})
    write(Path("my draft"), {"numbers.tex": r"\newcommand\brR{Stale}"})
    subprocess.run(["latexmk", "-pdf", "main"], cwd="my draft", capture_output=True, check=True)
    done = build({"part.tex": r"\section{Fresh}\label{a}\brR", "refs.bib": BIB})
    assert "Stale" not in pages(done.pdf)
    assert done.submission.keys() == {*old, "refs.bib", "numbers.tex", "main.bbl"}
    assert done.warnings == [
        "the run's numbers.tex was used, not my draft/numbers.tex; rename yours if you meant it"
    ]


def test_a_bbl_without_its_database_is_used(build):
    bbl = r"\begin{thebibliography}{1}\bibitem{key} Kept by hand.\end{thebibliography}"
    done = build({"main.tex": article(CITES), "main.bbl": bbl})
    assert "Kept by hand" in pages(done.pdf)
    assert done.submission["main.bbl"] == bbl.encode()
    assert done.read["my draft/main.bbl"]
    assert done.warnings == ["there is no refs.bib, so main.bbl was used as it is"]


def test_a_compiled_revtex_folder_is_left_alone(build):
    text = article(r"\title{T}\maketitle A\footnote{Stale.}\cite{key}\bibliography{refs}")
    text = text.replace("{article}", "[aps,prl]{revtex4-2}")
    write(Path("my draft"), {"main.tex": text, "refs.bib": BIB, "numbers.tex": ""})
    subprocess.run(["latexmk", "-pdf", "main"], cwd="my draft", capture_output=True, check=True)
    done = build({"main.tex": text.replace("Stale", "Fresh")})
    assert "Fresh" in pages(done.pdf)
    assert done.submission.keys() == {"main.tex", "refs.bib", "numbers.tex", "main.bbl"}


def test_revtex_keeps_its_footnotes_in_the_bibliography(build, tmp_path):
    text = article(r"\title{T}\maketitle Text\footnote{An aside.}\cite{key}\bibliography{refs}")
    done = build({"main.tex": text.replace("{article}", "[aps,prl]{revtex4-2}"), "refs.bib": BIB})
    assert "An aside" in pages(done.pdf)
    assert plain_pdflatex(done.submission, tmp_path / "arxiv") == pages(done.pdf)


def test_nothing_in_the_authors_folder_is_run(build, tmp_path):
    mark = tmp_path / "ran"
    done = build(
        {
            "main.tex": article(rf"\immediate\write18{{touch {mark}}} Escape \the\pdfshellescape"),
            "latexmkrc": f"system('touch {mark}');",
        }
    )
    assert "Escape 0" in pages(done.pdf)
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
        (CITES, {"refs.bib": "\n@misc{key title}"}, "refs.bib:2: I was expecting a `,' or a `}'"),
        (CITES, {}, "main.tex: there is no refs.bib"),
        (CITES.replace("unsrt", "gone"), {"refs.bib": BIB}, "main.tex: I couldn't open style"),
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
    assert "Cited work" in pages(done.pdf)
    assert not done.warnings
    assert "my draft/refs.bib" in done.read
    assert plain_pdflatex(done.submission, tmp_path / "arxiv") == pages(done.pdf)
    assert build({}).pdf == done.pdf
    with pytest.raises(InputError, match=r"^my draft/refs\.bib:2: syntax error"):
        build({"refs.bib": BIB + "@misc{other, title={No comma} year=2000}\n"})
    with pytest.raises(InputError, match=r"^my draft/main\.tex: .*gone\.bib"):
        build({"main.tex": files["main.tex"].replace("refs", "gone")})
