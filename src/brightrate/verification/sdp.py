"""The channel-extension bound as a semidefinite program, from H and the jump operators alone."""

import warnings

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from brightrate.verification.plain import Array, System, dagger


def channel_extension_rate(system: System) -> float:
    """min 4‖Σ B_j†B_j‖ over all (a, η, c) with β = 0, where B_j = η_j + Σ c_jk L_k.

    β = H + a + η†L + L†η + L†cL. Write B = h·(1, L). Then Σ B†B is linear in h†h, and grows with
    it, so a variable Q ⪰ h†h can stand in for it. That keeps both matrix inequalities small.
    """
    d = len(system.H)
    # Mixing the jumps by a unitary changes nothing. Orthogonal unit ones suit the solver.
    _, sizes, rows = np.linalg.svd(system.jumps.reshape(-1, d * d), full_matrices=False)
    real = sizes > 1e-13 * sizes[0]
    sizes, J = sizes[real], int(real.sum())
    basis = np.concatenate([[np.eye(d)], rows[real].reshape(J, d, d)])
    products = (dagger(basis)[:, None] @ basis[None]).reshape(-1, d * d).T
    products[abs(products) < 1e-15] = 0

    def combine(coefficients: cp.Expression, terms: Array) -> cp.Expression:
        return csr_array(terms) @ cp.vec(coefficients, order="C")

    def hermitian(n: int) -> cp.Variable:
        return cp.Variable((n, n), hermitian=n > 1)

    a, largest = cp.Variable((1, 1)), cp.Variable()
    eta, Q = cp.Variable((J, 1), complex=True), hermitian(J + 1)
    c = cp.multiply(hermitian(J), 1 / np.maximum.outer(sizes, sizes))
    h = cp.hstack([eta, c @ np.diag(sizes)])
    scaled = np.diag(sizes) @ h
    gauge = cp.bmat([[a, scaled[:, :1].H], [scaled[:, :1], scaled[:, 1:]]])

    # β has d² entries but few independent ones. The solver is given only those.
    span = np.column_stack([system.H.ravel(), products])
    left, weights, _ = np.linalg.svd(span, full_matrices=False)
    independent = dagger(left[:, weights > 1e-12 * weights[0]])
    beta = independent @ system.H.ravel() + combine(gauge, independent @ products)

    alpha = cp.reshape(combine(Q, products), (d, d), order="C")
    constraints = [
        beta == 0,
        cp.bmat([[Q, h.H], [h, np.eye(J)]]) >> 0,
        alpha << largest * np.eye(d),
    ]
    problem = cp.Problem(cp.Minimize(4 * largest), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # the claim itself judges the accuracy
            # Identical sensors make the first linear system singular at the default of 1e-8.
            problem.solve(solver=cp.CLARABEL, max_threads=1, static_regularization_constant=1e-7)
    except cp.SolverError as error:
        raise ArithmeticError(str(error)) from None
    return float(problem.value)
