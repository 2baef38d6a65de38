"""Every series, macro, column and printed number is falsified in turn, and must be noticed.

The lies are found by walking the files and the artists, so one that is added later is tried too.
"""

import copy
import csv
import json
import re
from contextlib import contextmanager

import netCDF4
import numpy as np
import pytest
from drawn import PICTURES, figures, run_stage, scan_entries
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from readback import beyond, claims_table, figure, numbers, pages, scan, table, units
from readback.printed import NUMBER, Value
from scratch import datasets
from studies import products

from brightrate.reporting.pages import verdicts

pytestmark = pytest.mark.outputs


def fails(check, *arguments):
    try:
        check(*arguments)
    except AssertionError:
        return True
    return False


@contextmanager
def changed(artist, what, false):
    true = getattr(artist, f"get_{what}")()
    getattr(artist, f"set_{what}")(false(true))
    yield
    getattr(artist, f"set_{what}")(true)


@contextmanager
def moved_contours(contours):
    true = [path.vertices for path in contours.get_paths()]
    for path in contours.get_paths():
        path.vertices = path.vertices * [1, 0.98]
    yield
    for path, vertices in zip(contours.get_paths(), true, strict=True):
        path.vertices = vertices


def last_off(values):
    values = np.array(values, dtype=float)
    values.reshape(-1)[-1] += 0.02 * abs(values).max() or 0.02
    return values


def one_step_right(values):
    return np.add(values, np.diff(values)[0] or 1 if len(values) > 1 else 1)


def other_number(text):
    return re.sub(r"[0-9]", lambda digit: str((int(digit[0]) + 3) % 10), text, count=1)


def lies_in(axes):
    """Each is a name, and a context in which one artist is false."""
    for text in (*axes.texts, *filter(None, [axes.get_legend() and axes.get_legend().get_title()])):
        if re.search("[0-9]", text.get_text()):
            yield text.get_text(), changed(text, "text", other_number)
    if not axes.axison:
        return
    yield "x label", changed(axes, "xlabel", lambda label: label + "/2")
    yield "y label", changed(axes, "ylabel", lambda label: label + "/2")
    caps = [cap for group in axes.containers for cap in getattr(group, "lines", [0, ()])[1]]
    for artist in (*axes.lines, *axes.collections, *axes.patches):
        name = f"{type(artist).__name__} {artist.get_label()}"
        yield f"{name}, hidden", changed(artist, "visible", lambda _: False)
        if artist in caps:
            continue
        if isinstance(artist, Line2D):
            if artist.get_transform() != axes.get_xaxis_transform():
                yield f"{name}, y", changed(artist, "ydata", last_off)
            if artist.get_transform() != axes.get_yaxis_transform():
                yield f"{name}, x", changed(artist, "xdata", one_step_right)
        elif isinstance(artist, LineCollection):
            yield name, changed(artist, "segments", lambda bars: last_off(bars))
        elif isinstance(artist, QuadMesh):
            yield name, changed(artist, "array", last_off)
        elif isinstance(artist, ContourSet):
            yield name, moved_contours(artist)
        else:
            assert isinstance(artist, Rectangle), f"teach this test to falsify {name}"
            yield name, changed(artist, "width", lambda width: 1.02 * width)


# The single panels are drawn by the code of the larger figures.
@pytest.mark.parametrize("stage", [stage for stage in PICTURES if stage != "beyond.panels"])
def test_each_series_of_each_figure(stage, files, monkeypatch):
    missed = []
    for path, drawn, panels in figures(stage, files):
        lies = [lie for axes in figure.reading.panels(drawn) for lie in lies_in(axes)]
        for legend in filter(None, [*drawn.legends, *(a.get_legend() for a in drawn.axes)]):
            names = [text.get_text() for text in legend.get_texts()]
            for text, other in zip(legend.get_texts(), [*names[1:], "other"], strict=True):
                lies.append((f"legend {other}", changed(text, "text", lambda _, new=other: new)))
        for name, lie in lies:
            with lie:
                missed += [] if fails(figure.check, path, drawn, panels) else [(path, name)]
        figure.check(path, drawn, panels)
        if drawn.axes[0].axison:
            drawn.axes[0].plot([1, 2], [0.5, 0.5], label="_new")
            with pytest.raises(AssertionError, match="nothing accounts for “_new”"):
                figure.check(path, drawn, panels)
    assert missed == []


