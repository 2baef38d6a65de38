"""A real sensor's master equation, on the states that it can reach from the ground state."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Complexes, Floats
from brightrate.lab.devices import settling
from brightrate.lab.devices.settings import Imperfections
from brightrate.model import Sensor, levels

# A mode that decays at less than this share of the fastest one's rate is as good as dark.
DARK = 1e-6


class Dynamics:
    """The master equation, with R as the unit of time.

    Level 0 is g, and if anything leaks, it goes to the last level.
    """

    def __init__(self, sensor: Sensor, noise: Imperfections) -> None:
        (channels, bright), R = levels(sensor), sensor.R
        n, thermal, slowest = len(bright), noise.thermal, float(sensor.rates[0] * R)
        per_level = noise.dephasing, noise.leak, noise.detuning
        dephasing, leak, detuning = (np.multiply(rate, np.full(n, R)) for rate in per_level)
        kets = np.eye(n + 1 + bool(leak.any()), dtype=complex)
        ground, excited, last = kets[0], kets[1 : n + 1], kets[-1]
        decays = [np.outer(ground, row.conj() @ excited) for row in channels * R**0.5]
        jumps = [
            *((1 + thermal) ** 0.5 * L for L in decays),
            *(thermal**0.5 * dagger(L) for L in decays),
            *((2 * k) ** 0.5 * np.diag(e) for k, e in zip(dephasing, excited, strict=True)),
            *(rate**0.5 * np.outer(last, e) for rate, e in zip(leak, excited, strict=True)),
            (noise.repump * R * leak.any()) ** 0.5 * np.outer(ground, last),
        ]
        self.jumps = np.array([L for L in jumps if L.any()])
        up = np.outer(bright @ excited, ground)
        self.H, X = 0.5j * (up - dagger(up)), up + dagger(up)
        energies = np.diag(detuning @ excited).astype(complex)

        # A dark state that nothing feeds would be a second steady state.
        kept = _reachable([X, energies, *self.jumps, *dagger(self.jumps)])
        kept = _by_decay(kept, np.array(decays), last * leak.any())
        self._leaks = leaks = bool(leak.any() and abs(kept[-1]).max() > 1e-6)
        self.trapped = leaks and not noise.repump
        self.X, self.Y, self._energies, *self._jumps = (
            dagger(kept) @ operator @ kept for operator in (X, 2 * self.H, energies, *self.jumps)
        )
        self.kept, self.states = kept, kept.shape[1]
        self.is_real = not (energies.any() or np.imag([self.X, *self._jumps]).any())
        """Whether the density matrix stays real."""
        self.trace = np.eye(self.states).ravel()
        self.ground = flatten(np.outer(kept[0].conj(), kept[0]))
        totals = sum(dagger(L) @ L for L in self.jumps)
        self.fastest = float(np.linalg.norm(totals, 2) + abs(energies).max())
        self._without_jumps = dagger(kept) @ (totals / 2 + 1j * energies) @ kept
        """Between two jumps, a state decays and turns at the eigenvalues of this."""
        self.slowest = slowest * (1 + thermal)
        self.beat = float(np.ptp(np.linalg.eigvalsh(self._energies)))
        """The fastest oscillation between two levels."""
        self.excited = self.states - 1 - leaks
        self.stiffness = self.fastest / slowest

    @property
    def periods(self) -> tuple[float, float]:
        """The shortest and the longest period that can be a reset's best."""
        return 0.1 / self.fastest, 100 / self.slowest

    @cached_property
    def generator(self) -> Floats:
        return np.asarray(commutator(self._energies) + sum(map(dissipator, self._jumps)))

    @cached_property
    def signal(self) -> Floats:
        return commutator(self.Y / 2)

    @cached_property
    def slow_time(self) -> float:
        """How long it takes to settle when left alone, or 0 if that is not slow."""
        return settling.slow_time(self.generator, self.trace)

    @property
    def slow_state(self) -> str:
        return settling.slow_state(self._without_jumps, self.kept, self._leaks)

    def channel(self, t: Floats | float, theta: float = 0.0) -> tuple[Floats, Floats]:
        """The evolution over each time, and its derivative with respect to θ."""
        change = propagate(self.generator + theta * self.signal, self.signal, t)
        return np.eye(len(self.trace)) + change.less_one, change.derivative


