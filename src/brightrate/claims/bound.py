"""Claims about the upper bound on every adaptive strategy."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from brightrate.claims.claim import Claims, Outcome, Tolerance, judge
from brightrate.claims.plain import System, dagger
from brightrate.claims.sdp import certified_rate, channel_extension_rate
from brightrate.claims.subject import Array, Subject

claim = Claims[Subject]()

MAX_JOINT_STATES = 27


def optimum(run: Subject, sensors: int) -> Outcome:
    if sensors > 1 and (len(run.b) + 1) ** sensors > MAX_JOINT_STATES:
        rate, beta = certified_rate(run.system, sensors)
        tolerance = run.rounding([1, sensors * run.R], cause="a certificate, in place of the SDP")
        return judge([beta, rate], "=", [0, sensors * run.R], tolerance)
    # R is only the unit of time here: the solver is most accurate on an optimum near 1.
    # A phase of i on the excited levels changes nothing, and makes H real if the model is.
    run.require_plain()
    rescaled = System.of(1j * run.b, run.channels * np.sqrt(run.R))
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
    lowering = np.tensordot(eta_star(run).conj(), run.system.jumps, 1)
    return judge(norm(run.system.H + lowering + dagger(lowering)), "=", 0, run.rounding())


@claim("SM II B")
def eta_attains(run: Subject) -> Outcome:
    """It attains the minimum: 4‖η★‖² = R."""
    return judge(4 * norm(eta_star(run)) ** 2, "=", run.R, run.rounding(run.R))


@claim("SM II A")
def beta_order(run: Subject) -> Outcome:
    """On Kraus operators of a finite step, that gauge leaves β of order dt². Shown: the order."""
    H, L, eta = run.system.H, run.system.jumps, eta_star(run)

    def beta(dt: float) -> float:
        stay = np.eye(len(H)) - np.sum(dagger(L) @ L, axis=0) * dt / 2
        d_stay = -1j * dt * (H + np.tensordot(eta.conj(), L, 1))
        d_jumps = -1j * np.sqrt(dt) * eta[:, None, None] * stay
        jumps = np.sum(dagger(d_jumps) @ L, axis=0) * np.sqrt(dt)
        return float(norm(dagger(d_stay) @ stay + jumps, 2))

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


# The bound for a finite number N of channel uses, on the exact Kraus operators of one step.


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


def exact_step(run: Subject, dt: float) -> Step:
    run.require_plain()
    rates, b = run.modes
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
    rates, b = run.modes
    eta, T = -0.5j * b / np.sqrt(rates), run.R
    steps = np.array([4e-4, 1e-4]) / rates.max()
    bounds = [exact_step(run, dt).bound(eta * dt**0.5, T / dt, dt**-0.5) for dt in steps]
    coarse, fine = abs(np.array(bounds) - run.R * T)
    order = np.log(coarse / fine) / np.log(steps[0] / steps[1])
    return judge(order, "=", 0.5, Tolerance(0.05, "terms of order dt bend a fit over finite steps"))
