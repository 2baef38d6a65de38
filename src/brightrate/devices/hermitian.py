"""Hermitian matrices as real vectors, so that maps between them are real matrices."""

from functools import cache

import numpy as np

from brightrate.arrays import Complexes, Floats


def dagger(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def flatten(matrices: Complexes) -> Floats:
    """The real part is symmetric and the imaginary part is not, so their sum keeps both."""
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
