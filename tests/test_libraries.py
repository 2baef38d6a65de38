"""Where our code meets netCDF, JSON Schema, numba and QuTiP."""

import json
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import qutip
import yaml
from numpy.testing import assert_array_equal

from brightrate import InputError, Sensor, no_feedback, open_run
from brightrate.pipeline.config.editors import json_schema
from brightrate.pipeline.config.load import Layers, _keys
from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task


def test_any_dataset_comes_back_whole_and_no_truncated_one_does(tmp_path):
    rng = np.random.default_rng(0)
    for trial in range(300):
        task = Task(Path(), {"note": "x" * int(10 ** rng.uniform(0, 4.5))}, [], [], "", None, print)
        arrays = {
            f"v{i}": rng.normal(size=rng.integers(1, 9, rng.integers(3))) * rng.integers(2)
            for i in range(rng.integers(1, 7))
        }
        variables = {
            name: store.Variable(" ".join(f"{name}{i}" for i in range(np.ndim(array))), array, name)
            for name, array in arrays.items()
        }
        data = store.encode(task, variables)
        for name, array in arrays.items():
            assert_array_equal(store.decode(data, "a.nc")[name], array)
        end = len(data.rstrip(b"\0"))  # a long header brings spare zeros, which may go
        for kept in end - 1, end - 8, rng.integers(end):
            with pytest.raises(InputError, match="damaged"):
                store.decode(data[:kept], "a.nc")
        if trial < 30:
            (tmp_path / "a.nc").write_bytes(data)
            assert_array_equal(open_run(tmp_path)["a"]["v0"], arrays["v0"])


WORDS = """
    ~ 0 1 2 5 -0.02 0.02 1.5 3.5 100 1024 3000 2024 1e3 -1e-3 1e-3 2.5e-1 1.0e+10 true word a/b .a
    published Published [] [0] [1] [1,1] [-1] [2,1e1] [word] [1j] [[1]] [[]] [[1,2j]] {} emission
"""
VALUES = [
    *WORDS.split(),
    *("{start: 1, stop: 2, step: 1}", "{start: 0, stop: 2, step: 1}", "{start: 1, stop: 2}"),
    *("{start: 1, stop: 2, step: 0}", "{a: {seed: 2}}", "{a: {sed: 2}}", "{a: {name: b}}"),
]
MODELS = [
    "rates: [1], bright: [1]",
    "jumps: [[1]], bright: [1]",
    "decay_curve: a, signal: emission",
]


def documents():
    for key in _keys():
        for value in VALUES:
            if key[0] == "model" and key[1:]:
                for model in MODELS:
                    rest = [pair for pair in model.split(", ") if not pair.startswith(key[1] + ":")]
                    yield f"model: {{{', '.join(rest)}, {key[1]}: {value}}}", value
            else:
                yield ": {".join(key) + f": {value}" + "}" * len(key[1:]), value


def test_the_schema_accepts_what_the_program_accepts(tmp_path):
    schema = json.loads(json_schema())
    jsonschema.Draft202012Validator.check_schema(schema)
    assert not [word for word in ("gt", "ge", "lt", "le") if f'"{word}":' in json_schema()]
    validator, verdicts = jsonschema.Draft202012Validator(schema), set()
    for text, value in documents():
        if text.startswith("scan") and value.startswith("{a"):
            accepted = "seed" in value
        else:
            (tmp_path / "a.yaml").write_text(text)
            try:
                accepted = bool(Layers([tmp_path / "a.yaml"], {}).validate())
            except InputError:
                accepted = False
        valid = validator.is_valid(yaml.load(text, yaml.CSafeLoader))
        verdicts.add(valid)
        # To YAML 1.1 these are strings, whose size no schema can judge. Entries are checked later.
        beyond = value in ("1e3", "1e-3", "2.5e-1") and valid
        assert valid == accepted or beyond or (text.startswith("scan") and not valid), text
    assert verdicts == {True, False}


CALL = "no_feedback(Sensor.from_rates([1], [1]), 4, m=0.3, dt=0.02, trajectories=99).F[0]"


def sampled(cache, before="", **variables):
    code = f"{before}\nfrom brightrate import *\nprint({CALL})"
    environment = os.environ | {"BRIGHTRATE_CACHE": str(cache)} | variables
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    return (done.stdout or done.stderr.splitlines()[-1]).decode()


def kernels(cache):
    return {path: path.read_bytes() for path in cache.iterdir() if not path.suffix}


def test_numbas_variables_and_the_cache(tmp_path):
    expected = no_feedback(Sensor.from_rates([1], [1]), 4, m=0.3, dt=0.02, trajectories=99).F[0]
    awkward = {"DISABLE_JIT": "1", "DEBUGINFO": "1", "CPU_NAME": "host", "OPT": "0"}
    assert float(sampled(tmp_path, **{f"NUMBA_{k}": v for k, v in awkward.items()})) == expected
    ((path, code),) = kernels(tmp_path).items()

    # Root may write anywhere, so a lock that cannot be opened stands in for a read-only folder.
    path.with_suffix(".lock").unlink(missing_ok=True)
    path.with_suffix(".lock").mkdir()
    assert float(sampled(tmp_path, "import subprocess; del subprocess.run")) == expected
    path.with_suffix(".lock").rmdir()

    path.write_bytes(code[:-100])
    assert float(sampled(tmp_path)) == expected
    assert len(kernels(tmp_path)[path]) == len(code)  # so NUMBA_OPT=0 left optimised code

    assert float(sampled(tmp_path, NUMBA_ENABLE_AVX="0")) == pytest.approx(expected, 1e-9)
    assert len(kernels(tmp_path)) == (2 if os.uname().machine == "x86_64" else 1)
    assert "InputError: NUMBA_CPU_NAME=none" in sampled(tmp_path, NUMBA_CPU_NAME="none")


def test_qutip_objects_in_every_form():
    ket, other = qutip.Qobj([[1], [2j]]), qutip.Qobj([[2], [1j]])
    for jumps in (ket, ket.full(), ket.full().ravel(), [ket.full()], ket.dag(), qutip.QobjEvo(ket)):
        assert pytest.approx(0.2) == Sensor.from_jumps(jumps, ket).R
    G, expected = ket.proj() + other.proj(), Sensor.from_jumps([ket, other], [1, 1]).R
    values, vectors = G.eigenstates()
    for sensor in (
        Sensor.from_jumps([ket.full(), other], [[1], [1]]),
        Sensor.from_jumps(vectors * np.sqrt(values), [1, 1]),
        Sensor.from_matrix(qutip.QobjEvo(G), [qutip.Qobj([[1], [1]])]),
    ):
        assert pytest.approx(expected) == sensor.R
    with pytest.raises(InputError, match=r"depend on time.*op\(0\)"):
        Sensor.from_matrix(qutip.QobjEvo([G, lambda t: t]), ket)
    with pytest.raises(InputError, match=r"bright must be a list of numbers or a ket"):
        Sensor.from_matrix(G, ket.proj())
    with pytest.raises(InputError, match="superoperator"):
        Sensor.from_jumps([qutip.spre(G)], ket)
