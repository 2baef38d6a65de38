"""The sensor: validation, canonical form, and the quantities that follow from G and b alone."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brightrate.common.arrays import Complexes, Floats, checked, show
from brightrate.common.settings import MAX_MAGNITUDE
from brightrate.common.text import counted
from brightrate.errors import InputError

EPS = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Sensor:
    """A ground state, excited states that relax to it through G, and a bright state b.

    Its best Fisher-information rate is the bright state's mean lifetime:

        R = ⟨b|G⁻¹|b⟩ = Σ wᵢ/γᵢ

    Build one with `from_rates`, `from_jumps` or `from_matrix`, in any unit of time. Any model is
    equivalent to a real diagonal one, whose modes are the distinct nonzero eigenvalues of G that b
    overlaps.

    Attributes:
        rates: The decay rate of each mode, slowest first, of shape (k,).
        weights: The bright state's weight in each mode, of shape (k,). They sum to 1.
        s_star: The best response G⁻¹b in the basis that was given, of shape (n,). A time.
        R: That rate, which is a time.
        C: The most that direct monitoring loses while it settles, ⟨s★|s★⟩. A squared time.
        gamma_b: The initial decay rate, ⟨b|G|b⟩.
        m_star: The monitoring rate that attains R, which is 1/(2R).

    >>> sensor = Sensor.from_rates([1, 9], bright=[1, 1])
    >>> round(sensor.R, 6), round(sensor.m_star, 6)
    (0.555556, 0.9)
    """

    rates: Floats
    weights: Floats
    s_star: Floats | Complexes
    _levels: tuple[Complexes, Complexes] | None = field(default=None, repr=False)
    _ground: Complexes | None = field(default=None, repr=False)

    @classmethod
    def from_rates(cls, rates: ArrayLike, bright: ArrayLike) -> Self:
        """G = diag(rates). The rates are taken as exact: only 0 is dark.

        Args:
            rates: The decay rate of each excited level, of shape (n,), per unit of time.
            bright: The state that the signal drives, of shape (n,). It is normalised for you.

        Returns:
            The sensor, in the unit of time of these numbers.

        >>> Sensor.from_rates([0.01], bright=[1]).R
        100.0
        """
        values = checked(rates, "rates", ndim=1)
        if np.any(bad := (values.imag != 0) | (values.real < 0)):
            raise InputError(
                f"rates must be real and not negative, but one is {show(values[bad][0])}"
            )
        b = _unit(bright, "bright", len(values), "rates")
        return cls._from_spectrum(values.real, np.eye(len(b)), b, noise=np.zeros(len(b)))

    @classmethod
    def from_jumps(cls, jumps: ArrayLike, bright: ArrayLike) -> Self:
        """G = Σ|l⟩⟨l|, from the decay channels.

        Args:
            jumps: A row or ket |l⟩ for each channel, of shape (channels, n), in units of the root
                of a rate. Or the operators |g⟩⟨l| themselves, whose n levels then include g.
            bright: The state that the signal drives, of shape (n,). It is normalised for you.

        Returns:
            The sensor, in the unit of time of these numbers.

        >>> round(Sensor.from_jumps([[1, 0], [0, 3]], bright=[1, 1]).R, 4)
        0.5556
        """
        rows, ground = _jump_vectors(jumps, len(checked(bright, "bright", ndim=1)))
        b = _unit(bright, "bright", rows.shape[1], "each row of jumps")
        if np.all(np.count_nonzero(rows, axis=1) <= 1):
            sensor = cls.from_rates(np.sum(abs(rows) ** 2, axis=0), b)
        else:
            sensor = cls._from_rows(rows, b)
        # Collapse operators bring the ground state along, and it is no excited level.
        (channels, b), sensor = levels(sensor), replace(sensor, _ground=ground)
        basis = excited_basis(sensor).conj()
        return replace(sensor, _levels=(channels @ basis, b @ basis))

    @classmethod
    def _from_rows(cls, rows: Complexes, b: Complexes) -> Self:
        # Decomposing the jumps themselves resolves rates down to eps², where G would stop at eps.
        vectors, singular, _ = np.linalg.svd(rows.T)
        singular = np.pad(singular, (0, len(b) - len(singular)))
        error = 8 * max(rows.shape) * EPS * singular[0]
        return cls._from_spectrum(singular**2, vectors, b, error * np.maximum(singular, error))

    @classmethod
    def from_matrix(cls, G: ArrayLike, bright: ArrayLike) -> Self:
        """From the relaxation operator itself.

        Args:
            G: Hermitian and positive semidefinite, of shape (n, n), per unit of time.
            bright: The state that the signal drives, of shape (n,). It is normalised for you.

        Returns:
            The sensor, in the unit of time of these numbers.

        >>> round(Sensor.from_matrix([[5, 4], [4, 5]], bright=[1, 0]).R, 4)
        0.5556
        """
        matrix = checked(G, "matrix", ndim=2)
        n = len(matrix)
        if matrix.shape != (n, n):
            raise InputError(f"matrix must be square, but is {n} by {matrix.shape[1]}")
        b = _unit(bright, "bright", n, "each row of matrix")
        skew = abs(matrix - matrix.conj().T)
        if skew.max() > 1e-12 * abs(matrix).max():
            i, j = np.unravel_index(skew.argmax(), skew.shape)
            raise InputError(
                f"matrix must be Hermitian, but entry ({i + 1}, {j + 1}) is {show(matrix[i, j])} "
                f"and entry ({j + 1}, {i + 1}) is {show(matrix[j, i])}"
            )
        if np.array_equal(matrix, np.diag(matrix.diagonal())):
            values, vectors, noise = matrix.diagonal().real, np.eye(n), 0.0
        else:
            values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
            noise = 8 * n * EPS * abs(values).max()
        if values.min() < -noise:
            raise InputError(
                f"matrix must be positive semidefinite, but has the eigenvalue {values.min():.3g}"
            )
        return cls._from_spectrum(values, vectors, b, np.full(n, noise))

    @classmethod
    def _from_spectrum(
        cls, values: Floats, vectors: np.ndarray, b: Complexes, noise: Floats
    ) -> Self:
        """Reduce to canonical form; `noise` is the rounding error of each eigenvalue."""
        amplitudes = vectors.conj().T @ b
        exact = not noise.any()
        dark = values <= noise
        _check_decays(values, abs(amplitudes), dark, noise)

        lit = np.flatnonzero(~dark & (abs(amplitudes) > MAX_MAGNITUDE**-2))
        if not exact:
            # Rounding leaks b into every eigenvector. Drop those that change no digit.
            shares = abs(amplitudes[lit]) ** 2 * values[lit] ** np.array([[-1], [0], [1]])
            lit = lit[np.any(shares > EPS * shares.sum(axis=1, keepdims=True), axis=0)]
        lit = lit[np.argsort(values[lit])]
        rates, weights, noise = values[lit], abs(amplitudes[lit]) ** 2, noise[lit]
        if rates[0] < 1 / MAX_MAGNITUDE:
            raise InputError(f"rates must be above {1 / MAX_MAGNITUDE:g}; choose another unit")
        if noise[0] > 1e-4 * rates[0]:
            warnings.warn(
                f"the slowest rate, {rates[0]:.3g}, is known only to ±{noise[0]:.1g} because of "
                "rounding; give the model as rates to make it exact",
                stacklevel=3,
            )

        first = np.flatnonzero(np.diff(rates, prepend=-np.inf) > noise + 4 * EPS * rates)
        merged = np.add.reduceat(weights, first)
        # The harmonic mean of merged rates keeps R; the ratio is exactly 1 if they are equal.
        leaders = np.repeat(rates[first], np.diff(first, append=len(rates)))
        ratio = merged / np.add.reduceat(weights * (leaders / rates), first)
        s_star = vectors[:, lit] @ (amplitudes[lit] / rates)
        if abs(s_star.imag).max() <= EPS * abs(s_star).max():
            s_star = s_star.real
        channels = (vectors[:, ~dark] * np.sqrt(values[~dark])).T.astype(complex)
        return cls(rates[first] * ratio, merged / merged.sum(), s_star, (channels, b))

    @property
    def R(self) -> float:
        """⟨b|G⁻¹|b⟩: the best Fisher-information rate, and the bright state's mean lifetime."""
        return float(self.weights @ (1 / self.rates))

    @property
    def C(self) -> float:
        """‖s_star‖²: direct monitoring is never further than this below the bound RT."""
        return float(self.weights @ self.rates**-2)

    @property
    def gamma_b(self) -> float:
        """⟨b|G|b⟩: the bright state's initial decay rate."""
        return float(self.weights @ self.rates)

    @property
    def m_star(self) -> float:
        """1/(2R): the monitoring rate that holds the response at s_star."""
        return 1 / (2 * self.R)


