"""How long a sensor takes to reach its steady state, and which state holds it back."""

import numpy as np

from brightrate.common.arrays import Complexes, Floats

# A sensor that takes this many lifetimes R to settle is slow.
SLOW = 100
# A level with less amplitude than this is left out of a state's name.
VISIBLE = 0.005


def anchored(drift: Floats, trace: Floats) -> tuple[Floats, Floats]:
    """A matrix whose inverse turns the second result, a column, into the steady state.

    Its added term fixes the trace, and leaves the solution of a traceless equation alone. That
    stands in the row of g alone, since in any other it would round a slow rate away.
    """
    anchor = np.eye(len(trace), 1) * abs(drift).max(axis=(-2, -1), keepdims=True)
    return anchor * trace - drift, anchor


def slow_time(drift: Floats, trace: Floats) -> float:
    """The lifetime of the slowest mode of this master equation, or 0 if that is not slow."""
    try:
        inverse = np.linalg.inv(anchored(drift, trace)[0])
    except np.linalg.LinAlgError:
        return np.inf
    if not np.isfinite(size := abs(inverse).sum(axis=1).max()):
        return np.inf
    # No eigenvalue is larger than that norm, which spares most sensors this step.
    time = float(abs(np.linalg.eigvals(inverse)).max()) if size > SLOW else 0.0
    return time if time > SLOW else 0.0


def slow_state(without_jumps: Complexes, kept: Complexes, leaks: bool) -> str:
    """The excited state that lives longest, as in 0.71|1⟩ − 0.71|2⟩ over the user's levels."""
    rates, vectors = np.linalg.eig(without_jumps[1:, 1:])
    state = kept[1:, 1:] @ vectors[:, rates.real.argmin()]
    levels = np.flatnonzero(abs(state) > VISIBLE)
    if leaks and levels.tolist() == [len(state) - 1]:
        return "the level that it leaks to"
    if len(levels) == 1:
        return f"the level |{levels[0] + 1}⟩"
    state = np.round(state * abs(state[levels[0]]) / state[levels[0]], 2)
    amplitudes = (f"({x:g})" if x.imag else f"{x.real:g}" for x in state[levels])
    terms = (f"{x}|{level + 1}⟩" for x, level in zip(amplitudes, levels, strict=True))
    return f"the state {' + '.join(terms).replace('+ -', '− ')}"
