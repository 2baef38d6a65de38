"""The state of a monitored sensor, given its record: the maps that the compiled step applies.

A state is kept as it is just before a meter, with the chances of that meter's readings. Derivatives
are with respect to θ in the user's own unit.
"""

import numpy as np

from brightrate.common.arrays import Complexes, Floats
from brightrate.lab.devices.dynamics import dagger, unflatten
from brightrate.lab.devices.monitor import Monitor
from brightrate.protocols.kernel.compiler import CHANCES, load_readings, state_size

# A correction that comes within this share of a cycle after a meter comes at once.
AT_ONCE = 1e-9
# A sum of two eigenvalues of ρ below this is rounding, and adds nothing to the QFI.
EMPTY = 1e-14
CACHE_LINE = 64


class Filter:
    """One device's monitor at one setting. The monitor and `cycle` have R as their unit of time."""

    def __init__(self, monitor: Monitor, R: float, phi: float, gain: float, cycle: float) -> None:
        self._dynamics = monitor.dynamics
        self.pending, self.smoothing = monitor.pending(cycle), monitor.smoothing
        self.is_delayed = monitor.delay > 0
        self.levels = len(self._dynamics.kept)
        self._basis = _coordinates(self._dynamics.states, self._dynamics.is_real)
        self._n = n = len(self._basis)
        self._elements = unflatten(self._basis)
        self._advance, self._height = load_readings(n, self.smoothing), state_size(n)

        def on_both(value: Floats, derivative: Floats | float = 0.0) -> Floats:
            """A map of ρ, as one of ρ and its derivative together."""
            M, dM = (
                self._basis @ x @ self._basis.T for x in np.broadcast_arrays(value, derivative)
            )
            return np.block([[M, 0 * M], [R * dM, M]])

        # A correction turns by the sum of the readings that are due. Early on, some are lacking.
        sums = np.arange(-self.smoothing, self.smoothing + 1)
        self._turns = on_both(monitor.turns(gain * phi * sums / self.smoothing))
        self._meters = on_both(monitor.meters(np.array([phi]))[0])
        before, after = on_both(*monitor.free(np.array([cycle]), self.pending)[:, :, 0])
        self._is_at_once = monitor.lag(np.array(cycle), self.pending) <= AT_ONCE * cycle

        chances = self._basis @ self._dynamics.trace @ self._meters[:, :n, :n]
        to_row = np.vstack([chances, np.eye(self._height - CHANCES, n)])
        cycles = (after @ self._turns @ before)[:, None] @ self._meters
        maps = to_row @ np.stack([cycles[..., :n, :n], cycles[..., n:, :n]], axis=2)
        self._maps = _aligned(maps.swapaxes(-1, -2))
        ground = np.append(self._basis @ self._dynamics.ground, np.zeros(n))
        starts = np.reshape([ground, after @ before @ ground], (2, 2, n))
        self.ground, self.after_free_step = starts @ to_row.T

    @property
    def memory(self) -> int:
        """How many earlier readings a step looks at."""
        return self.pending + self.smoothing - 1

    def start(self, state: Floats, records: int, slots: int = 2) -> tuple[Floats, Floats]:
        """Room for the states and the F_record [slot, record] of records that begin so."""
        states = _aligned(np.broadcast_to(state, (slots, records, 2, self._height)))
        return states, np.zeros((slots, records))

    def advance(self, states: Floats, F_record: Floats, draws: Floats, slot: int = 0) -> None:
        """Turn uniform draws [step, record] into readings, from the states in this slot on.

        The first `memory` rows are the readings before, or 0 where there were none.
        """
        slots, records = F_record.shape
        new = draws[self.memory :]
        sizes = [len(new), records, draws.strides[0] // draws.itemsize, slot, slots, self.pending]
        arrays = self._maps, states, F_record, new, np.array(sizes, dtype=np.int64)
        self._advance(*(array.ctypes.data for array in arrays))

    def density_matrices(self, states: Floats, readings: Floats, due: np.ndarray) -> Complexes:
        """Over all levels, at the end of the cycles that gave these readings and these sums due."""
        both = self._measured(states, readings)
        for total in np.unique(due) if self._is_at_once else ():
            both[due == total] @= self._turns[int(total) + self.smoothing].T
        kept = self._dynamics.kept
        elements = kept @ self._elements @ dagger(kept)
        return np.tensordot(both[:, : self._n], elements, 1)

    def qfi(self, states: Floats, readings: Floats) -> Floats:
        """Σ 2|σ_ij|²/(λ_i + λ_j) after these readings. A correction would not change it."""
        elements = self._elements.real if self._dynamics.is_real else self._elements
        both = self._measured(states, readings).reshape(-1, 2, self._n).swapaxes(0, 1)
        rho, sigma = np.tensordot(both, elements, 1)
        values, vectors = np.linalg.eigh(rho)
        sums = values[:, :, None] + values[:, None, :]
        terms = abs(dagger(vectors) @ sigma @ vectors) ** 2 / np.where(sums > EMPTY, sums, np.inf)
        return np.asarray(2 * terms.sum(axis=(1, 2)))

    def _measured(self, states: Floats, readings: Floats) -> Floats:
        """ρ and its derivative, just after the meter."""
        n = self._n
        plus, minus = states[..., CHANCES : CHANCES + n].reshape(-1, 2 * n) @ self._meters.swapaxes(
            1, 2
        )
        both = np.where(readings[:, None] > 0, plus, minus)
        p, slope = chance_of(states, readings)
        both[:, n:] -= (slope / p)[:, None] * both[:, :n]
        return np.asarray(both / p[:, None])


def chance_of(states: Floats, readings: Floats) -> tuple[Floats, Floats]:
    """p and p' of the reading that came after each state."""
    p, slope = np.where(readings > 0, states.T[0], states.T[1])
    return p, slope


def _coordinates(d: int, is_real: bool) -> Floats:
    """Orthonormal rows that span the flattened states. Real ones need little more than half."""
    every = np.eye(d * d).reshape(d, d, d * d)
    if not is_real:
        return every.reshape(d * d, d * d)
    symmetric = (every + every.swapaxes(0, 1))[np.triu_indices(d)]
    return np.asarray(symmetric / np.linalg.norm(symmetric, axis=1, keepdims=True))


def _aligned(values: Floats) -> Floats:
    """A copy that begins a cache line, so that no vector of it straddles two."""
    room = np.empty(values.size + CACHE_LINE // values.itemsize)
    first = -room.ctypes.data % CACHE_LINE // room.itemsize
    copy = room[first : first + values.size].reshape(values.shape)
    copy[...] = values
    return copy
