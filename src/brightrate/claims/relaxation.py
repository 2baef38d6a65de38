"""Claims about free relaxation, checked on the full master equation."""

from functools import lru_cache

import numpy as np
from numpy.linalg import norm

from brightrate.claims import plain
from brightrate.claims.claim import Claims, Outcome, judge
from brightrate.claims.subject import SETTLED, Array, Subject, near_ground, response, spread
from brightrate.common import paper

claim = Claims[Subject]()


def evolve(run: Subject, t: float) -> Array:
    """The state after free evolution from the ground state."""
    return plain.apply(run.system.channel(t), run.system.ground())


def sample_rows(run: Subject) -> tuple[Array, Array]:
    """A few rows of analytic.nc, from its first time to its last, and their times."""
    rows = 1 + spread(run.data["analytic"]["t"][1:], 6)
    return rows, run.data["analytic"]["t"][rows]


@lru_cache(maxsize=1)
def free_run(run: Subject) -> tuple[Array, Array, Array]:
    """Those times, the freely evolved state at each, and its time derivative."""
    t = sample_rows(run)[1]
    states = np.array([evolve(run, time) for time in t])
    return t, states, plain.apply(run.system.generator, states)


@lru_cache(maxsize=1)
def mean_lifetime(run: Subject) -> float:
    return run.system.decay(run.b, SETTLED / 2)[1]


def initial_decay(run: Subject, vector: Array) -> float:
    """How fast the ground state fills, at first, from an excited pure state."""
    up = plain.raising(vector)
    return float((run.system.dissipator[0] @ (up @ plain.dagger(up)).ravel()).real)


@lru_cache(maxsize=1)
def steady_response(run: Subject) -> Array:
    """s_star with no inverse taken: free evolution settles at twice its value."""
    return response(evolve(run, SETTLED)) / 2


@claim("Numerical illustration")
def paper_rate(run: Subject) -> Outcome:
    """The example has R = 5/9, both as stored and as the master equation's lifetime."""
    run.require_paper()
    return judge([mean_lifetime(run), run.R], "=", paper.R, run.rounding(paper.R))


@claim("Numerical illustration")
def paper_single_exponential(run: Subject) -> Outcome:
    """The example's initial decay rate suggests a lifetime of only 1/γ_b = 1/5."""
    run.require_paper()
    expected = paper.SINGLE_EXPONENTIAL
    return judge(1 / initial_decay(run, run.b), "=", expected, run.rounding(expected))


@claim("Numerical illustration")
def paper_not_parallel(run: Subject) -> Outcome:
    """In the example, s★ points away from b. Shown: the sine of their angle."""
    run.require_paper()
    s = steady_response(run)
    return judge(norm(s - np.vdot(run.b, s) * run.b) / norm(s), ">", 0, run.rounding())


@claim("Eq. (6)")
def lifetime(run: Subject) -> Outcome:
    """Starting from b, the excited population of the master equation integrates to R."""
    return judge(mean_lifetime(run), "=", run.R, run.rounding(run.R))


@claim("Before Eq. (6)")
def decay_curve(run: Subject) -> Outcome:
    """That population is ⟨b|exp(−Gt)|b⟩."""
    rows, t = sample_rows(run)
    computed = [run.system.decay(run.b, time)[0] for time in t]
    return judge(computed, "=", run.data["analytic"]["P_exc"][rows], run.rounding(), t=t)


@claim("After Eq. (6)")
def initial_rate(run: Subject) -> Outcome:
    """Its initial slope is −γ_b, with γ_b = ⟨b|G|b⟩."""
    stored = run.data["analytic"]["gamma_b"]
    return judge(initial_decay(run, run.b), "=", stored, run.rounding(stored))


