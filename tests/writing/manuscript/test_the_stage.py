"""A manuscript in a study, revised as an author revises it."""

import io
import os
import re
import shutil
import zipfile

import pytest
from studies import ROOT, Study, listing
from typeset import arxiv, editor, pages, pixels, write

from brightrate.common.files import digest
from brightrate.engine.store import Store
from brightrate.verify.texts import first_difference
from brightrate.writing.manuscript.typeset import typeset

DRAFT = "the draft"


def add_draft(study):
    shutil.copytree(ROOT / "examples" / "draft", study.folder / DRAFT)
    study.append("config.yaml", f"manuscript: {DRAFT}/main.tex\nexport: {DRAFT}/generated\n")
    return study


@pytest.fixture(scope="session")
def typeset_once(once, finished):
    return Study(once("typeset", lambda folder: add_draft(finished.copy(folder)).run()))


@pytest.fixture
def author(typeset_once, tmp_path):
    return typeset_once.copy(tmp_path / "Zoé's $HOME; étude")


def pdf(study):
    return (study.results / "manuscript.pdf").read_bytes()


@pytest.mark.latex
def test_an_edit_rebuilds_the_pdf_alone_and_going_back_nothing(author, tmp_path):
    first = pdf(author)
    assert not author.jobs_run()
    author.edit(f"{DRAFT}/references.bib", "Ultimate", "Final")
    assert author.jobs_run() == {"manuscript"}
    assert "Final information" in pages(pdf(author))
    author.edit(f"{DRAFT}/references.bib", "Final", "Ultimate")
    assert not author.computed()
    assert pdf(author) == first

    untouched = listing(author.folder / DRAFT)
    assert author.computed("-R", "manuscript") == {"manuscript"}
    assert pdf(author) == first
    assert listing(author.folder / DRAFT) == untouched
    with zipfile.ZipFile(author.results / "submission.zip") as zipped:
        files = {name: zipped.read(name) for name in zipped.namelist()}
    assert files.keys() == {
        *("00README.json", "main.tex", "main.bbl", "references.bib"),
        *("generated/numbers.tex", "generated/fig2.pdf"),
    }
    assert pixels(*arxiv(files, tmp_path / "arxiv")) == pixels(first)
    assert pixels(editor(author.folder / DRAFT / "main.tex")) == pixels(first)
    assert not author.jobs_run(), "what the editor leaves changes nothing"


@pytest.mark.latex
def test_an_error_leaves_no_older_pdf_and_the_long_paths_work(author):
    author.edit(f"{DRAFT}/main.tex", r"\maketitle", r"\brValue{nothing}")
    assert f"{DRAFT}/main.tex:10: Package brightrate Error" in author.run(fails=True)
    assert not (author.results / "manuscript.pdf").exists()
    author.edit(f"{DRAFT}/main.tex", r"\brValue{nothing}", r"\ref{lost}")
    author.edit(f"{DRAFT}/main.tex", "{generated/numbers}", "{results/small/numbers}")
    author.edit("config.yaml", f"export: {DRAFT}/generated", "")
    author.edit(f"{DRAFT}/main.tex", "{generated/fig2}", "{results/small/figures/fig2}")
    assert "undefined reference: lost" in author.run()
    assert "undefined reference: lost" in author.run(), "a warning lasts as long as its cause"


@pytest.mark.latex
def test_the_pdf_has_this_runs_numbers_whatever_the_export_holds(author):
    exported = listing(author.folder / DRAFT)
    author.run("--config", "name=try", "model.rates=[1, 4]")
    assert "0.625" in pages((author.folder / "results/try/manuscript.pdf").read_bytes())
    assert listing(author.folder / DRAFT) == exported

    author.edit("config.yaml", f"export: {DRAFT}/generated", "export: elsewhere\nseed: 2")
    assert f"the text reads {DRAFT}/generated/" in author.run(fails=True)
    assert not (author.results / "manuscript.pdf").exists()
    author.edit(f"{DRAFT}/main.tex", "{generated/", "{../elsewhere/")
    author.run("--strict")
    author.edit(f"{DRAFT}/main.tex", r"\maketitle", r"\maketitle\cite{nobody}")
    assert "undefined citation: nobody" in author.run("--strict", fails=True).splitlines()[-1]


@pytest.mark.latex
def test_settings_reach_the_pdf_and_the_scan_and_the_archive_leave_it_out(author, command):
    author.edit("config.yaml", "dpi: 100", "dpi: 100\n  width: 3")
    author.append("config.yaml", "scan: {sharp: {figures: {dpi: 110}}}\n")
    before = pdf(author)
    author.run("all", "archive")
    assert pdf(author) != before
    assert not list(author.folder.glob("results/small-*/manuscript.pdf"))
    with zipfile.ZipFile(io.BytesIO((author.results / "archive.zip").read_bytes())) as zipped:
        assert b"manuscript" not in zipped.read("config.yaml")
        assert not [name for name in zipped.namelist() if "submission.zip" in name or DRAFT in name]
    assert "0 wrong" in command("verify", author.results / "archive.zip")


