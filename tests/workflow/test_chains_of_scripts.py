"""Scripts that build on each other, the tables and figures that they make, and what is refused."""

import ast
import io
import json
import random

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from studies import ROOT, Study, differing, products
from typeset import write

import brightrate
from brightrate.config import lookups
from brightrate.writing.author import results

HEAVY = """from concurrent.futures import ProcessPoolExecutor
import xarray as xr
def square(x):
    return x * x
def make(run, settings):
    with ProcessPoolExecutor(2) as pool:
        squares = list(pool.map(square, range(settings["size"])))
    ratio = run["direct"].F / run["scan/r4/direct"].F
    return {"mc": xr.Dataset({"x": ("i", squares)}), "ratio": ratio, "spare": settings["spare"]}
"""
PICTURE = """import brightrate
def make(run, settings):
    figure = brightrate.plot.fig2(run["scan/r4"], color=settings.get("colour"))
    return {"picture": figure, "total": run["analysis/heavy/mc"].x.sum()}
"""
WORDS = """def make(run, settings):
    return {"words": f"It is {run['analysis/picture/total']}."}
"""
CONFIG = "analysis: analysis\nexport: out\nscan: {r4: {model.rates: [1, 4]}}\n"
CONFIG += "user: {size: 3, colour: red, spare: 1}\n"


@pytest.fixture(scope="module")
def chained(once, finished):
    def make(folder):
        study = finished.copy(folder)
        write(folder / "analysis", {"heavy.py": HEAVY, "picture.py": PICTURE, "words.py": WORDS})
        study.append("config.yaml", CONFIG)
        study.run()

    return Study(once("chained", make))


def scripts_run(study):
    return {job.removeprefix("script-") for job in study.computed() if job.startswith("script-")}


@pytest.mark.thorough
def test_a_script_waits_for_another_and_reruns_only_for_what_it_read(chained, tmp_path):
    study = chained.copy(tmp_path / "study")
    assert (study.folder / "out" / "words.tex").read_text() == "It is 5."
    assert r"r4 & $0.625$" in (study.folder / "out" / "scan.tex").read_text()
    assert "units" not in brightrate.open_run(study.results)["analysis/ratio"].F.attrs
    for old, new, expected in (
        ("colour: red", "colour: blue", {"picture"}),
        ("spare: 1", "spare: 2", {"heavy"}),
        ("size: 3", "size: 4", {"heavy", "picture", "words"}),
    ):
        study.edit("config.yaml", old, new)
        assert scripts_run(study) == expected
    assert "+It is 14." in study.python("-m", "brightrate", "diff")
    write(study.folder, {"analysis/heavy.py": "def make(run, s): run['analysis/words/words']"})
    said = study.run(fails=True)
    assert "in a circle" in said
    assert "picture.py needs heavy.py" in said


@pytest.mark.thorough
def test_random_edits_to_a_chain_end_as_a_fresh_run_and_verify(chained, tmp_path, command):
    rng, study = random.Random(0), chained.copy(tmp_path / "study")
    edits = [
        ("config.yaml", "size: 3", "size: 5"),
        ("config.yaml", "[1, 4]", "[1, 5]"),
        ("config.yaml", "red", "green"),
        ("analysis/heavy.py", "x * x", "x + x"),
        ("analysis/picture.py", ".x.sum()", ".x.max()"),
    ]
    for edit in rng.sample(edits, len(edits)):
        study.edit(*edit)
        study.run(rng.choice(["all", "analysis", "direct"]))
    study.run("all", "archive")
    fresh = Study.create(tmp_path / "fresh")
    write(fresh.folder / "analysis", products(study.folder / "analysis"))
    write(fresh.folder, {"config.yaml": (study.folder / "config.yaml").read_text()})
    fresh.run()
    assert differing(products(study.results), products(fresh.results)) == ["archive.zip"]
    command("verify", study.results / "archive.zip", "--strict", "--run-analysis")


@pytest.mark.thorough
def test_what_would_be_stale_or_lost_is_refused_or_tracked(study, tmp_path):
    refused = {
        "import glob; glob.glob('../data/*.csv')": "../data/*.csv lies outside the script's folder",
        "import pathlib; [*pathlib.Path('../a/b').glob('*')]": "../a/b/* lies outside",
        "import matplotlib.pyplot as p; p.savefig('../x.pdf')": "../x.pdf lies outside",
        f"open({str(study.results / 'numbers.json')!r})": "a run behind; read results as run[",
    }
    for number, line in enumerate(refused):
        write(study.folder, {f"analysis/bad{number}.py": f"def make(run, settings):\n {line}"})
    write(tmp_path, {"far.txt": "1"})
    listing = f"""import subprocess
INPUTS = [{str(tmp_path / "far.txt")!r}]
def make(run, settings):
    open({str(tmp_path / "log.txt")!r}, "w").close()
    open("lost.txt", "w").close()
    return {{"far": int(subprocess.check_output(["cat", *INPUTS]))}}
"""
    write(study.folder, {"analysis/listing.py": listing})
    study.append("config.yaml", "analysis: analysis\n")
    errors = study.run("--keep-going", fails=True).splitlines()
    for number, cause in enumerate(refused.values()):
        assert [line for line in errors if f"bad{number}.py:2: " in line and cause in line]
        (study.folder / f"analysis/bad{number}.py").unlink()
    assert "lost.txt is lost with the copy" in "".join(errors)

    write(tmp_path, {"far.txt": "2"})
    study.run("analysis")
    assert json.loads((study.results / "analysis/numbers.json").read_text())["far"]["value"] == 2
    (tmp_path / "log.txt").unlink()
    study.run("analysis")
    assert (tmp_path / "log.txt").exists()


