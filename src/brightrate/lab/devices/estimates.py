"""From a record to θ: the signal that predicts its reading, and the reasons to doubt that."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from brightrate.common.text import counted
from brightrate.errors import InputError
from brightrate.lab.devices.experiments import Alternated, Experiment, Shots
from brightrate.lab.devices.records import Record

# The scatter is tested between this many blocks of the record, if they are long enough.
BLOCKS = (4, 16, 64, 256)
# A block's mean is normal, and independent of the next, once it has so many events and memories.
EVENTS, MEMORIES = 30, 30
FALSE_ALARM = 1e-3
# In standard errors: by chance, one mean in 16,000 lies further than this from the model's.
SURPRISING = 4
# Over two standard errors, the slope may change by this share before the error is in doubt.
BENT = 0.25


@dataclass(frozen=True)
class Estimate:
    theta: float
    theta_se: float
    shots: int
    """Those that are not missing."""
    time: float
    """How long the record took."""
    range: tuple[float, float]
    """The signals that these settings can tell apart."""
    warnings: list[str]


def estimate(experiment: Experiment, record: Record) -> Estimate:
    doubt = experiment.unsettled(record.rows * experiment.duration)
    try:
        found = _in_the_steady_state(experiment, record)
    except InputError as error:
        raise InputError(f"{doubt}. There, {error}" if doubt else str(error)) from None
    found.warnings[:0] = [f"{doubt}, so θ and its error may be far off"] if doubt else []
    return found


def _in_the_steady_state(experiment: Experiment, record: Record) -> Estimate:
    mean, count = _reading(record)
    (low, high), theta = experiment.range, experiment.signal_for(mean)
    if theta is None:
        ends = sorted(experiment.at(end).mean for end in (low, high))
        what = (
            "half the difference of its signs" if isinstance(experiment, Alternated) else "its mean"
        )
        raise InputError(
            f"no signal explains the record: {what} is {mean:.4g}, and these settings give "
            f"{ends[0]:.4g} to {ends[1]:.4g}, for θ from {low:.4g} to {high:.4g}; check the "
            "calibration and which value stands for what, or take a longer record"
        )
    slope, variance = experiment.at(theta).slope, _variance(experiment, record, theta)
    error = (variance / count) ** 0.5 / abs(slope)

    warnings = []
    if missing := record.rows - record.shots:
        fate = "is missing, and was skipped" if missing == 1 else "are missing, and were skipped"
        warnings.append(f"{missing:,} of the {record.rows:,} values {fate}")
    widening, drift = _drift(experiment, record, variance, count)
    error *= widening
    warnings += [drift] if drift else []
    if isinstance(experiment, Alternated):
        warnings += _miscalibration(experiment, record, theta, variance / count)
    elif isinstance(experiment, Shots):
        warnings += _undeclared_signs(record, variance)
    nearby = np.clip([theta - 2 * error, theta + 2 * error], low, high)
    if any(abs(experiment.at(each).slope / slope - 1) > BENT for each in nearby):
        warnings.append(
            "within two standard errors the mean is far from linear in θ, so the error is only a "
            f"guide; the range that can be read is {low:.4g} to {high:.4g}"
        )
    time = record.rows * experiment.duration
    return Estimate(theta, float(error), record.shots, time, (low, high), warnings)


def _reading(record: Record) -> tuple[float, float]:
    """The whole record's reading, and how many shots it is worth."""
    counts = record.halves()[2]
    if (fewest := int(counts.min())) < 2:
        each = " of each sign" if len(counts) > 1 else ""
        has = counted(fewest, "value") + (" of one" if each else " to use")
        raise InputError(f"the record must hold two values or more{each}, but has {has}")
    (mean,), (count,) = record.blocks(record.used)
    return float(mean), float(count)


