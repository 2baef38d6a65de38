"""Grids that suit a sensor as the paper's suit its example."""

import math
from decimal import Decimal

from brightrate.common import paper
from brightrate.model import Sensor, in_slowest_units

POINTS, RATES = 40, 30
MAX_STEPS = 40_000
# Matrix elements times steps in the sweep: about half a minute of one core.
BUDGET = 5e10
# Fewer trajectories than this would leave the statistical claims unchecked.
MIN_TRAJECTORIES = 1000


def suitable(sensor: Sensor) -> dict[str, object]:
    """The settings `times`, `direct` and `no_feedback`, in units of gamma_1."""
    sensor = in_slowest_units(sensor)
    # A meter must be weak on the scale of R, and the response settles on the scale of C/R ≥ R.
    dt, settling = _round_down(sensor.R / 20), sensor.C / sensor.R
    step = _round_down(min(1.9 * settling, MAX_STEPS / POINTS * float(dt)))
    # Both are 1, 2 or 5 times a power of ten, so halving dt leaves at worst a 2 against a 5.
    step = step if step % (2 * dt) == 0 else 2 * step
    # Without feedback, the best rate came out between 0 and 0.9 m_star on every model tried.
    rate = _round_down(2.5 * sensor.m_star / RATES)
    rates = [i * rate for i in range(math.ceil(1.2 * sensor.m_star / float(rate)) + 1)]
    # A faint slow mode may prefer a rate on its own scale, far below the grid's spacing.
    while rates[1] > max(Decimal("0.1"), rate / 1000):
        rates.insert(1, _round_down(float(rates[1]) / 2))

    levels = len(sensor.rates) + 1
    work = len(rates) * POINTS * (float(step / dt) + 10 * levels) * levels**2
    sweep = min(max(int(BUDGET / work) // 1000 * 1000, MIN_TRAJECTORIES), paper.SWEEP_TRAJECTORIES)
    return {
        "times": [float(i * step) for i in range(1, POINTS + 1)],
        "direct": {"dt": [float(2 * dt), float(dt), float(dt / 2)]},
        "no_feedback": {
            "monitor_rates": [float(m) for m in rates],
            "dt": float(dt),
            "sweep_trajectories": sweep,
            "final_trajectories": sweep * paper.FINAL_TRAJECTORIES // paper.SWEEP_TRAJECTORIES,
            "convergence": {
                "dt": [float(dt / 2), float(dt / 4)],
                "times": [float(i * step) for i in paper.CONVERGENCE_TIMES],
            },
        },
    }


def _round_down(value: float) -> Decimal:
    """Round down to 1, 2 or 5 times a power of ten."""
    mantissa, exponent = f"{value:.6e}".split("e")
    digit = max(digit for digit in (1, 2, 5) if digit <= float(mantissa))
    return Decimal(digit).scaleb(int(exponent))
