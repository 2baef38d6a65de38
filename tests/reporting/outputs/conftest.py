import numpy as np
import pytest
from drawn import run_stage
from scratch import compute
from studies import SMALL, products

from brightrate.config.load import load


@pytest.fixture(scope="session")
def fitted(once):
    def make(folder):
        folder.mkdir()
        t = np.arange(200) / 10
        counts = np.random.default_rng(1).poisson(3e3 * np.exp(-t / 2.5) * (t > 0.45) + 4)
        np.savetxt(folder / "curve.csv", np.c_[t, counts], "%g", ",", header="time (ns),counts")
        model = {"decay_curve": str(folder / "curve.csv"), "signal": "emission"}
        compute(load([SMALL], {"model": model}), folder, "summary")

    return once("fitted", make)


@pytest.fixture(scope="session")
def files(real, fitted, finished):
    """Every kind of result: a device, `beyond`, a fit, and a scan over two of those runs."""
    both = {"../small-a/numbers.json": finished.results, "../small-b/numbers.json": fitted}
    entries = {name: (folder / "numbers.json").read_bytes() for name, folder in both.items()}
    entries |= {name.replace("numbers", "warnings"): b"[]" for name in both}
    fit, own = {"fit.nc": (fitted / "fit.nc").read_bytes()}, products(real.results)
    table = run_stage("scan", entries | {"numbers.json": own["numbers.json"]})
    return own | fit | entries | table
