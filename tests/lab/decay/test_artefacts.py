"""Curves with something wrong in them, and the flags that get a user past it."""

import json
import re

import numpy as np
import pytest
from artefacts import ARTEFACTS
from intervals import lab_trial
from readback import fit as expected
from readback.figure import check
from scipy.stats import exponnorm
from studies import ROOT, TESTS

from brightrate import InputError, fit_decay
from brightrate.lab.decay.clean import outliers

CURVES = TESTS / "data" / "curves"
AWKWARD = CURVES / "awkward"
CASES = json.loads((AWKWARD / "cases.json").read_text())
T = np.linspace(0, 40, 401)
FLASH = 1e4 * np.exp(-abs(T - 5) / 3) * (T >= 5)
# What each warning must own up to.
SAYS = {
    "afterpulse.csv": "slow remainder of 0.0",
    "creeping_end.csv": "slow remainder, 3",
    "first_point.txt": "left out the first point",
    "second_pulse.txt": "of 2 pulses",
    "dip_and_recover.csv": "second, slower process",
    "magnitude_ir.csv": "magnitude",
    "past_period.csv": "where the next pulse is due",
    "labber.hdf5": "first of 3 sweeps",
}


def counts(mean):
    return np.random.default_rng(0).poisson(mean).astype(float)


def noisy(y, size=0.003):
    return y + np.random.default_rng(0).normal(0, size, len(y))


def load(name, **options):
    return np.loadtxt(AWKWARD / name, **options).T


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_awkward_cases(case, command):
    words = "fit", AWKWARD / case["file"], *case["flags"], "--json", "--no-plot"
    if case["may_ask"] == "formula":
        assert "formulas with no stored values" in command(*words, fails=True)
        return
    result = json.loads(command(*words))
    assert result["R_low"] < case["R"] < (result["R_high"] or np.inf)
    assert result["R"] == pytest.approx(case["R"], rel=case["within"] or 0.05)
    assert SAYS.get(case["file"], "") in " ".join(result["warnings"])


@pytest.mark.thorough
def test_others_of_each_kind():
    trials = {kind: lab_trial((kind, 1000)) for kind in ARTEFACTS}
    assert sum(trial.held for trial in trials.values()) >= len(trials) - 3  # 1 in 650 at 95%
    del trials["a true mode that outlasts the scan"]
    assert max(trial.error for trial in trials.values()) < 0.15


def test_a_true_slow_mode_is_in_the_interval_but_not_the_headline():
    fit = fit_decay(T, noisy(0.9 * np.exp(-T / 3) + 0.1 * np.exp(-T / 200), 0.001), "population")
    assert pytest.approx(3, rel=0.03) == fit.R == pytest.approx(fit.sensor.R)
    assert fit.R_high > 0.9 * 3 + 0.1 * 200


def test_a_lone_mode_that_the_scan_cannot_resolve_is_refused():
    with pytest.raises(InputError, match="falls in a straight line"):
        fit_decay(T, noisy(1 - T / 1000, 1e-4), "population")


@pytest.mark.parametrize(("digits", "background"), [(12, None), (9, 0), (6, 0)])
def test_the_function_of_nists_lanczos1(digits, background):
    t, heights, rates = np.arange(24) * 0.05, np.array([0.0951, 0.8607, 1.5576]), [1, 3, 5]
    y = [float(f"{value:.{digits}e}") for value in np.exp(-np.outer(t, rates)) @ heights]
    fit = fit_decay(t, y, "population", background=background)
    R = np.sum(heights / rates) / heights.sum()
    assert pytest.approx(R, rel=1e-4) == fit.R
    assert fit.R_low < R < fit.R_high


@pytest.mark.parametrize("first", [-999, 0, 0.5, 1.6, 999])
def test_a_bad_first_point_is_left_out_and_shown(first):
    y = noisy(0.7 * np.exp(-T / 2) + 0.3 * np.exp(-T / 7)) + 0.1
    fit = fit_decay(T, [first, *y[1:]], "population")
    assert pytest.approx(3.5, rel=0.03) == fit.R
    assert fit.left_out.tolist() == [[0], [first]]


