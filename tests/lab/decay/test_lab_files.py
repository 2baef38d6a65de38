"""Curves as labs save them. Those in data/curves are synthetic, shaped like published files."""

import json
import re
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import xarray as xr
from studies import TESTS

from brightrate.config.load import load

MADE = TESTS / "data" / "curves"
CASES = json.loads((MADE / "cases.json").read_text())
# The cases that the file alone cannot settle, with the flag that does.
ASKS = {"blocks.asc": "--table", "events.txt": "--events"}
T = np.round(np.linspace(0, 200, 41), 3)
Y = np.round(0.9 * np.exp(-T / 42) + 0.05 + np.random.default_rng(0).normal(0, 0.005, len(T)), 5)


@pytest.fixture
def fit(command):
    def fit(path, *flags):
        flags = flags or ("--signal", "population")
        return json.loads(command("fit", path, *flags, "--json", "--no-plot"))

    return fit


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']}-{len(case['flags'])}")
def test_the_made_cases(case, command, fit):
    path, flags = MADE / case["file"], case["flags"]
    if case["may_ask"] and case["file"] in ASKS:
        assert ASKS[case["file"]] in command("fit", path, *flags, fails=True)
        return
    result = fit(path, *flags)
    assert result["R_low"] < case["R"] < (result["R_high"] or np.inf)
    assert result["read"]
    if case["within"]:
        assert result["R"] == pytest.approx(case["R"], rel=case["within"])
        assert result["R_high"] - result["R_low"] < 0.5 * case["R"]
    else:
        assert result["R_high"] is None
        assert "no upper limit" in " ".join(result["warnings"])


def as_text(rng, names, columns):
    separator = rng.choice([",", ";", "\t", " ", "|"])
    comma = separator != "," and rng.random() < 0.4
    cells = [
        [name, *(f"{x:.5f}".replace(".", "," if comma else ".") for x in column)]
        for name, column in zip(names, columns, strict=True)
    ]
    rows = cells if rng.random() < 0.3 else list(zip(*cells, strict=True))
    if len(rows) > 2 and rng.random() < 0.3:
        rows = rows[1:]
    lines = ["# sample 7", ""] * rng.integers(2) + [separator.join(row) for row in rows]
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "latin-1"])
    Path("a.txt").write_bytes(rng.choice(["\n", "\r\n"]).join(lines).encode(encoding))
    return "a.txt"


def as_numpy(rng, names, columns):
    form = rng.integers(4)
    if form == 0:
        np.savez_compressed("a.npz", shots=100, **dict(zip(names, columns, strict=True)))
        return "a.npz"
    records = np.rec.fromarrays(columns, names=names)
    np.save("a.npy", [records, np.array(columns), np.transpose(columns)][form - 1])
    return "a.npy"


def as_netcdf(rng, *_):
    data = xr.Dataset({"p1": ("wait", Y)}, {"wait": ("wait", T, {"units": "us"})})
    packing = (
        {"p1": {"dtype": "i4", "scale_factor": 1e-5, "_FillValue": -1}} if rng.integers(2) else {}
    )
    data.to_netcdf("a.nc", format=rng.choice(["NETCDF4", "NETCDF3_CLASSIC"]), encoding=packing)
    return "a.nc"


def as_hdf5(rng, names, columns):
    with h5py.File("a.h5", "w") as file:
        file["Analysis/Corrected data"] = Y[::-1]
        if rng.integers(2):
            file.create_dataset("Experimental Data/Data", data=np.transpose(columns)).attrs[
                "column_names"
            ] = names
        else:
            file.update(dict(zip(names, columns, strict=True)))
    return "a.h5"


def as_spreadsheet(rng, names, columns):
    book, cells = (
        openpyxl.Workbook(),
        [[name, *column.tolist()] for name, column in zip(names, columns, strict=True)],
    )
    book.active.append(["Notes on the cooldown"])
    sheet = book.create_sheet("scan") if rng.integers(2) else book.active
    for row in cells if rng.integers(2) else zip(*cells, strict=True):
        sheet.append([None, *row])
    book.save("a.xlsx")
    return "a.xlsx"


@pytest.mark.thorough
def test_one_curve_gives_one_answer_in_any_layout(fit):
    np.savetxt("plain.csv", np.c_[T, Y], delimiter=",")
    expected, rng = fit("plain.csv")["R"], np.random.default_rng(0)
    for trial in range(100):
        write = ([as_text] * 6 + [as_numpy, as_netcdf, as_hdf5, as_spreadsheet])[trial % 10]
        order, y = rng.permutation(2), [Y, 1 - Y, Y - 3][rng.integers(3)]
        path = write(rng, [["delay_µs", "signal"][i] for i in order], [[T, y][i] for i in order])
        assert fit(path)["R"] == pytest.approx(expected, rel=1e-3), Path(path).read_bytes()[:300]


