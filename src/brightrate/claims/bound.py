"""Claims about the upper bound on every adaptive strategy."""

import numpy as np
from numpy.linalg import norm

from brightrate.claims.claim import Claims, Outcome, Tolerance, judge, too_large
from brightrate.claims.plain import System, dagger
from brightrate.claims.sdp import channel_extension_rate
from brightrate.claims.simulation import system
from brightrate.claims.subject import Array, Subject

claim = Claims[Subject]()

MAX_JOINT_STATES = 27


def optimum(run: Subject, sensors: int) -> Outcome:
    if sensors > 1:
        too_large("joint states", (len(run.b) + 1) ** sensors, MAX_JOINT_STATES)
    # R is only the unit of time here: the solver is most accurate on an optimum near 1.
    rescaled = System(system(run).H, system(run).jumps * np.sqrt(run.R))
    rate = channel_extension_rate(rescaled.copies(sensors)) * run.R
    return judge(rate, "=", sensors * run.R, run.rounding(sensors * run.R, 1e-5, "SDP solver"))


def eta_star(run: Subject) -> Array:
    return np.asarray(-0.5j * np.linalg.pinv(run.channels.T, rcond=1e-13) @ run.b)


@claim("Eq. (7); SM II")
def bound_sdp(run: Subject) -> Outcome:
    """The channel-extension bound, minimised over every gauge (a, η, c), is R."""
    return optimum(run, 1)


@claim("SM II B")
def eta_feasible(run: Subject) -> Outcome:
    """The explicit gauge η★ cancels the signal Hamiltonian. Shown: ‖β‖."""
    lowering = np.tensordot(eta_star(run).conj(), system(run).jumps, 1)
    return judge(norm(system(run).H + lowering + dagger(lowering)), "=", 0, run.rounding())


@claim("SM II B")
def eta_attains(run: Subject) -> Outcome:
    """It attains the minimum: 4‖η★‖² = R."""
    return judge(4 * norm(eta_star(run)) ** 2, "=", run.R, run.rounding(run.R))


@claim("SM II A")
def beta_order(run: Subject) -> Outcome:
    """On Kraus operators of a finite step, that gauge leaves β of order dt². Shown: the order."""
    H, L, eta = system(run).H, system(run).jumps, eta_star(run)

    def beta(dt: float) -> float:
        stay = np.eye(len(H)) - np.sum(dagger(L) @ L, axis=0) * dt / 2
        d_stay = -1j * dt * (H + np.tensordot(eta.conj(), L, 1))
        d_jumps = -1j * np.sqrt(dt) * eta[:, None, None] * stay
        return float(
            norm(dagger(d_stay) @ stay + np.sum(dagger(d_jumps) @ L, axis=0) * np.sqrt(dt), 2)
        )

    order = np.log2(beta(run.R / 10) / beta(run.R / 20))
    return judge(order, "=", 2, Tolerance(0.01, "β is a pure dt² term, up to rounding"))


@claim("Eqs. (1), (14); SM V")
def additivity_two(run: Subject) -> Outcome:
    """On the joint space of two sensors, where gauges may mix them, the bound is 2R."""
    return optimum(run, 2)


@claim("Eqs. (1), (14); SM V")
def additivity_three(run: Subject) -> Outcome:
    """For three sensors it is 3R."""
    return optimum(run, 3)
