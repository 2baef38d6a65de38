"""The habits of someone who knows Snakemake."""

import inspect
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from importlib.metadata import requires
from pathlib import Path

import pytest
from snakemake.utils import available_cpu_count
from studies import ROOT, SMALL, Study, differing, listing, products

from brightrate import open_run
from brightrate.engine import patches

OWN_RULE = """

rule mine:
    input:
        "results/small/model.nc",
    output:
        "mine.txt",
    params:
        word="one",
    shell:
        "echo {params.word} > {output}; while test -e hold; do sleep .1; done; echo end >> {output}"
"""
OUTER = """
module sensing:
    snakefile: %r
    config: {"name": "inner", "model": {"rates": [1, 4], "bright": [1, 1]}}

use rule * from sensing as sensing_*

rule outer:
    default_target: True
    input: "results/inner/analytic.nc"
    output: "copy.nc"
    shell: "cp {input} {output}"
"""


def table(output):
    """What --summary says of each file: its status and its plan."""
    rows = (line.split("\t") for line in output.splitlines() if line.startswith("results/"))
    return {row[0].removeprefix("results/small/"): tuple(row[-2:]) for row in rows}


def test_a_plain_run_says_little(finished):
    lines = (finished.folder / "output.txt").read_text().splitlines()
    assert len(lines) <= 40
    assert "Running 25 jobs." in lines
    assert not [line for line in lines if "not computed yet" in line]


def test_a_rule_of_the_users_own_keeps_snakemakes_guards(study):
    study.append("Snakefile", OWN_RULE)
    mine, hold = study.folder / "mine.txt", study.folder / "hold"
    hold.touch()
    process = study.start("-m", "brightrate", "run", "mine", start_new_session=True)
    while not (mine.exists() and mine.read_text()):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    hold.unlink()
    study.run("mine", "--workflow-profile", "none")
    assert mine.read_text() == "one\nend\n"
    for old, new in ('"one"', '"two"'), ("echo end", "echo fin"):
        study.edit("Snakefile", old, new)
        study.run("mine")
    assert mine.read_text() == "two\nfin\n"


def test_a_new_stage_is_one_module_and_one_rule_as_the_docs_show(study):
    page = (ROOT / "docs" / "development.md").read_text("utf-8")
    module, rule = (block.partition("```")[0] for block in page.split("```python\n")[1:3])
    (study.folder / "src/brightrate/stages/lifetimes.py").write_text(module)
    study.append("workflow/rules/theory.smk", f"\n\n{rule}")
    assert study.jobs_run("lifetimes") == {"lifetimes"}
    assert (study.results / "lifetimes.csv").read_text().startswith("2,")
    study.edit("workflow/rules/theory.smk", '"lifetimes", "times"', '"lifetimes", "times", "seed"')
    shutil.rmtree(study.folder / ".snakemake")
    assert "lifetimes: settings changed: seed" in study.run("-n", "lifetimes")


def test_what_no_longer_matches_the_settings_is_gone(study):
    (study.results / "notes.txt").write_text("mine")
    study.append("config.yaml", "model: {rates: [1, 4], bright: [1, 1]}\n")
    assert "results/small/direct.nc" in study.run("direct").splitlines()[-1]
    assert set(products(study.results)) == {"model.nc", "direct.nc", "notes.txt"}


def test_a_stage_that_raises_names_itself_and_its_log(study):
    study.edit("src/brightrate/protocols/reset.py", "    T = as_times(times)", "    T = 1 / 0")
    last = study.run(fails=True).splitlines()[-1]
    assert last.startswith("error: stage reset failed: ZeroDivisionError")
    assert last.endswith("results/small/logs/reset.log")
    assert "Traceback" in (study.results / "logs" / "reset.log").read_text()
    assert not {"reset.nc", "report.html", "figures/fig2.png"} & set(products(study.results))


def test_forcing_a_rule_reruns_what_follows_it(study):
    planned = study.run("-n", "-R", "model").splitlines()
    assert {line.partition(":")[0] for line in planned} >= set(study.finished())
    assert study.jobs_run("-R", "analytic", "--until", "numbers") == {"analytic", "numbers"}


def test_a_finished_run_is_not_called_changed(finished):
    assert set(table(finished.run("--summary")).values()) == {("ok", "no update")}
    assert "results/" not in finished.run("--list-params-changes")


