"""A RevTeX letter and its supplement, from the submission to a stranger's check of the revision."""

import json
import shutil
import zipfile

import pytest
from studies import ROOT, TESTS, Study
from typeset import pages

pytestmark = pytest.mark.latex

TEXTS = """
export: draft/generated
manuscript: [draft/letter.tex, draft/supplement.tex]
figures.fig1: general
"""
REVISED = """
model.rates: [1, 7]
scan: {slow: {model.rates: [1, 4]}}
analysis: analysis
letters: [draft/reply.tex]
"""
OTHER_MODELS = r"""\includegraphics{generated/scan} \input{generated/scan}
Feedback gains a factor of \brValue[3]{final_gain}.
\end{document}"""
TO_SEND = "manuscript.pdf", "manuscript-supplement.pdf", "letter-reply.pdf", "submission.zip"


def words(pdf):
    return " ".join(pages(pdf.read_bytes()).replace("√", "").split())


def packed(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name).decode()


def assert_settled(study):
    assert "is current" in study.command("status")
    said = study.run("--strict")
    assert "Nothing to be done" in said
    assert "warning" not in said.lower()


def submit(study):
    draft = shutil.copytree(TESTS / "data/drafts/revision", study.folder / "draft")
    shutil.copy(ROOT / "examples/draft/references.bib", draft)
    study.append("config.yaml", TEXTS)
    study.git("init")
    study.run("--strict", "journal", "archive")
    study.command("tag", "submitted")
    study.commit()
    assert "= 5/(9γ1 )" in words(study.results / "manuscript.pdf")
    flat = packed(study.results / "journal.zip", "letter.tex")
    assert r"\ensuremath{(|\mu_{1}\rangle+|\mu_{2}\rangle)/\sqrt{2}}" in flat.replace(" ", "")


def revise(study):
    (study.folder / "analysis").mkdir()
    shutil.copy(ROOT / "examples/analysis/gain.py", study.folder / "analysis")
    study.command("lock")
    study.append("config.yaml", REVISED)
    study.edit("draft/supplement.tex", r"\end{document}", OTHER_MODELS)
    study.run()
    assert_settled(study)
    study.commit()
    reply = words(study.results / "letter-reply.pdf")
    assert "was 5/9, and is now 4/7. See Fig. 2, whose caption is “Three protocols" in reply
    assert "γ1 T = 10”, and Sec. I." in reply
    assert "@submitted" not in packed(study.results / "submission.zip", "generated/numbers.tex")


def merge(study, colleague):
    colleague.edit("config.yaml", "seed: 1", "seed: 2")
    colleague.edit("draft/letter.tex", "is fair", "is even-handed")
    colleague.run()
    colleague.commit()
    assert "generated/numbers.tex" in study.git("pull", "--no-rebase", colleague.folder, fails=True)
    study.git("checkout", "--theirs", "draft/generated")
    assert "by hand" not in study.run()
    assert_settled(study)
    study.commit()


def resubmit(study):
    study.edit("draft/letter.tex", "a plain reset", "a periodic reset")
    study.commit()
    study.run("journal", "archive")
    assert_settled(study)
    assert all((study.results / name).is_file() for name in (*TO_SEND, "journal.zip"))
    assert "even-handed" in packed(study.results / "journal.zip", "letter.tex")
    assert "??" not in "".join(words(study.results / name) for name in TO_SEND[:3])
    recorded = json.loads(packed(study.results / "archive.zip", "provenance.json"))["study"]
    assert recorded == {"commit": study.git("rev-parse", "HEAD").strip(), "clean": True}


def test_a_whole_revision(tmp_path):
    study = Study.init(tmp_path / "study")
    submit(study)
    colleague = study.clone(tmp_path / "colleague")
    revise(study)
    merge(study, colleague)
    resubmit(study)

    stranger = study.clone(tmp_path / "stranger", "--depth", "1")
    stranger.run("--strict")
    assert stranger.git("status", "--porcelain") == ""
    stranger.command("diff", "submitted", "--pdf", "changes.pdf")
    assert "0.5560.571" in words(stranger.folder / "changes.pdf").replace(":", "").replace(" ", "")
    archive = str(study.results / "archive.zip")
    said = stranger.command("verify", "--strict", "--run-analysis", archive)
    assert "Every result is confirmed" in said
