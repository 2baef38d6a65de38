"""A record's running estimate, and its Allan deviation against the prediction."""

import numpy as np
from matplotlib.figure import Figure

from brightrate.common.arrays import Floats
from brightrate.common.colours import BLUE, GREY
from brightrate.lab.devices.estimates import Estimate
from brightrate.lab.devices.experiments import Alternated, Experiment
from brightrate.lab.devices.records import Record

POINTS, FEWEST_BLOCKS, MOST_BLOCKS = 200, 4, 1_000_000


def draw(experiment: Experiment, record: Record, found: Estimate, unit: str | None) -> Figure:
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    running, allan = figure.subplots(1, 2)
    unit, (_, slope, variance) = unit or "unit of time", experiment.at(found.theta)

    def predicted(shots: Floats) -> Floats:
        return np.sqrt(variance / shots) / abs(slope)

    shots = np.unique(np.linspace(record.used / 50, record.used, POINTS).astype(int).clip(1))
    means, counts = record.between(0 * shots, shots)
    counts[counts == 0] = np.nan
    signals = np.clip(found.theta + found.theta_se * np.linspace(-40, 40, 81), *found.range)
    so_far = experiment.read_off(means, np.unique(signals))
    time, error = shots * experiment.duration, predicted(counts)
    band, label = (found.theta - error, found.theta + error), "Predicted standard error"
    running.fill_between(time, *band, color=BLUE, alpha=0.15, lw=0, label=label)
    running.plot(time, so_far, color=BLUE, label="Estimate so far")
    running.axhline(found.theta, color=GREY, linewidth=0.6)
    running.set(xlabel=f"Time ({unit})", ylabel=f"θ (rad/{unit})")

    # Within a monitor's memory the readings are correlated, and the prediction does not hold.
    # With signs, a block is made of pairs of shots.
    pair = 2 if isinstance(experiment, Alternated) else 1
    longest = max(record.used // pair // FEWEST_BLOCKS, 1)
    shortest = np.clip(max(5 * experiment.memory, record.used / pair / MOST_BLOCKS), 1, longest)
    lengths = pair * np.unique(np.geomspace(shortest, longest, 16).astype(int))
    deviation = np.array([_allan(record, length) for length in lengths]) / abs(slope)
    time, spread = lengths * experiment.duration, deviation / np.sqrt(record.used / lengths)
    allan.loglog(time, predicted(1.0 * lengths), color=GREY, label="Predicted")
    allan.errorbar(time, deviation, spread, fmt="o", color=BLUE, label="Measured")
    allan.set(xlabel=f"Averaging time ({unit})", ylabel=f"Allan deviation of θ (rad/{unit})")
    for axes in running, allan:
        axes.legend()
        for label in axes.xaxis.label, axes.yaxis.label:
            label.set_parse_math(False)
    return figure


def _allan(record: Record, length: int) -> float:
    """The Allan deviation of the reading, as whole blocks would have it."""
    means, counts = record.blocks(length)
    pairs = np.flatnonzero(counts[:-1] * counts[1:])
    if not len(pairs):
        return np.nan
    # Missing values make a block's mean noisier, by a known factor.
    noise = length / counts[pairs] + length / counts[pairs + 1]
    return float(np.sqrt(np.mean(np.diff(means)[pairs] ** 2 / noise)))
