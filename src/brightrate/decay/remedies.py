"""What to do about a curve that is refused for its shape. Each piece of advice is tried first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from brightrate.decay import padding, pulses
from brightrate.decay.attempts import attempt
from brightrate.decay.curve import Curve
from brightrate.decay.settings import Options
from brightrate.decay.window import NoDecayError, ShapeError
from brightrate.errors import InputError

# The signal has turned once it climbs this share of its range above its lowest value so far.
TURN = 0.15
BACKWARDS = (
    "the signal decays only if time runs backwards; if it was recorded in reverse start-stop mode, "
    "negate the times"
)


def explain(error: ShapeError, curve: Curve, options: Options) -> str:
    if error.advises:
        return str(error)
    if options.emission and isinstance(error, NoDecayError) and _decays_backwards(curve):
        return BACKWARDS
    for advice, changed in _candidates(curve, options):
        with suppress(InputError):
            if not attempt(curve, changed).found.scatter.poor:
                return f"{error}; {advice}"
    return str(error)


def _decays_backwards(curve: Curve) -> bool:
    """A drift also fits when reversed, but has no pulse and is mostly extrapolated."""
    mirrored = Curve(-curve.t[::-1], curve.y[::-1])
    try:
        found = attempt(mirrored, Options("emission")).found
    except InputError:
        return False
    return not found.scatter.poor and (found.extrapolated < 0.5 or bool(pulses.find(mirrored.y)))


def _candidates(curve: Curve, options: Options) -> Iterator[tuple[str, Options]]:
    inside = padding.is_data(curve.y) & (options.earliest <= curve.t) & (curve.t <= options.latest)
    t, y = curve.t[inside], curve.y[inside]
    if len(t) < 3:
        return
    if (
        len(twice := np.flatnonzero(np.diff(t) == 0))
        and twice[-1] < len(t) / 2
        and options.emission
    ):
        start = _typed(float(np.mean(t[twice[-1] + 1 :][:2])))
        yield (
            f"if the first rows are no bins, give --start {start:g}",
            replace(options, start=start),
        )
    if options.emission:
        population = replace(options, signal="population", period=None)
        yield "if it is a population or a readout, give --signal population", population
    for sign in (1,) if options.emission else (1, -1):
        after = (sign * y)[(peak := (sign * y)[: len(y) // 2].argmax()) :]
        turned = np.flatnonzero(after - np.minimum.accumulate(after) > TURN * np.ptp(y))
        if len(turned):
            stop = _typed(t[peak + after[: turned[0]].argmin()])
            cause = "if what follows is a second pulse or process"
            yield (
                f"it turns at {stop:g}; {cause}, give --stop {stop:g}",
                replace(options, stop=stop),
            )
    for share in 0.03, 0.1, 0.25:
        start = _typed(t[max(int(share * len(t)), 1)])
        advice = f"if the first points are an artefact, give --start {start:g}"
        yield advice, replace(options, start=start)


def _typed(value: float) -> float:
    """As it will be printed, so that the advice is what was tried."""
    return float(f"{value:g}")
