"""Whatever an edit does to a draft, it is marked in the copy, or listed for the author."""

import json
import os
import random
import re
import shutil
import zipfile
from pathlib import Path

import pytest
from studies import ROOT
from typeset import colours, pages

from brightrate import InputError
from brightrate.reporting.numbers.changes import Change
from brightrate.writing.history import typed
from brightrate.writing.manuscript import source
from brightrate.writing.manuscript.build import Outcome
from brightrate.writing.manuscript.marking import listing
from brightrate.writing.manuscript.marking import text as marking
from brightrate.writing.manuscript.marking.copy import marked_copy
from brightrate.writing.manuscript.marking.listing import Why
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.tokens import written

DATA = ROOT / "tests/data/drafts"
PACKAGES = r"""\usepackage{amsmath,graphicx,booktabs,siunitx,dcolumn,hyperref}\input{numbers}
\newcommand{\shift}{-3.17}\newcommand{\be}{\begin{equation}}\newcommand{\ee}{\end{equation}}
\newcommand{\aside}[1]{(#1, MIKE)}\setlength{\parskip}{17pt}"""
BODY = r"""
\section{ALPHA section}\label{first}
See \url{https://example.org/a%20b} for BRAVO data.\footnote{A CHARLIE note of 37 words.}
% a secret of ours
At \qtylist{17;5}{ms} we find \hypertarget{t}{DELTA} and $x = -27 y^2$, or \brValue[3]{R},
in Sec.~\ref{first}, \aside{which is OSCAR here}. It moves by \shift{} kHz.\label{PAPA}
\be E = 47 m c^2 - \frac{1}{87}\left( a + b \right) \ee
\begin{align} u &= 67 - v_1 \label{u}\\ w &= \sqrt{z^3 + 77} \end{align}
\begin{itemize}\item[QUEBEC] One \emph{very ROMEO} thing. \item Another.\end{itemize}
\begin{table}[h]\caption{An ECHO caption.}
\resizebox{3cm}{!}{\begin{tabular}{ll}FOXTROT & 57\end{tabular}}
\begin{tabular}{lD{.}{.}{3}}\toprule
\multicolumn{2}{c}{GOLF}\\ \cmidrule(lr){1-2}
HOTEL & -0.67 \\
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
# What may be edited, and into what: a word in capitals, a number, a sign, a power or an index.
EDITS = {
    r"\b[A-Z]{4,}\b": "ZULU",
    r"(?<!\d)\d7\b": "93",
    r"(?<=[ {])[-+](?=[ \d])": "",
    r"(?<=[_^])\d": "9",
}
# BRIGHTRATE_EDITS=40 typesets so many edits of each draft.
TYPESET = int(os.environ.get("BRIGHTRATE_EDITS", 2))


def edits(text):
    """Each edited text, with what went and what came."""
    for pattern, other in EDITS.items():
        for found in re.finditer(pattern, text):
            yield text[: found.start()] + other + text[found.end() :], found[0], other


def listed(marked):
    return listing.text(marked.unmarked, "changes.pdf", Path()).partition("editor.")[2]


def compared(old, new, monkeypatch):
    """The marked source, before TeX has seen it."""
    monkeypatch.setattr(marking, "passed_once", lambda *_, **__: Outcome(succeeded=True))
    sides = [Side("a", {"main.tex": text.encode()}, "main.tex") for text in (old, new)]
    return marking.Text(*sides, "main.tex", ({}, {})).source


@pytest.mark.parametrize("draft", DRAFTS)
def test_each_edit_of_any_token_is_marked_or_listed_and_no_comment_is(draft, monkeypatch):
    text = DRAFTS[draft] + BODY
    respaced = (
        text.replace("a secret", "another").replace(" for ", "\n  for ").replace("E = ", "E=")
    )
    same = compared(text, respaced, monkeypatch)
    assert (same.marks, same.unmarked) == ([], [])
    rng = random.Random(draft)
    body = text.replace("% a secret of ours\n", "")
    tokens = list(re.finditer(r"\\(?:begin|end)\{.*?\}|\\[a-zA-Z]+|\w+|[^][\s\\%{}]", body))
    tokens = [token for token in tokens if "{" not in token[0]]
    for token in rng.sample(tokens, 120):
        other = rng.choice(["", "zulu", f"{token[0]} zulu "])
        found = compared(body, body[: token.start()] + other + body[token.end() :], monkeypatch)
        assert found.marks or found.unmarked, (token, other)
        said = "".join(
            t.text for edit in (*found.unmarked, *(m.edit for m in found.marks)) for t in edit.new
        )
        assert "zulu" in said or not other, (token, other)


@pytest.mark.latex
@pytest.mark.parametrize("draft", DRAFTS)
def test_any_edit_shows_old_and_new_and_no_edit_shows_nothing(draft, submitted):
    text = DRAFTS[draft] + BODY
    old = submitted(text, "old")
    [same], warnings, _ = marked_copy(old, old)
    shown = colours(same.pdf)
    assert (same.unmarked, warnings, shown["red"], shown["blue"]) == ([], [], "", "")
    possible = list(edits(text))
    drawn = random.Random(draft).sample(possible, min(TYPESET, len(possible)))
    for number, (edited, went, came) in enumerate(drawn):
        [marked], warnings, _ = marked_copy(old, submitted(edited, str(number)))
        shown, said = colours(marked.pdf), listed(marked)
        assert not warnings
        assert went in (shown["red"] + said).replace("−", "-"), (went, said)
        assert came in shown["blue"] + said, (went, said)
        assert all(edit.why is Why.SETTING for edit in marked.unmarked), said


def files_of(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.latex
@pytest.mark.parametrize(
    ("name", "red", "blue", "entry"),
    [
        ("heading", "", "ANDRESULT", ""),
        ("renumber-noise", "2", "Areviewexists[1].3Areview.", ""),
        ("red-appendix", "A.Writer,(1980)", "", ""),
        ("deleted-eqnarray", "Webeginwithtwostepsthattherevisiondrops.u=5+v,w=7+z.4", "2", ""),
        (
            "lost-minus",
            "",
            "",
            "main.tex:2: an edit of this kind gets no mark\n  old: \\newcommand{\\shift}{-3.2}",
        ),
        ("lost-minus-table", "-0.42Width", "0.42Widthcoldwarm0.55", r"new: \begin{tabular}{lrr}"),
        ("changed-target", "Equation1", "Equation2", ""),
        ("unicode-math", "", "", r"new: \newcommand{\rate}{\beta}"),
        ("input-macro", "rathersmall.", "quitelarge.", ""),
    ],
)
def test_a_revision_that_once_went_wrong(name, red, blue, entry, submitted):
    old, new = (submitted("", s, files_of(DATA / "revised" / name / s)) for s in ("old", "new"))
    [marked], warnings, _ = marked_copy(old, new)
    shown = colours(marked.pdf)
    assert (shown["red"], shown["blue"], warnings) == (red, blue, [])
    assert entry in listed(marked)
    assert bool(entry) == bool(marked.unmarked)


@pytest.mark.latex
@pytest.mark.parametrize("name", sorted(path.name for path in (DATA / "marked").iterdir()))
def test_a_word_is_marked_in_any_place(name, submitted):
    old, new = (submitted((DATA / f"marked/{name}/{s}.tex").read_text(), s) for s in ("old", "new"))
    shown = colours(marked_copy(old, new).texts[0].pdf)
    assert "Oldword" in shown["red"]
    assert "Newword" in shown["blue"]


def article(body, preamble=""):
    return rf"\documentclass{{article}}{preamble}\begin{{document}}{body}\end{{document}}"


@pytest.mark.latex
def test_only_a_mark_that_stops_tex_is_given_up(submitted):
    own = r"\newcommand\key[1]{\csname a#1\endcsname#1}\newcommand\hidden[1]{\sbox0{#1}}"
    old = r"One \key{a b c} two. \gone{} three." "\n" r"\hidden{x y z} four."
    new = r"Uno \key{a b d} two. three." "\n" r"\hidden{x y w} vier."
    gone = r"\makeatletter\def\gone{\@ok}\def\@ok{ok}\makeatother"
    fails = gone.replace("{ok}", r"{\oops}")
    [marked], warnings, files = marked_copy(
        submitted(article(old, own + gone), "old"), submitted(article(new, own + fails), "new")
    )
    shown = colours(marked.pdf)
    assert (shown["red"], shown["blue"], warnings) == ("Oneabcfour.", "Unoabdvier.", [])
    assert [edit.why for edit in marked.unmarked] == [Why.SETTING, Why.FAILED, Why.UNMARKED]
    assert re.search(r"old: \\gone\{\}\n.*\n\nmain.tex:2: .*\n  old: z\n  new: w", listed(marked))
    assert b"DIFdel" in files["main.tex"]


@pytest.mark.latex
def test_one_texts_failure_leaves_the_other_marked_and_its_own_numbers(submitted, monkeypatch):
    def side(word, digits):
        number = r"\brValue[3]{R}"
        files = {
            name: article(f"{word} {number}", r"\input{numbers}") for name in ("a.tex", "b.tex")
        }
        made = submitted("", word, files, mains=list(files))
        made.macros["br@value@R"] = digits
        return made

    def spoilt(self, marks):
        text, lines = plainly(self, marks)
        return text.replace("Fast", r"\oops") if self is texts[0] else text, lines

    def remembered(self):
        texts.append(compare(self))
        return texts[-1]

    texts, compare, plainly = [], marking.Text._compared, marking.MarkedText.written
    monkeypatch.setattr(marking.Text, "_compared", remembered)
    monkeypatch.setattr(marking.MarkedText, "written", spoilt)
    [first, second], [warning], _ = marked_copy(side("Slow", "0.1111"), side("Fast", "0.2222"))
    assert "in a.tex only numbers are marked" in warning
    assert (colours(first.pdf)["red"], colours(second.pdf)["red"]) == ("0.111", "Slow0.111")
    assert "old: Slow\n  new: Fast" in listed(first)


@pytest.mark.latex
def test_what_was_deleted_changes_no_number_and_keeps_its_own(submitted):
    part = r"""\section{%s}\label{%s}\begin{equation}%s\end{equation}