def test_magnitude_and_phase_or_a_complex_readout(fit):
    np.savetxt("plain.csv", np.c_[T, Y], delimiter=",")
    z = (Y - 0.4 + 0.1j) * np.exp(2j)  # its magnitude alone falls, and rises again
    np.savez("a.npz", t=T, s21=z)
    np.savetxt(
        "a.csv",
        np.c_[T, abs(z), np.angle(z, deg=True)],
        delimiter=",",
        header="t,Magnitude,Phase (deg)",
    )
    np.savetxt(
        "b.csv",
        np.c_[T, 20 * np.log10(abs(z)), np.angle(z)],
        delimiter=",",
        header="t,mag (dB),phase",
    )
    for path in "a.npz", "a.csv", "b.csv":
        assert fit(path)["R"] == pytest.approx(fit("plain.csv")["R"], rel=1e-3)


def table(*columns):
    return "".join(" ".join(f"{x:.5g}" for x in row) + "\n" for row in zip(*columns, strict=False))


@pytest.mark.parametrize("between", ["\n\n", "# second\n", "Run 2\nt y\n", "t y\n"])
def test_two_tables_stay_apart(between, command, fit):
    Path("a.txt").write_text("t y\n" + table(T, Y) + between + table(T / 2, Y, Y))
    assert re.search(
        "2 tables.*--table", command("fit", "a.txt", "--signal", "population", fails=True)
    )
    first, second = (fit("a.txt", "--signal", "population", "--table", n)["R"] for n in (1, 2))
    assert first == pytest.approx(2 * second)


@pytest.mark.parametrize("short", [10, 35])
@pytest.mark.parametrize("order", [1, -1])
def test_series_of_unequal_length_stay_apart(short, order, fit):
    series = [table(T[:short] / 2, Y[:short]).splitlines(), table(T, Y).splitlines()][::order]
    rows = [" ".join(part[i] for part in series if i < len(part)) for i in range(len(T))]
    Path("a.txt").write_text("\n".join(rows))
    found = [fit("a.txt", "--signal", "population", "--table", n) for n in (1, 2)][::order]
    assert [result["window"][1] for result in found] == [T[short - 1] / 2, 200]


def test_flags_override_what_was_found(fit, command):
    flags = MADE / "calibration-4.csv", "--signal", "population"
    assert "4 readout calibration points" in " ".join(fit(*flags)["warnings"])
    assert fit(*flags, "--calibration-points", 6)["window"][1] == 199.5
    assert "does not settle R" in command("fit", *flags, "--calibration-points", 0, fails=True)
    alone = MADE / "signal-reference.csv", "--signal", "population", "--reference-column", "none"
    assert fit(*alone)["R"] < 2
    assert "--start and --stop" in command(
        "fit", MADE / "interleaved.txt", "--signal", "emission", fails=True
    )


def test_the_new_flags_work_in_rate_init_and_the_config(command, fit):
    flags = (
        "--signal",
        "emission",
        "--events",
        "--period",
        "100",
        "--background",
        "0",
        "--table",
        "1",
    )
    expected = fit(MADE / "events.txt", *flags)["R"]
    command("init", "study", "--decay-curve", MADE / "events.txt", *flags)
    assert load([Path("study/config.yaml")]).model.events is True
    for source in ["--config", "study/config.yaml"], ["--decay-curve", MADE / "events.txt", *flags]:
        assert json.loads(command("rate", *source, "--json"))["R"] == pytest.approx(expected)


def test_files_that_are_refused_say_why(command):
    np.save("pickle.npy", np.array([{}, 1], dtype=object))
    Path("a.ptu").write_bytes(b"PQTTTR\0\0" + bytes(range(256)))
    Path("cut.npz").write_bytes((MADE / "curve.npz").read_bytes()[:900])
    Path("cut.nc").write_bytes((MADE / "curve.nc").read_bytes()[:3000])
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("t", (10**10,), "f8", compression="gzip")
    with Path("huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
        )
    for name, member in ("huge.npz", "t.npy"), ("huge.xlsx", "xl/workbook.xml"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
            file.writestr(member, bytes(201 * 10**6))
    causes = {"pickle": "Python objects", "a": "export", "cut": "damaged", "huge": "limit"}
    for path in sorted(Path().iterdir()):
        assert causes[path.stem] in command("fit", path, "--signal", "emission", fails=True), path


def test_a_signal_is_never_taken_for_the_time(command):
    rows = (f"{t} ms,{y},{y / 2}\n" for t, y in zip(T, Y, strict=True))
    for header in "tau,signal,reference\n", "":
        Path("a.csv").write_text(header + "".join(rows := list(rows)))
        assert "looks like the time" in command(
            "fit", "a.csv", "--signal", "population", fails=True
        )


def test_a_missing_cell_does_not_shift_a_row(command, fit):
    text = (MADE / "two-rows.csv").read_text()
    Path("a.csv").write_text(text.replace("p1,0.95,", "p1,NaN,"))
    assert fit("a.csv")["window"] == [4.28571, 210]
    Path("a.csv").write_text(text.replace("p1,0.95,", "p1,about 0.95,"))
    assert "'about 0.95'" in command("fit", "a.csv", "--signal", "population", fails=True)