def test_every_picture_and_table_is_among_those_tried(real, fitted):
    made = {*products(real.results), *products(fitted), "scan.png"}
    assert {name for name in made if name.endswith(".png")} == set(sum(PICTURES.values(), []))  # noqa: RUF017
    tables = {name for name in made if name.endswith(".csv")} - {"curve.csv", "figures/fig2.csv"}
    assert tables == {name.replace("png", "csv") for name in PICTURES["beyond.figures"]}


def test_a_curve_that_is_drawn_two_per_cent_low_is_named(files, monkeypatch):
    plot = Axes.plot

    def slip(axes, x, y, *style, **named):
        return plot(
            axes, x, 0.98 * y if named.get("label") == "Periodic reset" else y, *style, **named
        )

    monkeypatch.setattr(Axes, "plot", slip)
    _, fig2 = figures("figures", files)
    with pytest.raises(AssertionError, match=r"fig2.png .* “Periodic reset” has the wrong y"):
        figure.check(*fig2)


def false_tables(text):
    names, *rows = csv.reader(text.decode().splitlines())
    for column, name in enumerate(names):
        false = copy.deepcopy(rows)
        cell = false[-1][column]
        false[-1][column] = (
            "other" if not cell or cell[0].isalpha() else repr(float(cell) * 1.001 or 0.001)
        )
        yield name, "\n".join(map(",".join, [names, *false])).encode()
    yield "new", "\n".join(",".join([*row, "1"]) for row in [names, *rows]).encode()


def test_each_column(files, real):
    data = datasets(real.results)
    promised = {"figures/fig2.csv": numbers.columns(data)}
    for path in PICTURES["beyond.figures"]:
        promised[path.replace("png", "csv")] = getattr(beyond, path[7:-4])(data)[1]
    promised["scan.csv"] = scan.columns(scan_entries(files)) | {
        "status": ["ok", "ok"],
        "warnings": ["", ""],
    }
    for path, columns in promised.items():
        table.check(path, files[path], columns)
        for name, false in false_tables(files[path]):
            assert fails(table.check, path, false, columns), (path, name)


def false_numbers(text, start=0, end=None):
    """The text, with each of its numbers in turn 2% off or one off in its last digit."""
    for number in re.compile(NUMBER).finditer(text, start, end or len(text)):
        digits = re.match(r"-?[\d.]+", number[0])[0]
        places = len(digits.partition(".")[2])
        false = f"{float(digits) + max(2 * 10.0**-places, 0.02 * abs(float(digits))):.{places}f}"
        yield number, text[: number.start()] + false + text[number.start() + len(digits) :]


@pytest.mark.thorough
def test_each_macro_and_each_entry_of_numbers_json(files, real):
    data, tex = datasets(real.results), files["numbers.tex"].decode()
    numbers.check(files, data)
    missed = []
    for line in re.finditer(r"(?m)^\\(newcommand|expandafter).*", tex):
        # Of a row of fig2.csv, one is enough.
        if "br@at@" in line[0] and "br@at@1\\" not in line[0]:
            continue
        lies = [false for _, false in false_numbers(tex, *line.span())]
        for false in (*lies, tex.replace(line[0], ""), tex + line[0]):
            if not fails(numbers.check, files | {"numbers.tex": false.encode()}, data):
                missed.append(line[0])
    entries = json.loads(files["numbers.json"])
    assert "device_driven" in entries
    for name, entry in entries.items():
        lies = [{"value": np.add(np.multiply(entry["value"], 1.2), 0.01).tolist() or [1]}]
        lies += [{"text": text} for _, text in false_numbers(entry["text"])]
        lies += [{"error": 10 * (entry["error"] or 1)}, {"macro": r"\brOther"}]
        for false in [{name: entry | lie} for lie in lies] + [{"new": entry}]:
            text = json.dumps(entries | false).encode()
            missed += [] if fails(numbers.check, files | {"numbers.json": text}, data) else [false]
    assert missed == []


