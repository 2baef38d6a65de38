"""Nothing computed is lost, or computed twice."""

import json
import os
import random
import re
import resource
import shutil
import signal
import time
import zipfile

import pytest
from studies import ROOT, TESTS, Study, differing, listing, products

from brightrate.common.files import digest
from brightrate.engine import states
from brightrate.engine.store import Store, key_of


def restored(study, output, folder):
    """Follow the line that says what was set aside."""
    (command,) = re.findall(r"(?m)^Set aside .*`brightrate (restore \w+) FOLDER`", output)
    study.python("-m", "brightrate", *command.split(), folder)
    return products(folder)


def test_going_back_computes_nothing_and_the_archive_is_kept(revised, finished, archive, tmp_path):
    study = revised.copy(tmp_path / "study")
    first = restored(study, (study.folder / "output.txt").read_text(), tmp_path / "first")
    assert first["archive.zip"] == archive.read_bytes()
    shutil.copy(tmp_path / "first" / "config.yaml", study.folder)
    before = listing(study.folder / "results")
    preview = study.run("-n")
    assert listing(study.folder / "results") == before
    assert "Would compute" not in preview
    assert re.search(r"(?s)take from the store:.*\nsweep: .*set aside.*small/sweep.nc", preview)
    assert study.computed() == set()
    assert differing(products(study.results), products(finished.results)) == []


def test_a_partial_target_and_a_hand_edit_lose_nothing(study, tmp_path):
    study.append("results/small/numbers.tex", "% mine")
    before = products(study.results)
    output = study.run("model", "--config", "seed=2")
    assert "Nothing to be done" not in output
    assert re.search(r"Set aside \d+ files \(numbers.tex, ", output)
    assert differing(before, restored(study, output, tmp_path / "back")) == ["config.yaml"]


@pytest.mark.parametrize("words", ["fgures", "-R fgures", "results/small/fit.nc", "-C sed=3"])
def test_a_command_that_cannot_start_changes_nothing(words, study):
    before = listing(study.folder / "results")
    study.run("--config", "seed=2", *words.split(), fails=True)
    assert listing(study.folder / "results") == before


def test_forced_jobs_compute_and_other_bytes_are_kept(study):
    source = "src/brightrate/stages/numbers.py"
    study.edit(source, "def run(", "import time\n\n\ndef run(")
    study.edit(
        source, "numbers, points).encode()", "numbers, points).encode() + b'%% %f' % time.time()"
    )
    study.run("numbers")
    first = (study.results / "numbers.tex").read_bytes()
    assert study.computed("-R", "reset", "--until", "numbers") == {"reset", "numbers"}
    warning = (study.results / "logs" / "numbers.log").read_text()
    assert "numbers.tex differs" in warning
    assert (study.folder / warning.split()[-1]).read_bytes() == first
    assert (study.results / "numbers.tex").read_bytes() != first


@pytest.mark.parametrize("damage", ["garbled", "swapped", "a file", "deleted"])
def test_a_damaged_store_costs_only_time(damage, study, finished):
    store = study.folder / "results" / ".store"
    files = [path for path in sorted(store.rglob("*")) if path.is_file()]
    if damage == "garbled":
        for path in files:
            path.write_bytes(path.read_bytes()[:-1] + b"\xff")
    elif damage == "swapped":
        entries = [path for path in files if path.parent.name == "jobs" and not path.suffix]
        for path, data in zip(
            entries, [p.read_bytes() for p in (*entries[1:], entries[0])], strict=True
        ):
            path.write_bytes(data)
    else:
        shutil.rmtree(store)
        if damage == "a file":
            store.touch()
    for name in "reset.nc", "summary.txt":
        (study.results / name).unlink()
    assert study.computed("numbers") == {"reset"}
    ours = products(study.results)
    assert ours.items() <= products(finished.results).items()
    kept = next(states.history(Store(store.parent), "small"))
    assert {path: Store(store.parent).get(name) for path, name in kept.results.items()} == ours


def test_a_full_disk_leaves_the_folder_as_it_is(study):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    study.append("results/small/report.html", "<!-- mine -->")
    before = products(study.results)
    assert "nothing was changed" in study.run(fails=True, preexec_fn=small_disk)
    assert products(study.results) == before


def test_two_runs_share_the_store_at_once_and_a_warning_is_repeated(study):
    words = ["-m", "brightrate", "run", "no_feedback", "-C", "no_feedback.monitor_rates=[0,0.1]"]
    study.run("kernel", "-C", "name=c", unit := "model.time_unit=Hz")
    processes = {name: study.start(*words, unit, f"name={name}") for name in "ab"}
    for process in processes.values():
        output = process.communicate()[0]
        assert process.returncode == 0, output
        assert "no unit of time" in output
    logs = list(study.folder.glob("results/[ab]/logs/*.log"))
    computed = [log.stem for log in logs if "taken from the store" not in log.read_text()]
    assert sorted(computed) == ["final-0", "no_feedback", "sweep", "sweep-0-0", "sweep-0-1"]
    assert differing(*(products(Study(study.folder, name).results) for name in "ab")) == []


