"""A real sensor's master equation, on the states that it can reach from the ground state."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from brightrate.arrays import Complexes, Floats
from brightrate.devices import evolution
from brightrate.devices.hermitian import commutator, dagger, dissipator, flatten


class Noise(NamedTuple):
    """The arrays have one entry for each excited level."""

    dephasing: Floats
    thermal: float
    leak: Floats
    repump: float
    detuning: Floats


class Dynamics:
    """Level 0 is the ground state. If anything leaks, the last level is where it goes."""

    def __init__(
        self, channels: Complexes, bright: Complexes, noise: Noise, slowest: float
    ) -> None:
        """`slowest` is the rate of the ideal sensor's slowest mode."""
        n, thermal, leak = len(bright), noise.thermal, noise.leak
        kets = np.eye(n + 1 + bool(leak.any()), dtype=complex)
        ground, excited, last = kets[0], kets[1 : n + 1], kets[-1]
        decays = [np.outer(ground, row.conj() @ excited) for row in channels]
        jumps = [
            *((1 + thermal) ** 0.5 * L for L in decays),
            *(thermal**0.5 * dagger(L) for L in decays),
            *((2 * k) ** 0.5 * np.diag(e) for k, e in zip(noise.dephasing, excited, strict=True)),
            *(rate**0.5 * np.outer(last, e) for rate, e in zip(leak, excited, strict=True)),
            (noise.repump * leak.any()) ** 0.5 * np.outer(ground, last),
        ]
        self.jumps = np.array([L for L in jumps if L.any()])
        up = np.outer(bright @ excited, ground)
        self.H, X = 0.5j * (up - dagger(up)), up + dagger(up)
        energies = np.diag(noise.detuning @ excited).astype(complex)

        # A dark state that nothing feeds would be a second steady state.
        kept = _reachable([X, energies, *self.jumps, *dagger(self.jumps)])
        leaks = bool(leak.any() and abs(kept[-1]).max() > 1e-6)
        self.trapped = leaks and not noise.repump
        self.X, self.Y, self._energies, *self._jumps = (
            dagger(kept) @ operator @ kept for operator in (X, 2 * self.H, energies, *self.jumps)
        )
        self.states = kept.shape[1]
        self.trace = np.eye(self.states).ravel()
        self.ground = flatten(np.outer(kept[0].conj(), kept[0]))
        totals = sum(dagger(L) @ L for L in self.jumps)
        self.fastest = float(np.linalg.norm(totals, 2) + abs(energies).max())
        self.slowest = slowest * (1 + thermal)
        self.beat = float(np.ptp(np.linalg.eigvalsh(self._energies)))
        """The fastest oscillation between two levels."""
        self.excited = self.states - 1 - leaks
        self.stiffness = self.fastest / slowest

    @property
    def periods(self) -> tuple[float, float]:
        """A reset's best period lies between these, around the fastest process and the slowest."""
        return 0.1 / self.fastest, 100 / self.slowest

    @cached_property
    def generator(self) -> Floats:
        return np.asarray(commutator(self._energies) + sum(map(dissipator, self._jumps)))

    @cached_property
    def signal(self) -> Floats:
        return commutator(self.Y / 2)

    def channel(self, t: Floats | float, theta: float = 0.0) -> tuple[Floats, Floats]:
        """The evolution over each time, and its derivative with respect to θ."""
        change = evolution.change(self.generator + theta * self.signal, self.signal, t)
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