def levels(sensor: Sensor) -> tuple[Complexes, Complexes]:
    """Rows |l⟩ with G = Σ|l⟩⟨l|, and the bright state, in the basis that was given."""
    return sensor._levels or (
        np.diag(sensor.rates**0.5 + 0j),
        np.asarray(sensor.weights**0.5, complex),
    )


def has_levels(sensor: Sensor) -> bool:
    """Whether the basis that was given is one of levels. It is not if g is a mixture of it."""
    return sensor._ground is None or bool(abs(sensor._ground).max() > 1 - 1e-12)


def excited_basis(sensor: Sensor) -> Complexes:
    """Those levels as columns, in the basis that was given. If it has none, any that span them."""
    every = np.eye(len(sensor.s_star), dtype=complex)
    if sensor._ground is None:
        return every
    if has_levels(sensor):
        return np.delete(every, abs(sensor._ground).argmax(), axis=1)
    return np.asarray(np.linalg.svd(sensor._ground[:, None])[0][:, 1:], complex)


def excited_state(sensor: Sensor, vector: ArrayLike, name: str) -> Complexes:
    """A vector in the basis that was given, as a unit vector over those levels."""
    state = _unit(vector, name, len(sensor.s_star), "bright")
    if sensor._ground is not None and (weight := abs(np.vdot(sensor._ground, state)) ** 2) > EPS:
        raise InputError(f"{name} must lie in the excited states, but has weight {weight:.3g} in g")
    return np.asarray(state @ excited_basis(sensor).conj())