@pytest.mark.parametrize("path", ["summary.txt", "report.html", "beyond/report.html"])
def test_each_number_of_each_page(path, real, fitted):
    for folder in (real.results, fitted)[: 1 if "beyond" in path else 2]:
        data, text = datasets(folder), (folder / path).read_text("utf-8")
        tables = (
            ["beyond/claims.json"] if "beyond" in path else ["claims.json", "device_claims.json"]
        )
        claims = [
            r for t in tables if (folder / t).exists() for r in json.loads((folder / t).read_text())
        ]
        shown = pages.words(text) if path.endswith("html") else text
        name = path.replace("html", "txt")
        pages.check(name, shown.encode(), data, claims, "small")
        lies = list(false_numbers(shown))
        assert len(lies) > 10
        assert [
            shown[number.start() - 20 : number.end()]
            for number, false in lies
            if not fails(pages.check, name, false.encode(), data, claims, "small")
        ] == []


@pytest.mark.parametrize("path", ["claims.md", "report.html", "beyond/report.html"])
def test_each_cell_of_the_table_of_claims(path, real):
    files = products(real.results)
    claims = json.loads(files["beyond/claims.json" if "beyond" in path else "claims.json"])
    claims += json.loads(files["device_claims.json"]) if path == "report.html" else []
    claims_table.check(path, files[path], claims)
    assert fails(claims_table.check, path, files[path], claims[1:])
    for i in range(0, len(claims), 5):
        lies = [{"verdict": "fail"}, {"relation": "≠"}]
        lies += [{k: 1.2 * (claims[i][k] or 1)} for k in ("computed", "expected", "tolerance")]
        for lie in lies:
            false = [*claims[:i], claims[i] | lie, *claims[i + 1 :]]
            assert fails(claims_table.check, path, files[path], false), (claims[i], lie)


def test_a_slip_in_the_table_of_claims_is_named(finished, monkeypatch):
    true = verdicts.cells
    monkeypatch.setattr(verdicts, "cells", lambda row: true(row) | {"computed": "1"})
    made = run_stage("claims", products(finished.results))
    with pytest.raises(AssertionError, match="paper_rate has the wrong computed value"):
        claims_table.check("claims.md", made["claims.md"], json.loads(made["claims.json"]))


@pytest.mark.parametrize(
    ("true", "false"),
    [
        (r"Build the [a-z ]+,.*", "Build something."),
        (r"is the best, by a factor of [\d.]+\d", "alone works"),
        (r"It reaches \S+", "It reaches most"),
        (r"If the readout is only.*", ""),
    ],
)
def test_a_verdict_cannot_lose_its_numbers(true, false, real):
    text, count = re.subn(true, false, (real.results / "summary.txt").read_text("utf-8"))
    assert count == 1
    tables = (real.results / name for name in ("claims.json", "device_claims.json"))
    claims = [row for path in tables for row in json.loads(path.read_text())]
    assert fails(pages.check, "summary.txt", text.encode(), datasets(real.results), claims, "small")


def test_each_unit(files, tmp_path):
    units.check(files)
    for path in (name for name in files if name.endswith(".nc") and "sweep-" not in name):
        with netCDF4.Dataset("stored", memory=files[path] + bytes(9000)) as file:
            names = list(file.variables)
        for name in names:
            (tmp_path / "a.nc").write_bytes(files[path])
            with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
                file[name].units = "gamma_1" if file[name].units != "gamma_1" else "1/gamma_1"
            with pytest.raises(AssertionError, match=f": {name} is in"):
                units.check({path: (tmp_path / "a.nc").read_bytes()})


@pytest.mark.parametrize(
    ("value", "true", "false"),
    [
        (Value(5 / 9), ["0.55556"], ["0.55555", "0.556", "0.55556(4)"]),
        (Value(0.125, 2), ["0.12", "0.13"], ["0.1", "0.14"]),
        (
            Value(0.44884, error=0.00054),
            ["0.4488(5)"],
            ["0.4488", "0.449(1)", "0.44884(54)", "0.4488(6)"],
        ),
        (Value(0.0010118, 2, is_limit=True), ["0.0011"], ["0.001", "0.0012"]),
        (Value(0), ["0"], ["1e-09"]),
    ],
)
def test_what_counts_as_a_true_rounding(value, true, false):
    assert [text for text in true + false if value.is_shown_by(text)] == true
