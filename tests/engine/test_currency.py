"""After exit status 0 a study is current, or the run has said what is not."""

import json
import os
import pty
import resource
import shlex
import shutil
import subprocess
import sys

import pytest
from studies import ROOT, listing
from typeset import write

from brightrate import InputError
from brightrate.common import requirements
from brightrate.common.archives import read_archive
from brightrate.config import scripts
from brightrate.config.scope import scope
from brightrate.engine import software, states
from brightrate.engine.store import Store
from brightrate.reporting.pages.archive import documents
from brightrate.verify import findings
from brightrate.verify.archive import account
from brightrate.writing.author import ownership

QUICK = "def make(run, settings):\n    return {'one': 1}\n"


def with_script(study, body):
    (study.folder / "analysis").mkdir(exist_ok=True)
    text = f"import os, pathlib\ndef make(run, settings):\n    {body}\n    return {{'n': 1}}\n"
    (study.folder / "analysis" / "mine.py").write_text(text)
    if "analysis" not in (study.folder / "config.yaml").read_text():
        study.append("config.yaml", "analysis: analysis\n")


def test_status_changes_nothing_and_names_what_is_behind(study, command):
    os.chdir(study.folder)
    before = listing(study.folder)
    assert command("status") == "results/small/ is current.\n"
    assert listing(study.folder) == before

    study.append("config.yaml", "seed: 5\n")
    said = command("status", fails=True)
    assert "sweep_part" in said
    assert "settings changed: seed" in said
    assert "run it first" in command("tag", "submitted", fails=True)
    newest = json.loads(command("history", "--json"))[0]["id"]
    assert "is not current" in command("diff", newest)
    assert newest in command("tag", "submitted", newest)

    study.edit("config.yaml", "seed: 5", "seed: many")
    assert "the config cannot be read: config.yaml: seed" in command("status", fails=True)
    study.edit("config.yaml", "seed: many", "")
    with_script(study, "pass")
    assert "analysis_script: not computed yet" in command("status", fails=True)


def test_a_run_is_judged_against_the_arguments_that_made_it(study, command):
    (study.folder / "more.yaml").write_text("figures.width: 4\n")
    study.run("--configfile", "more.yaml", "--config", "figures.dpi=60")
    os.chdir(study.folder)
    assert "made with --configfile more.yaml --config figures.dpi=60, is current" in command(
        "status"
    )
    command("tag", "wide")
    study.edit("more.yaml", "4", "5")
    assert "figures: settings changed: figures.width" in command("status", fails=True)


def test_an_edit_during_the_run_fails_it(study):
    config = study.folder / "config.yaml"
    with_script(study, f"open({str(config)!r}, 'a').write('seed: 3\\n')")
    assert "changed during the run" in (said := study.run(fails=True))
    assert "the config: seed" in said

    study.edit("config.yaml", "seed: 3\n", "")
    (data := study.folder / "analysis" / "data.txt").write_text("1")
    with_script(study, f"open({str(data)!r}, 'a').write('2')")
    assert "analysis/data.txt changed" in study.run(fails=True).splitlines()[-1]


def test_a_result_that_is_saved_by_hand_during_a_run_is_kept(study):
    with_script(
        study, f"os.system({f'printf mine > {shlex.quote(str(study.results))}/report.html'!r})"
    )
    assert "report.html was saved by hand" in study.run()
    assert [path.read_text() for path in (study.results / "edited").iterdir()] == ["mine"]


@pytest.mark.thorough
def test_a_scan_entry_keeps_its_warning_and_strict_refuses_it(study):
    study.append("config.yaml", "scan:\n  edge: {no_feedback.monitor_rates: [0, 0.05]}\n")
    warning = "scan entry edge: no_feedback.monitor_rates: the best rate is on the upper edge"
    first, again = study.run(), study.run("--strict", fails=True)
    assert first.count(warning) == again.count(warning) == 1
    assert "error: --strict: edge/numbers: warning: no_feedback.monitor_rates" in again
    assert warning in (study.results / "report.html").read_text("utf-8")
    head, row = (study.results / "scan.csv").read_text().splitlines()
    assert ",warned,no_feedback.monitor_rates: the best rate" in row
    assert row.count(",") == head.count(",")


