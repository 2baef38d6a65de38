"""From one submission to the next: tags, the marked copy, and what the console says."""

import json
import os
import pty
import re
import shutil
import subprocess
import sys

import pytest
from studies import ROOT, Study
from typeset import colours, pages, write

from brightrate.writing.manuscript.marking.copy import marked_copy
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.typeset import typeset


def test_a_tag_works_as_an_id_is_never_moved_in_silence_and_outlives_clean(
    revised, tmp_path, command
):
    study = revised.copy(tmp_path / "study")
    os.chdir(study.folder / "workflow" / "rules")  # the study is found from any subfolder
    newest, *_, first = (row["id"] for row in json.loads(command("history", "--json")))
    assert first in command("tag", "submitted", first[:5])
    assert "--force" in command("tag", "submitted", fails=True)
    assert "start of an id" in command("tag", "beef", fails=True)
    assert "a tag is one word" in command("tag", "../up", fails=True)
    assert "has a tag" in command("clean", "--keep", "0")
    assert [row["tags"] for row in json.loads(command("history", "--json"))] == [["submitted"]]
    assert "[submitted]" in command("history")
    assert json.loads(command("diff", "submitted", "--json"))["settings"] == {"seed": [1, 2]}
    os.chdir(study.folder / "docs")
    command("restore", "submitted", "back")
    assert (study.folder / "docs/back/numbers.json").exists()
    assert f"no longer {first}" in command("tag", "submitted", "--force")
    assert newest != first
    command("tag", "--delete", "submitted")
    assert "nor a tag" in command("diff", "submitted", fails=True)


@pytest.mark.thorough
def test_a_change_of_model_is_no_noise_and_only_first_causes_are_told(study):
    said = Study(study.folder / "docs").python(
        "-m", "brightrate", "run", "--config", "model.rates=[1, 8.9]"
    )
    assert "Changed: no_feedback" in said
    assert [line for line in said.splitlines() if "changed:" in line] == [
        "model: settings changed: model"
    ]
    said += study.python("-m", "brightrate", "diff")
    assert not re.search("noise|standard errors|not computed|depends on", said)
    assert "typeset manuscript" in study.python(
        "-m", "brightrate", "diff", "--pdf", "a.pdf", fails=True
    )


def test_a_terminal_gets_a_bar(study):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-P", "-m", "brightrate", "run", "-R", "figures"]
    environment = study.environment | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=study.folder, env=environment, stdout=theirs, stderr=theirs):
        os.close(theirs)
        seen = b""
        try:
            while chunk := os.read(ours, 4096):
                seen += chunk
        except OSError:
            os.close(ours)
    assert re.search(rb"0 of 3 jobs.*0:00:\d\d.* figures", seen)
    assert b"Running" not in seen


MAIN = r"""\documentclass[aps,pra]{revtex4-2}
\usepackage{graphicx,siunitx,xr,hyperref}\externaldocument{supp}\input{generated/numbers}
\newcommand\cell[1]{\brAt[3]{direct}{#1}}
\begin{document}\input{part}
\includegraphics{generated/fig2}\includegraphics[width=2cm]{own}\bibliography{references}
\end{document}
"""
PART = r"""\section{Rate \brValue[2]{R}}
We find $R=\brValue[3]{R}$, or \brR, or \SI[round-mode=places]{\brRaw{R}}{s}, by $T=\brTMax$.
The cell is \cell{4}, as in Eq.~\eqref{s}. It is slow~\cite{OhLieLim}.

We drop \brValue[3]{m_star} here~\cite{gone}.
"""
SUPPLEMENT = r"""\documentclass{article}\input{generated/numbers}
\begin{document}\begin{equation}C = \brValue[3]{C}\label{s}\end{equation}\end{document}
"""


