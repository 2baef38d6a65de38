"""What a script returns reaches the next one whole, and is shown with its text as text."""

import csv
import datetime as dt
import io
import os
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typeset import pages, write

from brightrate import InputError
from brightrate.engine import opening
from brightrate.reporting.numbers.formatting import as_csv
from brightrate.verify import datasets
from brightrate.writing.author import results, whole
from brightrate.writing.author.run import Refusal, Run
from brightrate.writing.manuscript.typeset import typeset

pytestmark = pytest.mark.usefixtures("command")  # which works in an empty folder


def made(result):
    """Its files, and what the next script gets."""
    files, kinds = results.as_files({"r": result}, "a.py", 50)
    return files, results.read_back(kinds["r"], files[kinds["r"]["file"]])


def require_the_same(given, back):
    assert type(back) is type(given)
    if isinstance(given, xr.Dataset | xr.DataArray):
        xr.testing.assert_identical(given, back)
        assert repr(given) == repr(back)  # which has each type
    else:
        equal = {
            pd.DataFrame: pd.testing.assert_frame_equal,
            pd.Series: pd.testing.assert_series_equal,
        }
        equal[type(given)](given, back, check_exact=True, check_index_type=True)
        assert (given.map(type).equals(back.map(type)), given.attrs) == (True, back.attrs)


ODD = ["007", "", "NA", None, 1, 1.0, True, 2j, (1, "a"), Decimal("0.10"), dt.date(2020, 1, 2)]
ODD += [pd.NA, pd.Timestamp("2020-01-02", tz="UTC"), np.float32(0.1), dt.timedelta(1), np.nan]


def plain_values(rng, n):
    """In one of NumPy's own types."""
    whole_numbers = rng.integers(0, 100, n)
    return [
        whole_numbers.astype(rng.choice(["int8", "uint8", "int16", "int64", "uint64", "bool"])),
        whole_numbers + 2**62,
        np.where(rng.random(n) < 0.3, np.nan, rng.normal(size=n)).astype(rng.choice(["f4", "f8"])),
        rng.normal(size=n) * 1j + 1,
        whole_numbers.astype(rng.choice(["datetime64[ns]", "datetime64[s]", "timedelta64[ms]"])),
        rng.choice(["007", "", "NA", "a,b", "γ"], n),
    ][rng.integers(6)]


def any_values(rng, n):
    some = rng.choice(np.array([0, 1, None], object), n)
    days = pd.date_range("2020-03-28", periods=n)
    return [
        plain_values(rng, n),
        plain_values(rng, n),
        pd.array(list(some), rng.choice(["Int8", "UInt16", "Float32", "boolean"])),
        pd.array([None if each is None else "00" * each for each in some], "string"),
        pd.Categorical.from_codes(rng.integers(-1, 2, n), ["b", "a", "c"], rng.random() < 0.5),
        days.tz_localize(rng.choice(["Europe/Berlin", "UTC", "UTC+02:00"])),
        days.to_period("M"),
        pd.interval_range(0, periods=n),
        pd.Index(
            [ODD[each] for each in rng.integers(len(ODD), size=n)], object, tupleize_cols=False
        ),
    ][rng.integers(9)]


def any_index(rng, n):
    name = [None, "key", 3][rng.integers(3)]
    levels = [rng.integers(2, size=n), pd.Categorical(rng.choice(["x", "y"], n))]
    return [
        pd.RangeIndex(n),
        pd.RangeIndex(1, 2 * n + 1, 2, name=name),
        pd.date_range("2020", periods=n, freq="h", tz="Asia/Seoul", name=name),
        pd.Index(any_values(rng, n), name=name),
        pd.MultiIndex.from_arrays(levels, names=["outer", name]),
    ][rng.integers(5)]


def any_result(rng):
    n, kind = rng.choice([0, 1, 5]), rng.integers(4)
    if kind == 0:
        name = [None, "s", 0.5, ("a", 1)][rng.integers(4)]
        return pd.Series(pd.Series(any_values(rng, n)).array, any_index(rng, n), name=name)
    if kind == 1:
        frame = pd.DataFrame({number: pd.Series(any_values(rng, n)) for number in range(3)})
        pairs = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["p", None])
        labels = [["a", "b", "c"], [0.5, 1, 20], pairs][rng.integers(3)]
        frame = frame.set_axis(any_index(rng, n)).set_axis(labels, axis="columns")
        frame.attrs = {"when": dt.date(2020, 1, 1)}
        return frame
    attrs = {"units": "s", "flag": True, "more": {"a": [1, None]}}
    variables = {"a": ("x", plain_values(rng, n), attrs), "c": ((), plain_values(rng, 1)[0])}
    data = xr.Dataset(variables, {"x": plain_values(rng, n)}, attrs)
    if rng.random() < 0.5:
        data["b"] = ("x", "y"), plain_values(rng, 2 * n).reshape(n, 2)
    if "b" in data and n and rng.random() < 0.5:
        data = data.assign_coords(x=np.arange(n), y=["u", "v"]).stack(z=["x", "y"])
    return data if kind == 2 else data["a"].rename([None, "own"][rng.integers(2)])