def test_strict_passes_a_sound_run_and_needs_tex(study, tmp_path):
    study.run("--strict")
    (study.folder / "main.tex").write_text("")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "bash").symlink_to(shutil.which("bash"))
    study.environment["PATH"] = str(tmp_path / "bin")
    said = study.run("--strict", "--config", "manuscript=main.tex", fails=True)
    assert "--strict: warning: there is no results/small/manuscript.pdf" in said


@pytest.mark.thorough
def test_a_failed_claim_fails_a_run_that_ends_at_the_claims(study):
    study.edit("src/brightrate/claims/baselines.py", 'judge(rates, "<"', 'judge(rates, ">"')
    for _ in "computed", "found as it was":
        assert "these claims failed: reset_below_bound" in study.run("claims", fails=True)


@pytest.mark.thorough
def test_the_export_has_one_owner(study, tmp_path):
    study.append("config.yaml", "export: ../shared\n")
    study.run()
    export = tmp_path / "shared"
    before = listing(export)
    assert "../shared/ is left alone" in study.run("--config", "name=try", "figures.dpi=60")
    trial = "--config", "name=try", "export=../shared"
    assert "the export of the run small" in study.run(*trial, fails=True)
    second = study.copy(tmp_path / "second")
    second.append("config.yaml", "figures.dpi: 60\n")
    assert "delete ../shared/brightrate.txt to hand it over" in second.run(fails=True)
    assert listing(export) == before

    # Without its note the export goes on, and a remark in the note is kept.
    (export / "brightrate.txt").unlink()
    second.run()
    assert (export / "fig2.png").read_bytes() == (second.results / "figures/fig2.png").read_bytes()
    with (export / "brightrate.txt").open("a") as note:
        note.write("Ask about Fig. 2.")
    assert "brightrate.txt was edited by hand" in second.run("--strict")
    (kept,) = (second.results / "edited").iterdir()
    assert kept.read_text().endswith("Ask about Fig. 2.")


def test_a_moved_or_cloned_study_still_owns_its_export(tmp_path, monkeypatch):
    def git(*words):
        author = "-c", "user.name=A", "-c", "user.email=a@example.org"
        subprocess.run(["git", *author, *words], check=True, capture_output=True)

    def is_owner(study):
        monkeypatch.chdir(tmp_path / study)
        try:
            ownership.require(export, "paper")
        except InputError:
            return False
        return True

    for name in "shared", "first", "other":
        (tmp_path / name).mkdir()
        (tmp_path / name / "config.yaml").write_text(f"# {name}")
    monkeypatch.chdir(tmp_path / "first")
    note = (export := tmp_path / "shared") / ownership.NOTE
    note.write_text(ownership.study_line(export))
    assert (is_owner("first"), is_owner("other")) == (True, False)
    (tmp_path / "first").rename(tmp_path / "moved")
    assert is_owner("moved")
    for words in ["init"], ["add", "."], ["commit", "-m", "Begin"], ["clone", ".", "../clone"]:
        git(*words)
    note.write_text(ownership.study_line(export))
    assert (is_owner("clone"), is_owner("other")) == (True, False)

    # CI makes a clone that lacks the first commit.
    monkeypatch.chdir(tmp_path / "moved")
    git("commit", "--allow-empty", "-m", "More")
    git("clone", "--depth", "1", (tmp_path / "moved").as_uri(), "../shallow")
    assert is_owner("shallow")
    assert ownership.study_line(export).endswith(note.read_text().partition("/,")[2])