@pytest.mark.parametrize("wild", [-999, -0.3, 1.6, 9.91e37])
@pytest.mark.parametrize("rows", [[1], [3], [20, 21], [9, 30, 40]])
def test_glitches_in_a_scan_are_left_out_and_shown(rows, wild):
    t = T[::8]
    y = noisy(0.7 * np.exp(-t / 4) + 0.3 * np.exp(-t / 9)) + 0.1
    clean = fit_decay(np.delete(t, rows), np.delete(y, rows), "population")
    y[rows] = wild
    fit = fit_decay(t, y, "population")
    assert (fit.R, fit.R_low, fit.R_high) == (clean.R, clean.R_low, clean.R_high)
    assert fit.left_out[0].tolist() == t[rows].tolist()
    assert f"neighbours, at {t[rows[0]]:g}" in " ".join(fit.warnings)
    check("fit.png", figure := fit.plot(), expected.plot(fit._as_dataset()))
    assert np.ptp(figure.axes[0].get_ylim()) < 5


@pytest.mark.parametrize(("row", "value"), [(20, 3e4), (70, 0), (90, 3e4), (300, 2e3), (395, 3e4)])
def test_a_hot_or_dead_bin_is_no_pulse(row, value):
    y = counts(FLASH + 20)
    y[row] = value
    fit = fit_decay(T, y, "emission")
    assert pytest.approx(3, rel=0.01) == fit.R
    assert T[row] in fit.left_out[0]
    assert fit.window[1] == 40


@pytest.mark.parametrize("wild", [-999, -0.5, 0.4])
def test_a_wild_last_point(wild):
    fit = fit_decay(T[::8], [*noisy(np.exp(-T[:-1:8] / 5)), wild], "population")
    assert pytest.approx(5, rel=0.02) == fit.R
    assert fit.left_out.tolist() == [[40], [wild]]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_last_point_after_a_long_wait_is_kept(sign):
    t = np.append(T[:60], 200)
    fit = fit_decay(t, sign * noisy(np.exp(-t / 10)), "population")
    assert fit.window[1] == 200
    assert fit.R_low < 10 < fit.R_high


@pytest.mark.parametrize("height", [3, 8])
def test_a_burst_in_a_scan_does_not_pass_for_the_pulse(height):
    t = T[::8]
    y = noisy(np.exp(-t / 8)) + height * (abs(t - 20) < 2)
    with pytest.raises(InputError, match="jumps up again") as refusal:
        fit_decay(t, y, "population")
    stop = float(re.search(r"--stop (\S+)", str(refusal.value))[1])
    assert pytest.approx(8, rel=0.05) == fit_decay(t, y, "population", stop=stop).R


def test_the_tail_of_an_earlier_pulse_does_not_pass_for_the_decay():
    since = np.where(T < 12, T + 8, T - 12)
    y = noisy(0.7 * np.exp(-since / 0.5) + 0.3 * np.exp(-since / 6), 1e-3)
    with pytest.raises(InputError, match="jumps up again") as refusal:
        fit_decay(T, y, "population")
    start = float(str(refusal.value).split()[-1])
    assert pytest.approx(2.15, rel=0.15) == fit_decay(T, y, "population", start=start).R


def test_an_answer_that_rests_on_one_point_is_refused():
    t = np.linspace(0, 4, 9)
    with pytest.raises(InputError, match="would rest on one point"):
        fit_decay(t, noisy(np.exp(-t)) + 30 * (t == 0.5), "population")


def test_a_glitch_beside_calibration_points_and_among_repeats():
    t, y = T[:64], np.append(noisy(np.exp(-T[:60] / 1.5)), [1, 0.01, 1, 0.01])
    y[25] = 5
    assert fit_decay(t, y, "population").left_out[0].tolist() == t[[25, 60, 61, 62, 63]].tolist()
    y = noisy(np.exp(-(t := np.repeat(T[::20], 12)) / 8))
    assert not fit_decay(t, y, "population").left_out.size
    y[100] = 5
    assert fit_decay(t, y, "population").left_out[0].tolist() == [t[100]]


