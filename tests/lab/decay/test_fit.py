import json

import numpy as np
import pytest
from intervals import KINDS, lab_trial, trial
from scipy.stats import exponnorm
from studies import ROOT

from brightrate import InputError, fit_decay
from brightrate.lab.decay.fit import fit_curve
from brightrate.lab.decay.read import Curve
from brightrate.lab.decay.settings import Options

MEASURED = ROOT.parent / "shared" / "decay-curves"
T = np.linspace(0, 40, 801)
TWO_MODES = 0.7 * np.exp(-T / 0.8) + 0.3 * np.exp(-T / 5)


def fit(y, emission=False, t=T, **window):
    return fit_curve(
        Curve(t, np.asarray(y, dtype=float), "ns"),
        Options("emission" if emission else "population", **window),
    )


def noisy(y, size=0.003):
    return y + np.random.default_rng(0).normal(0, size, len(y))


def counts(mean):
    return np.random.default_rng(0).poisson(mean)


def test_the_two_signals_weigh_the_modes_differently():
    population, emission = fit(TWO_MODES + 0.1), fit(TWO_MODES + 0.1, emission=True)
    assert population.lifetimes == pytest.approx([5, 0.8], rel=1e-4)
    assert (population.R, population.background) == pytest.approx((2.06, 0.1), rel=1e-4)
    assert emission.R_low < (0.7 * 0.8**2 + 0.3 * 5**2) / 2.06 * 0.9999 < emission.R_high < 3.9
    assert population.warnings == emission.warnings == []


@pytest.mark.parametrize("emission", [False, True])
@pytest.mark.thorough
def test_the_interval_covers_about_95_per_cent(emission):
    held = [trial((emission, modes, seed))[0] for modes in (1, 2, 3) for seed in range(20)]
    assert sum(held) >= 51  # fewer, out of 60 at 95%, happens once in a thousand


@pytest.mark.thorough
def test_it_covers_the_kinds_that_labs_save():
    held = [lab_trial((kind, seed))[0] for kind in KINDS for seed in range(3)]
    assert sum(held) >= len(held) - 8  # more misses, out of 48 at 95%, happen once in 1,800


def test_two_modes_under_a_strong_wrapped_tail():
    assert lab_trial(("a wrapped tail", 1020))[0]


def one_period(pulse):
    """The times and the counts of modes with R = 2.42, after a pulse that comes every 12.5."""
    t, starts = np.arange(1000) * 0.0125, pulse + 12.5 * np.arange(-8, 2)[:, None]
    fast, slow = (exponnorm.pdf(t, tau / 0.08, starts, 0.08).sum(axis=0) for tau in (0.8, 3.5))
    return t, counts(1e4 * (0.4 * fast + 0.6 * slow) + 3)


@pytest.mark.parametrize("pulse", [0, 0.1, 12.1, 12.3, 12.45])
def test_a_pulse_across_the_ends_of_a_histogram(pulse):
    t, y = one_period(pulse)
    result = fit(y, emission=True, t=t)
    assert pytest.approx(2.42, rel=0.03) == result.R
    assert result.R_high < 1.1 * result.R_low
    assert ["one period long" in text for text in result.warnings] == [True]
    assert result.left_out[0].max() < result.window[0]


def test_ends_that_do_not_meet_need_the_period_or_a_stop():
    t, y = (column[:-8] for column in one_period(12.45))
    with pytest.raises(InputError, match=r"a pulse begins at 12\.\d+, .*--period.*--stop"):
        fit(y, emission=True, t=t)
    assert fit(y, emission=True, t=t, stop=12).window[1] == pytest.approx(12)
    result = fit(y, emission=True, t=t, period=12.5)
    assert pytest.approx(2.42, rel=0.03) == result.R
    assert not any("one period long" in text for text in result.warnings)


@pytest.mark.parametrize("pulse", [1.5, 6, 11])
def test_a_histogram_whose_time_runs_backwards(pulse):
    t, y = one_period(pulse)
    with pytest.raises(InputError, match=r"time runs backwards.*negate the times"):
        fit(y[::-1], emission=True, t=t)
    assert pytest.approx(2.42, rel=0.03) == fit_decay(-t, y[::-1], "emission").R


