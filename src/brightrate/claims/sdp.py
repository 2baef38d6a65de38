"""The channel-extension bound as a semidefinite program, from H and the jump operators alone."""

import clarabel
import numpy as np
from scipy.sparse import csc_array, eye_array, kron

from brightrate.claims.plain import Array, System, dagger


def channel_extension_rate(system: System) -> float:
    """min 4‖Σ B_j†B_j‖ over all (a, η, c) with β = 0, where B_j = η_j + Σ c_jk L_k.

    β = H + a + η†L + L†η + L†cL. Write B = h·(1, L). Then Σ B†B is linear in h†h, and grows with
    it, so a variable Q ⪰ h†h can stand in for it. That keeps both matrix inequalities small.
    """
    d, is_real = len(system.H), not (system.H.imag.any() or system.jumps.imag.any())
    jumps = system.jumps.real if is_real else system.jumps
    # Mixing the jumps by a unitary changes nothing. Orthogonal unit ones suit the solver.
    _, sizes, rows = np.linalg.svd(jumps.reshape(-1, d * d), full_matrices=False)
    acts = sizes > 1e-13 * sizes[0]
    sizes, J = sizes[acts], int(acts.sum())
    basis = np.concatenate([[np.eye(d)], rows[acts].reshape(J, d, d)])
    products = dagger(basis)[:, None] @ basis[None]

    # Each quantity below has a first axis, which runs over the real unknowns.
    counts = [1, 1, J, J, J * J, (J + 1) ** 2]
    largest, a, re, im, c, Q = np.split(np.eye(sum(counts)), np.cumsum(counts)[:-1], axis=1)
    c, Q = _hermitian(c, J) / np.maximum.outer(sizes, sizes), _hermitian(Q, J + 1)
    h = np.concatenate([(re + 1j * im)[..., None], c * sizes], axis=2)
    if is_real:
        # The conjugate of an optimum is then one too, and by convexity so is their mean. Leaving
        # out the imaginary parts halves each matrix.
        kept = ~(h.imag.any(axis=(1, 2)) | Q.imag.any(axis=(1, 2)))
        largest, a, h, Q = (each[kept].real for each in (largest, a, h, Q))
    scaled = sizes[:, None] * h
    gauge = np.block([[a[..., None], dagger(scaled[..., :1])], [scaled]])
    beta = np.tensordot(gauge, products, 2).reshape(len(a), -1).astype(complex).view(float)
    signal = np.asarray(system.H, dtype=complex).ravel().view(float)

    # β has 2d² real entries but few independent ones. The solver is given only those.
    _, weights, span = np.linalg.svd(np.vstack([signal, beta]), full_matrices=False)
    span = span[weights > 1e-12 * weights[0]]
    schur = np.block([[Q, dagger(h)], [h, np.zeros((len(a), J, J))]])
    corner = np.diag(np.arange(2 * J + 1) > J)[None].astype(schur.dtype)
    room = largest[..., None] * np.eye(d) - np.tensordot(Q, products, 2)
    schur, corner, room = map(_symmetric, (schur, corner, room))
    # Clarabel takes offset − A·x in each cone.
    A = -np.vstack([span @ beta.T, _packed(schur), _packed(room)])
    offset = np.concatenate([span @ signal, _packed(corner)[:, 0], 0 * _packed(room)[:, 0]])
    positive = [clarabel.PSDTriangleConeT(each.shape[-1]) for each in (schur, room)]
    cones = [clarabel.ZeroConeT(len(span)), *positive]

    return _solve(4 * largest[:, 0], A, offset, cones)


def certified_rate(system: System, sensors: int) -> tuple[float, float]:
    """The same minimum for several sensors, without a solver, and the ‖β‖ of its gauge.

    Every jump annihilates the joint ground state. So whatever a and c are, β = 0 needs
    H|g⟩ + Σ η_j L_j†|g⟩ = 0, and ‖Σ B†B‖ is at least ‖η‖². The shortest such η is thus a lower
    limit. If it makes all of β vanish with a = c = 0, it attains that limit.
    """
    d = len(system.H)

    def on(site: int, operator: Array) -> csc_array:
        return csc_array(
            kron(kron(eye_array(d**site), operator), eye_array(d ** (sensors - site - 1)))
        )

    H = sum(on(site, system.H) for site in range(sensors))
    raisings = [on(site, dagger(jump)) for site in range(sensors) for jump in system.jumps]
    ground = np.eye(1, d**sensors)[0]
    eta = np.linalg.lstsq(np.transpose([up @ ground for up in raisings]), -(H @ ground))[0]
    cancelling = csc_array(sum(share * up for share, up in zip(eta, raisings, strict=True)))
    beta = H + cancelling + cancelling.conj().T
    return 4 * float(np.vdot(eta, eta).real), float(abs(beta).max())


def _solve(cost: Array, A: Array, offset: Array, cones: list[object]) -> float:
    settings = clarabel.DefaultSettings()
    # Identical sensors make the first linear system singular at the default of 1e-8.
    settings.verbose, settings.max_threads, settings.static_regularization_constant = False, 1, 1e-7
    sparse, quadratic = csc_array(A * (abs(A) > 1e-15)), csc_array((len(cost), len(cost)))
    solution = clarabel.DefaultSolver(quadratic, cost, sparse, offset, cones, settings).solve()
    # The claim itself judges the accuracy.
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise ArithmeticError(f"the solver ended as {solution.status}")
    return float(solution.obj_val)


def _hermitian(unknowns: Array, n: int) -> Array:
    """The upper triangle holds the real parts, and the lower the imaginary ones."""
    square = unknowns.reshape(-1, n, n)
    half = np.triu(square, 1) + 1j * np.tril(square, -1)
    return np.asarray(half + dagger(half) + square * np.eye(n))


def _symmetric(matrices: Array) -> Array:
    """Real symmetric matrices with the same eigenvalues as these Hermitian ones."""
    if np.isrealobj(matrices):
        return matrices
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def _packed(matrices: Array) -> Array:
    """Each symmetric matrix as a column, in Clarabel's layout."""
    i, j = np.tril_indices(matrices.shape[-1])
    return np.asarray((matrices[:, i, j] * np.where(i == j, 1, np.sqrt(2))).T)