@pytest.mark.parametrize("slow", [0, 30, 1e3])
@pytest.mark.parametrize("lifetime", [0.01, 0.04, 0.1])
def test_the_peak_of_a_quick_pulse_is_no_glitch(lifetime, slow):
    mean = 1e5 * np.exp(-abs(T - 5) / lifetime) * (T >= 5) + slow * FLASH / 1e4 + 20
    assert not outliers.find_glitches(T, counts(mean), emission=True).any()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("signal", "t"), [("population", T), ("emission", T - 5)])
def test_a_clipped_top_is_left_out(signal, t, sign):
    y = np.minimum(noisy(np.exp(-abs(t) / 3) * (t >= 0)), 0.6)
    fit = fit_decay(t, sign * y, signal)
    assert fit.R_low < 3 < fit.R_high < 3.2
    assert fit.window[0] > 1.4
    assert "clipped" in " ".join(fit.warnings)


def test_a_top_that_is_flat_by_rounding_is_not_clipped():
    fit = fit_decay(T, np.round(np.exp(-T / 8), 1) + 0.05, "population")
    assert fit.window[0] == 0


def test_a_second_pulse_is_shown_and_padding_is_not():
    y = load("second_pulse.txt")
    fit = fit_decay(np.arange(len(y)), y, "emission")
    assert fit.left_out[1, fit.left_out[0] > fit.window[1]].max() > 0.15 * y.max()
    assert fit.left_out[0].max() <= np.flatnonzero(y)[-1] < len(y) / 5


@pytest.mark.parametrize("bins", [1, 6, 12])
def test_the_next_pulse_cut_off_at_the_end(bins):
    y = counts(1e4 * np.exp(-T / 3) + 3e4 * (np.arange(401) > 400 - bins) + 20)
    fit = fit_decay(T, y, "emission")
    assert pytest.approx(3, rel=0.01) == fit.R
    assert fit.left_out[0].max() == 40


def test_a_second_pulse_in_a_population():
    y = noisy(np.exp(-T / 3) + 0.3 * np.exp(-abs(T - 30) / 3) * (T > 30))
    fit = fit_decay(T, y, "population")
    assert pytest.approx(3, rel=0.01) == fit.R
    assert fit.window[1] < 30


def test_a_steady_signal_before_the_trigger():
    fit = fit_decay(T - 5, noisy(np.exp(-np.maximum(T - 5, 0) / 4)), "population")
    assert fit.R_low < 4 < fit.R_high < 4.1


@pytest.mark.parametrize("start", [-1, 2, 4.9])
def test_a_start_before_the_pulse_changes_nothing(start):
    plain, fit = (fit_decay(T, counts(FLASH + 20), "emission", start=x) for x in (None, start))
    assert (fit.R, fit.R_low, fit.R_high) == (plain.R, plain.R_low, plain.R_high)


@pytest.mark.parametrize("signal", ["emission", "population"])
@pytest.mark.parametrize("junk", [-5e4, 0.37, 3e4, 1e7])
@pytest.mark.parametrize(("where", "flag"), [(T < 1, {"start": 1}), (T > 33, {"stop": 33})])
def test_a_window_gets_past_any_shape(signal, junk, where, flag):
    y = np.where(where, junk * (1.5 + np.sin(7 * T)), counts(FLASH + 20))
    assert pytest.approx(3, rel=0.02) == fit_decay(T, y, signal, **flag).R


def saved(header, *columns):
    np.savetxt("a.csv", np.transpose(columns), "%.10g", ",", header=header, comments="")
    return "a.csv"


def cut_in_two():
    mean = sum(exponnorm.pdf(T, 3 / 0.15, pulse, 0.15) for pulse in (-0.4, 40.1))
    return saved("t,counts", T, counts(1e5 * mean + 20))


def clock_tags():
    delays = np.random.default_rng(0).exponential(3, 5000) + 2
    return saved("arrival_ns", 50 * np.arange(5000) + delays)


