"""A subject with its plain simulation, and the results that several claims share."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from brightrate.verification import plain
from brightrate.verification.claim import spread, too_large
from brightrate.verification.subject import Array, Subject

MAX_LEVELS = 12
# After this time the slowest coherence, exp(−t/2), is below rounding.
SETTLED = 75.0


class FreeRun(NamedTuple):
    rows: Array
    """Where its times stand in analytic.nc."""
    states: Array
    slopes: Array
    """The time derivative of each state."""
    s: Array


class Simulated(Subject):
    @cached_property
    def system(self) -> plain.System:
        too_large("excited levels", len(self.b), MAX_LEVELS)
        self.rounding()  # which refuses a model that is too stiff
        return plain.System.of(self.b, self.channels)

    def evolve(self, t: float) -> Array:
        """The state after free evolution from the ground state."""
        return plain.apply(self.system.channel(t), self.system.ground())

    @cached_property
    def free(self) -> FreeRun:
        t = self["analytic"]["t"]
        rows = 1 + spread(t[1:], 6)
        states = np.array([self.evolve(time) for time in t[rows]])
        return FreeRun(rows, states, plain.apply(self.system.generator, states), response(states))

    @cached_property
    def lifetime(self) -> float:
        return self.system.decay(self.b, SETTLED / 2)[1]

    def initial_rate(self, vector: Array) -> float:
        """How fast the ground state fills, at first, from an excited pure state."""
        up = plain.raising(vector)
        return float((self.system.dissipator[0] @ (up @ plain.dagger(up)).ravel()).real)

    @cached_property
    def steady_response(self) -> Array:
        """s_star with no inverse taken: free evolution settles at twice its value."""
        return response(self.evolve(SETTLED)) / 2


def response(state: Array) -> Array:
    """The vector s in ∂ρ = (|s⟩⟨g| + |g⟩⟨s|)/2."""
    return 2 * state[..., 1, 1:, 0]


def near_ground(s: Array) -> Array:
    """The state (|g⟩⟨g|, ∂ρ) that has the response s."""
    up = plain.raising(s)
    return np.array([np.diag(np.eye(len(up))[0]), (up + plain.dagger(up)) / 2])