def test_a_snakefile_of_the_users_own_is_used_or_named(tmp_path):
    study = Study(tmp_path)
    study.environment["PYTHONPATH"] = str(ROOT / "src")
    rule = "rule mine:\n input: 'results/paper/model.nc'\n output: touch('mine.txt')"
    own = f"import brightrate\ninclude: brightrate.SNAKEFILE\n{rule}\n"
    write(tmp_path, {"config.yaml": "seed: 1", "Snakefile": own})
    assert "the Snakefile here is not used" in study.run("model")
    assert "not used" not in study.run("--snakefile", "Snakefile")
    assert (tmp_path / "mine.txt").exists()


@pytest.mark.parametrize(
    ("body", "run", "settings"),
    [
        ("run['direct'].F, s['a'], s.get('b', 1), 'c' in s", ["direct"], ["a", "b", "c"]),
        ("helper(run), s['a']", None, ["a"]),
        ("run[name], dict(s)", None, None),
        ("run['direct'].parent", None, []),
        ("run['direct']['../reset']", None, []),
        ("locals()", None, None),
        ("s['a'] = 1", [], None),
    ],
)
def test_only_a_plain_lookup_narrows_what_a_script_depends_on(body, run, settings):
    assert lookups.of(ast.parse(f"def make(run, s):\n {body}"), []) == (run, settings)


def test_a_table_is_typeset_and_read_back_as_it_was():
    table = pd.DataFrame(
        {"a_b": ["50% & NA", "NA"], "x": [0.44884, np.nan], "x_se": [0.00054, 0], "n": [2, 3]},
        index=pd.Index([1e-7, 1 / 3], name="dt"),
    )
    styled = table[["x"]].style.format(precision=1).relabel_index(["$x$"], axis="columns")
    files, kinds = results.as_files({"t": table, "s": styled}, "a.py", 50)
    assert files["t.tex"].decode().splitlines()[2:6] == [
        r"dt & a\_b & x & n \\",
        r"\midrule",
        r"$1\times10^{-7}$ & 50\% \& NA & $0.4488(5)$ & $2$ \\",
        r"$0.33333$ & NA & -- & $3$ \\",
    ]
    assert b"$x$" in files["s.tex"]
    pd.testing.assert_frame_equal(results.read_back(kinds["t"], files["t.npz"]), table)


def test_a_scripts_layout_and_style_stay():
    with results.style(3.375):
        with mpl.rc_context({"savefig.facecolor": "red"}):
            figure, axes = plt.subplots()
        axes.set_ylabel("Three\nlong\nlines\nof it")
        place = axes.get_position().bounds
        picture = results.as_files({"f": figure}, "a.py", 100)[0]["f.png"]
    image = plt.imread(io.BytesIO(picture))
    assert (axes.get_position().bounds, image[0, 0].tolist()) == (place, [1, 0, 0, 1])
    assert image.shape[1] > 340, "the page grew to hold the label"


def test_fig2_takes_more_and_changes_no_setting(finished):
    run, before = brightrate.open_run(finished.results), repr(mpl.rcParams)
    (axes,) = (figure := brightrate.plot.fig2(run)).axes
    axes.errorbar([4], [0.5], 0.1, label="Measured")
    assert brightrate.plot.fig2(run, ax=axes, label="again") is figure
    figure.draw_without_rendering()
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert {"Measured", "No feedback", "No feedback, again"} <= set(labels)
    assert labels.count("Bound $RT$") == 1
    assert figure.bbox.fully_contains(*axes.get_legend().get_window_extent().max)
    assert repr(mpl.rcParams) == before


def test_a_new_match_reruns_a_script_and_a_figures_setting_only_one_that_draws(study, tmp_path):
    def scripts_run(*arguments):
        return {job for job in study.computed(*arguments) if job.startswith("script-")}

    counts = f"INPUTS = ['{tmp_path}/data/*/*/counts.txt']\ndef make(run, s): return {{'n': 1}}"
    draws = "import matplotlib.pyplot as p\ndef make(run, s):\n"
    draws += " return {'f': p.figure(), 'twice': 2 * run.get('analysis/counts/n', 0)}"
    write(study.folder, {"analysis/counts.py": counts, "analysis/draws.py": draws})
    write(tmp_path, {"data/may/1/counts.txt": "1"})
    study.append("config.yaml", "analysis: analysis\n")
    study.run("analysis")
    assert json.loads((study.results / "analysis/numbers.json").read_text())["twice"]["value"] == 2
    first = (study.results / "analysis/f.png").read_bytes()
    assert scripts_run("analysis", "--config", "figures.dpi=60") == {"script-draws"}
    assert (study.results / "analysis/f.png").read_bytes() != first
    write(tmp_path, {"data/june/1/counts.txt": "2"})
    assert scripts_run("analysis") == {"script-counts"}
    globs = f"import glob\ndef make(r, s): return {{'n': len(glob.glob('{tmp_path}/data/*/v'))}}"
    write(study.folder, {"analysis/counts.py": globs})
    study.run("analysis")
    write(tmp_path, {"data/june/v": ""})
    assert "script-counts" in scripts_run("analysis")
    assert (study.results / "analysis/f.png").read_bytes() == first
