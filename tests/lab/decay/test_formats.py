"""What each format's own specification allows."""

import json
from datetime import datetime, time, timedelta
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from brightrate.errors import InputError
from brightrate.lab.decay.read import read_curve
from brightrate.lab.decay.settings import Options

T = np.arange(40) * 5.0
Y = np.round(np.exp(-T / 42), 4)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def holds(name, unit="unknown", rows=slice(None), **options):
    curve = read_curve(Path(name), Options(**options))
    assert (curve.t, curve.y) == (pytest.approx(T[rows]), pytest.approx(Y[rows], abs=1e-4))
    return curve.time_unit == unit


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("kind", "attributes", "bad"),
    [
        ("f8", {}, np.ma.masked),
        ("f4", {"valid_range": np.array([-0.1, 1.1], "f4")}, 7),
        ("f8", {"valid_min": 0.0}, -1),
        ("i2", {"scale_factor": 1e-4, "valid_max": np.int16(12000)}, 2),
        ("i2", {"scale_factor": 5e-5, "add_offset": 0.5}, np.ma.masked),
        ("i2", {"scale_factor": 2e-5, "_Unsigned": "true", "missing_value": np.int16(5)}, 1e-4),
    ],
)
def test_netcdf_masks_and_packs(form, kind, attributes, bad):
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        file.createDimension("time", len(T))
        file.createVariable("time", "f8", "time")[:] = T
        (signal := file.createVariable("signal", kind, "time")).setncatts(attributes)
        signal[:] = Y
        signal[3] = bad
    assert holds("a.nc", rows=np.arange(40) != 3)


def test_plain_hdf5_has_no_default_fill_value():
    with h5py.File("a.h5", "w") as file:
        file["t"], file["counts"] = T, np.uint16(65535 * Y)
    assert read_curve(Path("a.h5"), Options()).y[0] == 65535


@pytest.mark.parametrize(("tick", "unit"), [("5us", "us"), ("5m", "min"), ("5h", "h")])
def test_numpy_ticks(tick, unit):
    ticks = np.arange(40).astype(f"m8[{tick}]")
    ticks[-1] = "NaT"
    np.savez("a.npz", time=ticks, signal=Y)
    assert holds("a.npz", unit, slice(-1))


def test_hdf5_links_stay_in_the_file_and_do_not_loop():
    with h5py.File("other.h5", "w") as file:
        file["inner/signal"] = 9 * Y
    with h5py.File("a.h5", "w", userblock_size=2048) as file:
        file["raw/y"], file["scan/t"] = Y, T
        file["scan/signal"], file["scan/data"] = h5py.SoftLink("/raw/y"), file["raw/y"]
        file["scan/up"], file["scan/me"] = file["/"], h5py.SoftLink("me")
        file["scan/gone"], file["zcopy"] = h5py.SoftLink("/nowhere"), h5py.SoftLink("scan")
        file["out"] = h5py.ExternalLink(str(Path("other.h5").resolve()), "/inner")
        file["scan/counts"] = h5py.SoftLink("/out/signal")
    assert holds("a.h5")


def test_labber_with_units_and_the_delay_as_the_outer_step():
    with h5py.File("a.hdf5", "w") as file:
        file["Channels"] = np.array([("Delay", "s")], [("name", "S9"), ("unitPhys", "S3")])
        names = [("Qubit", ""), ("Delay", ""), ("Readout", "")]
        file["Data/Channel names"] = np.array(names, [("name", "S9"), ("info", "S9")])
        file["Data/Data"] = [[0 * T + 2, T, Y]]
    assert holds("a.hdf5", "s")


