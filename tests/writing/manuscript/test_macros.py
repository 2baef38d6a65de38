"""What TeX prints for each lookup, against Python's decimal arithmetic."""

import csv
import json
import re
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest
from typeset import editor, pages, write

from brightrate.errors import InputError
from brightrate.reporting.numbers.macros import latex, tables
from brightrate.writing.manuscript.typeset import typeset

pytestmark = pytest.mark.latex


@pytest.fixture
def printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(numbers, *lines):
        body = "\n".join(rf"{line};\par" for line in lines)
        Path("main.tex").write_text(
            r"\documentclass{article}\input{numbers}\pagestyle{empty}\def\times{e}\def\sp#1{#1}"
            rf"\begin{{document}}\listoffigures;{body}\end{{document}}"
        )
        pdf = typeset([Path("main.tex")], {"numbers.tex": numbers}, tmp_path).pdfs[0]
        return "".join(pages(pdf).split()).replace("\N{MINUS SIGN}", "-").split(";")[1:-1]

    return call


def rounded(value, digits, way=ROUND_HALF_UP):
    exact = Decimal(f"{value:.16g}")  # TeX holds 16 digits
    return exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), way)


def test_every_name_and_cell_of_the_paper(paper_run, printed):
    numbers, asked = json.loads((paper_run / "numbers.json").read_text()), {}
    for name, number in numbers.items():
        values = number["value"] if isinstance(number["value"], list) else [number["value"]]
        way = ROUND_CEILING if number.get("limit") else ROUND_HALF_UP
        for digits in 1, 3:
            asked[rf"\brValue[{digits}]{{{name}}}"] = [rounded(v, digits, way) for v in values]
    with (paper_run / "figures/fig2.csv").open() as table:
        for row in csv.DictReader(table):
            for name, cell in row.items():
                asked[rf"\brAt[4]{{{name}}}{{{row['T']}}}"] = [rounded(float(cell), 4)]
    shown = printed((paper_run / "numbers.tex").read_bytes(), *asked)
    read = [[Decimal(part.replace("e10", "e")) for part in text.split(",")] for text in shown]
    assert dict(zip(asked, read, strict=True)) == asked


def test_text_maths_and_captions(paper_run, printed):
    caption = r"\begin{figure}[h]\caption{\brValue[2]{no_feedback}\brAt[3]{direct}{20}}\end{figure}"
    lines = r"\brValue[3]{reset}", r"$\brAt[3]{direct}{20.0}$", r"\brValue{no_feedback}"
    numbers = (paper_run / "numbers.tex").read_bytes()
    assert printed(numbers, *lines, r"\brAt{reset}{4e1}", caption) == [
        *("0.751", "0.975", "0.4489(5)", "0.75085", "Figure1:0.450.975")
    ]


def test_tables_and_headings(paper_run, printed):
    table = r"\begin{tabular}{c@{}c}\brValue[3]{reset} & \brAt[3]{direct}{20}\end{tabular}"
    lines = table, r"\section*{\brValue[2]{m_star}}", r"\def\late{40}\brAt[2]{direct}{\late}"
    assert printed((paper_run / "numbers.tex").read_bytes(), *lines) == [
        *("0.7510.975", "0.90", "0.99")
    ]