def test_looking_changes_nothing_and_tells_the_truth(study):
    study.edit("config.yaml", "dpi: 100", "dpi: 90")
    os.truncate(study.results / "numbers.tex", 10)
    os.utime(study.results / "model.nc", (2**31, 2**31))
    shutil.rmtree(study.results / "logs")
    (study.results / ".state" / "lock").unlink(missing_ok=True)
    before = listing(study.results)
    plans = {name: plan for name, (_, plan) in table(study.run("--summary")).items()}
    pending = {name.split("/")[0] for name, plan in plans.items() if plan == "update pending"}
    assert pending == {
        "figures",
        "numbers.json",
        "numbers.tex",
        "report.html",
        "summary.txt",
        "warnings.json",
    }
    assert "numbers: numbers.tex is damaged or was edited" in study.run("-n")
    assert "digraph" in study.python("-m", "snakemake", "--dag", "dot", "--", "direct")
    study.run("--lint", fails=True)
    assert listing(study.results) == before


def test_use_as_a_module(finished, tmp_path):
    (tmp_path / "Snakefile").write_text(OUTER % str(finished.folder / "Snakefile"))
    (tmp_path / "config.yaml").write_text("outer_setting: 1")
    Study(tmp_path).python("-m", "snakemake", "-c1", "--configfile", "config.yaml")
    assert pytest.approx(0.625) == open_run(tmp_path / "results" / "inner")["analytic"].R
    assert (tmp_path / "copy.nc").exists()


def test_a_plain_install_has_what_the_report_needs():
    assert [
        need for need in requires("brightrate") if need.startswith("pygments") and ";" not in need
    ]


def test_dates_in_the_future_jupyter_and_a_home_that_cannot_be_written(study):
    (study.results / "figures" / "fig2.pdf").unlink()
    for path in study.results.rglob("*"):
        os.utime(path, (2**31, 2**31))
    study.environment.pop("XDG_CACHE_HOME", None)
    study.environment |= {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "HOME": os.devnull,
    }
    assert study.jobs_run() == {"figures", "report", "summary"}


@pytest.mark.parametrize(
    ("profile", "arguments", "cores"),
    [
        ("keep-going: true", ["--profile", "slurm"], available_cpu_count()),
        ("cores: 7", [], 7),
    ],
)
def test_the_users_profile_wins(profile, arguments, cores, study, tmp_path):
    (folder := tmp_path / "settings" / "snakemake" / "slurm").mkdir(parents=True)
    (folder / "config.yaml").write_text(profile)
    study.environment["XDG_CONFIG_HOME"] = str(tmp_path / "settings")
    if not arguments:
        study.environment["SNAKEMAKE_PROFILE"] = "slurm"
    assert f"Provided cores: {cores}" in study.run("-f", "summary", "--verbose", *arguments)


@pytest.mark.parametrize("limit", [[], ["--max-jobs-per-timespan", "50/1s"]])
def test_a_local_run_limits_its_rate_of_jobs_only_on_request(limit, study):
    study.append(
        "Snakefile", 'onsuccess: print("limit", bool(workflow.scheduler.job_rate_limiter))'
    )
    output = study.run("-f", "summary", "--verbose", *limit)
    assert f"limit {bool(limit)}" in output
    assert "Command: brightrate run -f summary" in output


