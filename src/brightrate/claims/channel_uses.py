"""The bound for a finite number N of channel uses, on the exact Kraus operators of one step."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from brightrate.claims.claim import Claims, Outcome, Tolerance, judge, too_large
from brightrate.claims.plain import System, dagger
from brightrate.claims.simulation import MAX_LEVELS
from brightrate.claims.subject import Array, Subject

claim = Claims[Subject]()


class Step(NamedTuple):
    K: Array
    """No jump, and then a jump from each mode."""
    dK: Array
    """Their derivatives with θ."""

    def gauged(self, r: Array) -> tuple[Array, Array]:
        """α and β, in the gauge h that mixes "no jump" with jump j by rⱼ."""
        h = np.zeros((len(self.K),) * 2, dtype=complex)
        h[1:, 0], h[0, 1:] = r, r.conj()
        dK = self.dK - 1j * np.tensordot(h, self.K, 1)
        return np.sum(dagger(dK) @ dK, axis=0), -1j * np.sum(dagger(dK) @ self.K, axis=0)

    def cancelling(self) -> Array:
        """The gauge with β = 0. Each rⱼ enters β only between mode j and the ground state."""
        none, unit = (self.gauged(np.full(len(self.K) - 1, r))[1][1:, 0] for r in (0, 1))
        return np.asarray(-none / (unit - none))

    def bound(self, r: Array, N: Array | float, x: float) -> Array:
        alpha, beta = (norm(operator, 2) for operator in self.gauged(r))
        return np.asarray(4 * N * (alpha + (N - 1) * beta * (x * alpha + beta + 1 / x)))


def modes(run: Subject) -> tuple[Array, Array]:
    """The rates of G, and the bright state in its eigenbasis."""
    too_large("excited levels", len(run.b), MAX_LEVELS)
    run.require_not_stiff()
    rates, vectors = run.spectrum
    return rates, abs(run.b @ vectors.conj())


def exact_step(run: Subject, dt: float) -> Step:
    rates, b = modes(run)
    d, system = len(b) + 1, System.of(b, np.diag(np.sqrt(rates)))
    K = np.zeros((d, d, d), dtype=complex)
    K[0] = np.diag(np.append(1, np.exp(-rates * dt / 2)))
    K[range(1, d), 0, range(1, d)] = np.sqrt(-np.expm1(-rates * dt))
    # The channel's Choi matrix is Σ|K⟩⟨K|, so its derivative is Σ|dK⟩⟨K| + |K⟩⟨dK|.
    derivative = system.channel(dt)[d * d :, : d * d].reshape(d, d, d, d)
    d_choi, columns = derivative.swapaxes(1, 2).reshape(d * d, d * d), K.reshape(d, -1).T
    inverse = np.linalg.pinv(columns)
    within = inverse @ d_choi @ dagger(inverse)
    # That leaves the gauge free. As in the paper, no jump's derivative starts with a part along K₀.
    dK = d_choi @ dagger(inverse) - columns @ (np.triu(within, 1) + np.diag(np.diag(within)) / 2)
    return Step(K, dK.T.reshape(K.shape))


@claim("SM II A")
def finite_uses(run: Subject) -> Outcome:
    """The bound on N = T/dt uses of the exact channel, in the gauge with β = 0, holds for every
    stored finite meter."""
    data, bounds = run.data["direct"], []
    for dt in data["dt"]:
        step = exact_step(run, dt)
        bounds.append(step.bound(step.cancelling(), np.rint(data["T"] / dt), dt**-0.5))
    tolerance = run.rounding(data["F_finite"])
    return judge(data["F_finite"], "≤", bounds, tolerance, dt=data["dt"][:, None], T=data["T"])


@claim("SM II A, B")
def finite_uses_limit(run: Subject) -> Outcome:
    """In the gauge η★, with x = 1/√dt, that bound falls to RT as √dt. Shown: the order."""
    rates, b = modes(run)
    eta, T = -0.5j * b / np.sqrt(rates), run.R
    steps = np.array([4e-4, 1e-4]) / rates.max()
    bounds = [exact_step(run, dt).bound(eta * dt**0.5, T / dt, dt**-0.5) for dt in steps]
    coarse, fine = abs(np.array(bounds) - run.R * T)
    order = np.log(coarse / fine) / np.log(steps[0] / steps[1])
    return judge(order, "=", 0.5, Tolerance(0.05, "terms of order dt bend a fit over finite steps"))