@claim("After Eq. (6); SM I")
def rate_exceeds_estimate(run: Subject) -> Outcome:
    """R ≥ 1/γ_b: R γ_b is 1 plus a squared distance, which vanishes only if s★ is along b."""
    R = mean_lifetime(run)
    distance = R * norm(run.channels.conj() @ (run.b - steady_response(run) / R)) ** 2
    stored = run.R * run.data["analytic"]["gamma_b"]
    return judge(1 + distance, "=", stored, run.rounding(stored))


@claim("After Eq. (6); SM I")
def equality_in_one_eigenspace(run: Subject) -> Outcome:
    """If b is replaced by an eigenvector of G, lifetime times initial rate is exactly 1."""
    values, vectors = run.spectrum
    products = [
        run.system.decay(vectors[:, i], float(SETTLED / values[i]))[1]
        * initial_decay(run, vectors[:, i])
        for i in spread(values, 2)
    ]
    return judge(products, "=", 1, run.rounding())


@claim("Eq. (3)")
def tangent_form(run: Subject) -> Outcome:
    """The state stays in g, and its θ derivative holds only ground–excited coherence."""
    t, states, _ = free_run(run)
    rest = [norm(state - near_ground(response(state))) for state in states]
    return judge(rest, "=", 0, run.rounding(), t=t)


@claim("Eq. (4)")
def response_equation(run: Subject) -> Outcome:
    """That coherence obeys ds/dt = b − Gs/2. Shown: the residual."""
    t, states, slopes = free_run(run)
    residual = response(slopes) - run.b + response(states) @ run.G.T / 2
    return judge(norm(residual, axis=1), "=", 0, run.rounding(), t=t)


@claim("After Eq. (3)")
def free_qfi(run: Subject) -> Outcome:
    """The QFI, from the density matrix and its SLD, is ‖s‖² of the stored free response."""
    t, states, _ = free_run(run)
    s, F = (run.data["analytic"][name][sample_rows(run)[0]] for name in ("s_free", "F_free"))
    return judge(plain.qfi(states), "=", [F, np.sum(s**2, axis=1)], run.rounding(F), t=t)


@claim("Eq. (5)")
def completed_square(run: Subject) -> Outcome:
    """The QFI grows at R less ‖G^½(s − s★)‖². Shown: the sum of the two."""
    t, states, slopes = free_run(run)
    L, (d_rho, d_sigma) = plain.sld(states), slopes.swapaxes(0, 1)
    growth = plain.trace(2 * L @ d_sigma - L @ L @ d_rho)
    mismatch = norm((response(states) - run.s_star) @ run.channels.conj().T, axis=1) ** 2
    return judge(growth + mismatch, "=", run.R, run.rounding(run.R), t=t)


@claim("After Eq. (5); before Eq. (12)")
def optimal_response(run: Subject) -> Outcome:
    """The stored s★ has the right length, C = ‖s★‖², and the overlap R with b."""
    s, stored = steady_response(run), run.data["analytic"]["s_star"]
    computed = [norm(s) ** 2, norm(s) ** 2, np.vdot(run.b, s).real]
    b = np.sqrt(run.data["model"]["weight"])
    expected = [float(run.data["analytic"]["C"]), float(stored @ stored), float(stored @ b)]
    return judge(computed, "=", expected, run.rounding(expected))


@claim("Rate-optimal local response")
def crossing_times(run: Subject) -> Outcome:
    """Left alone, each mode of s passes its part of s★ at t = 2 ln 2/γ. Shown: the miss."""
    misses = [
        abs(np.vdot(vector, response(evolve(run, 2 * np.log(2) / rate)) - run.s_star))
        for rate, vector in zip(run.spectrum[0], run.spectrum[1].T, strict=True)
    ]
    return judge(misses, "=", 0, run.rounding(norm(run.s_star)))


@claim("SM VI")
def short_time_bound(run: Subject) -> Outcome:
    """F_Q(t) ≤ t², the bound that prunes the search for a reset period. Shown: their ratio."""
    t, states, _ = free_run(run)
    return judge(plain.qfi(states) / t**2, "≤", 1, run.rounding(), t=t)
