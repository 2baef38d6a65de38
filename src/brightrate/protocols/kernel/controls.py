"""Sums over a trajectory whose mean is exactly 0, and which measure the luck of its readings.

A reading r = ±1 has the mean x. So for any function w of the state before the meter, (r − x)·w has
the mean 0. F scatters mostly as such sums do, and `protocols.controlled` takes that part out.

The w below were picked from about a hundred products of the state's simplest observables, for the
variance that they remove over models of one to four modes. Any other w would be unbiased too.
"""

from brightrate.protocols.kernel.lanes import Block, Lanes, Pointer, constant, flip, inline
from brightrate.protocols.kernel.step import bright_coherence, row
from brightrate.protocols.kernel.table import PER_WEIGHT, RESPONSE, SCALES


@inline
def gather(rho: Block, sigma: Block, table: Pointer, draw: Lanes, sums: Block) -> None:
    """Add the terms of the meter that `measure` is about to read with this draw."""
    k = len(rho) - 1
    response, fade, per_R = (
        row(table, RESPONSE, k),
        row(table, SCALES, k)[0],
        row(table, SCALES, k)[1],
    )
    bright, trace = bright_coherence(rho), rho[k, k]
    slow, d_slow = constant(rho, -0.0), constant(rho, -0.0)
    ground, d_ground = trace, sigma[k, k]
    per_weight = row(table, PER_WEIGHT, k)
    for i in range(k):
        slow += response[i] * rho[k, i]
        d_slow += response[i] * sigma[k, i]
        ground -= per_weight[i] * rho[i, i]
        d_ground -= per_weight[i] * sigma[i, i]

    # Of the normalised state, up to constants: z = ⟨b|ρ|g⟩, which as it is stored is x itself,
    # u = ⟨s★|ρ|g⟩, and the derivatives of those and of ⟨g|ρ|g⟩, in units of R.
    scale = 1.0 / trace
    z, u = scale * bright, scale * slow
    d_scale, score = per_R * scale, scale * sigma[k, k]
    dz = d_scale * (bright_coherence(sigma) - score * bright)
    du = d_scale * (d_slow - score * slow)
    dg = d_scale * (d_ground - score * ground)
    luck = flip(constant(rho, 1.0), bright - draw * trace) - z

    both = dz * du
    add(sums, 0, luck * z, fade)
    add(sums, 2, luck * z * both, fade)
    add(sums, 4, luck * u * du, fade)
    add(sums, 6, luck * dg * both, fade)


@inline
def add(sums: Block, at: int, term: Lanes, fade: float) -> None:
    """Each term goes into two sums. The second forgets as the slowest mode does, and so follows the
    last readings, on which the final QFI depends."""
    sums[at] += term
    sums[at + 1] = fade * sums[at + 1] + term
