"""A plain simulator: full complex density matrices, in the basis that the user gave.

It shares no code with `protocols` and knows nothing of the canonical form. That is what makes
their agreement mean something. Level 0 is the ground state. A state is the pair (ρ, ∂ρ/∂θ) at
θ = 0, as an array of shape (..., 2, d, d).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A trace changes by less than a factor of 2 in a step, so this many cannot overflow.
UNNORMALISED_STEPS = 100


def expm(matrix: Array) -> Array:
    from scipy import linalg  # slow to import, and many claims use only the rest of this module

    return np.asarray(linalg.expm(matrix))


def dagger(matrix: Array) -> Array:
    return matrix.conj().swapaxes(-1, -2)


def trace(matrix: Array) -> Array:
    return np.asarray(np.trace(matrix, axis1=-2, axis2=-1).real)


def raising(vector: Array) -> Array:
    """|v⟩⟨g| for a vector v of the excited manifold."""
    matrix = np.zeros((len(vector) + 1,) * 2, dtype=complex)
    matrix[1:, 0] = vector
    return matrix


@dataclass(frozen=True)
class System:
    """dρ/dt = −iθ[H, ρ] + Σ D[L]ρ."""

    H: Array
    jumps: Array

    @classmethod
    def of(cls, bright: Array, channels: Array) -> Self:
        up = raising(bright)
        return cls(0.5j * (up - dagger(up)), dagger(np.array([raising(row) for row in channels])))

    def copies(self, n: int) -> Self:
        """n sensors that feel one signal and relax independently."""

        def on(site: int, operator: Array) -> Array:
            factors = [operator if i == site else np.eye(len(self.H)) for i in range(n)]
            return reduce(np.kron, factors)

        jumps = [on(site, jump) for site in range(n) for jump in self.jumps]
        return type(self)(np.sum([on(site, self.H) for site in range(n)], axis=0), np.array(jumps))

    @cached_property
    def dissipator(self) -> Array:
        """Σ D[L], acting on a matrix that is flattened row by row."""
        one, G = np.eye(len(self.H)), np.sum(dagger(self.jumps) @ self.jumps, axis=0)
        refill = sum(np.kron(jump, jump.conj()) for jump in self.jumps)
        return np.asarray(refill - (np.kron(G, one) + np.kron(one, G.T)) / 2)

    @cached_property
    def generator(self) -> Array:
        """The master equation and its θ derivative, acting on a flattened state."""
        one = np.eye(len(self.H))
        signal = -1j * (np.kron(self.H, one) - np.kron(one, self.H.T))
        return np.block([[self.dissipator, np.zeros_like(signal)], [signal, self.dissipator]])

    def ground(self) -> Array:
        state = np.zeros((2, *self.H.shape), dtype=complex)
        state[0, 0, 0] = 1
        return state

    def channel(self, t: float) -> Array:
        return np.asarray(expm(self.generator * t))

    def decay(self, vector: Array, t: float) -> tuple[float, float]:
        """From an excited pure state: the excited population at t, and its integral up to t."""
        d, up = len(self.H), raising(vector)
        excited = np.diag(np.arange(d) > 0).ravel()
        with_integral = np.pad(np.vstack([self.dissipator, excited]), ((0, 0), (0, 1)))
        end = expm(with_integral * t) @ np.append((up @ dagger(up)).ravel(), 0)
        return float((excited @ end[:-1]).real), float(end[-1].real)


def apply(superoperator: Array, states: Array) -> Array:
    flat = states.reshape(-1, len(superoperator))
    return np.asarray((flat @ superoperator.T).reshape(states.shape))


def sld(state: Array) -> Array:
    """The symmetric logarithmic derivative L, from ρL + Lρ = 2 ∂ρ on the support of ρ."""
    values, vectors = np.linalg.eigh(state[..., 0, :, :])
    sums = values[..., :, None] + values[..., None, :]
    turned = dagger(vectors) @ state[..., 1, :, :] @ vectors
    solved = 2 * turned / np.where(sums > 1e-14, sums, np.inf)
    return np.asarray(vectors @ solved @ dagger(vectors))


def qfi(state: Array) -> Array:
    return trace(state[..., 1, :, :] @ sld(state))


def kraus(v: Array, phi: float) -> Array:
    """K_+ and K_−: the weak measurement of the coherence between g and v."""
    X = raising(v) + dagger(raising(v))
    rest = np.eye(len(X)) - X @ X
    even, odd = rest + np.cos(phi / 2) * X @ X, np.sin(phi / 2) * X
    return np.array([(even + r * odd) / np.sqrt(2) for r in (1, -1)])


def feedback(v: Array, phi: float) -> Array:
    """V_+ and V_−."""
    Y = 1j * (raising(v) - dagger(raising(v)))
    return np.array([expm(0.5j * r * phi * Y) for r in (1, -1)])


def measure(operators: Array, state: Array) -> tuple[Array, Array, Array]:
    """Each outcome's probability, its derivative and the normalised state, on a new first axis."""
    K = operators.reshape(len(operators), *(1,) * (state.ndim - 2), *operators.shape[1:])
    raw = K @ state @ dagger(K)
    p, dp = np.moveaxis(trace(raw), -1, 0)
    after = raw / p[..., None, None, None]
    after[..., 1, :, :] -= (dp / p)[..., None, None] * after[..., 0, :, :]
    return p, dp, after