def test_zeros_signs_and_powers(printed):
    cases = {0.9: "0.900", 0.9996: "1.00", -0.0125: "-0.0125", 0: "0", 2.5e-7: "2.50e10-7"}
    cases |= {12345.0: "12300", 6.02e23: "6.02e1023"}
    numbers = {
        f"x{i}": {"value": value, "text": "0", "macro": f"\\x{'i' * i}x", "description": ""}
        | {"source": ""}
        for i, value in enumerate(cases)
    }
    text = latex(numbers, {"T": [0.1 + 0.2], "F": [0.5]}).encode()
    lines = [rf"\brValue[3]{{{name}}}" for name in numbers]
    assert printed(text, *lines, r"\brAt{F}{.3}") == [*cases.values(), "0.5"]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (r"\brValue{no_such}", "no name `no_such'"),
        (r"\brAt{drect}{20}", "no column `drect'"),
        (r"\brAt{direct}{19.5}", "no stopping time `19.5'"),
        (r"\brAt{direct}{late}", "no stopping time `late'"),
        (r"\brRaw{no_such}", "no name `no_such'"),
        (r"\fpeval{\brRawAt{direct}{19.5}}", "no stopping time `19.5'"),
        (r"\brValue[0]{R}", "from 1 to 15, but are `0'"),
    ],
)
def test_what_is_unknown_is_named(paper_run, printed, line, named):
    with pytest.raises(InputError, match=f"^main.tex:1: .*{named}"):
        printed((paper_run / "numbers.tex").read_bytes(), line)


def test_raw_numbers_have_full_precision(paper_run, printed):
    numbers = json.loads((paper_run / "numbers.json").read_text())
    lines = r"\brRaw{R}", r"\edef\x{\brRawAt{direct}{40}}\x", r"\fpeval{round(9*\brRaw{R},9)}"
    shown = printed((paper_run / "numbers.tex").read_bytes(), *lines)
    assert list(map(float, shown)) == [numbers["R"]["value"], numbers["direct"]["value"], 5]


def test_bookmarks_capitals_and_plots(paper_run, tmp_path):
    tiny = {"value": 2.5e-7, "text": "2.5e-07", "macro": "", "description": "", "source": ""}
    heading = (
        r"A \brValue[3]{reset} \brAt[3]{direct}{20} \brValue{T_max} \brValue[2]{x} \brValue{x}"
    )
    text = (
        r"\documentclass[pra]{revtex4-2}\input{numbers}\usepackage{pgfplots}"
        r"\usepackage[unicode=false]{hyperref}"
        rf"\begin{{document}}\section{{{heading}}}\begin{{tikzpicture}}\begin{{axis}}"
        r"\addplot[nodes near coords] coordinates {(1,\brRaw{R}) (2,\brRawAt{reset}{40})};"
        r"\end{axis}\end{tikzpicture}\end{document}"
    )
    numbers = (paper_run / "numbers.tex").read_text() + tables({"x": tiny}, {})
    write(tmp_path, {"main.tex": text, "numbers.tex": numbers})
    shown = pages(editor(tmp_path / "main.tex"))
    assert not re.search("^!", (tmp_path / "main.log").read_text(), re.MULTILINE)
    assert "A 0.751 0.975 40 2.5" in shown
    assert "0.56" in shown
    assert "{A 0.751 0.975 40 2.5e-7 2.5e-07}" in (tmp_path / "main.out").read_text()


@pytest.mark.parametrize("order", ["{labels}{numbers}", "{numbers}{labels}", "{labels}"])
def test_a_reply_reads_labels_whose_captions_hold_our_macros(order, paper_run, tmp_path):
    numbers, start = r"\input{numbers}", r"\documentclass{article}\usepackage{xr-hyper,hyperref}"
    caption = r"\caption{Rate \brValue[3]{R}, or \brR, at \brAt{direct}{20}}\label{f}"
    paper = rf"{start}{numbers}\begin{{document}}\begin{{figure}}{caption}\end{{figure}}"
    reply = start + order.format(labels=r"\externaldocument{main}", numbers=numbers)
    reply += r"\begin{document}See \ref{f}" + r": \nameref{f}" * ("numbers" in order)
    texts = {"main.tex": paper + r"\end{document}", "reply.tex": reply + r"\end{document}"}
    write(tmp_path, texts)
    given = {"numbers.tex": (paper_run / "numbers.tex").read_bytes()}
    done = typeset([tmp_path / name for name in texts], given, tmp_path)
    expected = "See 1: Rate 0.556, or 0.55556, at 0.97" if "numbers" in order else "See 1"
    assert pages(done.pdfs[1]).startswith(expected)