\begin{figure}[h]\includegraphics[width=2cm]{generated/fig2}\caption{%s}\label{f%s}\end{figure}"""
    gone, kept = (part % (word, word, word[0], word, word) for word in ("Gone", "Kept"))
    gone += r"As \SI{3}{s} in \ref{fGone}\footnote{So it goes.}"
    top = r"\usepackage{graphicx%s}"
    [marked], *_ = marked_copy(
        submitted(article(gone + kept, top % ",siunitx"), "old"),
        submitted(article(kept, top % ""), "new"),
    )
    shown = colours(marked.pdf)
    assert shown["red"] == "GoneGremovedGoneAs3sin1[Soitgoes.]"
    assert re.search(r"1KeptK\(1\).*Figure1:Kept", shown["plain"])


@pytest.mark.latex
def test_another_class_and_style_mark_no_reference_and_no_moved_title(submitted):
    bib = "@article{a, author={A Writer}, title={On it}, journal={J}, year=2000, pages={1--2}}\n"
    end = r"\maketitle\cite{a}\bibliographystyle{%s}\bibliography{refs}"
    old = submitted(article(r"\title{A slow one}" + end % "plain"), "old", {"refs.bib": bib})
    new = submitted(article(end % "apalike", r"\title{A fast one}"), "new", {"refs.bib": bib})
    [marked], *_ = marked_copy(old, new)
    shown = colours(marked.pdf)
    assert (shown["red"], shown["blue"]) == ("slow", "fast")
    assert "apalike" in listed(marked)


@pytest.mark.latex
def test_a_revtex_footnote_is_marked_among_the_references(submitted):
    text = DRAFTS["revtex"] + r" A%s b\footnote{A %s note.}\bibliography{refs}\end{document}"
    files = {"refs.bib": "@misc{a, title={T}}"}
    old = submitted(text % ("", "slow"), "old", files)
    new = submitted(text % (r"\footnote{Quite another.}", "fast"), "new", files)
    [marked], *_ = marked_copy(old, new)
    shown = colours(marked.pdf)
    assert (shown["red"], marked.unmarked) == ("slow", [])
    assert shown["blue"] == "Quiteanother.fast"


@pytest.mark.latex
@pytest.mark.parametrize(
    ("preamble", "text", "old", "new", "red", "blue"),
    [
        ("", r"\begin{enumerate}\item A. %s\item C.\end{enumerate}", r"\item B. ", "", "–B.", ""),
        (
            r"\usepackage{algpseudocode}",
            r"\begin{algorithmic}\While{$x<%s\EndWhile\end{algorithmic}",
            *(r"1$}\State a", r"2$}\State a\State b c", "x<1", "x<2bc"),
        ),
        ("", r"\begin{tabular}{lll}a & 1 %s\\b & 2\end{tabular}", "& 7", "", "|7", ""),
        ("", r"\def\natexlab#1{}(2010{\natexlab{%s}})", "a", "b", "", ""),
        (
            r"\usepackage{graphicx}",
            r"\includegraphics[width=3cm%s]{generated/fig2}",
            *("", ",trim=9 9 9 9,clip", "", "changed"),
        ),
    ],
    ids=["item", "algorithm", "column", "year", "crop"],
)
def test_a_part_with_its_own_syntax(preamble, text, old, new, red, blue, submitted):
    sides = (submitted(article(text % x, preamble), name) for name, x in (("a", old), ("b", new)))
    [marked], *_ = marked_copy(*sides)
    shown = colours(marked.pdf)
    assert (shown["red"], shown["blue"], marked.unmarked) == (red, blue, [])
    assert "item" not in text or shown["plain"].startswith("1.A.2.C.")


@pytest.mark.latex
def test_only_the_values_of_keys_are_marked(submitted):
    text = DRAFTS["elsarticle"].replace(
        r"\address{KILO Institute}", r"\affiliation{organization={A B}, city={Bonn}, country=Here}"
    )
    text += r"Words.\end{document}"
    new = text.replace("Bonn", "Berlin").replace("Here", "There")
    [marked], *_ = marked_copy(submitted(text, "old"), submitted(new, "new"))
    shown = colours(marked.pdf)
    assert (shown["red"], shown["blue"], "=" in shown["plain"]) == (
        "BonnHere",
        "BerlinThere",
        False,
    )


@pytest.mark.latex
def test_many_marks_that_fail_cost_only_their_stretch(submitted, monkeypatch):
    monkeypatch.setattr(marking, "TRIALS", 3)
    own = "".join(rf"\newcommand\bad{x}{{%s}}" for x in "abc")
    old = "One.\n" + " stays ".join(rf"\bad{x}{{}}" for x in "abc") + "\n\nSome words, and two."
    new = "Uno.\n stays stays\n\nSome words, and dos."
    [marked], *_ = marked_copy(
        submitted(article(old, own % tuple("abc")), "old"),
        submitted(article(new, own % ((r"\oops",) * 3)), "new"),
    )
    assert colours(marked.pdf)["blue"].endswith("dos.")
    assert all(rf"\bad{x}{{}}" in listed(marked) for x in "abc")


@pytest.mark.latex
def test_a_reference_of_biblatex_that_went_is_listed_and_not_printed(submitted):
    bib = {"refs.bib": "@misc{a, title={First}}\n@misc{b, title={Second}}"}
    text = article(
        r"See \cite{%s}.\printbibliography", r"\usepackage{biblatex}\addbibresource{refs.bib}"
    )
    [marked], *_ = marked_copy(submitted(text % "a", "old", bib), submitted(text % "b", "new", bib))
    assert "First" not in pages(marked.pdf)
    assert [edit.why for edit in marked.unmarked] == [Why.REFERENCE] * 2


def test_a_long_stretch_that_moved_leaves_the_rest_unmarked(monkeypatch):
    moved = " ".join(f"This is moved sentence {n} here." for n in range(5))
    kept = " ".join(f"And that is kept sentence {n}. Edit{{}}." for n in range(9))
    old, new = f"{moved} {kept.replace('{}', 'a')}", f"{kept.replace('{}', 'b')} {moved}"
    found = compared(article(old), article(new), monkeypatch)
    assert "kept" not in "".join(written(mark.edit.old) for mark in found.marks)


def test_authors_that_go_into_the_preamble_and_a_circuit_get_no_marks(monkeypatch):
    authors, circuit = (
        r"\author{A B}\author{C D}",
        r"\maketitle\Qcircuit @C=1em {& \gate{%s} & \qw}",
    )
    found = compared(article(authors + circuit % "X"), article(circuit % "Y", authors), monkeypatch)
    assert (found.marks, len(found.unmarked)) == ([], 1)


def test_a_length_without_braces_is_no_word(monkeypatch):
    found = compared(article("a"), article(r"a\hskip 1em plus 2em minus 1em\relax b"), monkeypatch)
    assert [written(mark.edit.new) for mark in found.marks] == ["b"]


def test_an_authors_own_display_is_a_formula_and_a_paragraph_has_a_sign(monkeypatch):
    old = article(r"One. Two. \begin{own}\left( a^2 + b \right)\end{own}")
    found = compared(old, old.replace(" Two", "\n\nTwo").replace("+ b", "+ c"), monkeypatch)
    text, _ = found.written(found.marks)
    assert r"\DIFadd{\DIFat{1}\P} Two." in text
    assert r"\DIFadd{\DIFat{3}\left( a^2 + c \right)}" in text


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
    assert not (study.folder / "changes.txt").exists()
    assert "main.tex" in zipfile.ZipFile(study.folder / "changes.zip").namelist()

    (study.folder / "changes.txt").write_text("mine")
    study.edit("draft/main.tex", r"\begin{document}", r"\newcommand\own{1}\begin{document}")
    study.run()
    assert "changes.txt exists" in command("diff", "submitted", "--pdf", "changes.pdf", fails=True)
    command("diff", "submitted", "--pdf", "changes.pdf", "--force")
    assert re.search(
        r"draft/main.tex:\d+: .*\n.*\n  new: \\newcommand\\own", Path("changes.txt").read_text()
    )
    command("diff", "submitted", "submitted", "--pdf", "changes.pdf")
    assert not Path("changes.txt").exists()
