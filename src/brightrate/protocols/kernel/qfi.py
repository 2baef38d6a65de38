"""The quantum Fisher information of a state and its derivative, by Jacobi rotations.

Jacobi's method has no branches within a sweep, so it runs in lanes. It also finds the small
eigenvalues of a nearly pure state to high relative accuracy, and the QFI divides by them.
"""

import math

from brightrate.protocols.kernel.lanes import Block, Lanes, any_above, constant, inline, maximum

EPS = 2.0**-52
TINY = 1e-70  # keeps a divisor from zero, and has a fourth power that does not underflow
TAN_22_5 = math.sqrt(2) - 1
MAX_SWEEPS = 30

Index = tuple[int, int]


@inline
def quantum_fisher_information(rho: Block, sigma: Block, excited: Lanes) -> Lanes:
    """Σ 2 σ_ij²/(λ_i + λ_j) in the eigenbasis of ρ. Overwrites both matrices."""
    n = len(rho)
    # The state's rounding error scales with its excited part, and so does the floor under λ.
    floor = EPS * excited + TINY
    for _ in range(MAX_SWEEPS):
        for p in range(n - 1, 0, -1):
            for q in range(p):
                rotate(rho, sigma, p, q)
        if is_diagonal(rho, floor):
            break

    total = constant(rho, 0.0)
    for i in range(n):
        rho[i, i] = maximum(rho[i, i], floor)
        total += sigma[i, i] * sigma[i, i] / rho[i, i]
        for j in range(i):
            total += 4.0 * sigma[i, j] * sigma[i, j] / (rho[i, i] + rho[j, j])
    return total


@inline
def is_diagonal(rho: Block, floor: Lanes) -> bool:
    worst = constant(rho, 0.0)
    for i in range(len(rho)):
        for j in range(i):
            allowed = 1e-24 * abs(rho[i, i] * rho[j, j]) + floor * floor
            worst = maximum(worst, rho[i, j] * rho[i, j] - allowed)
    return not any_above(worst, 0.0)


@inline
def rotate(rho: Block, sigma: Block, p: int, q: int) -> None:
    """Turn both matrices in the plane p > q, by nearly the smaller angle θ that clears ρ_pq.

    The exact θ takes two square roots, which cost more than all the rest. A ratio for tan(θ/2),
    right to third order at small angles and at 45°, still gives an exact rotation.
    """
    gap, off = rho[p, p] - rho[q, q], 2.0 * rho[p, q]
    size = abs(gap) + TINY
    blend = size + 1.25 * TAN_22_5 * abs(off)
    top, bottom = off * math.copysign(blend, gap), 4.0 * size * blend + 1.25 * off * off
    norm = 1.0 / (bottom * bottom + top * top)
    c, s = (bottom * bottom - top * top) * norm, 2.0 * top * bottom * norm

    turn_corner(rho, p, q, c, s)
    turn_corner(sigma, p, q, c, s)
    for r in range(q):
        turn(rho, sigma, (p, r), (q, r), c, s)
    for r in range(q + 1, p):
        turn(rho, sigma, (p, r), (r, q), c, s)
    for r in range(p + 1, len(rho)):
        turn(rho, sigma, (r, p), (r, q), c, s)


@inline
def turn_corner(matrix: Block, p: int, q: int, c: Lanes, s: Lanes) -> None:
    pp, pq, qq = matrix[p, p], matrix[p, q], matrix[q, q]
    shift = s * (2.0 * c * pq - s * (pp - qq))
    matrix[p, p], matrix[q, q] = pp + shift, qq - shift
    matrix[p, q] = (c * c - s * s) * pq - c * s * (pp - qq)


@inline
def turn(rho: Block, sigma: Block, x: Index, y: Index, c: Lanes, s: Lanes) -> None:
    rho[x], rho[y] = c * rho[x] + s * rho[y], c * rho[y] - s * rho[x]
    sigma[x], sigma[y] = c * sigma[x] + s * sigma[y], c * sigma[y] - s * sigma[x]
