"""The step of a real device's monitor: draw a reading, and apply that reading's linear map.

`devices.conditional` builds the maps, and so has all the physics. The lanes here are neighbouring
entries of one state, since each record takes another map.

A state has two rows: the chances of reading +1 and −1 followed by ρ, and then their derivatives.
"""

import math

import numpy as np
from numba import cfunc, types

from brightrate.protocols.kernel.compiler import CHANCES, READINGS_PROTOTYPE, link, state_size
from brightrate.protocols.kernel.lanes import NARROW, Pointer, inline, integers, load, offset, store

# Records that take turns. A step is a chain of dependent operations, and the CPU overlaps theirs.
GROUP = 16
TINY = 1e-300  # keeps a divisor from zero where a reading is certain


def specialise(n: int, smoothing: int) -> object:
    """Compile for n numbers in ρ, and so many readings in a correction. Short loops then unroll."""
    height = state_size(n)

    def advance(
        maps: Pointer, states: Pointer, F_record: Pointer, draws: Pointer, sizes: Pointer
    ) -> None:
        """Take `steps` steps of some records. Each reading takes the place of its draw.

        `states` and `F_record` are [slot, record]. A step reads one slot and fills the next, in a
        circle. `draws` is [step, record] with rows `stride` apart. Earlier readings lie before it.
        """
        steps, records, stride = sizes[0], sizes[1], sizes[2]
        first_slot, slots, pending = sizes[3], sizes[4], sizes[5]
        chosen = integers(GROUP)
        for first in range(0, records, GROUP):
            slot, count = first_slot, min(GROUP, records - first)
            for step in range(steps):
                following = slot + 1 if slot + 1 < slots else 0
                old, new = slot * records + first, following * records + first
                # All draw before any is updated, so that no update waits for its choice of map.
                for k in range(count):
                    state = offset(states, (old + k) * 2 * height)
                    draw = offset(draws, step * stride + first + k)
                    # No branch, since the CPU would guess half of the readings wrong.
                    draw[0] = reading = -math.copysign(1.0, draw[0] - state[0])
                    due = 0.0
                    for age in range(smoothing):
                        due += draw[-(pending + age) * stride]
                    chosen[k] = int(2 * (due + smoothing) + (1 - reading) / 2)
                    gained = state[height] ** 2 / (abs(state[0] * state[1]) + TINY)
                    F_record[new + k] = F_record[old + k] + gained
                for k in range(count):
                    state, result = (
                        offset(states, (old + k) * 2 * height),
                        offset(states, (new + k) * 2 * height),
                    )
                    matrix = offset(maps, chosen[k] * 2 * n * height)
                    update(state, matrix, result, chosen[k] & 1, n, height)
                slot = following

    real = types.CPointer(types.float64)
    signature = types.void(real, real, real, real, types.CPointer(types.int64))
    return cfunc(signature, error_model="numpy")(advance)


def rehearse(code: bytes, n: int, smoothing: int) -> None:
    """One step of one record, which reads −1. Its correction is the first of the maps' pairs."""
    height, draws = state_size(n), np.full(smoothing, -1.0)
    draws[-1] = np.inf
    sizes = np.array([1, 1, 1, 0, 2, 0], dtype=np.int64)
    arrays = np.ones(4 * n * height), np.ones(4 * height), np.zeros(2), draws[-1:], sizes
    link(code, READINGS_PROTOTYPE)(*(array.ctypes.data for array in arrays))


@inline
def update(
    state: Pointer, matrix: Pointer, result: Pointer, is_minus: int, n: int, height: int
) -> None:
    """ρ → Mρ/p, and σ → (Mσ + M'ρ − Mρ p'/p)/p. `matrix` holds the columns of M, then of M'."""
    inverse = 1 / state[is_minus]
    score = state[height + is_minus] * inverse
    rho, sigma = offset(state, CHANCES), offset(state, height + CHANCES)
    for row in range(0, height, NARROW):
        M, dM = offset(matrix, row), offset(matrix, n * height + row)
        moved, carried, gained = load(M, 0) * rho[0], load(M, 0) * sigma[0], load(dM, 0) * rho[0]
        for j in range(1, n):
            moved += load(M, j * height) * rho[j]
            carried += load(M, j * height) * sigma[j]
            gained += load(dM, j * height) * rho[j]
        store(result, row, moved * inverse)
        store(result, height + row, (carried + gained - score * moved) * inverse)