def _reachable(operators: list[Complexes]) -> Complexes:
    """Orthonormal columns: the ground state, and all that these operators make of it."""
    scaled = [operator / abs(operator).max() for operator in operators if operator.any()]
    kept = ground = np.eye(len(scaled[0]), 1, dtype=complex)
    while True:
        excited = np.hstack([kept, *(scaled @ kept)]) * (1 - ground)
        vectors, sizes, _ = np.linalg.svd(excited, full_matrices=False)
        count = int(np.sum(sizes > 1e-10))
        if 1 + count == len(ground):
            # In the levels themselves, a fast process leaves no rounding in a slow one.
            return np.eye(len(ground), dtype=complex)
        if 1 + count == kept.shape[1]:
            return kept
        kept = np.hstack([ground, vectors[:, :count]])


def _by_decay(kept: Complexes, decays: Complexes, leaked: Complexes) -> Complexes:
    """If a dark state is a mixture of these columns, the modes of decay take their place.

    Its slow rates are then entries of their own, and not small differences of large ones.
    """
    excited = kept[:, 1:]
    G = dagger(excited) @ np.sum(dagger(decays) @ decays, axis=0) @ excited
    if np.array_equal(G, np.diag(G.diagonal())):
        return kept
    apart = leaked @ excited  # the level that it leaks to is no such state
    G = G + 2 * np.trace(G).real * np.outer(apart.conj(), apart)
    rates, modes = np.linalg.eigh(G if G.imag.any() else G.real)
    return (
        np.hstack([kept[:, :1], excited @ modes[:, ::-1]]) if rates[0] < DARK * rates[-1] else kept
    )


# Hermitian matrices as real vectors, so that maps between them are real matrices.


def dagger(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def flatten(matrices: Complexes) -> Floats:
    """Hermitian matrices as real vectors: the symmetric real part plus the imaginary one."""
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def unflatten(vectors: Floats) -> Complexes:
    d = round(vectors.shape[-1] ** 0.5)
    square = vectors.reshape(*vectors.shape[:-1], d, d)
    return np.asarray((0.5 + 0.5j) * square + (0.5 - 0.5j) * square.swapaxes(-1, -2))


@cache
def basis(d: int) -> Complexes:
    return unflatten(np.eye(d * d))


def sandwich(left: Complexes, right: Complexes) -> Floats:
    """The map ρ → (A ρ B† + B ρ A†)/2."""
    image = left @ basis(len(left)) @ dagger(right)
    return np.ascontiguousarray(flatten(image + dagger(image)).T / 2)


def commutator(H: Complexes) -> Floats:
    """The map ρ → −i[H, ρ]."""
    return sandwich(-2j * H, np.eye(len(H), dtype=complex))


def dissipator(L: Complexes) -> Floats:
    return sandwich(L, L) - sandwich(dagger(L) @ L, np.eye(len(L), dtype=complex))


# exp(A t) and its derivative, for rates that may lie twelve orders of magnitude apart.
#
# A general routine squares exp(A t/2ⁿ), which for a slow process is 1 less something tiny, and so
# loses that process's digits. This squares exp − 1 instead, and keeps them.

# With ‖A t‖ at most this, that many terms of the series reach rounding.
SMALL, TERMS = 1 / 16, 9


class Propagator(NamedTuple):
    """What some time does to a state, with any number of leading axes."""

    less_one: Floats
    derivative: Floats

    def doubled(self) -> "Propagator":
        E, D = self
        return Propagator(2 * E + E @ E, 2 * D + E @ D + D @ E)

    def apply(self, state: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """Evolve a state and its derivative, which are columns."""
        E, D = self
        return state + E @ state, slope + E @ slope + D @ state


def propagate(A: Floats, dA: Floats, t: Floats | float) -> Propagator:
    times = np.asarray(t)[..., None, None]
    norm = (abs(A).sum(axis=-1, keepdims=True) * times).max()
    halvings = int(np.ceil(np.log2(max(norm / SMALL, 1))))
    A, dA = np.broadcast_arrays(A * times / 2**halvings, dA * times / 2**halvings)
    E, D = A / TERMS, dA / TERMS
    for term in range(TERMS - 1, 0, -1):
        E, D = (A + A @ E) / term, (dA + dA @ E + A @ D) / term
    found = Propagator(E, D)
    for _ in range(halvings):
        found = found.doubled()
    return found


def on_a_grid(
    A: Floats, dA: Floats, start: Floats, span: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """Times over the span, eight to each doubling, with the state and its derivative at each."""
    step, found = span[0] / 8, []
    stride = propagate(A, dA, step)
    state, slope = stride.doubled().doubled().doubled().apply(start, 0 * start)
    while 8 * step < span[1]:
        for count in range(8, 16):
            found.append((count * step, state, slope))
            state, slope = stride.apply(state, slope)
        step, stride = 2 * step, stride.doubled()
    times, states, slopes = map(np.array, zip(*found, strict=True))
    return times, states, slopes