def test_a_full_disk_leaves_the_old_tag(finished, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    state = next(states.history(Store(finished.results.parent), "small"))
    states.set_tag(store := Store(tmp_path), "submitted", state)
    monkeypatch.setattr(Store, "write", full)
    with pytest.raises(OSError, match="No space"):
        states.set_tag(store, "submitted", state)
    assert states.tags(store) == {"submitted": state.id}


def test_a_tag_travels_without_the_store(revised, tmp_path, command):
    study = revised.copy(tmp_path / "study")
    os.chdir(study.folder)
    command("tag", "submitted", json.loads(command("history", "--json"))[-1]["id"])
    expected = json.loads(command("diff", "submitted", "--json"))
    assert (study.folder / "brightrate-tags" / "submitted.zip").stat().st_size < 50_000
    shutil.rmtree(study.results.parent / ".store")
    found = json.loads(command("diff", "submitted", "--json"))
    assert found["settings"] == {"seed": [1, 2]}
    assert found["numbers"] == expected["numbers"] != {}
    assert "submitted" in command("history")
    assert "came without" in command("restore", "submitted", "back")


def test_a_tag_that_came_by_git_holds_its_state(revised, tmp_path, command):
    study = revised.copy(tmp_path / "study")
    os.chdir(study.folder)
    command("tag", "submitted", json.loads(command("history", "--json"))[-1]["id"])
    shutil.rmtree(study.results.parent / ".store" / "states" / states.TAGS)
    command("clean", "--keep", "1")
    command("restore", "submitted", "back")
    assert (study.folder / "back" / "sweep.nc").exists()


def test_a_quoted_tag_that_is_gone_is_named_with_its_place(study):
    study.append("config.yaml", "export: draft/generated\n")
    write(study.folder, {"draft/reply.tex": "\\input{generated/numbers}\n\\brValue{@first/R}\n"})
    assert "draft/reply.tex:2 quotes the tag first, but there is no such tag" in study.run()
    study.command("tag", "first")
    study.run()
    # The export now names the tag too, which must not count as quoting it.
    assert "@first/R" in (study.folder / "draft/generated/numbers.tex").read_text()
    assert "draft/reply.tex:2 quotes it" in study.command("tag", "--delete", "first")


def test_the_lock_holds_what_the_scripts_import_and_a_run_compares_it(command):
    command("init", "study", "--analysis")
    os.chdir("study")
    text = requirements.LOCK.read_text()
    assert "\nnumpy==" in text
    assert "\npytest==" not in text
    assert str(ROOT) not in text
    assert list(requirements.doubts({"matplotlib"})) == []
    assert "lacks pytest" in next(requirements.doubts({"pytest"}))

    requirements.LOCK.write_text(text + "seaborn==0.0\n")
    (requirements.LOCK.parent / "analysis" / "new.py").write_text("import pytest\n" + QUICK)
    command("lock")
    assert "\npluggy==" in requirements.LOCK.read_text()
    (warning,) = requirements.doubts({"pytest"})
    assert "(locked: 0.0)" in warning
    requirements.LOCK.write_text("numpy\n")
    assert "did not write" in command("lock", fails=True)


@pytest.mark.parametrize(
    "source",
    [
        {"url": "file:///home/me/labtools", "dir_info": {}},
        {"url": "file:///home/me/labtools", "vcs_info": {"vcs": "git", "commit_id": "ab12"}},
        {
            "url": "https://example.org/labtools.git",
            "vcs_info": {"vcs": "git", "commit_id": "ab12"},
        },
    ],
)
def test_a_private_library_gets_no_pin(source, tmp_path, monkeypatch):
    about = {"METADATA": "Name: labtools\nVersion: 0.1\n", "top_level.txt": "labtools\n"}
    about |= {"INSTALLER": "pip\n", "RECORD": "labtools.py,sha256=old,0\n"}
    write(tmp_path / "labtools-0.1.dist-info", about | {"direct_url.json": json.dumps(source)})
    write(tmp_path, {"labtools.py": ""})
    monkeypatch.syspath_prepend(tmp_path)
    lock = requirements.lock({"labtools"})
    packed = requirements.as_computed((ROOT / "requirements.lock").read_text(), {"labtools"})
    for text in lock, packed[requirements.FOR_SCRIPTS]:
        assert "labtools" in text
        assert "\nlabtools==" not in text
        assert "/home/me" not in text
    (warning,) = requirements.private_doubts({"labtools"})
    assert warning.startswith("labtools is from no public index")

    # Each of the warning's two remedies ends it.
    assert not list(requirements.private_doubts({"labtools"}, ["labtools-0.1-py3-none-any.whl"]))
    write(
        tmp_path / "analysis", {"own.py": f"import labtools\n{QUICK}", "labtools/__init__.py": ""}
    )
    assert scripts.libraries(scripts.describe(str(tmp_path / "analysis"), None)) == set()

    # A new install counts as a new version.
    before = software.imported_as(["labtools"]), software.imported_as(["numpy"])
    write(tmp_path / "labtools-0.1.dist-info", {"RECORD": "labtools.py,sha256=new,0\n"})
    assert software.imported_as(["labtools"]) != before[0]
    assert software.imported_as(["numpy"]) == before[1]


def test_an_archive_that_names_a_private_library_is_honest(archive, finished):
    listed = f"# What the scripts in analysis/ need.\n{requirements.PRIVATE}labtools==0.1\n"
    files = read_archive(archive) | {requirements.FOR_SCRIPTS: listed.encode()}
    found = account(files, finished.results)
    assert found[requirements.FOR_SCRIPTS] == findings.VERSIONS
    provenance = json.loads(files["provenance.json"])
    readme = documents(files, provenance, scope(files, ["claims.json"]))["README.md"]
    assert b"The scripts need labtools, which is on no public index" in readme


def test_versions_other_than_the_projects_are_tied_to_their_python():
    packed = requirements.as_computed("numpy==0.1\n", ())
    assert requirements.python_of(packed["requirements.lock"]) == "{}.{}".format(*sys.version_info)
    assert requirements.python_of((ROOT / "requirements.lock").read_text()) is None


def test_a_password_stays_out_of_the_lock():
    class FromGit:
        def read_text(self, name):
            url = "https://someone:secret@example.org/brightrate.git"
            return json.dumps({"url": url, "vcs_info": {"vcs": "git", "commit_id": "ab12"}})

    (line,) = requirements._lines("brightrate", FromGit(), is_private=False)
    assert line.startswith("brightrate @ git+https://example.org/brightrate.git@ab12  # ")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("import ctypes; ctypes.string_at(0)", "analysis/mine.py: it crashed Python"),
        ("os._exit(0)", "analysis/mine.py:3: RuntimeError: it called os._exit(0)"),
        ("raise KeyboardInterrupt", "analysis/mine.py:3: KeyboardInterrupt"),
    ],
)
def test_a_script_that_ends_the_interpreter_gets_one_line(study, body, cause):
    with_script(study, body)
    said = study.run(fails=True)
    assert cause in said.splitlines()[-1]
    assert len(said) < 1200


