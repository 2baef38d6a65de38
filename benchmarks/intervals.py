"""How often the fit's 95% interval holds the true R, on seeded synthetic curves."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from artefacts import ARTEFACTS
from kinds import KINDS

from brightrate import InputError
from brightrate.lab.decay.fit import Result, fit_curve, fit_file
from brightrate.lab.decay.read import Curve
from brightrate.lab.decay.settings import Options

CURVES = 200
FILES = KINDS | ARTEFACTS


class Trial(NamedTuple):
    held: bool
    """Whether the interval holds the true R."""
    width: float
    error: float
    """Of the headline. Both are relative to R."""


def judged(fit: Result, R: float) -> Trial:
    return Trial(fit.R_low <= R <= fit.R_high, (fit.R_high - fit.R_low) / R, abs(fit.R / R - 1))


def synthetic(emission: bool, modes: int, seed: int) -> tuple[Curve, float]:
    """A random sensor's noisy curve, and its R. Lifetimes lie 2.5 to 6 times apart."""
    rng = np.random.default_rng([emission, modes, seed])
    lifetimes = 1 / np.cumprod([1, *rng.uniform(2.5, 6, modes - 1)])
    weights = rng.dirichlet(np.full(modes, 4))
    end = rng.uniform(5, 12)
    if emission:
        edges = np.linspace(0, end, 1025)
        photons = -np.diff(np.exp(-np.outer(edges, 1 / lifetimes)) @ weights)
        mean = photons * 10 ** rng.uniform(4.5, 6.5) + rng.uniform(0, 30)
        t, y = edges[:-1], rng.poisson(mean).astype(float)
    else:
        t, shots = np.linspace(0, end, rng.integers(60, 400)), int(10 ** rng.uniform(3, 4.5))
        excited = np.exp(-np.outer(t, 1 / lifetimes)) @ weights
        y = rng.binomial(shots, 0.03 + 0.92 * excited) / shots
    return Curve(t, y, "s"), float(weights @ lifetimes)


def trial(case: tuple[bool, int, int]) -> Trial:
    curve, R = synthetic(*case)
    fit = fit_curve(curve, Options("emission" if case[0] else "population"))
    return judged(fit, R)


def lab_trial(case: tuple[str, int]) -> Trial:
    """The same, for a file. A refusal counts as a miss."""
    text, options, R = FILES[case[0]](np.random.default_rng([case[1], *case[0].encode()]))
    with TemporaryDirectory() as folder:
        (path := Path(folder, "curve.csv")).write_text(text)
        try:
            fit = fit_file(path, Options(**options))
        except InputError:
            return Trial(False, np.inf, np.inf)
    return judged(fit, R)


def summary(trials: Iterable[Trial]) -> str:
    held, width, error = np.array(list(trials)).T
    return (
        f"{held.mean():.1%} of {len(held)} covered; median width {np.median(width):.1%} of R; "
        f"median error {np.median(error):.1%}"
    )


def measure() -> Iterator[tuple[str, str]]:
    with ProcessPoolExecutor() as pool:
        for kind in FILES:
            yield kind, summary(pool.map(lab_trial, product([kind], range(CURVES)), chunksize=10))
        for emission, modes in product((False, True), (1, 2, 3)):
            cases = [(emission, modes, seed) for seed in range(CURVES)]
            name = f"{'emission' if emission else 'population'}, {modes} mode{'s' * (modes > 1)}"
            yield name, summary(pool.map(trial, cases, chunksize=10))