def _variance(experiment: Experiment, record: Record, theta: float) -> float:
    """The variance of the record's reading, times the shots that it is worth."""
    predicted, (_, variances, counts) = experiment.at(theta).variance, record.halves()
    if isinstance(experiment, Alternated):
        # θ no longer rests on the calibration, so nor should its error. Each half shows its own
        # scatter, once it has seen enough events.
        seen = float(np.average(variances, weights=1 / counts))
        is_long = counts.min() >= BLOCKS[0] * _shortest_block(experiment, seen)
        return seen if is_long else max(seen, predicted)
    if experiment.memory and (kept := counts[0] / record.used) < 1:
        # Scattered gaps thin out the correlations, which may have been lowering the variance.
        return float(max(predicted, kept * predicted + (1 - kept) * variances[0]))
    return predicted


def _shortest_block(experiment: Experiment, variance: float) -> float:
    # Of a rare outcome, such as a photon, it takes many shots to see one.
    shots_per_event = 1 / min(variance, 1) if variance else np.inf
    return max(EVENTS * shots_per_event, MEMORIES * experiment.memory)


def _drift(
    experiment: Experiment, record: Record, variance: float, count: float
) -> tuple[float, str]:
    """The factor by which to widen the error, and a warning, from the scatter between blocks."""
    from scipy.special import chdtr

    shortest = _shortest_block(experiment, variance)
    if count < BLOCKS[0] * shortest:
        return 1, "the record is too short to test for drift, and its error is only a guide"
    ratios, is_tested = [], False
    for blocks in (blocks for blocks in BLOCKS if count >= blocks * shortest):
        means, counts = record.blocks(record.used // blocks)
        means, counts = means[counts > 0], counts[counts > 0]
        if (freedom := len(means) - 1) < 1:
            continue
        is_tested = True
        ratio = counts @ (means - np.average(means, weights=counts)) ** 2 / freedom / variance
        if abs(chdtr(freedom, freedom * ratio) - 0.5) > 0.5 - FALSE_ALARM / 2 / len(BLOCKS):
            ratios.append(float(ratio**0.5))
    has_signs = isinstance(experiment, Alternated)
    if has_signs and not is_tested:
        return 1, "the signs change too rarely to cancel a drift, or to test for one"
    if (factor := max(ratios, default=1)) > 1:
        cause = ", or if a lost row flipped the signs that follow" if has_signs else ""
        return factor, (
            f"the record scatters {factor:.3g} times more than the model allows, as under "
            f"drift{cause}, so the error was widened by that factor; θ is an average over the "
            "record"
        )
    if factor < 1:
        return 1, "the record scatters less than the model allows; check the calibration"
    return 1, ""


def _miscalibration(
    experiment: Alternated, record: Record, theta: float, variance: float
) -> Iterator[str]:
    """Hold the sum of the two halves against the model. `variance` is the whole reading's."""
    shared, seen = experiment.shared(theta), float(record.halves()[0].mean())
    # The sum is as noisy as the difference, whose noise also moves the model's sum through θ.
    through_theta = shared.slope / experiment.at(theta).slope
    error = (variance * (1 + through_theta**2)) ** 0.5
    if (off := abs(seen - shared.mean) / error) > SURPRISING:
        yield (
            f"the calibration is off: the two signs average {seen:.4g}, where it predicts "
            f"{shared.mean:.4g} ({off:.0f} standard errors away). If the signs did alternate, that "
            "makes no false signal, but θ and its error are both off by an unknown factor"
        )


def _undeclared_signs(record: Record, variance: float) -> Iterator[str]:
    """Notice a record that was taken with alternating signs, and is read without."""
    (even, odd), counts = record.even_and_odd()
    if counts.all() and abs(even - odd) > SURPRISING * (variance * sum(1 / counts)) ** 0.5:
        yield (
            f"every other shot has a mean of {even:.4g}, and the rest of {odd:.4g}. If the signs "
            "alternated, this θ is wrong: give --alternate, or alternate=True"
        )
