"""Seeded random models, in a basis where nothing about them is plain to see."""

from typing import NamedTuple

import numpy as np
from scipy.stats import unitary_group

SPECTRA = {
    "qubit": [1],
    "complex": [1, 2.5, 7],
    "singular": [0, 1, 4],
    "degenerate": [1, 1, 3, 3],
    "resonant": [1, 2],
    "stiff": [1, 1e3, 1e6],
    "five": [1, 2, 3.5, 6, 11],
}


class Model(NamedTuple):
    G: np.ndarray
    jumps: np.ndarray
    bright: np.ndarray


def random_model(kind, seed=0):
    rng = np.random.default_rng([seed, *kind.encode()])
    rates = np.array(SPECTRA[kind], dtype=float)
    n = len(rates)
    basis, mixing = (unitary_group.rvs(n, random_state=rng) if n > 1 else np.eye(1) for _ in "ab")
    jumps = mixing @ (basis * np.sqrt(rates)).T
    bright = basis @ (rng.uniform(0.3, 1, n) * np.exp(6j * rng.random(n)) * (rates > 0))
    return Model(jumps.T @ jumps.conj(), jumps, bright / np.linalg.norm(bright))
