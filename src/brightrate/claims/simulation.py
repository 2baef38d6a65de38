"""A run's sensor in the plain simulator, and the results of it that several claims share."""

from typing import NamedTuple

import numpy as np

from brightrate.claims import plain
from brightrate.claims.claim import spread, too_large
from brightrate.claims.subject import Array, Subject, shared

MAX_LEVELS = 12
# After this time the slowest coherence, exp(−t/2), is below rounding.
SETTLED = 75.0


class FreeRun(NamedTuple):
    rows: Array
    """Where its times stand in analytic.nc."""
    t: Array
    states: Array
    slopes: Array
    """The time derivative of each state."""
    s: Array


@shared
def system(run: Subject) -> plain.System:
    too_large("excited levels", len(run.b), MAX_LEVELS)
    run.require_not_stiff()
    return plain.System.of(run.b, run.channels)


def evolve(run: Subject, t: float) -> Array:
    """The state after free evolution from the ground state."""
    return plain.apply(system(run).channel(t), system(run).ground())


@shared
def free_run(run: Subject) -> FreeRun:
    t = run.data["analytic"]["t"]
    rows = 1 + spread(t[1:], 6)
    states = np.array([evolve(run, time) for time in t[rows]])
    slopes = plain.apply(system(run).generator, states)
    return FreeRun(rows, t[rows], states, slopes, response(states))


@shared
def mean_lifetime(run: Subject) -> float:
    return system(run).decay(run.b, SETTLED / 2)[1]


def initial_decay(run: Subject, vector: Array) -> float:
    """How fast the ground state fills, at first, from an excited pure state."""
    up = plain.raising(vector)
    return float((system(run).dissipator[0] @ (up @ plain.dagger(up)).ravel()).real)


@shared
def steady_response(run: Subject) -> Array:
    """s_star with no inverse taken: free evolution settles at twice its value."""
    return response(evolve(run, SETTLED)) / 2


def response(state: Array) -> Array:
    """The vector s in ∂ρ = (|s⟩⟨g| + |g⟩⟨s|)/2."""
    return 2 * state[..., 1, 1:, 0]


def near_ground(s: Array) -> Array:
    """The state (|g⟩⟨g|, ∂ρ) that has the response s."""
    up = plain.raising(s)
    return np.array([np.diag(np.eye(len(up))[0]), (up + plain.dagger(up)) / 2])