def require_sensor(sensor: object) -> None:
    if not isinstance(sensor, Sensor):
        raise InputError(f"sensor must be a Sensor, but is a {type(sensor).__name__}")


def in_slowest_units(sensor: Sensor) -> Sensor:
    """The canonical form, with its slowest rate gamma_1 as the unit."""
    return Sensor.from_rates(sensor.rates / sensor.rates[0], np.sqrt(sensor.weights))


def _check_decays(values: Floats, overlap: Floats, dark: NDArray[np.bool_], noise: Floats) -> None:
    """Refuse a bright state that reaches into ker G by more than rounding can explain."""
    leak, allowed, slow = np.linalg.norm(overlap[dark]), 0.0, ""
    if noise.any():
        # An error δG tilts the kernel towards b by at most ‖δG‖·‖G⁻¹b‖.
        tilt = noise.max() * np.linalg.norm(overlap[~dark] / values[~dark])
        allowed = min(1e-12 + float(tilt), 1e-7)
        slow = (
            f". Rates below {noise.min():.1g} cannot be told from zero in this form: "
            "if the mode is slow but real, give the model as rates"
        )
    if leak > allowed:
        raise InputError(
            f"bright must lie in the states that decay, but has weight {leak**2:.3g} in ker G "
            f"(a dark state), where R is infinite{slow}"
        )


def _unit(value: ArrayLike, name: str, size: int, other: str) -> Complexes:
    vector = checked(value, name, ndim=1)
    if len(vector) != size:
        entries = counted(size, "entry", "entries")
        raise InputError(f"{name} must have {entries}, like {other}, but has {len(vector)}")
    if not vector.any():
        raise InputError(f"{name} must have a nonzero entry, but all are 0")
    vector = vector / abs(vector).max()
    return np.asarray(vector / np.linalg.norm(vector))


def _jump_vectors(jumps: ArrayLike, size: int) -> tuple[Complexes, Complexes | None]:
    """The rows |l⟩, and the ground state if it is in their space."""
    stack = checked([jumps] if getattr(jumps, "isoper", False) else jumps, "jumps")
    if stack.ndim == 1 or (stack.shape == (size, 1) and size > 1):  # a lone ket
        return stack.reshape(1, -1), None
    if stack.ndim == 2 or stack.shape[2:] == (1,):
        return stack.reshape(stack.shape[:2]), None
    if stack.ndim == 3 and stack.shape[1] == stack.shape[2]:
        ground = np.linalg.svd(np.hstack(list(stack)), full_matrices=False)[0][:, 0]
        bras = ground.conj() @ stack
        misfit = abs(stack - ground[:, None] * bras[:, None]).max() + abs(bras @ ground).max()
        if misfit <= 1e-12 * abs(stack).max():
            return np.asarray(bras.conj()), ground
        raise InputError(
            "jumps must be kets |l⟩, or operators |g⟩⟨l| from excited states to one ground state, "
            f"but miss that form by {misfit / abs(stack).max():.0e} of their size. If they were "
            "rounded, give them in full precision. Other noise is a setting of a Device, and "
            "`bound` takes any jumps"
        )
    raise InputError(
        "jumps must be kets |l⟩, or operators |g⟩⟨l| from excited states to one ground state"
    )
