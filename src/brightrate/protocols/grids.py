"""Grids that suit a sensor as the paper's suit its example, and what sampling on them costs.

All is in units of gamma_1. Settings go by their dotted keys in the config.
"""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from brightrate.common import paper
from brightrate.model import Sensor, in_slowest_units
from brightrate.protocols.controlled import CONTROLLED

TIMES, DIRECT_DT = "times", "direct.dt"
RATES, DT = "no_feedback.monitor_rates", "no_feedback.dt"
FINER_DT, FINER_TIMES = "no_feedback.convergence.dt", "no_feedback.convergence.times"
SWEEP, FINAL = "no_feedback.sweep_trajectories", "no_feedback.final_trajectories"
ESTIMATOR = "no_feedback.estimator"
KEYS = (TIMES, DIRECT_DT, RATES, DT, FINER_DT, FINER_TIMES, SWEEP, FINAL, ESTIMATOR)

TIME_POINTS, RATE_POINTS = 40, 30
USUAL_STEPS = 40_000
# Of one core, for one matrix element and one step.
SECONDS_PER_ELEMENT = 6e-10
SWEEP_SECONDS = 30
# Fewer trajectories than this would leave the statistical claims unchecked.
MIN_TRAJECTORIES = 1000
# With the controlled estimator, these give smaller errors than the paper's samples do without.
CONTROLLED_SAMPLES = {SWEEP: 256, FINAL: 1024}

# Each key's grid or number.
Grids = dict[str, Any]


def suitable(sensor: Sensor, given: Grids | None = None) -> Grids:
    """All of `KEYS`. Those that are `given` stay, and the others fit them and the sensor."""
    sensor, found = in_slowest_units(sensor), dict(given or {})
    weak = weak_step(sensor)
    theirs = [*found.get(FINER_DT, ()), *([found[DT]] if DT in found else ())]
    if RATES not in found:
        found[RATES] = [m for m in monitor_rates(sensor) if 2 * m * max(theirs, default=0) <= 1]
    if TIMES not in found:
        spacing = min(time_spacing(sensor), round_down(USUAL_STEPS / TIME_POINTS * weak))
        own = stopping_times(spacing, [2 * weak, *theirs, *found.get(DIRECT_DT, ())])
        found[TIMES] = sorted({*own, *found.get(FINER_TIMES, ())})
    times, fastest = found[TIMES], max(found[RATES])

    coarsest = step_within(times, 2 * weak)
    found.setdefault(DIRECT_DT, [coarsest, coarsest / 2, coarsest / 4])
    dt = found.setdefault(DT, step_within(times, min(weak, longest_step(fastest))))
    found.setdefault(FINER_DT, [dt / 2, dt / 4])
    shares = (T / max(paper.CONVERGENCE_TIMES) for T in paper.CONVERGENCE_TIMES)
    nearest = (min(times, key=lambda T: abs(T - share * times[-1])) for share in shares)
    found.setdefault(FINER_TIMES, sorted(set(nearest)))

    if found.setdefault(ESTIMATOR, CONTROLLED) == CONTROLLED:
        return CONTROLLED_SAMPLES | found
    each = len(found[RATES]) * _seconds(sensor, times, dt)
    affordable = int(SWEEP_SECONDS / each) // 1000 * 1000
    sweep = min(max(affordable, MIN_TRAJECTORIES), paper.SWEEP_TRAJECTORIES)
    found.setdefault(SWEEP, sweep)
    found.setdefault(FINAL, sweep * paper.FINAL_TRAJECTORIES // paper.SWEEP_TRAJECTORIES)
    return found


def weak_step(sensor: Sensor) -> float:
    """A meter must be weak on the scale of R."""
    return round_down(sensor.R / 20)


def longest_step(m: float) -> float:
    """A round step at which a meter can still have the rate m."""
    return round_down(1 / (2 * m)) if m else math.inf


def time_spacing(sensor: Sensor) -> float:
    """The response settles on the scale of C/R."""
    return round_down(1.9 * sensor.C / sensor.R)


def stopping_times(spacing: float, steps: Iterable[float]) -> list[float]:
    """An even grid, of at least this spacing, that each of the steps divides."""
    exact = list(map(_exact, steps))
    unit = Fraction(
        math.lcm(*(step.numerator for step in exact)),
        math.gcd(*(step.denominator for step in exact)),
    )
    # Against a step of 2, a spacing of 5 becomes 10, which is rounder than 6.
    choices = _exact(spacing), 2 * _exact(spacing), math.ceil(_exact(spacing) / unit) * unit
    chosen = next(each for each in choices if each % unit == 0)
    return [float(i * chosen) for i in range(1, TIME_POINTS + 1)]


def monitor_rates(sensor: Sensor, reach: float = 0) -> list[float]:
    """From 0 up to `reach` at least."""
    # Without feedback, the best rate came out between 0 and 0.9 m_star on every model tried.
    scale = max(sensor.m_star, reach / 1.2)
    spacing = round_down(2.5 * scale / RATE_POINTS)
    rates = [float(i * _exact(spacing)) for i in range(math.ceil(1.2 * scale / spacing) + 1)]
    # A faint slow mode may prefer a rate on its own scale, far below the grid's spacing.
    while rates[1] > max(0.1, spacing / 1000):
        rates.insert(1, round_down(rates[1] / 2))
    return rates


def divides(step: float, times: Iterable[float]) -> bool:
    return all(_exact(T) % _exact(step) == 0 for T in times)


def step_within(times: Iterable[float], most: float) -> float:
    """A step of `most`, or not much less, that divides all of the times."""
    exact = list(map(_exact, times))
    common = Fraction(
        math.gcd(*(T.numerator for T in exact)), math.lcm(*(T.denominator for T in exact))
    )
    if common % _exact(most) == 0:
        return most
    # These divisors leave a number that can be written out in decimals.
    divisors = (lead * 10**power for power in range(200) for lead in (1, 2, 4, 5))
    return next(float(common / n) for n in divisors if common / n <= most)


def most_steps(settings: Grids) -> float:
    """The number of meters in the longest trajectory."""
    finest = min(settings[DT], *settings[DIRECT_DT])
    further = (settings[FINER_TIMES][-1] / dt for dt in settings[FINER_DT])
    return float(max([settings[TIMES][-1] / finest, *further]))


def sampling_seconds(sensor: Sensor, settings: Grids) -> float:
    """Roughly how long one core takes over the Monte Carlo."""
    sweep = settings[SWEEP] * len(settings[RATES]) * _seconds(sensor, settings[TIMES], settings[DT])
    runs = [(settings[TIMES], settings[DT])]
    runs += [(settings[FINER_TIMES], dt) for dt in settings[FINER_DT]]
    # Each different best rate takes a pass of its own. There are a few.
    return float(sweep + 3 * settings[FINAL] * sum(_seconds(sensor, *run) for run in runs))


def _seconds(sensor: Sensor, times: list[float], dt: float) -> float:
    """For one trajectory. The QFI at a stopping time costs about ten steps for each level."""
    levels = len(sensor.rates) + 1
    return (times[-1] / dt + 10 * levels * len(times)) * levels**2 * SECONDS_PER_ELEMENT


def round_down(value: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    mantissa, exponent = f"{value:.6e}".split("e")
    digit = max(digit for digit in (1, 2, 5) if digit <= float(mantissa))
    return float(Decimal(digit).scaleb(int(exponent)))


def _exact(value: float) -> Fraction:
    """The decimal number that a float stands for."""
    return Fraction(f"{value:.12g}")
