"""Every figure, number, table and page shows what the datasets hold."""

import json

import numpy as np
import pytest
from drawn import PICTURES, figures, run_stage, scan_entries
from matplotlib.axes import Axes
from readback import beyond, claims_table, figure, numbers, pages, paper_figures, scan, table, units
from readback.printed import plain
from scratch import compute, datasets
from studies import SMALL, products

from brightrate.config.load import load
from brightrate.engine.netcdf import decode, decode_all
from brightrate.reporting.figures.canvas import style
from brightrate.reporting.figures.fig1 import scheme
from brightrate.reporting.numbers import formatting

pytestmark = [pytest.mark.outputs, pytest.mark.slow]


@pytest.fixture(params=["paper_run", "real", "fitted"])
def run(request):
    """The files of the paper, of a device with `beyond`, and of a fitted curve."""
    found = request.getfixturevalue(request.param)
    return products(getattr(found, "results", found))


def claims_in(run, *tables):
    return [row for name in tables if name in run for row in json.loads(run[name])]


def test_figures(run):
    stages = [stage for stage, paths in PICTURES.items() if paths[0] in run]
    assert {"figures", "evidence"} <= set(stages)
    for stage in stages:
        for path, drawn, panels in figures(stage, run):
            figure.check(path, drawn, panels)


@pytest.mark.parametrize("count", [1, 4, 7])
def test_fig1_with_few_and_many_modes(count, tmp_path):
    model = {"rates": [3**i for i in range(count)], "bright": list(range(1, count + 1))}
    config = load([SMALL], {"model": model, "direct": {"dt": [0.001]}})
    data = datasets(compute(config, tmp_path, "analytic"))
    figure.check("fig1", scheme(data, 3.375), paper_figures.fig1(data))


def test_numbers_and_units(run):
    numbers.check(run, decode_all(run))
    units.check(run)


def test_pages_and_tables_of_claims(run, request):
    name = "paper" if request.node.callspec.params["run"] == "paper_run" else "small"
    claims = claims_in(run, "claims.json", "device_claims.json")
    for path in "summary.txt", "report.html":
        pages.check(path, run[path], decode_all(run), claims, name)
    claims_table.check("report.html", run["report.html"], claims)
    claims_table.check("claims.md", run["claims.md"], claims_in(run, "claims.json"))


def test_beyond(files):
    data, claims = decode_all(files), claims_in(files, "beyond/claims.json")
    for path in "beyond/summary.txt", "beyond/report.html":
        pages.check(path, files[path], data, claims, "small")
    for path in "beyond/claims.md", "beyond/report.html":
        claims_table.check(path, files[path], claims)
    for name in "optimum", "imperfections", "winners", "estimation", "shares", "collective":
        path = f"beyond/{name}.csv"
        table.check(path, files[path], getattr(beyond, name)(data)[1])


def test_a_scan(files):
    true, stored = scan.columns(scan_entries(files)), decode(files["scan.nc"], "scan.nc")
    fastest = [max(run["rates"]["value"]) for run in scan_entries(files).values()]
    own = scan.columns({"small": json.loads(files["numbers.json"])})
    base = {name: own[name.removeprefix("base_")][0] for name in stored if "base_" in name}
    assert list(table.faults(stored, true | base | {"gamma_max": np.array(fastest)})) == []
    rows = files["scan.tex"].decode().splitlines()[4:-2]
    assert [row.split(" & ")[:2] for row in rows] == [
        [name, f"${R:.5g}$"]
        for each in (own, true)
        for name, R in zip(each["entry"], each["R_own"], strict=True)
    ]
    table.check(
        "scan.csv", files["scan.csv"], true | {"status": ["ok", "ok"], "warnings": ["", ""]}
    )
    units.check({"scan.nc": files["scan.nc"]})
    for path, drawn, panels in figures("scan_plot", files):
        figure.check(path, drawn, panels)


def test_a_run_draws_a_reworded_legend(files, monkeypatch):
    plot = Axes.plot

    def reworded(axes, *points, **style):
        return plot(axes, *points, **style | {"label": "run  2"})

    true = run_stage("figures", files)["figures/fig2.png"]
    monkeypatch.setattr(Axes, "plot", reworded)
    assert run_stage("figures", files)["figures/fig2.png"] != true


def test_the_general_schematic_prints_no_value_of_the_model(files):
    data = decode_all(files)
    with style():
        own, general = (
            {text.get_text() for text in scheme(data, 3.375, general=each).axes[0].texts}
            for each in (False, True)
        )
    assert {"$0.71$", "$0.079$", r"$9\,\gamma_1$"} <= own - general
    assert {r"$b_d/\gamma_d$", r"$m_\star=1/(2R)$", r"$|b\rangle$"} <= general


@pytest.mark.parametrize("seed", range(20))
def test_a_ket_has_its_amplitudes_in_each_form(seed):
    rng = np.random.default_rng(seed)
    true = np.sqrt(rng.integers(1, 10, 1 + seed % 4)) if seed % 5 else rng.random(3) ** 9
    true = true / np.linalg.norm(true) / rng.integers(1, 5, len(true))
    text = formatting.as_ket(true.tolist())
    for form in text, plain(formatting.latex(text)), formatting.ascii_only(text):
        assert numbers.amplitudes(form) == pytest.approx(true, rel=1e-4 if "." in text else 1e-12)
