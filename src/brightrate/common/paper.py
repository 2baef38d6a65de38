"""What the reproduced paper states. Results are compared with it, never taken from it."""

import numpy as np
from numpy.typing import ArrayLike

TITLE = "Ultimate Information Rate for Quantum Sensing under Multilevel Relaxation"
ADDRESS = "https://arxiv.org/abs/2609.21418"
AUTHOR_NAMES = ("Changhun Oh", "Seok Hyung Lie", "Youngrong Lim")
AUTHORS = "{}, {} and {}".format(*AUTHOR_NAMES)
# The place that a claim names if the paper does not make it.
NOT_IN_IT = "not in the paper"

RATES, WEIGHTS = (1.0, 9.0), (0.5, 0.5)
R, SINGLE_EXPONENTIAL = 5 / 9, 1 / 5

TIMES = tuple(range(1, 41))
DIRECT_DT = (0.05, 0.025, 0.0125)
MONITOR_RATES = tuple(step / 100 for step in range(61))
SWEEP_TRAJECTORIES, FINAL_TRAJECTORIES = 8_000, 20_000
NO_FEEDBACK_DT, CONVERGENCE_DT, CONVERGENCE_TIMES = 0.02, (0.01, 0.005), (5, 10, 20, 40)
LARGEST_DT_CHANGE = 0.0034

# The height of our symbols in Fig. 2, as F/(RT). A claim holds the paper's error bars against it.
SYMBOL_SIZE = 0.024


def is_same(ours: ArrayLike, theirs: ArrayLike) -> bool:
    """Whether a run's setting is the paper's, up to rounding."""
    return np.shape(ours) == np.shape(theirs) and np.allclose(ours, theirs, rtol=1e-12, atol=0)


def is_its_model(rates: ArrayLike, weights: ArrayLike) -> bool:
    return is_same(rates, RATES) and is_same(weights, WEIGHTS)
