"""One step of a trajectory: the exact free channel, then one weak measurement. O(k²) each.

The state ρ and its derivative σ are real symmetric (k+1)×(k+1) blocks. Indices below k are the
modes, row k holds their coherences with the ground state, and the corner holds the trace.
Each mode index carries a factor b_i, so that every overlap with the bright state is a plain sum.

Multiplications set the speed, so constant factors wait until they can join another: the trace is
stored over 2 sin φ, and between steps the coherences over cos(φ/2). `table` makes up for both.
"""

from brightrate.protocols.kernel.lanes import (
    Block,
    Lanes,
    Pointer,
    block,
    constant,
    flip,
    inline,
    offset,
)
from brightrate.protocols.kernel.table import (
    DECAY,
    DECAY_PAIR,
    DEPLETE,
    DRAIN,
    DRIVE,
    FEED,
    LIFT,
    METER,
    PER_WEIGHT,
    SHRINK,
    SPARE,
    UNSCALE,
)


@inline
def row(table: Pointer, name: int, k: int) -> Pointer:
    return offset(table, name * (k * k + SPARE))


@inline
def relax(rho: Block, sigma: Block, table: Pointer) -> None:
    """(ρ, σ) → (N ρ, N σ + N' ρ), for the free channel N and its derivative N'."""
    k = len(rho) - 1
    decay, decay_pair = row(table, DECAY, k), row(table, DECAY_PAIR, k)
    drive, feed = row(table, DRIVE, k), row(table, FEED, k)
    drain, deplete = row(table, DRAIN, k), row(table, DEPLETE, k)

    for i in range(k):
        coherence = decay[i] * sigma[k, i] + drive[i] * rho[k, k] - deplete[i * k + i] * rho[i, i]
        for j in range(i):
            coherence = coherence - deplete[i * k + j] * rho[j, j] - drain[i * k + j] * rho[i, j]
        for j in range(i + 1, k):
            coherence = coherence - deplete[i * k + j] * rho[j, j] - drain[i * k + j] * rho[j, i]
        sigma[k, i] = coherence
    for i in range(k):
        for j in range(i):
            fed = feed[i * k + j] * rho[k, i] + feed[j * k + i] * rho[k, j]
            sigma[i, j] = decay_pair[i * k + j] * sigma[i, j] + fed
            rho[i, j] *= decay_pair[i * k + j]
        sigma[i, i] = decay_pair[i * k + i] * sigma[i, i] + 2.0 * feed[i * k + i] * rho[k, i]
        rho[i, i] *= decay_pair[i * k + i]
    for i in range(k):
        rho[k, i] *= decay[i]


@inline
def measure(rho: Block, sigma: Block, table: Pointer, draw: Lanes) -> Lanes:
    """Read one meter, with `draw` uniform in [−1, 1), and return its Fisher information.

    The outcome r = ±1 has the probability (1 + r x)/2, with x = sin φ ⟨X_b⟩.
    """
    k = len(rho) - 1
    z, dz, trace = bright_coherence(rho), bright_coherence(sigma), rho[k, k]
    outcome, slope = z - draw * trace, dz * trace - z * sigma[k, k]
    information = slope * slope / (trace * trace * (trace * trace - z * z))
    kick(rho, z, outcome, table)
    kick(sigma, dz, outcome, table)
    return information


@inline
def bright_coherence(state: Block) -> Lanes:
    """⟨b|state|g⟩."""
    k, total = len(state) - 1, constant(state, -0.0)
    for i in range(k):
        total += state[k, i]
    return total


@inline
def kick(state: Block, z: Lanes, outcome: Lanes, table: Pointer) -> None:
    """state → 2 K state K, where √2 K = 1 + α P_gb + β X_b and β has the sign of `outcome`."""
    k = len(state) - 1
    meter, per_weight = row(table, METER, k), row(table, PER_WEIGHT, k)
    lift, shrink = row(table, LIFT, k), row(table, SHRINK, k)

    v, ground, bright = block(state), state[k, k], constant(state, -0.0)
    for i in range(k):
        overlap = state[i, 0]
        for j in range(1, i + 1):
            overlap += state[i, j]
        for j in range(i + 1, k):
            overlap += state[j, i]
        v[i] = overlap
        bright += overlap
        ground -= per_weight[i] * state[i, i]

    seen, cot, tan = flip(z, outcome), flip(meter[4], outcome), flip(meter[5], outcome)
    to_excited = seen - meter[1] * ground + meter[0] * bright
    to_coherence = bright + meter[2] * ground - meter[3] * seen
    state[k, k] += seen
    for i in range(k):
        overlap, coherence = v[i], state[k, i]
        state[k, i] = coherence + tan * (overlap + shrink[i] * to_coherence)
        v[i] = overlap - cot * coherence + lift[i] * to_excited
        for j in range(i):
            state[i, j] = state[i, j] + shrink[i] * v[j] + shrink[j] * v[i]
        state[i, i] += 2.0 * shrink[i] * v[i]


@inline
def normalise(rho: Block, sigma: Block) -> None:
    """ρ → ρ/Tr ρ, and σ to the derivative of that quotient."""
    k = len(rho) - 1
    scale = 1.0 / rho[k, k]
    score = scale * sigma[k, k]
    for i in range(k + 1):
        for j in range(i + 1):
            sigma[i, j] = scale * (sigma[i, j] - score * rho[i, j])
            rho[i, j] *= scale


@inline
def density_matrix(state: Block, table: Pointer, plain: Block) -> Lanes:
    """Write the state as an ordinary matrix, and return its excited population."""
    k, excited = len(state) - 1, constant(state, -0.0)
    unscale, rest = row(table, UNSCALE, k), row(table, METER, k)[6]
    for i in range(k):
        for j in range(i + 1):
            plain[i, j] = unscale[i] * unscale[j] * state[i, j]
        plain[k, i] = rest * unscale[i] * state[k, i]
        excited += plain[i, i]
    plain[k, k] = state[k, k] - excited
    return excited