@pytest.mark.parametrize("part", range(int(os.environ.get("BRIGHTRATE_DRAWS", 3))))
def test_any_frame_series_or_dataset_comes_back_and_verifies(part):
    for seed in range(50 * part, 50 * (part + 1)):
        given = any_result(np.random.default_rng(seed))
        files, back = made(given)
        require_the_same(given, back)
        assert (
            datasets.compare_arrays(files["r.npz"], made(back)[0]["r.npz"], True).verdict
            == "confirmed"
        )
        if "r.nc" in files:
            assert opening.load(files["r.nc"], "r.nc").data_vars


def test_row_labels_come_back_and_are_shown():
    files, back = made(pd.DataFrame({"x": [10, 20, 30]}, index=[1, 2, 3]))
    assert back.loc[2, "x"] == 20
    assert files["r.csv"] == b"index,x\n1,10\n2,20\n3,30\n"
    assert rb"$2$ & $20$ \\" in files["r.tex"]
    assert made(pd.DataFrame({"x": [10]}))[0]["r.csv"] == b"x\n10\n"


def test_a_pivot_table_and_a_series():
    long = pd.DataFrame({"T": [1, 1, 2], "m": [0.5, 2, 0.5], "F": [1.0, 2, 3]})
    files, back = made(long.pivot_table("F", "T", "m"))
    assert (back.loc[2, 0.5], files["r.csv"].split()[0]) == (3, b"T,0.5,2.0")
    require_the_same(long["F"], made(long["F"])[1])


def test_a_table_shows_what_tells_its_rows_and_columns_apart():
    columns = {"run": [1234567, np.nan], "day": pd.to_datetime(["2026-03-01"] * 2)}
    table = pd.DataFrame(columns | {"x": 1.5, "x_se": [0.1, np.nan]}, [5.123451, 5.123452])
    lines = made(table.rename_axis(index="f", columns="amp"))[0]["r.tex"].decode().splitlines()
    assert lines[2:6:3] == [
        r"f \textbackslash{} amp & run & day & x \\",
        r"$5.123452$ & -- & 2026-03-01 & $1.5(?)$ \\",
    ]
    assert "$1234567$" in lines[4]
    styled = made(pd.DataFrame({"y": 1.2e-8}, [["a", "a"], [1, 2]]).style)[0]["r.tex"]
    assert rb"$1.2\times10^{-8}$" in styled
    assert b"multirow" not in styled


def test_a_dataset_over_bins():
    values = xr.DataArray([1.0, 3], dims="q")
    binned = values.groupby_bins(xr.DataArray([1, 2], dims="q", name="f"), [0, 1, 2]).mean()
    require_the_same(binned, made(binned)[1])


def test_dates_complex_numbers_and_texts_that_look_like_none():
    frame = pd.DataFrame(
        {"day": pd.to_datetime(["2020-01-02", None]), "z": [1j, 2], "id": ["007", ""]}
    )
    require_the_same(frame, made(frame)[1])
    files, back = made(xr.Dataset({"z": ("x", [1j, 2])}))
    assert back.z.values.tolist() == [1j, 2]
    assert opening.load(files["r.nc"], "r.nc").z_imag.values.tolist() == [1, 0]


def test_what_would_not_come_back_is_refused_with_the_difference(monkeypatch):
    with pytest.raises(InputError, match=r"r would not come back .* it holds a set"):
        made(pd.Series([{1}]))
    monkeypatch.setattr(whole.Reader, "_range", lambda *_: pd.RangeIndex(1))
    with pytest.raises(InputError, match=r"r would not come back .*index.* different"):
        made(pd.Series([1], pd.RangeIndex(1, 2)))


def test_verify_allows_rounding_and_nothing_else():
    def verdict(other):
        data = other if isinstance(other, bytes) else made(pd.Series(other))[0]["r.npz"]
        return datasets.compare_arrays(data, made(pd.Series({"a": 1.0}))[0]["r.npz"], True).verdict

    np.savez(pickled := io.BytesIO(), layout=np.array([{}], object))
    assert verdict({"a": 1 + 1e-13}) == "confirmed"
    assert {verdict(each) for each in ({"a": 1.01}, {"b": 1.0}, b"", pickled.getvalue())} == {
        "wrong"
    }


