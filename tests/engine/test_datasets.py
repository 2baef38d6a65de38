"""What a run stores, and what earlier releases stored."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from studies import DATASETS, TESTS

from brightrate import InputError, open_run
from brightrate.engine import netcdf
from brightrate.engine.task import RuleSettings, Task


def test_any_dataset_comes_back_whole_and_no_truncated_one_does(tmp_path):
    rng = np.random.default_rng(0)
    for trial in range(300):
        task = Task(Path(), RuleSettings({"note": "x" * int(10 ** rng.uniform(0, 4.5))}), {}, [])
        arrays = {
            f"v{i}": rng.normal(size=rng.integers(1, 9, rng.integers(3))) * rng.integers(2)
            for i in range(rng.integers(1, 7))
        }
        variables = {
            name: netcdf.Variable(
                " ".join(f"{name}{i}" for i in range(np.ndim(array))), array, name
            )
            for name, array in arrays.items()
        }
        data = netcdf.encode(task, variables)
        for name, array in arrays.items():
            assert_array_equal(netcdf.decode(data, "a.nc")[name], array)
        end = len(data.rstrip(b"\0"))  # a long header brings spare zeros, which may go
        for kept in end - 1, end - 8, rng.integers(end):
            with pytest.raises(InputError, match="damaged"):
                netcdf.decode(data[:kept], "a.nc")
        if trial < 30:
            (tmp_path / "a.nc").write_bytes(data)
            assert_array_equal(open_run(tmp_path)["a"]["v0"], arrays["v0"])


VERSION_1 = TESTS / "data" / "version-1.zip"


LAYOUT = {
    "model": {"gamma": "mode", "weight": "mode", "gamma_1": ""},
    "analytic": {"R": "", "C": "", "gamma_b": "", "m_star": "", "s_star": "mode"},
    "reset": {"F": "T", "tau_opt": "T"},
    "direct": {"F": "T", "F_finite": "dt T"},
    "sweep": {"F": "m T", "F_se": "m T"},
    "no_feedback": {"F": "T", "F_se": "T", "m_opt": "T"},
    "convergence": {"F": "dt T", "F_se": "dt T"},
}


def test_the_headline_numbers(paper_run, reference):
    run = open_run(paper_run)
    for name in ("reset", "direct"):
        assert_allclose(run[name].F.sel(T=reference["T"]), reference[f"{name}_F"], rtol=1e-9)
    last, expected = run["no_feedback"].to_dataset().sel(T=40), reference["no_feedback_sampled"][9]
    RT = 40 * reference["R"]
    assert abs(last.F / RT - expected["F_over_RT"]) < 4 * last.F_se / RT
    assert 0.3 < last.m_opt < 0.42


def test_datasets_keep_their_layout_in_every_release(finished):
    for run in open_run(finished.results), open_run(VERSION_1):
        assert set(run) | {"scout"} == set(DATASETS)
        for name, variables in LAYOUT.items():
            assert {key: " ".join(run[name][key].dims) for key in variables} == variables
            assert run[name].attrs["format_version"] == 1
            assert {"config", "fingerprint"} <= set(run[name].attrs)
            assert all({"long_name", "units"} <= set(v.attrs) for v in run[name].variables.values())


def test_damaged_and_newer_datasets_are_refused(finished, tmp_path):
    data = (finished.results / "reset.nc").read_bytes()
    newer = re.sub(rb"(?s)(format_version\0\0.{11})\x01", b"\\1\x02", data)
    for content, cause in (data[:-600], "damaged"), (newer, "format version 2"):
        (tmp_path / "reset.nc").write_bytes(content)
        with pytest.raises(InputError, match=cause):
            open_run(tmp_path)