def test_a_drift_upwards_is_no_reversed_decay():
    t = np.arange(1000) * 0.0125
    with pytest.raises(InputError, match="not a decay"):
        fit(counts(100 + 4 * t), emission=True, t=t)


@pytest.mark.parametrize("scale", [1, 1 / 7331])
def test_a_histogram_with_an_edge_padding_and_a_partial_bin(scale):
    arrivals = [exponnorm.pdf(T, tau / 0.1, loc=5, scale=0.1) for tau in (0.5, 4)]
    y = counts(4e4 * (0.6 * arrivals[0] + 0.4 * arrivals[1]) + 40)
    y[:20], y[-30:], y[-31] = 0, 0, 2
    result = fit(y * scale, emission=True)
    assert result.statistics == "Poisson"
    assert result.window[0] > T[y.argmax()]
    assert result.R_low < 1.9 < result.R_high < 1.1 * result.R_low
    assert [text.split(",")[0] for text in result.warnings] == [
        "left out 30 zeros at the end",
        "left out the last bin",
    ]


def test_sparse_counts_in_a_million_bins():
    t = np.arange(1_000_000) * 1e-4
    result = fit(counts(2 * np.exp(-t / 8) + 0.05), emission=True, t=t)
    assert pytest.approx(8, rel=0.02) == result.R
    assert result.warnings == []


def test_a_window_leaves_out_an_artefact_and_keeps_time_zero():
    y = noisy(TWO_MODES) + 0.3 * (T > 35)
    result = fit(y, start=0.3, stop=34)
    assert result.R_low < 2.06 < result.R_high < 2.2


@pytest.mark.parametrize(
    ("y", "emission", "warning"),
    [
        (noisy(np.exp(-T / 60)), False, "scan is too short"),
        (counts(1e6 * np.exp(-T / 0.03) + 1e4 * np.exp(-T / 4)), True, "faster than the sampling"),
        (counts(1e5 * np.exp(-T / 4) * (1 + 0.05 * np.sin(T)) + 9), True, "fit is poor"),
        (noisy(np.exp(-T / 8) * (1 + 0.05 * np.sin(T))), False, "fit is poor"),
        (counts(1e4 * np.exp(-(T - 3) / 4) * (T > 3) + 9), False, "use --signal emission"),
    ],
)
def test_warnings(y, emission, warning):
    assert warning in " ".join(fit(y, emission).warnings)


def test_the_extrapolated_share():
    assert fit(np.exp(-T / 20)).extrapolated == pytest.approx(np.exp(-2), rel=1e-4)


@pytest.mark.parametrize("emission", [False, True])
@pytest.mark.parametrize(
    "y",
    [
        0 * T,
        noisy(0 * T + 0.5),
        counts(0 * T + 50),
        noisy(T / 40),
        noisy(0.5 + 0.5 * np.cos(T)),
        noisy(0.5 + 0.5 * np.cos(2 * T) * np.exp(-T / 10)),
    ],
    ids=["zero", "noise", "dark counts", "ramp", "Rabi", "Ramsey"],
)
def test_what_is_not_a_decay_is_refused(y, emission):
    with pytest.raises(InputError, match="not a decay"):
        fit(y, emission)


def test_a_recovery_is_a_population_but_no_emission():
    y = noisy(1 - np.exp(-T / 5))
    assert pytest.approx(5, rel=0.01) == fit(y).R
    with pytest.raises(InputError, match="give --signal population"):
        fit(y, emission=True)


def test_arrays_in_memory():
    drift = np.exp(-T / 2)
    result = fit_decay(T, noisy(TWO_MODES) + drift, "population", reference=drift - 1, background=1)
    assert result.R_low < 2.06 < result.R_high
    assert pytest.approx(result.R) == result.sensor.R
    assert pytest.approx(2.06, rel=0.02) == fit_decay(T, 1j * noisy(TWO_MODES) + 2, "population").R
    for arguments, cause in ((T, T[1:], "emission"), "one for each time"), ((T, T, "t1"), "signal"):
        with pytest.raises(InputError, match=cause):
            fit_decay(*arguments)