@pytest.fixture
def lookup(finished):
    def make(*reads, reads_all=False):
        script = {"reads": reads, "reads_all": reads_all, "beyond": False}
        direct = (finished.results / "direct.nc").read_bytes()
        inputs = {"direct.nc": direct, "../small-low/direct.nc": direct}
        earlier = {"analysis/heavy/mc": 0, "analysis/heavy/plot": None}
        return Run.of(inputs, finished.results, earlier, script)

    return make


def test_each_way_to_look_up_finds_what_is_there(lookup):
    run = lookup("analysis/heavy/mc", "analysis/heavy/none", "scan/low", "direct/F")
    assert run.get("analysis/heavy/mc", "default") == run["direct"]["/analysis/heavy/mc"] == 0
    assert run.get("analysis/heavy/none", "default") == run.get("device", "default") == "default"
    for tree, path in (run, "direct/F"), (run, "scan/low/direct/F"), (run["scan/low"], "direct/F"):
        assert (path in tree, f"{path}G" in tree) == (True, False)
        assert tree.get(path).equals(run["direct"].F)


@pytest.mark.parametrize(
    "path",
    ["analysis", "analysis/heavy", "analysis/other/x", "analysis/heavy/plot", "beyond/optimum"],
)
def test_a_lookup_that_is_not_tracked_is_refused(path, lookup):
    run = lookup("analysis/", "analysis/heavy/", reads_all=True)
    for way in run.get, run.__contains__, run.__getitem__:
        with pytest.raises(Refusal, match=path):
            way(path)


def test_no_text_of_a_csv_runs_as_a_formula():
    texts = ["=1+1", "+a", "-b", "@c"]
    frame = pd.DataFrame(
        {"=t": texts, "kind": pd.Categorical(texts), "mixed": [-1, "-b", None, 2], "x": -0.5}
    )
    table, line = (
        made(each)[0]["r.csv"].decode()
        for each in (
            frame,
            xr.Dataset.from_dataframe(frame[["=t", "x"]].set_axis(["t", "x"], axis=1)),
        )
    )
    for text in table, line, as_csv({"entry": texts, "x": [-0.5] * 4}):
        cells = {cell for row in csv.reader(text.splitlines()) for cell in row}
        assert {cell for cell in cells if cell[:1] in tuple("=+-@")} - {"-1"} == {"-0.5"}
        assert "'=1+1" in cells


@pytest.fixture
def printed(tmp_path):
    def typeset_with(result, packages="booktabs", body=r"\input{r}"):
        top = r"\documentclass{article}\usepackage[T1]{fontenc}"
        top += rf"\usepackage{{lmodern,pgfplotstable,{packages}}}"
        write(tmp_path, {"main.tex": rf"{top}\begin{{document}}{body}\end{{document}}"})
        done = typeset([tmp_path / "main.tex"], made(result)[0], tmp_path / "logs")
        return "".join(pages(done.pdfs[0]).split()), done.warnings

    return typeset_with


@pytest.mark.latex
def test_greek_letters_and_signs_print(printed):
    frame = pd.DataFrame({"γ₁ (µs⁻¹)": ["3 ± 1 kΩ", "=λ ≤ 5°"], "x": [-0.5, 1]})
    assert all(part in printed(frame)[0] for part in ("γ1", "3±1", "=λ≤5", "−0.5"))
    read = r"\pgfplotstabletypeset[col sep=comma,columns={x}]{r.csv}"
    assert "−0.5" in printed(frame, body=read)[0]


@pytest.mark.latex
def test_a_stylers_cells_are_text_and_its_headings_latex(printed):
    frame = pd.DataFrame(
        {"x": [0.25, 0.5], r"$\gamma_1$ (%)": [r"a_b & \c", "$x^2$ µ"], "n_se": [1, 2]}
    )
    styled = frame.style.format({"x": "{:.0%}", "n_se": r"\textbf{{{}}}"}).highlight_max(["x"])
    shown, warnings = printed(styled.map(lambda _: "itshape: --rwrap"))
    assert all(part in shown for part in ("γ1(%)", "n_se", "25%", "50%", r"a_b&\c"))
    assert warnings == [r"the colours of r need \usepackage[table]{xcolor}"]
    assert printed(styled.background_gradient(subset=["n_se"]), "booktabs,colortbl")[1] == []


def test_a_styler_is_escaped_once_and_a_style_of_the_web_is_refused():
    styled = pd.DataFrame({"a": ["5% & $"]}).style
    once = made(styled)[0]["r.tex"]
    assert rb"5\% \& \$" in once
    assert made(styled.format(escape="latex"))[0]["r.tex"] == once
    with pytest.raises(InputError, match="LaTeX has no style text-align, which the table r"):
        made(styled.set_properties(**{"text-align": "left"}))
