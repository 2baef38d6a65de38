"""The controlled estimator: the mean of F, less the part that the luck of the readings explains.

Beside F, each trajectory has some sums whose true mean is 0 (`kernel/controls.py`). A least-squares
fit of F to those sums and a constant gives the estimate as that constant, and its error from the
residuals.
"""

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.protocols.kernel.table import CONTROLS
from brightrate.protocols.moments import JointMoments

PLAIN, CONTROLLED = ESTIMATORS = "plain", "controlled"
# With fewer trajectories, the fit's error is too small even once it is widened.
FEWEST = 64
# The residuals have tails, of which a small sample sees too little. Widened by this over √n, the
# interval holds as often as it says: `benchmarks/run estimator` measures that.
TAILS = 0.7
# The sums are collinear in the first steps and under a very weak meter. Adding this to the diagonal
# of their correlations settles the fit there, and elsewhere changes nothing that matters.
RIDGE = 1e-9


def estimate(sample: JointMoments) -> tuple[Floats, Floats]:
    """The mean and its standard error. They are the plain ones wherever a fit cannot do better."""
    n, plain = sample.size, sample.first
    if n < FEWEST:
        return plain.mean, plain.standard_error

    # In units of each quantity's own scatter. One that does not scatter then drops out.
    scatter = np.sqrt(np.diagonal(sample.products, axis1=-2, axis2=-1))
    unit = np.divide(1, scatter, out=np.zeros_like(scatter), where=scatter > 0)
    correlation = sample.products * unit[..., :, None] * unit[..., None, :]
    among, with_F = correlation[..., 1:, 1:], correlation[..., 1:, 0]
    luck = (sample.mean * unit)[..., 1:]

    solved = np.linalg.solve(among + RIDGE * np.eye(CONTROLS), np.stack([with_F, luck], axis=-1))
    slopes, leverage = solved[..., 0], np.vecdot(luck, solved[..., 1])
    mean = plain.mean - scatter[..., 0] * np.vecdot(slopes, luck)
    unexplained = (1 - np.vecdot(slopes, with_F)).clip(0)
    variance = plain.squares * unexplained / (n - CONTROLS - 1) * (1 / n + leverage)
    error = np.sqrt(variance) * (1 + TAILS / n**0.5)

    is_better = error < plain.standard_error
    return np.where(is_better, mean, plain.mean), np.where(is_better, error, plain.standard_error)


def too_few(trajectories: int) -> str | None:
    """The warning, if a sample of this size falls back to the plain estimator."""
    if trajectories >= FEWEST:
        return None
    return (
        f"{trajectories} trajectories are too few for the controlled estimator, which needs "
        f"{FEWEST}, so the plain one was used"
    )
