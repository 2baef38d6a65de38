"""A script's table of a million rows: kept whole, checked and shown, against shown alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from timing import best_of

from brightrate.common.zips import write_zip
from brightrate.writing.author import results, shown

ROWS = 10**6


def measure() -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(1)
    names = rng.choice(["cold", "warm", "007"], ROWS)
    table = pd.DataFrame({"x": rng.normal(size=ROWS), "n": rng.integers(99, size=ROWS), "s": names})
    whole, plain = best_of(
        1,
        lambda: write_zip(results.as_files({"table": table}, "a.py", 100)[0]),
        lambda: write_zip(shown.table("table", table)),
    )
    what = "a table of a million rows, kept and checked, against its CSV and LaTeX alone"
    yield what, f"{whole / plain:.2f}× ({whole:.1f} s, {plain:.1f} s)"