@pytest.mark.thorough
def test_a_script_may_return_large_whole_numbers(study):
    dataset = "__import__('xarray').Dataset({'x': ('i', [2**40])})"
    with_script(study, f"return {{'count': 2**40, 'counts': {dataset}}}")
    study.run("analysis")
    assert (study.results / "analysis" / "counts.csv").read_text() == f"i,x\n0,{2**40}\n"


def test_a_disk_that_takes_nothing_gets_one_line(study):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    (line,) = study.run(fails=True, preexec_fn=no_room).splitlines()
    assert line.startswith("error: nothing can be written")


@pytest.mark.thorough
def test_a_dumb_terminal_gets_no_escape_code(study):
    with_script(
        study, f"os.system({f'printf mine > {shlex.quote(str(study.results))}/report.html'!r})"
    )
    ours, theirs = pty.openpty()
    command = [sys.executable, "-P", "-m", "brightrate", "run"]
    environment, seen = study.environment | {"TERM": "dumb"}, b""
    with subprocess.Popen(command, cwd=study.folder, env=environment, stdout=theirs, stderr=theirs):
        os.close(theirs)
        try:
            while chunk := os.read(ours, 4096):
                seen += chunk
        except OSError:
            os.close(ours)
    assert b"Claims:" in seen
    assert b"\x1b" not in seen
