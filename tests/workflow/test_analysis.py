"""The author's own scripts, a scan in the text, and rules of the user's own."""

import json
import shutil
import zipfile

import h5py
import pytest
from studies import ROOT, Study
from typeset import pages, write

from brightrate import open_run
from brightrate.common.archives import read_archive, write_archive
from brightrate.common.files import digest

OTHER = """
import h5py, helper, importlib.metadata
def make(run, settings):
    print("said by the script", importlib.metadata.version("numpy"))
    with h5py.File(settings["outside"]) as file:
        far = file["x"][()]
    total = helper.K * float(open("data.txt").read()) * far * run["scan"].R[0]
    return {"total": (total, 0.02)}
"""


@pytest.fixture(scope="session")
def analysed(once, finished):
    def make(folder):
        study = finished.copy(folder)
        shutil.copytree(ROOT / "examples" / "analysis", folder / "my scripts")
        study.append(
            "config.yaml", "analysis: my scripts\nexport: out\nscan: {model.rates: [[1, 4]]}\n"
        )
        study.run("all", "archive")

    return Study(once("analysed", make))


def test_status_does_not_call_a_stale_scripts_results_unwanted(author):
    author.append("config.yaml", "model: {rates: [1, 6], bright: [1, 1]}\n")
    said = author.python("-m", "brightrate", "status", fails=True)
    assert "settings changed: model" in said
    assert "no longer asked" not in said


@pytest.fixture
def author(analysed, tmp_path):
    return analysed.copy(tmp_path / "study")


def test_a_scripts_results_reach_the_folder_the_report_and_the_export(analysed):
    run = open_run(analysed.results)
    gain = (run["direct"].F / run["reset"].F).values
    assert run["analysis/gain_table"].gain.values.tolist() == gain.tolist()
    exported = analysed.folder / "out"
    assert (exported / "gain_table.csv").read_text().split()[-1] == f"10.0,{gain[-1]}"
    assert (exported / "gain_curve.pdf").read_bytes().startswith(b"%PDF")
    assert {"scan.png", "rates_1_4"} <= {path.name for path in exported.iterdir()}
    assert f"value@final_gain\\endcsname{{{gain[-1]}}}" in (exported / "numbers.tex").read_text()
    assert f"{gain[-1]:.5g}" in (analysed.results / "report.html").read_text()


@pytest.mark.thorough
def test_a_script_reruns_for_what_it_reads_and_for_nothing_else(author, tmp_path):
    def save(x):
        with h5py.File(tmp_path / "far.h5", "w") as file:
            file["x"] = x

    def scripts_run():
        return {job for job in author.computed() if job.startswith("script-")}

    def total():
        return json.loads((author.results / "analysis/numbers.json").read_text())["total"]["value"]

    folder, library = author.folder / "my scripts", tmp_path / "lib"
    write(folder, {"my other.py": OTHER, "helper.py": "from lab import K", "data.txt": "2"})
    write(library, {"lab.py": "K = 1", "lab-1.dist-info/METADATA": "Name: lab\nVersion: 1\n"})
    author.environment["PYTHONPATH"] += f":{library}"
    save(1)
    author.append("config.yaml", f"user: {{outside: {tmp_path}/far.h5}}\n")
    assert "said by" not in author.run()
    assert "said by the script" in (author.results / "logs/script-my other.log").read_text()
    assert total() == 2 * 0.625
    assert not author.jobs_run()

    save(3)
    assert (scripts_run(), total()) == ({"script-my other"}, 6 * 0.625)
    write(library, {"lab.py": "K = 10"})
    assert (scripts_run(), total()) == ({"script-my other"}, 60 * 0.625)
    write(library, {"lab-1.dist-info/METADATA": "Name: lab\nVersion: 2\n"})
    assert scripts_run() == {"script-my other"}
    write(folder, {"helper.py": "K = 1"})
    assert scripts_run() == {"script-my other"}
    write(folder, {"data.txt": "4"})
    assert "script-my other" in scripts_run()
    author.edit("my scripts/gain.py", '"gain_curve"', '"renamed"')
    assert scripts_run() == {"script-gain"}
    for place in author.results / "analysis", author.folder / "out":
        assert [(place / f"{n}.pdf").exists() for n in ("renamed", "gain_curve")] == [True, False]
    (author.results / "analysis/renamed.png").write_text("by hand")
    assert not scripts_run()
    assert (author.results / "analysis/renamed.png").read_bytes().startswith(b"\x89PNG")
    assert f"it lacks {tmp_path}/far.h5, so a referee cannot" in author.run("archive")
    author.edit("my scripts/gain.py", "gain[-1]", "2 * gain[-1]")
    author.run()
    assert "final_gain" in author.python("-m", "brightrate", "diff")