def test_reproduce_from_elsewhere_through_a_link_in_a_windows_clone(study, tmp_path):
    def git(*words, cwd=study.folder):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        subprocess.run(["git", *identity, *words], cwd=cwd, check=True, capture_output=True)

    shutil.copy(ROOT / ".gitattributes", study.folder)
    # The tests' own environment stands in for a second install.
    (study.folder / "workflow" / "bootstrap.py").write_text("")
    (study.folder / "reproduce").chmod(0o755)
    git("init")
    git("add", ".")
    git("commit", "--no-gpg-sign", "--message", "Start")
    git("clone", "--config", "core.autocrlf=true", study.folder, clone := tmp_path / "clone")
    (clone / ".venv").symlink_to(sys.prefix)
    (caller := tmp_path / "caller").mkdir()
    (caller / "link").symlink_to("../clone/reproduce")
    (caller / "mine.yaml").write_text(SMALL.read_text().replace("small", "other"))
    command = ["./link", "--configfile", "mine.yaml", "../clone/results/other/model.nc"]
    done = subprocess.run(command, cwd=caller, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(products(clone / "results" / "other")) == {"model.nc"}
    assert differing(products(clone / "results" / "small"), products(study.results)) == []


def test_every_rule_says_what_it_is_for_and_lints_clean(finished):
    titles = set(re.findall(r"(?m)^    \* (.*):$", finished.run("--lint", fails=True)))
    assert titles == {"Specify a conda environment or container for each rule."}
    text = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    assert len(re.findall(r'(?m)^rule \w+:\n    """.*"""$', text)) == text.count("  STAGE") > 15
    for rule in re.split(r"(?m)^rule ", text)[1:]:
        assert "\n    log:\n" in rule
        assert (ROOT / "src/brightrate" / re.search(r'"(stages/.*?)"', rule)[1]).is_file()
        inputs = "".join(re.findall(r"(?s)input:\n(.*?)\n    output:", rule))
        assert re.findall(r"(?m)^ {8}(?![ #)]|\w+=|\*\*).*", inputs) == []


@pytest.mark.parametrize("flag", ["--cache", "--touch", "--rerun-triggers mtime"])
def test_flags_that_would_mislead_are_refused_in_one_line(flag, study):
    study.edit("config.yaml", "dpi: 100", "dpi: 90")
    before = listing(study.folder / "results")
    errors = re.findall("(?m)^error: .*", study.run("archive", *flag.split(), fails=True))
    assert [line.split()[1] for line in errors] == flag.split()[:1]
    assert listing(study.folder / "results") == before


def test_a_users_rule_has_settings_and_its_stale_output_is_named(study):
    rule = OWN_RULE.replace('"mine.txt"', '"results/small/mine.txt"').replace(
        "model.nc", "direct.nc"
    )
    study.append("Snakefile", rule.replace('"one"', 'config["user"]["n"] + 1'))
    study.append("config.yaml", "user: {n: 1}\n")
    assert study.jobs_run("mine") == set()
    assert (study.results / "mine.txt").read_text() == "2\nend\n"
    output = study.run("archive")
    assert "leaves out what no stage of ours makes: mine.txt" in output
    assert "out of date" not in output
    stale = "results/small/mine.txt is out of date"
    assert stale in study.run("-n", "--config", "user.n=2")
    assert stale in study.run("direct", "--config", "direct.dt=0.2")
    assert stale not in study.run("direct")
    study.run("mine", "--touch")


def test_a_directory_that_does_not_exist_yet(finished, tmp_path):
    finished.run("--directory", tmp_path / "a" / "b", "nothing", fails=True)
    assert not (tmp_path / "a").exists()
    finished.run("--directory", tmp_path / "a" / "b", "model")
    assert set(products(tmp_path / "a" / "b" / "results" / "small")) == {"model.nc"}


def test_each_patch_names_a_test_that_exists():
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    exempt = {"_take_turns", "_live_locks"}  # parts of the patch of the locks
    for name, patch in inspect.getmembers(patches, inspect.isfunction):
        if patch.__module__ == patches.__name__ and name not in exempt:
            named = re.findall(r"\btest_\w+", patch.__doc__)
            assert named, name
            assert [test for test in named if f"def {test}(" not in tests] == []


def test_the_printed_command_repeats_its_job_from_a_fresh_shell(study):
    def paste(line, **options):
        bare = {"PATH": os.defpath, "HOME": os.environ["HOME"]}
        shell = ["bash", "-c", line]
        return subprocess.run(shell, cwd=study.folder, env=bare, capture_output=True, **options)

    said = study.run("-p", "--forcerun", "reset", "--until", "reset")
    (line,) = (line for line in said.splitlines() if "brightrate.engine.job" in line)
    line, result = line.removeprefix("Shell command: "), study.results / "reset.nc"
    made = result.read_bytes()
    result.unlink()
    assert paste(line).returncode == 0
    assert result.read_bytes() == made

    # The code may be edited first, and the debugger stops where it fails.
    study.edit("src/brightrate/stages/reset.py", "    t = smooth", "    1 / 0\n    t = smooth")
    failed = paste(line)
    assert (failed.returncode, b"ZeroDivisionError" in failed.stderr) == (1, True)
    debugged = paste(line.replace(" -m ", " -m pdb -m ", 1), input=b"continue\np len(T) * 1001\n")
    assert b"stages/reset.py" in debugged.stdout
    assert re.search(rb"\(Pdb\) (\d+)0+\1\n", debugged.stdout)


def test_plain_snakemake_names_the_config_file_at_fault(study):
    (study.folder / "mine.yaml").write_text("seed: many\n")
    said = study.python("-m", "snakemake", "-n", "--configfile", "mine.yaml", fails=True)
    assert re.search(r"mine\.yaml.*seed", said)


def test_only_the_patches_reach_into_snakemake():
    private = r"workflow\._|\.persistence|\.modifier|async_run|file2jobs|logger\.handlers"
    private += r"|overwrite_configfiles|register_envvars|dag\.reason|from snakemake.* import _"
    sources = (ROOT / "src").rglob("*.py")
    assert [path.name for path in sources if re.search(private, path.read_text())] == ["patches.py"]


@pytest.mark.parametrize("flags", [("--executor", "slurm"), ("--profile", "slurm")])
def test_slurm_without_its_plugin_says_what_to_install(flags, command, monkeypatch):
    monkeypatch.setattr("brightrate.cli.run.find_spec", lambda name: None)
    monkeypatch.setattr("brightrate.cli.run.ROOT", Path.cwd())
    monkeypatch.setattr(os, "environ", os.environ.copy())
    shutil.copytree(ROOT / "workflow" / "profiles", "workflow/profiles")
    command("init", ".")
    assert "install snakemake-executor-plugin-slurm" in command("run", *flags, fails=True)
