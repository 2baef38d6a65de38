"""The compiled kernel on disk, and numba's variables."""

import os
import subprocess
import sys

import pytest

from brightrate import Sensor, no_feedback

CALL = "no_feedback(Sensor.from_rates([1], [1]), 4, m=0.3, dt=0.02, trajectories=99).F[0]"


def sampled(cache, before="", **variables):
    code = f"{before}\nfrom brightrate import *\nprint({CALL})"
    environment = os.environ | {"BRIGHTRATE_CACHE": str(cache)} | variables
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    return (done.stdout or done.stderr.splitlines()[-1]).decode()


def kernels(cache):
    return {path: path.read_bytes() for path in cache.iterdir() if not path.suffix}


@pytest.mark.thorough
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
