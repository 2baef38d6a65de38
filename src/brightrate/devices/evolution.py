"""exp(A t) and its derivative, for rates that may lie twelve orders of magnitude apart.

A general routine squares exp(A t/2ⁿ), which for a slow process is 1 less something tiny, and so
loses that process's digits. This squares exp − 1 instead, and keeps them.
"""

from typing import NamedTuple

import numpy as np

from brightrate.arrays import Floats

# With ‖A t‖ at most this, that many terms of the series reach rounding.
SMALL, TERMS = 1 / 16, 9


class Change(NamedTuple):
    """What some time does to a state, with any number of leading axes."""

    less_one: Floats
    derivative: Floats

    def doubled(self) -> "Change":
        E, D = self
        return Change(2 * E + E @ E, 2 * D + E @ D + D @ E)

    def apply(self, state: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """To a state and its derivative, which are columns."""
        E, D = self
        return state + E @ state, slope + E @ slope + D @ state


def change(A: Floats, dA: Floats, t: Floats | float) -> Change:
    times = np.asarray(t)[..., None, None]
    norm = (abs(A).sum(axis=-1, keepdims=True) * times).max()
    halvings = int(np.ceil(np.log2(max(norm / SMALL, 1))))
    A, dA = np.broadcast_arrays(A * times / 2**halvings, dA * times / 2**halvings)
    E, D = A / TERMS, dA / TERMS
    for term in range(TERMS - 1, 0, -1):
        E, D = (A + A @ E) / term, (dA + dA @ E + A @ D) / term
    found = Change(E, D)
    for _ in range(halvings):
        found = found.doubled()
    return found


def on_a_grid(
    A: Floats, dA: Floats, start: Floats, span: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """Times over the span, eight to each doubling, with the state and its derivative at each."""
    step, found = span[0] / 8, []
    stride = change(A, dA, step)
    state, slope = stride.doubled().doubled().doubled().apply(start, 0 * start)
    while 8 * step < span[1]:
        for count in range(8, 16):
            found.append((count * step, state, slope))
            state, slope = stride.apply(state, slope)
        step, stride = 2 * step, stride.doubled()
    times, states, slopes = map(np.array, zip(*found, strict=True))
    return times, states, slopes
