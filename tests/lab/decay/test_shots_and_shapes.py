"""Single shots, files from qubit labs, and scans that are no decay."""

import json
import warnings

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.optimize import curve_fit
from studies import TESTS

from brightrate import InputError, fit_decay
from brightrate.lab.decay.fit import fit_file
from brightrate.lab.decay.settings import Options

SHOTS = TESTS / "data" / "curves" / "shots"
CASES = json.loads((SHOTS / "cases.json").read_text())
T = np.linspace(0, 100, 51)


@pytest.fixture
def fit(command):
    def call(path, *flags, fails=False):
        said = command(
            "fit", path, "--signal", "population", *flags, "--json", "--no-plot", fails=fails
        )
        return said if fails else json.loads(said)

    return call


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_shots_cases(case, fit):
    path, flags = SHOTS / case["file"], case["flags"]
    if "refused" in case:
        said = fit(path, *flags, fails=True)
        assert case["refused"] in said
        assert "--st" not in said
        return
    if "may_ask" in case:
        flags = [*flags, *fit(path, *flags, fails=True).split()[-4:]]
        assert case["may_ask"] in flags
    found = fit(path, *flags)
    assert found["R"] == pytest.approx(case["R"], rel=case["within"])
    assert found["R_low"] < case["R"] < (found["R_high"] or np.inf)


