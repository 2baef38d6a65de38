"""Each change reruns its own jobs and no others, and ends as a run from scratch would."""

import os
import shutil

import pytest
from studies import Study, differing, products

from brightrate.engine import software

PAGES = {"report", "summary"}
READERS = {"claims", "evidence", "numbers", *PAGES}
FINAL = {"final-0", "no_feedback", "convergence-0-0", "convergence", "figures", *READERS}
FINAL |= {"check-samples"}
SWEEP = {"sweep-0-0", "sweep-0-1", "sweep-1-0", "sweep-1-1", "sweep", "scout"}
CHECKS = {"check-dynamics", "check-bound", "check-kernel"}
EVERYTHING = {"model", "kernel", "analytic", "reset", "direct", *SWEEP, *FINAL, *CHECKS}
SOURCE = "src/brightrate"


def edit(old, new, file="config.yaml"):
    return lambda study: study.edit(file, old, new)


def new_matplotlib(study):
    (folder := study.folder / "src" / "matplotlib-99.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: matplotlib\nVersion: 99\n")


CHANGES = {
    "figure setting": (edit("dpi: 100", "dpi: 90"), {"figures", *PAGES}),
    "figure code": (
        edit("TOP = 1.05", "TOP = 1.1", f"{SOURCE}/reporting/figures/fig2.py"),
        {"figures", *PAGES},
    ),
    "direct.dt": (
        edit("[0.1, 0.05]", "[0.2, 0.05]"),
        {"direct", "check-dynamics", "check-bound", "figures", *READERS},
    ),
    "final_trajectories": (edit("final_trajectories: 1000", "final_trajectories: 900"), FINAL),
    "seed": (edit("name: small", "name: small\nseed: 2"), {*SWEEP, *FINAL, "check-kernel"}),
    "more rates": (
        edit("stop: 0.85", "stop: 0.95"),
        {"sweep-1-0", "sweep-1-1", "sweep", "scout", *FINAL},
    ),
    "model": (
        edit("name: small", "name: small\nmodel: {rates: [1, 4], bright: [1, 1]}"),
        EVERYTHING,
    ),
    "module": (
        edit("BISECTIONS = 52", "BISECTIONS = 20", f"{SOURCE}/protocols/reset.py"),
        {"reset", "figures", *READERS},
    ),
    "library": (new_matplotlib, {"figures", "evidence", *PAGES}),
    "dataset deleted": (
        lambda study: (study.results / "reset.nc").unlink(),
        {"reset", "figures", *READERS},
    ),
    "dataset truncated": (
        lambda study: os.truncate(study.results / "convergence.nc", 900),
        {"convergence", "check-samples", *READERS},
    ),
}


EVERYDAY = "figure code", "seed", "dataset truncated"


@pytest.mark.parametrize(
    "row",
    [row if row in EVERYDAY else pytest.param(row, marks=pytest.mark.thorough) for row in CHANGES],
)
def test_a_change_in_a_copied_folder(row, study):
    change, jobs = CHANGES[row]
    change(study)
    assert study.jobs_run() == jobs
    assert differing(products(study.results), study.from_scratch()) == []


def test_changes_where_snakemake_remembers_the_last_run(study, finished):
    original = (study.folder / "config.yaml").read_text()
    study.edit("config.yaml", "dpi: 100", "dpi: 90")
    preview = study.run("-n")
    assert "figures: settings changed: figures.dpi" in preview
    assert "report: settings changed" in preview
    assert "sweep:" not in preview
    assert study.jobs_run() == {"figures", *PAGES}
    (study.folder / "config.yaml").write_text(original)
    assert study.computed() == set()
    assert differing(products(study.results), products(finished.results)) == []


def test_touches_comments_order_and_spelling_rerun_nothing(study):
    study.edit("config.yaml", "name: small\n", "# a remark\n")
    study.edit("config.yaml", "dpi: 100\n", "dpi: 1e2\nname: 'small'\n")
    study.edit("config.yaml", "dt: 0.02", "dt: 2e-2")
    study.edit("config.yaml", "[2, 4, 10]", "[10, 4.0, 2]")
    study.edit(f"{SOURCE}/model.py", "EPS = float(", "# A remark.\nEPS = float(\n    ")
    study.edit(f"{SOURCE}/stages/reset.py", '"F": Var', "'F':  # see direct\nVar")
    study.edit(f"{SOURCE}/reporting/pages/report.jinja", "<body>", "{# A remark. #}\n<body>")
    for path in (study.results / "model.nc", *study.folder.glob("src/**/*.py")):
        os.utime(path, (2**31, 2**31))
    before = study.finished()
    output = study.run()
    assert "Nothing to be done" in output
    assert "F/(RT) at T = 10" in output
    assert study.finished() == before


def test_runs_with_other_names_sit_side_by_side(study):
    before = products(study.results)
    (study.folder / "mine.yaml").write_text("model: {jumps: [[1, 1j]], bright: [1, 1j]}")
    study.run(
        "--configfile", "mine.yaml", "--config", "name=it's $(mine)", "direct.dt=[0.2]", "direct"
    )
    assert set(Study(study.folder, "it's $(mine)").finished()) == {"model", "direct"}
    assert differing(products(study.results), before) == []


def test_plain_snakemake_runs_and_reports(study):
    shutil.rmtree(study.results / "evidence")
    assert "F/(RT)" in study.python("-m", "snakemake", "--cores", "all")
    assert (study.results / "evidence" / "sweep.png").exists()
    study.python("-m", "snakemake", "--report", "stages.html")
    assert "Fisher information" in (study.folder / "stages.html").read_text("utf-8")


def test_the_kernels_source_and_compiler_count_as_the_samplers_software():
    used = software.used_by("sample")
    assert {"protocols/kernel/step.py", "protocols/kernel/qfi.py"} <= set(used["code"])
    assert {"numba", "llvmlite"} <= set(used["libraries"])


def test_an_edit_that_changes_no_number_computes_only_its_own_job(study, finished):
    study.edit(f"{SOURCE}/stages/model.py", "def run(", "UNUSED = 1\n\n\ndef run(")
    assert study.computed() == {"model"}
    assert differing(products(study.results), products(finished.results)) == []


def test_a_docstring_counts_only_where_a_claim_quotes_it(study):
    study.edit(f"{SOURCE}/model.py", "the monitoring rate that holds", "the rate that holds")
    study.edit(f"{SOURCE}/model.py", '"""The sensor: ', '"""A sensor: ')
    assert study.jobs_run() == set()
    study.edit(f"{SOURCE}/claims/kernel.py", "Left to draw its own", "Drawing its own")
    assert study.computed() == {"check-kernel", "claims", *PAGES}
    assert "Drawing its own" in (study.results / "claims.md").read_text("utf-8")