@pytest.mark.latex
def test_the_marked_copy_shows_words_numbers_references_and_figures(study, command):
    draft = shutil.copytree(ROOT / "examples/draft", study.folder / "draft")
    (draft / "own.pdf").write_bytes((study.results / "figures/fig1.pdf").read_bytes() + b"%mine\n")
    write(
        draft,
        {"main.tex": MAIN.replace("xr,", "amsmath,xr,"), "part.tex": PART, "supp.tex": SUPPLEMENT},
    )
    study.append("draft/references.bib", "@misc{gone, author={A Gone}, title={Dropped}, year=2000}")
    study.append(
        "config.yaml", "export: draft/generated\nmanuscript: [draft/main.tex, draft/supp.tex]\n"
    )
    study.run()
    os.chdir(study.folder)
    command("tag", "submitted")

    study.edit("draft/part.tex", "slow", r"fast \oops")
    assert "draft/part.tex changed" in command("tag", "other", fails=True)
    study.run(fails=True)
    assert not json.loads(command("history", "--json"))[0]["complete"]
    study.edit("draft/part.tex", r" \oops", "")
    assert re.fullmatch(r"Typeset results/small/manuscript\.pdf, .*\n", study.run())
    study.edit("draft/part.tex", r"We drop \brValue[3]{m_star} here~\cite{gone}.", "")
    said = study.run().splitlines()
    assert [said[0], len(said)] == ["manuscript: draft/part.tex changed", 2]
    changed = [row["changed"] for row in json.loads(command("history", "--json"))]
    assert {key for keys in changed for key in keys} <= {
        "sha256 of draft/part.tex",
        "manuscript",
        "export",
    }

    study.run("--config", "model.rates=[1, 4]")
    said = command("diff", "submitted", "--pdf", "changes.pdf")
    assert "draft/part.tex  2 lines added, 2 removed" in said
    assert not re.search("[0-9a-f]{64}|generated/", said)
    shown = "".join(pages((study.folder / "changes.pdf").read_bytes()).replace(":", "").split())
    for marked in (
        "0.5560.625",
        "0.555560.625",
        "slow",
        "fast",
        "0.900",
        "Dropped",
        "T=10.",
        "Eq.(1)",
    ):
        assert marked in shown
    assert re.search(r"cellis0\.\d{3}0\.\d{3},", shown)
    assert re.search(r"0\.56s,0\.6[23]s", shown)
    assert shown.count("changed") == 1
    assert "0.506" in pages((study.folder / "changes-supp.pdf").read_bytes())


def submitted(folder, package, body, files):
    text = rf"\documentclass{{article}}\usepackage{{{package}}}\begin{{document}}{body}"
    write(folder, files | {"main.tex": text + r"\end{document}"})
    done = typeset([folder / "main.tex"], {}, folder.parent / "logs")
    return Side(folder.name, done.submission, "main.tex", done.pdfs)


def square(grey):
    return f"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 99 40\n{grey} setgray 0 0 40 40 rectfill\n"


@pytest.mark.latex
@pytest.mark.parametrize(
    ("before", "after", "marked"),
    [
        ({"a/f": 0.2, "g": 0.6}, {"a/f": 0.2, "g": 0.6}, []),
        ({"a/f": 0.2, "g": 0.6}, {"a/f": 0.2, "g": 0.7}, ["g"]),
        # The run's figure becomes what an entry of its scan showed, and still shows.
        ({"a/f": 0.2, "f": 0.6}, {"a/f": 0.2, "f": 0.2}, ["f"]),
        ({"f1": 0.2, "f2": 0.6}, {"f2": 0.2, "f3": 0.6}, []),
        ({"a/f": 0.2}, {"b/f": 0.2, "new": 0.4}, ["new"]),
    ],
)
def test_only_a_figure_that_looks_otherwise_is_marked_months_later(
    before, after, marked, tmp_path, monkeypatch
):
    def on(day, figures):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(86400 * day))
        body = "".join(rf"\includegraphics{{{name}.eps}}\newpage " for name in figures)
        files = {f"{name}.eps": square(grey) for name, grey in figures.items()}
        return submitted(tmp_path / str(day), "graphicx", body, files)

    [text], *_ = marked_copy(on(20_000, before), on(20_100, after))
    assert text.unmarked == []
    shown = zip(after, pages(text.pdf).split("\f"), strict=False)
    assert [name for name, page in shown if "changed" in page] == marked


@pytest.mark.latex
def test_an_imported_file_is_marked_and_so_is_a_dropped_one(tmp_path):
    def saying(word, names):
        body = "".join(rf"\import{{parts/}}{{{name}}}" for name in names)
        files = {f"parts/{name}.tex": f"The {name} sensor is {word}.\n" for name in names}
        return submitted(tmp_path / word, "import", body, files)

    old, new = saying("slow", ["one", "gone"]), saying("fast", ["one", "added"])
    [marked], warnings, _ = marked_copy(old, new)
    shown = colours(marked.pdf)
    assert (shown["red"], shown["blue"]) == ("slow.goneslow.", "fast.addedfast.")
    assert (marked.unmarked, warnings) == ([], [])