def test_a_folder_from_a_backup_is_current(study, tmp_path):
    shutil.copytree(study.results, tmp_path / "backup")
    study.run("--config", "direct.dt=0.2", "direct")
    shutil.rmtree(study.folder / "results")
    shutil.copytree(tmp_path / "backup", study.results)
    assert study.jobs_run() == set()


def test_a_job_whose_code_changes_under_it_is_not_kept(study):
    edit = "open(__file__, 'a').write('x = 1\\n')\n    sensor, T ="
    study.edit("src/brightrate/stages/reset.py", "sensor, T =", edit)
    before = set(study.folder.glob("results/.store/jobs/*[!k]"))
    assert "code changed during the run" in study.run("reset", fails=True)
    assert set(study.folder.glob("results/.store/jobs/*[!k]")) == before


def test_deleting_all_output_and_git_leave_the_store_alone(study):
    study.append("results/small/numbers.tex", "% mine")
    mine = (study.results / "numbers.tex").read_bytes()
    study.run("--delete-all-output")
    assert not (study.results / "numbers.tex").exists()
    assert (store := Store(study.folder / "results")).get(digest(mine)) == mine
    assert (store.root / ".gitignore").read_text() == "*\n"


@pytest.mark.parametrize("release", ["first-release", "second-release"])
def test_a_folder_of_an_earlier_release_is_kept_and_goes_on(release, study, tmp_path):
    shutil.rmtree(study.folder / "results")
    with zipfile.ZipFile(TESTS / "data" / f"{release}.zip") as old:
        old.extractall(
            study.folder, [name for name in old.namelist() if name.startswith("results/")]
        )
    before = products(study.results)
    output = study.run("analytic")
    assert "model, analytic: computed by another release" in output
    assert set(products(study.results)) == {"model.nc", "analytic.nc"}
    back = restored(study, output, tmp_path / "back")
    assert b"dpi: 50" in back.pop("config.yaml")
    assert back == before


def test_a_receipt_must_belong_to_its_entry(finished):
    store = Store(finished.folder / "results")
    receipt = json.loads((finished.results / ".state/receipts/sweep.json").read_bytes())
    result = store.recall(key_of(receipt))
    assert result.files == {"sweep.nc": (finished.results / "sweep.nc").read_bytes()}
    assert store.recall(key_of(receipt | {"inputs": []})) is None


# BRIGHTRATE_REVISIONS=20 tries twenty histories in place of one.
@pytest.mark.parametrize("seed", range(int(os.environ.get("BRIGHTRATE_REVISIONS", 1))))
@pytest.mark.thorough
def test_random_revisions_lose_no_byte_and_end_as_a_fresh_run(seed, revised, tmp_path, command):
    rng, study = random.Random(seed), revised.copy(tmp_path / "study")
    study.append("config.yaml", "analysis: analysis\n")
    shutil.copytree(ROOT / "examples" / "analysis", study.folder / "analysis")
    configs, seen = [(study.folder / "config.yaml").read_text()], set()

    def change():
        old, new = rng.choice([("seed: 2", "seed: 1"), ("dpi: 100", "dpi: 60"), ("0.05]", "0.02]")])
        text = configs[-1]
        configs.append(text.replace(old, new) if old in text else text.replace(new, old))

    def edit_script():
        old, new = "gain_curve", f"curve_{rng.randrange(3)}"
        text = (ROOT / "examples/analysis/gain.py").read_text()
        (study.folder / "analysis/gain.py").write_text(text.replace(old, new))

    def revert():
        configs.append(rng.choice(configs))

    def edit_by_hand():
        study.append(
            f"results/small/{rng.choice(sorted(products(study.results)))}", str(rng.random())
        )

    def kill():
        process = study.start("-m", "brightrate", "run", start_new_session=True)
        before, count = study.finished().items(), rng.randint(1, 6)
        while process.poll() is None and len(study.finished().items() - before) < count:
            time.sleep(0.01)
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()

    def partial():
        study.run(rng.choice(["model", "direct", "sweep", "numbers"]))

    def note():
        whole = {
            name: data for name, data in products(study.results).items() if ".partial" not in name
        }
        seen.update(map(digest, whole.values()))

    steps = [kill, kill, partial, partial]
    rng.shuffle(steps)
    for edit, run in zip(
        rng.sample([change, change, revert, edit_by_hand, edit_script], 5),
        [*steps, study.run],
        strict=True,
    ):
        edit()
        (study.folder / "config.yaml").write_text(configs[-1])
        note()
        run()
        store, present = Store(study.folder / "results"), products(study.results)
        kept = {name for state in states.history(store, "small") for name in state.results.values()}
        assert seen <= set(filter(store.has, kept)) | set(map(digest, present.values()))
        note()

    edit_script()
    study.run()
    os.chdir(study.folder)
    for row in json.loads(command("history", "--json")):
        command("restore", row["id"], tmp_path / row["id"])
        seen -= set(map(digest, products(tmp_path / row["id"]).values()))
    assert not seen
    assert differing(products(study.results), study.from_scratch()) == []
