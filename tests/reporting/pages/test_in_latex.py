"""The macros and figures, in real builds."""

import json
import shutil
import subprocess

import pytest
from typeset import pages

MANUSCRIPT = r"""
\documentclass[aps,prl,twocolumn]{revtex4-2}
\usepackage{graphicx}
\input{numbers}
\begin{document}
\title{Macros and figures}\maketitle
Both figures stand in a column at their natural size.
\begin{figure}[!h]\includegraphics{figures/fig1}\caption{$R=\brR$}\end{figure}
\begin{figure}[!h]\includegraphics{figures/fig2}\caption{$F/(RT)=\brDirect$}\end{figure}
\raggedright
%s
\end{document}
"""


@pytest.mark.latex
def test_revtex_takes_the_macros_and_the_figures(paper_run, tmp_path):
    shutil.copytree(paper_run, tmp_path, dirs_exist_ok=True)
    numbers = json.loads((tmp_path / "numbers.json").read_text())
    body = "\n\n".join(f"{number['description']}: {number['macro']}" for number in numbers.values())
    (tmp_path / "page.tex").write_text(MANUSCRIPT % body.replace("_", " "))
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "A float is stuck" not in done.stdout
    first = pages((tmp_path / "page.pdf").read_bytes()).split("\f")[0]
    assert "FIG. 1" in first
    assert "FIG. 2" in first
