"""The channel-extension bound for any Lindbladian, by a primal-dual interior-point method.

The bound is 4 min ‖M‖, with M = Σ B_j†B_j and B_j = η_j + Σ c_jk L_k, over complex η and Hermitian
c for which H + η†L + L†η + L†cL is a multiple of 1. The paper's sources for it are Fujiwara and
Imai (2008), Escher et al. (2011), Demkowicz-Dobrzański et al. (2012, 2017), Wan and Lasenby (2022).

Any feasible (η, c) gives an upper limit, and any density matrix Z the lower limit min Tr(Z M).
The answer is returned only once the two agree.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Complexes, Floats, checked, unwrap
from brightrate.errors import InputError
from brightrate.lab.devices.dynamics import dagger, flatten, unflatten

MAX_STATES, MAX_JUMPS = 64, 50
# The relative gap between the two limits: the one aimed at, and the widest that is returned.
AIM, CERTIFIED = 1e-8, 1e-6
MAX_ITERATIONS = 80
# A step goes this share of the way to where S or Z would stop being positive.
REACH, LEAST_CENTRING = 0.98, 0.03
# Of a unit operator, parts below the first are rounding, and parts above the second are real.
ROUNDING, REAL = 1e-12, 1e-9
# Parts below this may come from typing in numbers with a few digits.
TYPED = 1e-4


def bound(H: ArrayLike, jumps: ArrayLike) -> float:
    """The limit on F/T of any adaptive strategy, for any master equation of the form

        dρ/dt = −iθ[H, ρ] + Σ (LρL† − {L†L, ρ}/2)

    An infinite limit that may come from rounded matrices gets a warning.

    Args:
        H: A Hermitian array or QuTiP operator, of shape (d, d). It is a pure number if θ is a rate.
        jumps: The operators L, of shape (count, d, d), in units of the root of a rate.

    Returns:
        The limit, which is a time, or `inf` where F can grow as T². It is certified to 1e-6, or
        ArithmeticError is raised.

    >>> round(bound([[0, 0.5], [0.5, 0]], [[[0, 2], [0, 0]]]), 6)
    0.25
    """
    signal, noise = _operators(H, jumps)
    if not (strength := float(np.linalg.norm(signal))):
        return 0.0
    signal, sizes = signal / strength, np.linalg.norm(noise, axis=(1, 2))
    if not sizes.any():
        return np.inf
    # With real jumps, and an H that is real or imaginary, conjugation is a symmetry. The best gauge
    # is then real or imaginary too, which halves the unknowns and keeps the arithmetic real.
    parity = 1
    if not noise.imag.any() and not (signal.real.any() and signal.imag.any()):
        noise, parity = noise.real, -1 if signal.imag.any() else 1
    # Whether H can be cancelled does not depend on the rates, however small some are.
    directions = _independent(noise[sizes > 0] / sizes[sizes > 0, None, None])[1]
    if (count := len(directions)) > MAX_JUMPS:
        raise InputError(f"jumps may hold {MAX_JUMPS} independent operators, but hold {count}")
    units = _unit_gauges(count, np.isrealobj(noise), parity)
    span = _independent(_gauges(units, np.ones(count), directions, parity)[1])[1]
    miss = np.linalg.norm(flatten(signal) - span @ flatten(signal) @ span)
    if REAL < miss < TYPED:
        warnings.warn(
            f"H lies {miss:.1e} of its size outside the jumps' span, so the bound is infinite; if "
            "the matrices were rounded, give them in full precision",
            stacklevel=2,
        )
    if miss > REAL:
        return np.inf
    if miss > 10 * ROUNDING:
        raise ArithmeticError(f"H lies {miss:.0e} outside the jumps' span, which may be rounding")
    weights, directions = _independent(noise / sizes.max(), count)
    least, scale = _cheapest(signal, span, directions, *_gauges(units, weights, directions, parity))
    return float(4 * least * (scale * strength / sizes.max()) ** 2)


def _cheapest(
    signal: Complexes, span: Floats, directions: Complexes, gauges: Complexes, effects: Floats
) -> tuple[float, float]:
    """The least ‖M‖ among the gauges that cancel H, certified, and the unit of B that it is in."""
    # They are one such gauge, plus any that cancel nothing.
    turn, triangle = np.linalg.qr(effects @ span.T, "complete")
    start = turn[:, : len(span)] @ np.linalg.solve(triangle[: len(span)].T, -span @ flatten(signal))
    scale, operators = np.linalg.norm(start), np.concatenate([[np.eye(len(signal))], directions])
    mixtures = np.vstack([start / scale, turn[:, len(span) :].T])
    h = np.tensordot(mixtures, gauges.view(float), 1).view(gauges.dtype)
    upper, lower, x = _minimise(h[0], h[1:], operators)
    left = np.linalg.norm((start + scale * turn[:, len(span) :] @ x) @ effects + flatten(signal))
    if not (abs(upper - lower) <= CERTIFIED * upper and left <= CERTIFIED / 10):
        raise ArithmeticError(
            f"the bound could not be certified: its limits differ by {1 - lower / upper:.0e}, and "
            f"{left:.0e} of H is left; rates that differ less may help"
        )
    return upper, float(scale)


def _operators(H: ArrayLike, jumps: ArrayLike) -> tuple[Complexes, np.ndarray]:
    """Both without their traces, which are a phase and a fixed Hamiltonian."""
    signal, plain = checked(H, "H", ndim=2), unwrap(jumps, "jumps")
    if (d := len(signal)) != signal.shape[1] or d > MAX_STATES:
        raise InputError(f"H must be square, with up to {MAX_STATES} states, but is {signal.shape}")
    if abs(signal - dagger(signal)).max() > ROUNDING * abs(signal).max():
        raise InputError("H must be Hermitian, but is not")
    noise = 0 * signal if hasattr(plain, "__len__") and not len(plain) else checked(plain, "jumps")
    if noise.ndim > 3 or noise.shape[-2:] != (d, d):
        raise InputError(
            f"jumps must be {d} by {d} matrices, like H, but have the shape {noise.shape}"
        )
    both = np.concatenate([[(signal + dagger(signal)) / 2], noise.reshape(-1, d, d)])
    traceless = _traceless(both)
    left, whole = np.linalg.norm([traceless, both], axis=(2, 3))
    traceless[left < 1e-15 * whole] = 0
    return traceless[0], traceless[1:]


def _traceless(matrices: Complexes) -> Complexes:
    d = matrices.shape[-1]
    return np.asarray(matrices - np.einsum("...ii", matrices)[..., None, None] * np.eye(d) / d)


def _independent(stack: np.ndarray, count: int | None = None) -> tuple[Floats, np.ndarray]:
    """Sizes and orthonormal directions. Mixing jumps by a unitary changes no dynamics."""
    _, sizes, rows = np.linalg.svd(stack.reshape(len(stack), -1), full_matrices=False)
    count = int(np.sum(sizes > ROUNDING * max(sizes[0], 1))) if count is None else count
    return sizes[:count], rows[:count].reshape(count, *stack.shape[1:])


def _unit_gauges(J: int, real: bool, parity: int) -> np.ndarray:
    """A basis, over the reals, of the h = (η, c). If `real`, only the real h, or with a parity of
    −1 the imaginary h without their i."""
    shifts, mixes = np.vstack([np.eye(J), 1j * np.eye(J)]), unflatten(np.eye(J * J))
    if real:
        half = mixes[np.tri(J, k=min(parity, 0), dtype=bool).ravel()]
        shifts, mixes = np.eye(J), half.real if parity > 0 else half.imag
    h = np.zeros((len(shifts) + len(mixes), J, J + 1), dtype=mixes.dtype)
    h[: len(shifts), :, 0], h[len(shifts) :, :, 1:] = shifts, mixes
    return h


def _gauges(
    units: np.ndarray, sizes: Floats, directions: np.ndarray, parity: int
) -> tuple[np.ndarray, Floats]:
    """Each h in B = h·(1, directions), and what it adds to H."""
    h, d = units.copy(), directions.shape[-1]
    # This scale keeps every entry of h at most 1, whatever the rates.
    h[..., 1:] *= sizes / np.hypot.outer(sizes, sizes)
    raising = dagger(directions) * sizes[:, None, None]
    products = np.concatenate([2 * raising[:, None], raising[:, None] @ directions], axis=1)
    effects = (h.reshape(len(h), -1) @ products.reshape(-1, d * d)).reshape(-1, d, d)
    return h, flatten(_traceless(effects + parity * dagger(effects)) / 2)


def _minimise(h: Complexes, moves: Complexes, operators: Complexes) -> tuple[float, float, Floats]:
    """The least ‖M‖ over h + x·moves, from above and below, and that x.

    Newton steps follow Z S = μ, where S = t − M is the slack and Z its dual, a density matrix.
    """
    n, (J, K), d = len(moves), h.shape, operators.shape[-1]
    products = (dagger(operators)[:, None] @ operators).reshape(K * K, d * d)
    stacked, real = moves.reshape(n * J, K), moves.reshape(n, J * K).view(float)
    one, x = np.eye(d), np.zeros(n)
    M = ((dagger(h) @ h).ravel() @ products).reshape(d, d)
    t = 1.1 * np.linalg.eigvalsh(M)[-1]
    pair, centring = np.array([t * one - M, one / d]), 0.1
    upper, lower, best = np.inf, 0.0, x
    for _ in range(MAX_ITERATIONS):
        S, Z = pair
        values, vectors = np.linalg.eigh([M, S, Z])
        if values[0, -1] < upper:
            upper, best = float(values[0, -1]), x
        if not values[1:].min() > 0:
            break
        # Tr(Z M) is a quadratic in x, and its minimum is the lower limit.
        gram = (products @ Z.T.ravel()).reshape(K, K).T
        curvature = (stacked @ gram).reshape(n, J * K).view(float) @ real.T
        slopes = ((dagger(h) @ moves).reshape(n, K * K) @ products).reshape(n, d, d)
        slopes += dagger(slopes)
        mean = np.vdot(Z, M).real
        try:
            if upper - mean < 10 * CERTIFIED * upper:
                gradient = flatten(slopes) @ flatten(Z)
                least = mean - gradient @ np.linalg.solve(curvature, gradient) / 4
                lower = max(lower, least / np.trace(Z).real)
                if upper - lower < AIM * upper:
                    break
            roots = vectors[1:] / np.sqrt(values[1:, None])
            step, change = _newton(pair, roots[0], t * one - M - S, slopes, curvature, centring)
        except np.linalg.LinAlgError:
            break
        length = 1 / max(-np.linalg.eigvalsh(dagger(roots) @ change @ roots).min() / REACH, 1)
        x, t, pair = x + length * step[:n], t + length * step[n], pair + length * change
        h = h + length * (step[:n] @ real).view(h.dtype).reshape(J, K)
        M = ((dagger(h) @ h).ravel() @ products).reshape(d, d)
        centring = max(1 - length, LEAST_CENTRING)
    return upper, lower, best


def _newton(
    pair: Complexes,
    root: Complexes,
    residual: Complexes,
    slopes: Complexes,
    curvature: Floats,
    centring: float,
) -> tuple[Floats, Complexes]:
    """The step in (x, t) and in (S, Z), towards Z S = centring · μ. `root` is a factor of 1/S."""
    (S, Z), n, d = pair, len(slopes), len(root)
    inverse, mu = root @ dagger(root), np.vdot(Z, S).real / d
    # How S changes with each x, and with t.
    changes = np.concatenate([-slopes, [np.eye(d)]])
    flat = changes.reshape(n + 1, -1).view(float)
    system = (Z @ changes @ inverse).reshape(n + 1, -1).view(float) @ flat.T
    system[:n, :n] += 2 * curvature
    aim = centring * mu * inverse - Z @ residual @ inverse
    pull = flat @ aim.ravel().view(float)
    pull[-1] -= 1
    step = np.linalg.solve(system, pull)
    dS = (step @ flat).view(slopes.dtype).reshape(d, d) + residual
    dZ = centring * mu * inverse - Z - Z @ dS @ inverse
    return step, np.array([dS, (dZ + dagger(dZ)) / 2])
