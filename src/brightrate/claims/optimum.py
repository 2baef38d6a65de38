"""Claims about the exact optimum at finite T."""

import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from brightrate.claims import plain
from brightrate.claims.claim import Claims, Outcome, Tolerance, judge
from brightrate.claims.monitoring import integrate, ode_tolerance
from brightrate.claims.protocol_rates import WHERE
from brightrate.claims.subject import Array, Subject, response, too_large

claim = Claims[Subject]()

MAX_STEPS = 20_000


def best_response(run: Subject, F: float) -> Array:
    """The s of length at most √F along which information grows fastest, in the eigenbasis of G."""
    values, vectors = run.spectrum
    b = run.b @ vectors.conj()
    if norm(b / values) ** 2 <= F:
        return np.asarray(b / values)
    shift = brentq(lambda x: norm(b / (values + x)) ** 2 - F, 0, 1.01 / np.sqrt(F), rtol=1e-14)
    return np.asarray(b / (values + shift))


@claim(WHERE)
def optimum_integrated(run: Subject) -> Outcome:
    """Integrating the greatest growth that the bound allows gives the stored optimum, the time at
    which it reaches C, and its final distance from RT."""
    data, (values, vectors) = run.data["beyond/optimum"], run.spectrum
    b, C, start = run.b @ vectors.conj(), norm(run.s_star) ** 2, 1e-5 / values.max()

    def growth(_: float, F: Array) -> float:
        s = best_response(run, max(F[0], start**2 / 4))
        return float(2 * np.vdot(b, s).real - values @ abs(s) ** 2)

    def reaches_C(_: float, F: Array) -> float:
        return float(F[0] - C)

    span, options = (start, data["T"][-1]), {"rtol": 1e-10, "atol": 0}
    path = solve_ivp(growth, span, [start**2], "DOP853", data["T"], events=reaches_C, **options)
    computed = [*path.y[0], *path.t_events[0], run.R * data["T"][-1] - path.y[0, -1]]
    expected = [*data["F"], data["settles_at"], data["deficit"]]
    return judge(computed, "=", expected, run.rounding(expected, 1e-5, "ODE solver"))


@claim(WHERE)
def optimum_attained(run: Subject) -> Outcome:
    """The plain simulator attains it, steered by unitaries, with meters taking the excess."""
    data, vectors = run.data["beyond/optimum"], run.spectrum[1]
    spans = np.diff(data["T"], prepend=0)
    counts = np.ceil(spans * run.spectrum[0].max() / 0.03).astype(int) + 4
    too_large("steps", counts.sum(), MAX_STEPS)
    state, record, computed = run.system.ground(), 0.0, []
    for span, count in zip(spans, counts, strict=True):
        channel = run.system.channel(span / count)
        for _ in range(count):
            state = plain.apply(channel, state)
            s = response(state)
            goal = vectors @ best_response(run, norm(s) ** 2)
            # A reflection through the bisector swaps the two directions, and keeps g.
            mirror = np.append(0, s / norm(s) + goal / norm(goal))
            signs = np.diag(np.sign(np.arange(len(mirror)) - 0.5))
            turn = 2 * np.outer(mirror, mirror.conj()) / norm(mirror) ** 2 - signs
            state = turn @ state @ plain.dagger(turn)
            if (kept := norm(goal) / norm(s)) < 1 - 1e-9:
                v, phi = goal / norm(goal), np.arccos(kept)
                p, dp, after = plain.measure(plain.feedback(v, phi) @ plain.kraus(v, phi), state)
                state, record = np.tensordot(p, after, 1), record + np.sum(dp**2 / p)
        computed.append(record + plain.qfi(state))
    tolerance = Tolerance(3e-4 * data["F"], "finite steps: 3e-04 relative")
    return judge(computed, "=", data["F"], tolerance, T=data["T"])


@claim(WHERE)
def optimum_beside_direct(run: Subject) -> Outcome:
    """Integrating Eq. (9) gives the curve of direct monitoring that stands beside it."""
    data = run.data["beyond/optimum"]
    F = integrate(run, data["T"]).F
    return judge(F, "=", data["F_direct"], ode_tolerance(run, data["F"]), T=data["T"])


@claim("Eq. (12)")
def optimum_bracketed(run: Subject) -> Outcome:
    """The optimum lies between direct monitoring and RT."""
    data = run.data["beyond/optimum"]
    F, T = data["F"], data["T"]
    return judge([data["F_direct"], F], "≤", [F, run.R * T], run.rounding(F), T=T)
