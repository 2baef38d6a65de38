"""A real sensor's master equation, on the states that it can reach from the ground state."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from brightrate.arrays import Complexes, Floats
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

    def __init__(self, channels: Complexes, bright: Complexes, noise: Noise) -> None:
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
        self.trapped = bool(leak.any() and not noise.repump and abs(kept[-1]).max() > 1e-6)
        self.X, self.Y, self._energies, *self._jumps = (
            dagger(kept) @ operator @ kept for operator in (X, 2 * self.H, energies, *self.jumps)
        )
        self.states = kept.shape[1]
        self.trace = np.eye(self.states).ravel()
        self.ground = flatten(np.outer(kept[0].conj(), kept[0]))
        totals = sum(dagger(L) @ L for L in self.jumps)
        self.fastest = float(np.linalg.norm(totals, 2) + abs(energies).max())

    @cached_property
    def generator(self) -> Floats:
        return np.asarray(commutator(self._energies) + sum(map(dissipator, self._jumps)))

    @cached_property
    def signal(self) -> Floats:
        return commutator(self.Y / 2)

    def channel(self, t: Floats | float, theta: float = 0.0) -> tuple[Floats, Floats]:
        """The evolution over each time, and its derivative with respect to θ."""
        from scipy.linalg import expm

        n, drift = len(self.trace), self.generator + theta * self.signal
        both = expm(np.multiply.outer(t, np.block([[drift, 0 * drift], [self.signal, drift]])))
        return both[..., :n, :n], both[..., n:, :n]


def _reachable(operators: list[Complexes]) -> Complexes:
    """Orthonormal columns that span all that these operators make of the ground state."""
    scaled = [operator / abs(operator).max() for operator in operators if operator.any()]
    kept = np.eye(len(scaled[0]), 1, dtype=complex)
    while True:
        vectors, sizes, _ = np.linalg.svd(np.hstack([kept, *(scaled @ kept)]), full_matrices=False)
        if (count := int(np.sum(sizes > 1e-10))) == kept.shape[1]:
            return kept
        kept = vectors[:, :count]