def branches(system: System, operators: Array, dt: float, steps: int) -> tuple[Array, Array, Array]:
    """Every measurement record: its probability, its summed outcome information, its state."""
    channel = system.channel(dt)
    states, probability, record = system.ground()[None], np.ones(1), np.zeros(1)
    for _ in range(steps):
        p, dp, after = measure(operators, apply(channel, states))
        record = np.tile(record + np.sum(dp**2 / p, axis=0), len(operators))
        states, probability = after.reshape(-1, *states.shape[1:]), (probability * p).ravel()
    return probability, record, states


def follow(system: System, meters: Array, dt: float, draws: Array, stops: Sequence[int]) -> Array:
    """[F or the record's part, stop, record] of single records, each with its own pair of meters.

    Meter n of a record gives its first outcome if draws[n, record] is below that one's chance.
    """
    channel, d = system.channel(dt).T, len(system.H)
    records, states = np.arange(len(meters)), np.repeat(system.ground()[None], len(meters), axis=0)
    # Every step costs the same few calls, so all that can be is done before or after the loop.
    effects = dagger(meters[:, 0]) @ meters[:, 0], np.broadcast_to(np.eye(d), (len(meters), d, d))
    probes = np.stack(effects, axis=-1).conj().reshape(len(meters), -1, 2)
    # The states are normalised only now and then, and the factor keeps their traces near 1.
    pairs = np.sqrt(2) * np.stack([meters, dagger(meters)])[..., None, :, :]
    record, totals = np.zeros(len(meters)), []
    for block in np.split(draws, stops)[:-1]:
        for stretch in np.split(block, range(UNNORMALISED_STEPS, len(block), UNNORMALISED_STEPS)):
            # [step, record, ρ or ∂ρ, the trace with the first outcome's effect or with 1]
            traces = np.empty((len(stretch), len(meters), 2, 2), dtype=complex)
            weight, norm = traces.real[:, :, 0, 0], traces.real[:, :, 0, 1]
            for step, draw in enumerate(stretch):
                flat = states.reshape(len(meters), -1) @ channel
                np.matmul(flat.reshape(len(meters), 2, -1), probes, out=traces[step])
                K, K_dagger = pairs[:, records, (draw * norm[step] >= weight[step]).view(np.int8)]
                states = K @ flat.reshape(states.shape) @ K_dagger
            d_weight, d_norm = traces.real[:, :, 1, 0], traces.real[:, :, 1, 1]
            p = weight / norm
            record += np.sum(((d_weight - p * d_norm) / norm) ** 2 / (p * (1 - p)), axis=0)
            states /= trace(states[:, 0])[:, None, None, None]
            states[:, 1] -= trace(states[:, 1])[:, None, None] * states[:, 0]
        totals.append([record + qfi(states), record.copy()])
    return np.swapaxes(totals, 0, 1)


def realigned(system: System, operators: Array, dt: float, stops: Sequence[int]) -> Array:
    """The total information of a protocol with feedback, after ascending numbers of steps.

    Each step pools its branches. That loses information unless the feedback has made them equal.
    """
    channel, d = system.channel(dt), len(system.H)
    pooled = np.kron(np.eye(2), sum(np.kron(K, K.conj()) for K in operators)) @ channel
    effects = np.array([(dagger(K) @ K).T.ravel() for K in operators])
    outcomes = np.kron(np.eye(2), effects) @ channel
    state, record, totals = system.ground().ravel(), 0.0, []
    for steps in np.diff(stops, prepend=0):
        for _ in range(steps):
            p, dp = (outcomes @ state).real.reshape(2, -1)
            state, record = pooled @ state, record + dp @ (dp / p)
        totals.append(record + qfi(state.reshape(2, d, d)))
    return np.array(totals)


def realigned_pair(system: System, operators: Array, dt: float, stops: Sequence[int]) -> Array:
    """The same for two such sensors, whose joint channel would be too large to write down.

    Their joint state is a matrix with a row for each entry of the first one's ρ, and a column for
    each of the second's. A local map then acts from the left, or from the right.
    """
    d = len(system.H)
    free, driven = system.channel(dt)[:, : d * d].reshape(2, d * d, d * d)
    pooled = np.sum([np.kron(K, K.conj()) for K in operators], axis=0)
    effects = np.array([(dagger(K) @ K).T.ravel() for K in operators])
    state, record, totals = np.zeros((2, d * d, d * d), dtype=complex), 0.0, []
    state[0, 0, 0] = 1
    for steps in np.diff(stops, prepend=0):
        for _ in range(steps):
            signal = driven @ state[0] @ free.T + free @ state[0] @ driven.T
            state = free @ state @ free.T + np.array([0 * signal, signal])
            p, dp = (effects @ state @ effects.T).real.reshape(2, -1)
            state, record = pooled @ state @ pooled.T, record + dp @ (dp / p)
        joint = state.reshape(2, d, d, d, d).swapaxes(2, 3).reshape(2, d * d, d * d)
        totals.append(record + qfi(joint))
    return np.array(totals)