def test_the_command(command, tmp_path):
    np.savetxt("my scan.csv", np.c_[T, noisy(TWO_MODES)], delimiter=",", header="t_us,p1")
    assert "--signal" in command("fit", "my scan.csv", fails=True)
    result = json.loads(command("fit", "my scan.csv", "--signal", "population", "--json"))
    assert result["R_low"] < 2.06 < result["R_high"]
    assert (result["time_unit"], result["m_star"]) == ("us", 1 / (2 * result["R"]))
    assert (tmp_path / "my scan.fit.png").read_bytes().startswith(b"\x89PNG")
    text = command(
        "fit", "my scan.csv", "--signal=emission", "--time-unit", r"$\x$", "--plot", "a.pdf"
    )
    for phrase in (
        "not deconvolved",
        "paper's model holds",
        "extrapolated",
        "sounds like a population",
    ):
        assert phrase in text
    assert "No such file" in command("fit", "other.csv", "--signal", "emission", fails=True)


@pytest.mark.skipif(not MEASURED.is_dir(), reason="the public sample files are not here")
@pytest.mark.parametrize(
    ("file", "signal", "published", "unit", "warning"),
    [
        ("ibm_marrakesh_q1_t1.csv", "population", 194.6, "us", ""),
        ("lifefit_Atto550_DNA.txt", "emission", 3.85, "ns", "padding"),
        ("grapa_522.dat", "emission", 11, "ns", "fit is poor"),
        ("exciton_Test_2exp_time_data.txt", "emission", 1.21, "us", "faster than the sampling"),
    ],
)
def test_measured_curves(command, file, signal, published, unit, warning):
    result = json.loads(command("fit", MEASURED / file, "--signal", signal, "--json", "--no-plot"))
    assert published / 1.6 < result["R_low"] < published < result["R_high"] < published * 1.6
    assert result["time_unit"] == unit
    assert warning in " ".join(result["warnings"]) if warning else result["warnings"] == []


@pytest.mark.skipif(not MEASURED.is_dir(), reason="the public sample files are not here")
@pytest.mark.parametrize(
    ("file", "flags", "expected", "within"),
    [
        ("quantify_T1.hdf5", [], 12.9e-6, 0.4e-6),
        ("quantify_T1.hdf5", ["--signal-column", "magnitude"], 10.7e-6, 0.4e-6),
        ("pycqed_T1.hdf5", [], 19.1e-6, 0.7e-6),
        ("nist_Lanczos3.dat", [], 0.2762, 0.02),
    ],
)
def test_measured_scans(command, file, flags, expected, within):
    words = MEASURED / file, "--signal", "population", "--json", "--no-plot", *flags
    result = json.loads(command("fit", *words))
    assert result["R"] == pytest.approx(expected, abs=within)
    assert result["R_low"] < expected < (result["R_high"] or np.inf)


@pytest.mark.parametrize("emission", [False, True])
@pytest.mark.parametrize("power", [1.5, 1.2, 1.05])
def test_a_tail_below_the_assumed_noise_is_in_the_interval(emission, power):
    """A population (1 + t/τ)^-power has the area τ/(power − 1), and emits one power more."""
    t, tau = np.geomspace(0.05, 10 ** (1.4 + 9 / (power + emission)), 95), 24
    y = (1 + t / tau) ** -(power + emission) * noisy(np.ones(95), 0.01)
    found = fit(y, emission, t)
    assert found.R_low < tau / (power - 1) < found.R_high
    assert any("faint tail" in warning for warning in found.warnings)


def test_a_clean_decay_over_nine_decades_keeps_its_interval():
    found = fit(np.exp(-T / 2) * noisy(np.ones(len(T)), 0.01))
    assert (found.R_low, found.R_high, found.warnings) == (*[pytest.approx(2, rel=0.02)] * 2, [])


def test_a_histogram_with_no_time_column(command):
    t = np.arange(2000) * 0.016
    curve = counts(4 + 3000 * np.exp(-(t - 1) / 3.7) * (t > 1))
    np.savetxt("three.dat", np.c_[counts(4 + 0 * t), curve[::-1], curve], "%d")
    flags = "--signal", "emission", "--bin-width", 0.016, "--signal-column", 3, "--no-plot"
    found = json.loads(command("fit", "three.dat", *flags, "--json"))
    assert found["R_low"] < 3.7 < found["R_high"] < 3.9
    assert command("fit", "three.dat", *flags).count("unknown unit") == 1
