"""The constants of one step. Row `name` of the table starts at `name * (k² + SPARE)`."""

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Floats
from brightrate.model import Sensor

METER, LIFT, SHRINK, PER_WEIGHT, UNSCALE = range(5)
DECAY, DECAY_PAIR, DRIVE, FEED, DRAIN, DEPLETE = range(5, 11)
RESPONSE, SCALES = range(11, 13)
TABLE_ROWS = 13
# How many sums `controls.py` gathers.
CONTROLS = 8
# Room for the meter's seven numbers when there is only one mode.
SPARE = 6


def constants(sensor: Sensor, phi: float, dt: float) -> Floats:
    gamma, weight = sensor.rates, sensor.weights
    decay = np.exp(-gamma * dt / 2)
    growth = -np.expm1(-gamma * dt / 2) / gamma

    # ∫exp(−γ_i (dt − t)/2 − γ_j t) dt, in a form that neither overflows nor cancels at γ_i = 2γ_j.
    gap = np.maximum(abs(np.subtract.outer(gamma / 2, gamma)) * dt, 1e-200)
    overlap = dt * np.exp(-np.minimum.outer(gamma / 2, gamma) * dt) * -np.expm1(-gap) / gap

    # √2 K = 1 + α P_gb ± β X_b. The stored coherences lack a factor cos, and the trace one of gain.
    beta, cos = np.sin(phi / 2), np.cos(phi / 2)
    alpha, gain = -2 * np.sin(phi / 4) ** 2, 2 * np.sin(phi)
    rows: dict[int, ArrayLike] = {
        METER: [
            *(alpha / (2 * beta), 2 * cos * (1 + cos), cos * gain / alpha, 1 / beta),
            *(-beta / alpha, beta / cos, cos / np.sqrt(gain)),
        ],
        LIFT: beta * weight,
        SHRINK: alpha * weight,
        PER_WEIGHT: 1 / (weight * gain),
        UNSCALE: (weight * gain) ** -0.5,
        # The free channel.
        DECAY: cos * decay,
        DECAY_PAIR: np.outer(decay, decay),
        # Its derivative: the signal drives the coherences, and they feed the excited block.
        DRIVE: gain * weight * growth,
        FEED: cos * np.outer(decay, weight * growth),
        # The excited block works against the drive, directly and by emptying the ground state.
        DRAIN: np.outer(decay, growth),
        DEPLETE: np.outer(weight, 1 / weight) * overlap / 2 + np.diag(decay * growth),
        # For the control variates: s★ over R; what a step leaves of the slowest coherence, and 1/R.
        RESPONSE: 1 / (gamma * sensor.R),
        SCALES: [decay[0], 1 / sensor.R],
    }
    table = np.zeros((TABLE_ROWS, len(gamma) ** 2 + SPARE))
    for name, values in rows.items():
        table[name, : np.size(values)] = np.ravel(values)
    return table