Y, BINS, EMISSION = noisy(np.exp(-T / 3)), counts(FLASH + 20), ["--signal", "emission"]
# A file, the flags that it is refused with, and the values that only its owner can know.
REFUSALS = {
    "table": (lambda: CURVES / "blocks.asc", [*EMISSION, "--bin-width", 0.05], {"--table": 1}),
    "events": (lambda: CURVES / "events.txt", [*EMISSION, "--bin-width", 0.05], {"--events": None}),
    "pulses": (lambda: CURVES / "interleaved.txt", EMISSION, {}),
    "settings": (lambda: AWKWARD / "settings_rows.txt", EMISSION, {}),
    "recovery": (lambda: saved("t,y", T, 1 - Y), EMISSION, {}),
    "cut, joined": (cut_in_two, EMISSION, {"--period": 40.5}),
    "cut, dropped": (cut_in_two, EMISSION, {}),
    "running tags": (clock_tags, [*EMISSION, "--events"], {"--period": 50}),
    "one column": (lambda: saved("", BINS), EMISSION, {"--bin-width": 0.1}),
    "channels": (lambda: saved("channel,y", range(401), BINS), EMISSION, {"--bin-width": 0.1}),
    "two widths": (lambda: saved("0.1 ns/ch\n0.2 ns/ch", BINS), EMISSION, {"--bin-width": 0.1}),
    "two signals": (lambda: saved("t,a,b", T, Y, Y**2), [], {"--signal-column": "a"}),
    "two times": (lambda: saved("delay,wait,y", T, 2 * T, Y), [], {"--time-column": "delay"}),
    "no time": (
        lambda: saved("signal,reference", Y, 0.5 * Y),
        ["--signal-column", 1],
        {"--bin-width": 0.1},
    ),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_the_advice_of_a_refusal_works(name, command):
    make, flags, known = REFUSALS[name]
    words = ["fit", make(), "--signal", "population", *flags, "--json", "--no-plot"]
    refusal = command(*words, fails=True)
    advice = known or dict(re.findall(r"(--[a-z]+) (\d[\d.]*\d|\d|population)", refusal))
    assert advice
    assert all(flag in refusal for flag in advice)
    result = json.loads(command(*words, *(x for pair in advice.items() for x in pair if x)))
    assert result["R_low"] < result["R"] < result["R_high"] < 1.2 * result["R"]


def test_no_advice_is_given_that_does_not_work():
    with pytest.raises(InputError, match="not a decay") as refusal:
        fit_decay(T, counts(50 + 10 * T), "emission")
    assert "--signal" not in str(refusal.value)


def test_each_flag_that_a_refusal_names_is_followed_above():
    source = "".join(p.read_text() for p in (ROOT / "src/brightrate/lab/decay").rglob("*.py"))
    refusals = "".join(re.findall(r"(?s)raise \w+\((?:[^\n]+\)\n|\n.*?\n *\))", source))
    followed = {"--start", "--stop", "--signal", *(f for *_, k in REFUSALS.values() for f in k)}
    assert {"--table", "--period"} <= set(re.findall(r"--[a-z-]+", refusals)) <= followed


def test_a_start_that_leaves_only_calibration_points():
    y = [*noisy(np.exp(-T[:60] / 1.5)), 1, 1, 1, 0, 0, 0]
    with pytest.raises(InputError, match="fit window holds 0 times"):
        fit_decay(T[:66], y, "population", start=6)


def test_the_plot_spans_the_data():
    on_an_offset = fit_decay(T, noisy(8 - FLASH / 1e4), "emission").plot().axes[0]
    assert np.ptp(on_an_offset.get_ylim()) < 1.3
    cut_short = fit_decay(T, counts(FLASH + 20), "emission", stop=12).plot().axes[0]
    assert cut_short.get_ylim()[0] < 20


def test_a_row_counter_is_no_signal(command):
    file = saved("index,t_us", range(30), np.geomspace(1, 300, 30))
    assert "only counts the rows" in command("fit", file, "--signal", "population", fails=True)
