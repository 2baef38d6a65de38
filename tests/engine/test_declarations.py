"""A stage is declared once, and the engine, the history, the archive and `verify` go by that."""

import ast
import json
import re
import subprocess
import sys
import zipfile

import pytest
from studies import ROOT, Study

from brightrate.engine import declaration
from brightrate.engine.declaration import Stage, all_declared
from brightrate.engine.task import module_of
from brightrate.errors import InputError

PACKAGE = ROOT / "src" / "brightrate"
TOY = """
from typing import NamedTuple

from brightrate.engine import netcdf
from brightrate.engine.declaration import Stage

DECLARATION = Stage(further="toys/")


class Settings(NamedTuple):
    times: list[float]


def run(task, settings):
    R = netcdf.sensor(task).R
    each = {f"toys/{T:g}.txt": f"{T / R}".encode() for T in settings.times}
    return {"toy.nc": netcdf.encode(task, {"R": netcdf.Variable("", R, "lifetime")}), **each}
"""
RULE = """

rule toy:
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/toy.nc",
    log:
        "elsewhere/{run}/any name.txt",
    params:
        study.settings("stages/toy.py", "times"),
    shell:
        STAGE
"""


@pytest.fixture(scope="module")
def with_toy(once, finished):
    def make(folder):
        study = finished.copy(folder)
        (folder / "src/brightrate/stages/toy.py").write_text(TOY)
        study.append("workflow/rules/theory.smk", RULE)
        assert study.jobs_run("archive", "toy") == {"toy", "archive"}

    return Study(once("with toy", make))


def test_a_toy_stage_is_run_archived_and_verified(with_toy):
    assert (with_toy.folder / "elsewhere/small/any name.txt").exists()
    with zipfile.ZipFile(archive := with_toy.results / "archive.zip") as packed:
        assert packed.read("results/small/toys/10.txt") == b"18.0"
    printed = with_toy.python("-m", "brightrate", "verify", archive, "--strict", "--json")
    files = json.loads(printed[printed.index("{") :])["files"]
    for name in "toy.nc", "toys/2.txt":
        assert files[f"results/small/{name}"]["verdict"] == "confirmed"


def test_a_toy_stage_is_stored_and_its_new_setting_reruns_nothing_else(with_toy, tmp_path):
    study = with_toy.copy(tmp_path / "study")
    (study.results / "toys" / "4.txt").unlink()
    said = study.run("all", "toy")
    assert "Taken from the store: 1 of 1 job (toy)" in said
    assert "The archive no longer matched" in said

    study.edit("src/brightrate/stages/toy.py", "[float]\n", "[float]\n    seed: int\n")
    study.edit("workflow/rules/theory.smk", 'toy.py", "times"', 'toy.py", "times", "seed"')
    assert study.jobs_run("all", "toy") == {"toy"}

    study.edit("src/brightrate/stages/toy.py", 'further="toys/"', "ends_a_run=True")
    assert "toy failed: it must return a dict with the bytes of toy.nc" in study.run(fails=True)


def test_an_archive_that_holds_its_result_stands_until_that_changes(with_toy, tmp_path):
    study = with_toy.copy(tmp_path / "study")
    assert "Nothing to be done" in study.run()
    study.edit("src/brightrate/stages/toy.py", "T / R", "2 * T / R")
    assert "The archive no longer matched" in study.run()


def test_one_that_ends_a_run_does_so_for_each_entry_of_a_scan(with_toy, tmp_path):
    study = with_toy.copy(tmp_path / "study")
    study.edit("src/brightrate/stages/toy.py", " = Stage(", ": Stage = Stage(ends_a_run=True, ")
    assert "results/small-dpi_90/toy.nc" in study.run(
        "-n", "--config", "scan.figures.dpi=[90]", "--verbose"
    )
    study.edit("workflow/rules/theory.smk", 'toy.py", "times"', 'toy.py", "share"')
    assert "reads share, which is no key of the config" in study.run(fails=True)


def test_a_declaration_reads_as_its_module_gives_it():
    assert len(all_declared()) > 30
    for name, stage in all_declared().items():
        assert stage == getattr(module_of(name), "DECLARATION", Stage()), name


def test_reading_them_all_imports_no_stage_and_no_library():
    code = "from brightrate.engine import declaration as d; d.all_declared(); import sys"
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; print(*sys.modules)"]).split()
    assert [name for name in loaded if name.startswith((b"numpy", b"brightrate.stages"))] == []


@pytest.mark.parametrize("value", ["Stage(further=FOLDER)", "Stage(kept=True)", "3"])
def test_one_that_cannot_be_read_alone_is_refused(value, tmp_path):
    (tmp_path / "toy.py").write_text(f"FOLDER = 'toys/'\nDECLARATION = {value}")
    with pytest.raises(InputError, match=r"toy\.py: DECLARATION must be a Stage of plain values"):
        declaration._read(tmp_path / "toy.py")


def test_those_who_read_the_declarations_name_no_stage_and_none_of_its_files():
    rules = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    files = set(re.findall(r'"results/\{run\}/([^"{]+)"', rules))
    # These words are keys of the config, or of a receipt, as well.
    stages = all_declared().keys() - {
        "analysis",
        "export",
        "letters",
        "manuscript",
        "scan",
        "report",
    }
    stages -= {"no_feedback"}
    readers = [
        *(
            path
            for top in ("engine", "verify", "writing/history")
            for path in (PACKAGE / top).glob("*.py")
        ),
        PACKAGE / "stages" / "archive.py",
    ]
    named = {
        (path.name, node.value)
        for path in readers
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and node.value in files | stages
    }
    # A stage names its own file, and whoever wants the sensor reads that of the model.
    assert named == {
        ("archive.py", "archive.zip"),
        ("netcdf.py", "model.nc"),
        ("rerun.py", "model"),
    }
