"""A release with a new stage, a new variable and other pages still accepts today's archives."""

import json

import pytest
from studies import Study

from brightrate.common.archives import read_archive, write_archive

RUN, SOURCE = "results/small/", "src/brightrate/"
STAGE = """
from brightrate.engine import netcdf


def run(task):
    twice = netcdf.Variable("", 2 * netcdf.sensor(task).R, "two lifetimes")
    return {"twice.nc": netcdf.encode(task, {"R": twice})}
"""
RULE = """

rule twice:
    input:
        "results/{run}/model.nc",
    output:
        "results/{run}/twice.nc",
    params:
        study.settings("twice"),
    shell:
        STAGE
"""
# The study has run the config of the archive, so its run folder serves as the fresh one.
JUDGE = """
import json, sys
from pathlib import Path
from brightrate.common.archives import read_archive
from brightrate.verify.archive import account

for path in sys.argv[1:]:
    print(json.dumps(account(read_archive(Path(path)), Path("results/small"))))
"""


@pytest.fixture(scope="module")
def later(once, finished):
    def make(folder):
        study = finished.copy(folder)
        (folder / SOURCE / "stages" / "twice.py").write_text(STAGE)
        study.append("workflow/rules/theory.smk", RULE)
        study.edit("workflow/rules/common.smk", 'stage=["model", ', 'stage=["model", "twice", ')
        variable = '"half": Variable("", sensor.R / 2, "half of R"),\n        "C": '
        study.edit(SOURCE + "stages/analytic.py", '"C": ', variable)
        study.edit(SOURCE + "stages/reset.py", '"best period", TIME', '"best period", "1/γ₁"')
        number = 'yield Entry("ratio", "", "", data["twice"]["R"] / analytic["half"])\n    '
        gain = 'yield Entry("gain", '
        study.edit(SOURCE + "reporting/numbers/quoted.py", gain, number + gain)
        study.edit(SOURCE + "reporting/numbers/quoted.py", '{"T": T, ', '{"T": T, "new": 2 * T, ')
        study.edit(SOURCE + "claims/kernel.py", "Left to draw", "Allowed to draw")
        report = folder / SOURCE / "reporting" / "pages" / "report.jinja"
        top, first, second, *rest = report.read_text("utf-8").split("{% call page.figure(")
        second, end, after = second.partition("{% endcall %}\n")
        moved = "{% call page.figure(".join([top, second + end, first + after, *rest])
        report.write_text(moved, "utf-8")
        study.run()

    return Study(once("later", make))


def judged(later, tmp_path, *archives):
    """What the later release finds wrong in each archive, and its findings on the first."""
    paths = [tmp_path / f"{number}.zip" for number in range(len(archives))]
    for path, files in zip(paths, archives, strict=True):
        path.write_bytes(write_archive({n: d for n, d in files.items() if n != "SHA256SUMS"}))
    found = list(map(json.loads, later.python("-c", JUDGE, *paths).splitlines()))
    return [
        {n: why for n, (verdict, why) in f.items() if verdict == "wrong"} for f in found
    ], found[0]


def test_an_honest_archive_is_not_wrong(later, archive, tmp_path):
    (wrong,), found = judged(later, tmp_path, read_archive(archive))
    assert wrong == {}
    for name in "twice.nc", "reset.nc", "report.html", "numbers.tex", "claims.json":
        assert found[RUN + name][0] == "not checked", name
    for name in "no_feedback.nc", "analytic.nc":  # all that the archive has of the second is true
        assert found[RUN + name][0] == "confirmed"


def test_a_removed_result_and_a_changed_number_are_still_wrong(later, archive, tmp_path):
    files = read_archive(archive)
    forged = {}
    for name in "reset.nc", "figures/fig2.csv", "report.html", "numbers.tex":
        forged[f"{name} removed"] = {n: data for n, data in files.items() if n != RUN + name}
    # Nor does it help to remove the record of the job too.
    gone = RUN + "report.html", RUN + ".state/receipts/report.json"
    forged["report.html unrecorded"] = {n: data for n, data in files.items() if n not in gone}
    for name in "numbers.json", "numbers.tex", "figures/fig2.csv", "report.html":
        retyped = files[RUN + name].replace(b"0.9490", b"0.9590")
        forged[f"{name} retyped"] = files | {RUN + name: retyped}
    head, row, cells = files[RUN + "numbers.tex"].partition(rb"br@at@4\endcsname{4.0,")
    forged["numbers.tex cell"] = files | {RUN + "numbers.tex": head + row + b"1" + cells}

    for case, wrong in zip(forged, judged(later, tmp_path, *forged.values())[0], strict=True):
        assert RUN + case.split()[0] in wrong, case
