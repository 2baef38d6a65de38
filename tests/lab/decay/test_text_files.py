import numpy as np
import pytest
from numpy.testing import assert_allclose

from brightrate import InputError
from brightrate.lab.decay.read import read_curve
from brightrate.lab.decay.settings import Options

T = np.arange(12) * 0.25
Y = np.array([12345, 9000, 6500, 4700, 3400, 2500, 1800, 1300, 950, 700, 500, 360])


def rows(template, comma=False):
    lines = [template.format(t=t, y=y, i=i) for i, (t, y) in enumerate(zip(T, Y, strict=True))]
    text = "\n".join(lines) + "\n"
    return text.translate(str.maketrans(".,", ",.")) if comma else text


PLAIN = rows("{t},{y}")
LINES = PLAIN.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "curve.txt").write_bytes(text.encode(encoding))
        return read_curve(tmp_path / "curve.txt", Options(**options))

    return read


FORMS = {
    "no header": (PLAIN, "unknown"),
    "tabs": ("Time [ns]\tCounts/s\n" + rows("{t}\t{y}\t"), "ns"),
    "spaces": ("# delay (ms)   signal (a.u.)\n" + rows("  {t:.3e}   {y}"), "ms"),
    "semicolons": ("Zeit/µs;Signal\n" + rows("{t};{y:,}", comma=True), "us"),
    "spaced decimal commas": ("t_ps y\n" + rows("{t} {y}", comma=True), "ps"),
    "quoted decimal commas": ('"t (s)","y"\n' + rows('"{t}";"{y}"', True).replace(";", ","), "s"),
    "quoted thousands": ("waitTimeUs, y\n" + rows('{t}, "{y:,}"'), "us"),
    "pipes": (rows("| {t} | {y} |"), "unknown"),
    "line of units": ("Time,Intensity\nns,cps\n" + PLAIN, "ns"),
    "unit in the header": ("Time unit: microseconds\nGain, 5\n\nt,y\n" + PLAIN, "us"),
    "a multiple is no unit": ("time (10 ns),y\n" + PLAIN, "unknown"),
    "swapped": ("counts,time_ns\n" + rows("{y},{t}"), "ns"),
    "extra columns": (
        ",date,t_ns,shots,p1,p1_err\n" + rows("{i},2026-01-02,{t},1024,{y},{t}"),
        "ns",
    ),
    "settings": ("Type,Scan,\nRepeats,1,\n" + rows("{t},{y},"), "unknown"),
    "label": ("*BLOCK 1 Decay ( Time[ns], No_of_photons )\n" + rows("{t} {y}"), "ns"),
    "time twice": ("t (ps);Decay;t (ps);IRF\n" + rows("{t};{y};{t};{y}"), "ps"),
    "footer": ("*BLOCK 1\n" + PLAIN + "*END\nTotal,44055\n", "unknown"),
    "unsorted, with gaps": (
        "t,y\n" + "".join([*LINES[7:], ",\n\n# pause\n", *LINES[:7]]),
        "unknown",
    ),
    "early remark": ("t,y\n" + "".join([LINES[0], "# laser on\n", *LINES[1:]]), "unknown"),
    "indented remark": ("id,t,y\n" + rows("a,{t},{y}") + "  # b,9,9\n", "unknown"),
    "missing cells": ("t_ns,y\nNaN,5\n" + PLAIN + "#N/A,3\n9,\n", "ns"),
    "channels": ("Time calibration: 2.5E-01ns/ch\n\nChan\tData\n" + rows("{i}\t{y}"), "ns"),
    "one column": ("#channels\n12\n#ns/bin\n0.25\n#counts\n" + rows("{y}"), "ns"),
    "bin width": ("Bin width (us): 0,25\nBase resolution: 4 ps\n" + rows("{y}"), "us"),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_instruments_save_them(read, form):
    text, unit = FORMS[form]
    curve = read(text)
    assert_allclose([curve.t, curve.y], [T, Y])
    assert curve.time_unit == unit


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(read, encoding, newline):
    curve = read(("t (µs),y\n" + PLAIN).replace("\n", newline), encoding)
    assert_allclose(curve.y, Y)
    assert curve.time_unit == "us"


def test_flags_settle_what_a_file_leaves_open(read):
    two = "t,q0,q1\n" + rows("{t},{i}.5,{y}")
    assert_allclose([read(two, signal_column=key).y for key in ("Q1", "3")], [Y, Y])
    assert_allclose(read(rows("{i},{t},{y}"), time_column="2").t, T)
    curve = read(rows("{y}"), bin_width=0.25, time_unit="µs")
    assert_allclose(curve.t, T)
    assert (curve.time_unit, curve.notes.warnings) == ("us", [])
    assert_allclose(read(rows("0,{y}"), bin_width=1).y[:2], [0.12345, 0.9])


def test_nothing_is_guessed_in_silence(read):
    assert "unit is unknown" in read(PLAIN).notes.warnings[0]
    assert "ignored 3" in read(rows("{t},{y},{y}")).notes.warnings[0]
    assert "skipped 3 of the rows" in read(FORMS["missing cells"][0]).notes.warnings[0]
    assert "relabelled" in read("t_ns,y\n" + PLAIN, time_unit="ms").notes.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of numbers"),
        ("t,y\n", "no rows of numbers"),
        ("".join(LINES[:3]), "has 3 rows"),
        ("\x01\x02\0\0" + "x" * 50, "not a text file"),
        ("PK\x03\x04\0\0" + "x" * 50, "damaged"),
        (rows("{y}"), "give --bin-width"),
        (rows("{t},"), "one column"),
        ("channel,counts\n" + rows("{i},{y}"), "give --bin-width"),
        ("t,q0,q1\n" + rows("{t},{i}.5,{y}"), "use --signal-column"),
        (rows("{i},{t},{y}"), "use --time-column"),
        (rows("{i}\t{y:,}"), "could be 1800 or 1.800"),
        (PLAIN.replace("4700", "47oo"), "line 4 is not a row of numbers: '0.75,47oo'"),
        (PLAIN.replace("0.25,", "o.25,"), "line 2 is not"),
        ("t,y\nabout " + PLAIN, "line 2 is not"),
        (PLAIN + "\nSecond run\nt,y\n" + PLAIN, "2 tables; choose one with --table"),
    ],
)
def test_errors_name_the_cause(read, text, cause):
    with pytest.raises(InputError, match=r"curve\.txt") as error:
        read(text)
    assert cause in str(error.value)