FAULTS = {
    "return {'a': run['nothing']}": "my scripts/bad0.py:2: KeyError",
    "return {'a': 1": "my scripts/bad1.py:2: SyntaxError",
    "return {'a b': 1}": "my scripts/bad2.py: TeX cannot use the name 'a b'",
    "return {'a': float('nan')}": "my scripts/bad3.py: a must be finite",
    "return {'a': {}}": "my scripts/bad4.py: a must be a matplotlib Figure",
    "pass": "my scripts/bad5.py: make must return a dict",
    "open('../config.yaml')": "cannot leave it",
    "raise SystemExit(0)": "my scripts/bad7.py:2: SystemExit",
}


@pytest.mark.thorough
def test_an_error_is_one_line_with_its_place(author):
    for number, line in enumerate(FAULTS):
        write(author.folder, {f"my scripts/bad{number}.py": f"def make(run, settings):\n {line}"})
    said = author.run("--keep-going", fails=True)
    errors = [line for line in said.splitlines() if line.startswith("error")]
    assert [sum(cause in line for line in errors) for cause in FAULTS.values()] == [1] * len(errors)
    assert "out/ is behind" in said


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "owner"), [("R", "brightrate"), ("Final_gain", "my scripts/gain")]
)
def test_a_name_that_is_taken_is_refused(author, name, owner):
    write(author.folder, {"my scripts/z.py": f"def make(run, settings): return {{'{name}': 1}}"})
    assert f"the name {name} is taken by {owner}" in author.run(fails=True)


@pytest.mark.thorough
def test_a_script_that_names_beyond_gets_it(author):
    text = "def make(run, settings): return {'n': len(run['beyond/optimum'].data_vars)}"
    write(author.folder, {"my scripts/far.py": text})
    author.run("analysis")
    assert json.loads((author.results / "analysis/numbers.json").read_text())["n"]["value"] > 0


def verdicts(command, files, tmp_path, *flags, fails):
    files = {name: data for name, data in files.items() if name != "SHA256SUMS"}
    (tmp_path / "a.zip").write_bytes(write_archive(files))
    said = command("verify", tmp_path / "a.zip", "--strict", "--json", *flags, fails=fails)
    return json.JSONDecoder().raw_decode(said)[0]["files"]


@pytest.mark.thorough
def test_the_referee_runs_the_scripts_only_on_request(analysed, command, tmp_path):
    files = read_archive(analysed.results / "archive.zip")
    assert not any(str(analysed.folder).encode() in data for data in files.values())
    found = verdicts(command, files, tmp_path, "--run-analysis", fails=False)
    assert found["results/small/analysis/gain_curve.pdf"]["verdict"] == "confirmed"

    files["analysis/gain.py"] += f"\nopen({str(tmp_path / 'ran')!r}, 'w')".encode()
    numbers = "results/small/analysis/numbers.json"
    found = verdicts(command, files, tmp_path, fails=True)
    assert not (tmp_path / "ran").exists()
    assert found["results/small/scan.csv"]["verdict"] == "confirmed"
    for name in numbers, "results/small/report.html":
        assert found[name]["verdict"] == "not checked"
        assert "--run-analysis" in found[name]["why"]

    lacking = files | {"analysis/gain.py": files["analysis/gain.py"] + b"\nopen('/no/such/night')"}
    found = verdicts(command, lacking, tmp_path, "--run-analysis", fails=True)
    assert found["results/small/scan.csv"]["verdict"] == "confirmed"
    assert (found[numbers]["verdict"], "/no/such" in found[numbers]["why"]) == ("not checked", True)

    forged = [numbers, "results/small/scan.csv", "results/small/analysis/gain_curve.png"]
    files[numbers] = files[numbers].replace(b'"value": 1.', b'"value": 2.')
    files[forged[1]] = files[forged[1]].replace(b"0.625", b"0.725")
    files[forged[2]] = files["results/small/scan.png"]
    found = verdicts(command, files, tmp_path, "--run-analysis", fails=True)
    assert (tmp_path / "ran").exists()
    assert [found[name]["verdict"] for name in forged] == ["wrong"] * 3


