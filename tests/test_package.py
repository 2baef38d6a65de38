"""The wheel, and what it promises."""

import re
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import packages_distributions, requires

import yaml
from studies import ROOT, SMALL, Study, differing, products

import brightrate
from brightrate.common import project
from brightrate.engine import software


def test_a_read_only_wheel_runs_and_archives_outside_any_checkout(finished, archive, tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    carried = products(site / "brightrate" / "_project").keys()
    assert carried == {name for name in project.source_files() if not name.startswith("src/")}
    before = products(site)
    subprocess.run(["chmod", "-R", "a-w", site], check=True)

    (study := Study(tmp_path / "study")).folder.mkdir()
    study.environment |= {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
    study.python("-m", "brightrate", "init", ".")
    shutil.copy(SMALL, study.folder / "small.yaml")
    study.run("--configfile", "small.yaml", "archive")
    subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert differing(products(site), before) == []
    assert differing(products(study.results), products(finished.results)) == ["archive.zip"]
    with zipfile.ZipFile(study.results / "archive.zip") as ours, zipfile.ZipFile(archive) as theirs:
        assert ours.namelist() == theirs.namelist()


def test_the_version_stands_in_one_place():
    pattern = rf"(?m)(?<!cff-version:)[ \"]{re.escape(brightrate.__version__)}\"?$".encode()
    holders = [name for name, data in project.source_files().items() if re.search(pattern, data)]
    assert holders == ["src/brightrate/__init__.py"]


def test_every_library_that_we_import_is_declared():
    imported = {
        name.partition(".")[0]
        for path, data in project.source_files().items()
        if path.startswith("src/")
        for name in software.meaning_of(path, data).imports
    }
    owners = packages_distributions()
    needed = {owners[name][0] for name in imported - {"brightrate", *sys.stdlib_module_names}}
    declared = {re.split("[<>=]", need)[0] for need in requires("brightrate") if ";" not in need}
    assert {name.lower().replace("_", "-") for name in needed} <= declared


def test_the_public_api_is_small_and_quick_to_import():
    assert dir(brightrate) == [
        "Device",
        "InputError",
        "SNAKEFILE",
        "Sensor",
        "bound",
        "direct",
        "fit_decay",
        "free",
        "no_feedback",
        "open_run",
        "optimum",
        "plot",
        "reset",
        "response",
    ]
    code = "import sys; from brightrate import Sensor, direct, reset; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba", "xarray", "matplotlib", "snakemake", "qutip"} & set(loaded)


def test_github_runs_the_thorough_tests_on_a_current_node():
    (job,) = yaml.safe_load((ROOT / ".github/workflows/check.yml").read_text())["jobs"].values()
    assert job["steps"][-1]["run"].endswith(".ci/run")
    assert "thorough" in (ROOT / ".ci" / "run").read_text()
    # The first major versions that run on Node 24.
    least = {"actions/checkout": 5, "actions/setup-python": 6}
    for action, version in (step["uses"].split("@v") for step in job["steps"] if "uses" in step):
        assert int(version) >= least[action]


def test_no_import_changes_the_settings_of_matplotlib():
    code = """
import importlib, pkgutil, brightrate, matplotlib
matplotlib.rcParams["font.size"] = 31
before = repr(matplotlib.rcParams)
for module in pkgutil.walk_packages(brightrate.__path__, "brightrate."):
    if module.name.split(".")[1] in ("writing", "reporting", "stages"):
        importlib.import_module(module.name)
assert repr(matplotlib.rcParams) == before
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_top_of_the_package_can_be_taken_in_at_a_glance():
    assert len(list(project.PACKAGE.glob("*/__init__.py"))) <= 12


def test_windows_is_told_of_wsl():
    code = "import sys; sys.modules.update(pwd=None, fcntl=None); import runpy; "
    code += "runpy.run_module('brightrate', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith(
        "error: brightrate needs Linux or macOS. On Windows, use it in WSL"
    )