@pytest.mark.latex
def test_a_failed_claim_stops_it(author):
    author.edit("src/brightrate/stages/analytic.py", "sensor.C", "sensor.C * 1.01")
    before = listing(author.folder / DRAFT)
    assert "generated/ is behind" in author.run("--keep-going", fails=True)
    assert not (author.results / "manuscript.pdf").exists()
    assert not (author.results / "submission.zip").exists()
    assert listing(author.folder / DRAFT) == before


def test_without_tex_the_rest_is_made(study, tmp_path):
    add_draft(study)
    (tools := tmp_path / "bin").mkdir()
    # The Slurm plugin, if it is installed, calls `which` as Snakemake starts.
    for name in filter(shutil.which, ("bash", "sh", "which")):
        (tools / name).symlink_to(shutil.which(name))
    study.environment["PATH"] = os.fspath(tools)
    assert "apt install latexmk" in study.run()
    assert (study.results / "summary.txt").exists()
    assert "apt install latexmk" in study.run("manuscript", fails=True)


def test_a_missing_main_file_changes_nothing(study):
    before = listing(study.results)
    assert "there is no file gone.tex" in study.run("--config", "manuscript=gone.tex", fails=True)
    assert listing(study.results) == before


def test_init_never_overwrites_a_draft(command, tmp_path):
    command("init", "study", "--manuscript")
    assert "manuscript: draft/main.tex" in (tmp_path / "study/config.yaml").read_text()
    (tmp_path / "study/config.yaml").unlink()
    (tmp_path / "study/draft/main.tex").write_text("mine")
    assert "main.tex" in command("init", "study", "--manuscript", fails=True)
    assert (tmp_path / "study/draft/main.tex").read_text() == "mine"


@pytest.mark.latex
def test_the_replication_note_builds_and_types_no_result(paper_run, tmp_path):
    main = shutil.copytree(ROOT / "examples", tmp_path / "examples") / "replication.tex"
    fresh = (paper_run / "numbers.tex").read_text().splitlines()
    exported = (main.parent / "generated" / "numbers.tex").read_text().splitlines()
    assert not first_difference("\n".join(fresh), "\n".join(exported[: len(fresh)]))
    done = typeset([main], {}, tmp_path)
    assert not done.warnings
    assert "Overfull" not in (tmp_path / "tex.log").read_text()
    assert pages(done.pdfs[0]) == pages((ROOT / "results/published/replication.pdf").read_bytes())
    assert pixels(done.pdfs[0]) == pixels(editor(main))
    assert not re.search(r"\d\.\d", main.read_text())


@pytest.mark.latex
def test_each_file_of_a_list_gets_its_pdf(author):
    write(
        author.folder / DRAFT,
        {"supp.tex": r"\documentclass{article}\begin{document}S\end{document}"},
    )
    author.run("--config", f"manuscript=[{DRAFT}/main.tex, {DRAFT}/supp.tex]")
    assert pages((author.results / "manuscript-supp.pdf").read_bytes()).startswith("S")
    assert "supp.tex" in zipfile.ZipFile(author.results / "submission.zip").namelist()
    author.run()
    assert not (author.results / "manuscript-supp.pdf").exists()


def test_the_export_changes_only_what_it_must_and_loses_nothing(study):
    folder = study.folder / "my paper" / "generated"
    write(folder, {"notes.tex": "mine", "fig1.png": "mine too"})
    study.append("config.yaml", "export: my paper/generated\n")
    assert "fig1.png is yours" in study.run()
    assert (folder / "numbers.tex").read_bytes() == (study.results / "numbers.tex").read_bytes()
    assert "run small" in (folder / "brightrate.txt").read_text()

    # An earlier run left a file that no longer applies, and the author has edited another.
    write(folder, {"old/plot.pdf": "ours", "numbers.tex": "by hand"})
    study.append(folder / "brightrate.txt", f"{digest(b'ours')[:12]}  old/plot.pdf\n")
    before = listing(folder)
    assert "my paper/generated/ is behind" in study.run("model")
    assert listing(folder) == before
    assert "numbers.tex was edited by hand" in study.run()
    changed = {path.name for path, was in before.items() if listing(folder).get(path) != was}
    assert changed == {"old", "plot.pdf", "numbers.tex", "brightrate.txt"}
    assert Store(study.results.parent).has(digest(b"by hand"))
    assert "by hand" not in study.run()
    assert [(folder / name).read_text() for name in ("notes.tex", "fig1.png")] == [
        "mine",
        "mine too",
    ]