SHAPES = {
    "echo": (np.exp(-((T / 40) ** 2)), "not exponential"),
    "rising echo": (1 - np.exp(-((T / 30) ** 3)), "not exponential"),
    "half a Rabi period": (np.cos(T / 32), "not exponential"),
    "one Rabi period": (np.cos(T / 16), "oscillates"),
    "Ramsey": (np.exp(-T / 40) * np.cos(T / 3), "oscillates"),
    "beating Ramsey": (np.exp(-((T / 70) ** 2)) * np.cos(T / 3) * np.cos(T / 50), "oscillates"),
    "modulated echo": (np.exp(-T / 40) * (1 + 0.4 * np.cos(T / 2)), "oscillates"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_what_is_no_decay_is_named(name):
    y, word = SHAPES[name]
    with pytest.raises(InputError, match=f"{word}.*T1 scan") as refusal:
        fit_decay(T, y + np.random.default_rng(0).normal(0, 0.02, len(T)), "population")
    assert "--" not in str(refusal.value)


def test_a_noisy_echo_seldom_passes_for_a_decay_with_a_recovery():
    t, refused = np.linspace(0, 1, 70), 0
    for seed in range(20):
        y = np.random.default_rng(seed).binomial(200, 0.5 + 0.5 * np.exp(-((t / 0.4) ** 2))) / 200
        try:
            fit_decay(t, y, "population")
        except InputError as refusal:
            refused += "not exponential" in str(refusal)
    assert refused >= 19


def test_a_scan_that_only_hints_at_a_flat_start_gets_a_warning():
    t, zigzag = np.linspace(0, 1, 30), 0.05 * (-1) ** np.arange(30)
    for power, is_warned in (1, False), (1.7, True):
        found = fit_decay(t, np.exp(-((t / 0.3) ** power)) + zigzag, "population")
        assert ("may start flat" in " ".join(found.warnings)) == is_warned


def test_two_clipped_points_are_no_flat_start():
    y = np.exp(-T / 12) + np.random.default_rng(0).normal(0, 0.002, len(T))
    found = fit_decay(T, np.minimum(y, 0.73), "population")
    assert found.R_low < 12 < found.R_high


def test_the_standard_error_is_that_of_a_plain_fit(fit):
    y = np.exp(-T / 20) + 0.1 + np.random.default_rng(0).normal(0, 0.01, len(T))
    best, covariance = curve_fit(lambda t, a, R, c: a * np.exp(-t / R) + c, T, y, [1, 20, 0])
    np.savetxt("a.csv", np.c_[T, y])
    found = fit("a.csv")
    assert [found["R"], found["R_se"]] == pytest.approx(
        [best[1], covariance[1, 1] ** 0.5], rel=1e-3
    )


@pytest.mark.parametrize(
    ("signal", "points", "cause", "other"),
    [("emission", 200, "time zero", "few points"), ("population", 6, "few points", "time zero")],
)
def test_the_line_on_a_wide_interval_gives_its_cause(command, signal, points, cause, other):
    t, rng = np.linspace(0, 100, points), np.random.default_rng(0)
    y = rng.poisson(1e7 * (np.exp(-t / 20) + (signal == "emission") * 9 * np.exp(-t / 3)))
    np.savetxt("a.csv", np.c_[t, y if signal == "emission" else y / 1e7])
    said = command("fit", "a.csv", "--signal", signal, "--no-plot")
    (line,) = (line for line in said.splitlines() if "is wider" in line)
    assert cause in line
    assert other not in line


@pytest.mark.thorough
def test_the_advice_of_a_refusal_leads_to_an_answer():
    advised = 0
    for seed in range(40):  # decays that are too fast for their scan, or too slow
        rng = np.random.default_rng(seed)
        t = np.linspace(0, 1, rng.integers(8, 60))
        R = 10 ** (rng.uniform(-2.7, -1.5) if seed % 2 else rng.uniform(0, 1.3))
        y = np.exp(-t / R) + rng.choice([0, 0.02, 0.1]) * np.exp(-t / 0.01)
        y += 10 ** rng.uniform(-4, -1.7) * rng.normal(size=len(t))
        try:
            fit_decay(t, y, "population")
        except InputError as refusal:
            if start := str(refusal).partition("--start ")[2]:
                advised += fit_decay(t, y, "population", start=float(start)).R > 0
    assert advised


def test_a_known_background_lets_a_faint_slow_mode_count():
    t = np.linspace(0, 10, 60)
    y = 0.955 * np.exp(-t / 2.5) + 0.045 * np.exp(-t / 13)
    found = fit_decay(
        t, y + np.random.default_rng(0).normal(0, 3e-5, 60), "population", background=0
    )
    assert pytest.approx(0.955 * 2.5 + 0.045 * 13, rel=0.02) == found.R


def shots(count, R=20, seed=0):
    """As [repeat, delay], in I and Q."""
    rng = np.random.default_rng(seed)
    excited = rng.random((count, len(T))) < np.exp(-T / R)
    return (1 + 2j) * excited + 0.5 * rng.normal(size=(count, len(T), 2)) @ [1, 1j]


@pytest.mark.parametrize("count", [len(T), 400])
@pytest.mark.parametrize("turned", [False, True])
def test_a_grid_of_shots_beside_its_delays(fit, turned, count):
    z = shots(count).T if turned else shots(count)
    np.savez("a.npz", delay_us=T, I=z.real, Q=z.imag)
    found = fit("a.npz")
    assert abs(found["R"] - 20) < 3 * found["R_se"] < 60 / count**0.5
    assert f"{count} repeats of each of 51 delays" in " ".join(found["read"])


@pytest.mark.parametrize("form", ["named.csv", "bare.csv", "few.npz"])
def test_columns_that_repeat_one_curve_are_averaged(fit, form):
    z = shots(20 if form == "few.npz" else 90).T
    names = ["delay_us", *(f"{part}_{i}" for part in "IQ" for i in range(90))]
    np.savetxt("named.csv", np.c_[T, z.real, z.imag], delimiter=",", header=",".join(names))
    np.savetxt("bare.csv", np.c_[T, z.imag > 1], "%g")
    np.savez("few.npz", delay_us=T, I=z.real.T, Q=z.imag.T)
    found = fit(form)
    assert abs(found["R"] - 20) < 3 * found["R_se"] < 10
    assert f"{z.shape[1]} repeats of each of 51 delays" in " ".join(found["read"])
    assert not any("differ" in each or "ignored" in each for each in found["warnings"])


def test_a_signal_is_not_lost_among_numbered_columns(fit):
    noise = np.random.default_rng(0).normal(0, 0.01, (len(T), 11))
    names = ["delay_us", "p1", *(f"thermometer_{i}" for i in range(10))]
    table = np.c_[T, np.exp(-T / 20) + noise[:, 0], noise[:, 1:]]
    np.savetxt("a.csv", table, delimiter=",", header=",".join(names))
    assert fit("a.csv")["R"] == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("count", [12, 50, 300])
def test_separate_curves_never_pass_for_repeats(fit, count):
    R = np.linspace(10, 30, count)[:, None]
    y = np.exp(-T / R) + np.random.default_rng(0).normal(0, 0.02, (count, len(T)))
    np.savez("a.npz", delay_us=T, p=y)
    if count > len(T):  # too many to be columns
        assert "repeats differ" in " ".join(fit("a.npz")["warnings"])
    else:
        assert "--signal-column" in fit("a.npz", fails=True)
        assert fit("a.npz", "--signal-column", "p [0]")["R"] == pytest.approx(10, rel=0.1)


def test_a_signal_knows_its_axis_in_netcdf_4(fit):
    data = {}
    for q, R in ("a", 10), ("b", 30):
        z = shots(2000, R).mean(axis=0)
        data[f"y_{q}"] = xr.DataArray(np.c_[z.real, z.imag], {f"d{q}": T * R}, (f"d{q}", "ReIm"))
    xr.Dataset(data).to_netcdf("a.nc")
    assert fit("a.nc", "--signal-column", "y_b")["R"] == pytest.approx(900, rel=0.05)


def test_a_labber_trace_of_shots_is_averaged_and_is_no_time(fit):
    z = shots(500)
    with h5py.File("a.h5", "w") as file:
        file["Data/Data"] = T[:, None, None]
        file["Data/Channel names"] = np.array([("Delay", "")], [("name", "S9"), ("info", "S9")])
        file["Traces/Readout"] = np.stack([z.real, z.imag], axis=1)
        file["Traces/Readout"].attrs.update({"x, name": "Time", "x, unit": "s"})
        file["Traces/Readout_N"], file["Traces/Readout_t0dt"] = [500], [[0.0, 1.0]]
    found = fit("a.h5")
    assert (found["R"], found["time_unit"]) == (pytest.approx(20, rel=0.1), "unknown")


def any_table(rng):
    n = int(rng.choice([5, 6, 9, 14, 40, 300]))
    t = [
        np.arange(n),
        np.sort(rng.random(n)),
        rng.integers(0, rng.integers(2, 12), n),
        np.maximum(np.arange(n) - n // 3, 0),
        np.geomspace(1e-6, 1e3, n),
        rng.normal(size=n),
    ][rng.integers(6)]
    x = (t - t.min()) / (np.ptp(t) or 1)
    y = [np.exp(-5 * x), np.cos(20 * x), x, 0 * x, x > 0.5, 1 / (x + 1e-3)][rng.integers(6)]
    y = y + rng.choice([0, 1e-3, 0.1, 1]) * rng.normal(size=n)
    y = [y, np.round(3 * y), rng.poisson(abs(y)), y > 0.5][rng.integers(4)]
    return np.c_[t, y * 10.0 ** rng.choice([0, 0, -20, 20])]


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 300), marks=pytest.mark.thorough)]
)
def test_any_table_gets_an_answer_or_one_line(seeds, tmp_path):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        np.savetxt(path := tmp_path / f"{seed}.txt", any_table(rng))
        with warnings.catch_warnings(action="error"):
            try:
                found = fit_file(
                    path, Options(str(rng.choice(["population", "emission"], p=[0.7, 0.3])))
                )
            except InputError as refusal:
                assert "\n" not in str(refusal)
            else:
                assert 0 < found.R_low <= found.R <= found.R_high, seed
                assert np.isfinite(found.R_se), seed
                assert " 0% of R" not in " ".join(found.warnings)
