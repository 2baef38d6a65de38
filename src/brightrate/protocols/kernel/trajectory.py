"""Whole trajectories: the loop over steps, with a random generator in each lane."""

import numpy as np
from numba import cfunc, types

from brightrate.protocols.kernel import compiler
from brightrate.protocols.kernel.controls import gather
from brightrate.protocols.kernel.lanes import (
    NARROW,
    WIDE,
    Block,
    Lanes,
    Pointer,
    as_float,
    block,
    constant,
    inline,
    load,
    numbers,
    offset,
    store,
    wide_block,
)
from brightrate.protocols.kernel.qfi import quantum_fisher_information
from brightrate.protocols.kernel.step import density_matrix, measure, normalise, relax
from brightrate.protocols.kernel.table import CONTROLS, SPARE, TABLE_ROWS

# Every formula of a step divides by the trace, so normalising less often changes only the
# rounding. A step at most doubles the trace, which keeps it far from overflow.
NORMALISE_EVERY = 64
TWO = 0x4000000000000000  # the bits of 2.0


def specialise(modes: int) -> object:
    """Compile the entry point that `driver.Kernel.run` calls."""
    size, real, count = modes + 1, types.CPointer(types.float64), types.int64
    stops_and_seeds = types.CPointer(types.int64), types.CPointer(types.uint64)

    def kernel(
        table: Pointer,
        stops: Pointer,
        seeds: Pointer,
        out: Pointer,
        n_stops: int,
        width: int,
        scripted: int,
        controlled: int,
    ) -> None:
        rho, sigma = wide_block(size), wide_block(size)
        for first in range(0, width, WIDE):
            seed, column = offset(seeds, first), offset(out, first)
            follow(rho, sigma, table, stops, seed, column, n_stops, width, scripted, controlled)

    signature = types.void(real, *stops_and_seeds, real, count, count, count, count)
    return cfunc(signature, error_model="numpy")(kernel)


def rehearse(code: bytes, modes: int) -> None:
    """Take one step with the compiled code."""
    table, out = np.ones(TABLE_ROWS * (modes**2 + SPARE)), np.empty((2 + CONTROLS) * WIDE)
    arrays = table, np.ones(1, dtype=np.int64), np.zeros(4 * WIDE, dtype=np.uint64), out
    compiler.link(code)(*(array.ctypes.data for array in arrays), 1, WIDE, False, True)


@inline
def follow(
    rho: Block,
    sigma: Block,
    table: Pointer,
    stops: Pointer,
    seeds: Pointer,
    out: Pointer,
    n_stops: int,
    width: int,
    scripted: int,
    controlled: int,
) -> None:
    """Run WIDE trajectories from the ground state. Rows of `seeds` and `out` are `width` long.

    At each stop `out` gets a row of F, and if `controlled` one for each control. The likelihood
    comes last.

    A step is quickest if its state fits in the registers, so NARROW trajectories take theirs at a
    time. A QFI is one long chain of dependent operations, so all of them take that together.
    """
    k = len(rho) - 1
    for i in range(k + 1):
        for j in range(i + 1):
            rho[i, j] = sigma[i, j] = constant(rho, 0.0)
    rho[k, k] = constant(rho, 1.0)
    final, d_final = wide_block(rho), wide_block(rho)
    # The record's information and the likelihood, in the first two elements.
    sums = wide_block(2)
    sums[0], sums[1] = constant(rho, 0.0), constant(rho, 1.0)
    luck, rows = wide_block(CONTROLS), 1 + CONTROLS if controlled else 1
    for i in range(CONTROLS):
        luck[i] = constant(rho, 0.0)

    step = 0
    for stop in range(n_stops):
        while step < stops[stop]:
            end = min(stops[stop], step + NORMALISE_EVERY)
            for lane in range(0, WIDE, NARROW):
                own = offset(seeds, lane)
                # Each call becomes a loop of its own, so the plain one pays nothing for the other.
                if controlled:
                    advance(rho, sigma, sums, luck, lane, table, own, width, step, end, scripted, 1)
                else:
                    advance(rho, sigma, sums, luck, lane, table, own, width, step, end, scripted, 0)
            step = end
            if scripted:
                sums[1] *= rho[k, k]
            normalise(rho, sigma)
        excited = density_matrix(rho, table, final)
        density_matrix(sigma, table, d_final)
        F = sums[0] + quantum_fisher_information(final, d_final, excited)
        store(out, stop * rows * width, F)
        for i in range(1, rows):
            store(out, (stop * rows + i) * width, luck[i - 1])
    store(out, n_stops * rows * width, sums[1])


@inline
def advance(
    all_rho: Block,
    all_sigma: Block,
    sums: Block,
    all_luck: Block,
    lane: int,
    table: Pointer,
    seeds: Pointer,
    width: int,
    start: int,
    end: int,
    scripted: int,
    controlled: int,
) -> None:
    """Take these steps for the NARROW trajectories from `lane` on. `seeds` moves on with them."""
    rho, sigma, count = block(all_rho), block(all_rho), len(all_rho) * (len(all_rho) + 1) // 2
    for i in range(count):
        rho[i], sigma[i] = (
            load(numbers(all_rho), i * WIDE + lane),
            load(numbers(all_sigma), i * WIDE + lane),
        )
    record, luck = load(numbers(sums), lane), block(CONTROLS)
    for i in range(CONTROLS if controlled else 0):
        luck[i] = load(numbers(all_luck), i * WIDE + lane)
    a, b, c = load(seeds, 0), load(seeds, width), load(seeds, 2 * width)
    for n in range(start, end):
        word, a, b, c = sfc64(a, b, c, n)
        draw = uniform(word)
        if scripted:
            # A draw of −2 or +2 is beyond any probability, and so forces the outcome.
            draw = 0.0 - as_float(load(seeds, 3 * width) >> n << 63 | TWO)
        relax(rho, sigma, table)
        if controlled:
            gather(rho, sigma, table, draw, luck)
        record += measure(rho, sigma, table, draw)
    store(seeds, 0, a)
    store(seeds, width, b)
    store(seeds, 2 * width, c)
    store(numbers(sums), lane, record)
    for i in range(CONTROLS if controlled else 0):
        store(numbers(all_luck), i * WIDE + lane, luck[i])
    for i in range(count):
        store(numbers(all_rho), i * WIDE + lane, rho[i])
        store(numbers(all_sigma), i * WIDE + lane, sigma[i])


@inline
def sfc64(a: Lanes, b: Lanes, c: Lanes, counter: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """One output and the next state of the generator that NumPy calls SFC64."""
    word = a + b + counter
    return word, b ^ b >> 11, c + (c << 3), (c << 24 | c >> 40) + word


@inline
def uniform(word: Lanes) -> Lanes:
    """The top 52 bits as a number in [−1, 1)."""
    return as_float(word >> 12 | TWO) - 3.0