@pytest.mark.thorough
def test_an_unpacked_archive_reruns_its_scan_and_scripts(analysed, tmp_path, command):
    zipfile.ZipFile(analysed.results / "archive.zip").extractall(tmp_path / "there")
    study = Study(tmp_path / "there")
    assert "script-gain" in study.computed()
    for name in "scan.csv", "analysis/gain_curve.pdf":
        assert digest((study.results / name).read_bytes()) == digest(
            (analysed.results / name).read_bytes()
        )
    assert "0 wrong" in command("verify", study.folder)


def article(body):
    return (
        r"\documentclass{article}\usepackage{graphicx}\input{numbers}"
        rf"\begin{{document}}{body}\end{{document}}"
    )


@pytest.mark.latex
def test_the_text_quotes_scripts_and_entries_of_the_scan(author):
    body = (
        r"\brValue{rates_1_4/R}; \brValue[2]{final_gain}; \brAt[2]{rates_1_4/bound}{2}; "
        r"\brRaw{rates_1_4/m_star}; \brRawAt{rates_1_4/guarantee}{10}; \brValue{R}."
        r"\includegraphics{gain_curve}\includegraphics{scan}\includegraphics{rates_1_4/fig2}"
    )
    write(author.folder, {"main.tex": article(body)})
    author.edit("config.yaml", "export: out", "manuscript: main.tex")
    author.run("manuscript")
    shown = pages((author.results / "manuscript.pdf").read_bytes())
    assert "0.625; 1.3; 1.0; 0.8; 0.915; 0.55556." in shown
    assert "Feedback over reset" in shown


TWICE = """
rule twice:
    input: "{results}/numbers.json"
    output: "twice.tex"
    shell: "awk '/value/ {{{{printf \\"%.3f\\", 2 * $2; exit}}}}' {{input}} > {{output}}"
"""


@pytest.mark.latex
def test_a_rule_of_the_users_own_is_brought_up_to_date_or_named(study):
    study.append("Snakefile", TWICE.format(results="results/small"))
    study.append("config.yaml", "manuscript: main.tex\n")
    write(study.folder, {"main.tex": article(r"\brValue[3]{R} and \input{twice}")})
    for rates, shown in ("[1, 9]", "0.556 and 1.111"), ("[1, 4]", "0.625 and 1.250"):
        study.run("--config", f"model.rates={rates}")
        assert shown in pages((study.results / "manuscript.pdf").read_bytes())
    write(study.folder, {"main.tex": article(r"\def\x{twi}\input{\x ce}")})
    assert "twice.tex, which your rule twice makes" in study.run(fails=True)
    assert not (study.results / "manuscript.pdf").exists()


@pytest.mark.latex
def test_a_module_with_a_prefix_waits_for_the_users_rule(study):
    (study.folder / "sub").mkdir()
    shutil.move(study.folder / "results", study.folder / "sub")
    outer = (
        'import yaml\nmodule m:\n    snakefile: "Snakefile"\n    prefix: "sub"\n'
        '    config: yaml.safe_load(open("config.yaml")) | {"manuscript": "main.tex"}\n'
        "use rule * from m as m_*\n" + TWICE.format(results="sub/results/small")
    )
    write(study.folder, {"outer.smk": outer, "main.tex": article(r"\input{twice}")})
    study.python("-m", "snakemake", "-s", "outer.smk", "-c2", "sub/results/small/manuscript.pdf")
    assert "1.111" in pages((study.folder / "sub/results/small/manuscript.pdf").read_bytes())