@pytest.mark.parametrize("parts", [[Y], [0.6 * Y, 0.8 * Y]])
def test_labbers_traces(parts):
    with h5py.File("a.hdf5", "w") as file:
        file["Data/Channel names"] = np.array([("Power", "")], [("name", "S9"), ("info", "S9")])
        file["Data/Data"] = np.arange(6.0).reshape(6, 1, 1)
        # By point, real and imaginary part, and step. The array is longer than the traces in it.
        steps = np.transpose([np.roll(parts, step, axis=1) for step in range(6)])
        file["Traces/Scope"] = np.pad(steps, [(0, 7), (0, 0), (0, 0)], constant_values=9)
        file["Traces/Scope_N"], file["Traces/Scope_t0dt"] = [len(T)], [[0.0, 5.0]]
        file["Traces/Scope"].attrs.update({"x, name": "Time", "x, unit": "s"})
    assert holds("a.hdf5", "s")
    assert abs(read_curve(Path("a.hdf5"), Options(table=3)).y[2]) == pytest.approx(1)


@pytest.mark.parametrize("names", [("avgi", "avgq"), ("avg_di", "avg_dq"), ("Idata", "Qdata")])
def test_qicks_names(names, command):
    np.savez("a.npz", xpts=T, **dict(zip(names, (0.6 * Y + 3, 0.8 * Y), strict=True)))
    result = json.loads(command("fit", "a.npz", "--signal", "population", "--json", "--no-plot"))
    assert result["R"] == pytest.approx(42, rel=1e-3)


def test_matlab():
    savemat(
        "a.mat", {"scan": {"t_ms": T[:, None], "p": Y, "note": "x"}, "n": 3}, do_compression=True
    )
    assert holds("a.mat", "ms")
    with h5py.File("new.mat", "w", userblock_size=512) as file:
        file["t"], file["y"], file["title"] = T[None], Y[None], np.full((40, 1), 65, "u2")
        file["title"].attrs["MATLAB_class"] = "char"
    assert holds("new.mat")
    Path("cut.mat").write_bytes(Path("a.mat").read_bytes()[:300])
    savemat("big.mat", {"t": np.zeros(26 * 10**6)}, do_compression=True)
    for name, cause in ("cut.mat", "damaged"), ("big.mat", "limit"):
        with pytest.raises(InputError, match=cause):
            holds(name)


def sheet(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("a.xlsx")
    return "a.xlsx"


@pytest.mark.parametrize(
    "cell",
    [
        lambda s: timedelta(seconds=s),
        lambda s: time(0, *divmod(int(s), 60)),
        lambda s: datetime(2020, 1, 1, 23, 59) + timedelta(seconds=s),
    ],
)
def test_clock_cells_are_seconds_whatever_the_heading_says(cell):
    rows = [("point", "time (min)", "signal"), *zip(range(40), map(cell, T), Y, strict=True)]
    assert holds(sheet(*rows), "s")
    assert holds(sheet(*zip(*(row[1:] for row in rows), strict=True)), "s")
    Path("a.csv").write_text("Begun,10:00:00\n" + "\n".join(",".join(map(str, r)) for r in rows))
    assert holds("a.csv", "s")


@pytest.mark.parametrize("heading", [("time", "delay", "signal"), ()])
def test_a_time_stamp_beside_the_delay_is_not_the_time(heading):
    assert holds(sheet(heading, *((time(9, i), T[i], Y[i]) for i in range(40))))


def test_formulas_without_values_matter_only_if_they_are_needed():
    extra = sheet(("t", "signal", "twice"), *((t, y, "=2*B2") for t, y in zip(T, Y, strict=True)))
    assert holds(extra)
    assert "formulas" in read_curve(Path(extra), Options()).notes.warnings[0]
    for row in lambda i: (i, "=A2*5", Y[i]), lambda i: ("=1", "=2", "=3"):
        with pytest.raises(InputError, match="formulas with no stored values"):
            holds(sheet(("point", "t", "signal"), *map(row, range(40))))


@pytest.mark.parametrize("setting", ["Horizontal Units,mS", "XUnit,ms", '"Horizontal Unit","ms"'])
def test_a_scopes_unit(setting):
    rows = [f"{t},{y}" for t, y in zip(T, Y, strict=True)]
    Path("above.csv").write_text("\n".join([setting, "Vertical Units,V", "TIME,CH1", *rows]))
    beside = ["Source,CH1", setting, *[","] * 38]
    Path("beside.csv").write_text("\n".join(map(",,".join, zip(beside, rows, strict=True))))
    assert holds("above.csv", "ms")
    assert holds("beside.csv", "ms")
