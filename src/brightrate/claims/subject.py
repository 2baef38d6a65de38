"""What the claims examine: a run's datasets, and its model rebuilt from the numbers as given."""

from collections.abc import Mapping, Sized
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from brightrate.claims import plain
from brightrate.claims.claim import NotApplicable, NotChecked, Tolerance
from brightrate.common import paper
from brightrate.common.datasets import Dataset, Datasets
from brightrate.model import EPS, Sensor

Array = plain.Array

MAX_STIFFNESS, MAX_LEVELS = 1e8, 12
# After this time the slowest coherence, exp(−t/2), is below rounding.
SETTLED = 75.0


class Subject:
    """A run's datasets and its model, in units of gamma_1."""

    def __init__(self, data: Datasets, seed: int = 0, parts: Mapping[str, Dataset] = {}) -> None:
        """`parts` holds what each Monte Carlo job stored, in order, by names like `sweep-2-0`."""
        self.data, self.seed, self.parts = data, seed, parts
        model = data["model"]
        form = model.attrs["form"]
        given, b = model.complex(form), model.complex("bright")
        b = b / abs(b).max()
        self.b: Array = b / np.linalg.norm(b)
        if form == "matrix":
            values, vectors = np.linalg.eigh(given)
            real = values > min(8 * len(b) * EPS * values.max(), model["gamma_1"] / 2)
            given = (vectors[:, real] * np.sqrt(values[real])).T
        elif form == "rates":
            given = np.diag(np.sqrt(given))
        self.channels: Array = given[given.any(axis=1)] / np.sqrt(model["gamma_1"])
        self.G: Array = self.channels.T @ self.channels.conj()

    @property
    def R(self) -> float:
        return float(self.data["analytic"]["R"])

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of G from gamma_1 up, and their eigenvectors as columns."""
        values, vectors = np.linalg.eigh(self.G)
        return values[values > 0.5], vectors[:, values > 0.5]

    @cached_property
    def s_star(self) -> Array:
        values, vectors = self.spectrum
        return np.asarray(vectors @ (self.b @ vectors.conj() / values))

    @cached_property
    def modes(self) -> tuple[Array, Array]:
        """Those eigenvalues, and the size of the bright state's part in each."""
        values, vectors = self.spectrum
        return values, abs(self.b @ vectors.conj())

    @cached_property
    def system(self) -> plain.System:
        """The sensor in the plain simulator."""
        self.require_plain()
        return plain.System.of(self.b, self.channels)

    def require_plain(self) -> None:
        """Skip the claim if the model is too large or too stiff for the plain simulator."""
        too_large("excited levels", len(self.b), MAX_LEVELS)
        self.require_not_stiff()

    def free_qfi(self, t: Array) -> Array:
        values, b = self.modes
        return np.asarray(np.expm1(np.multiply.outer(t, -values / 2)) ** 2 @ (2 * b / values) ** 2)

    def with_resets(self, T: Array | float, tau: Array) -> Array:
        cycles = np.floor(T / tau)
        return np.asarray(cycles * self.free_qfi(tau) + self.free_qfi(T - cycles * tau))

    @cached_property
    def sensor(self) -> Sensor:
        """The canonical form, for the claims that put `protocols` itself to the test."""
        return Sensor.from_rates(self.data["model"]["gamma"], np.sqrt(self.data["model"]["weight"]))

    def rounding(
        self, scale: ArrayLike = 1.0, least: float = 1e-9, cause: str = "rounding"
    ) -> Tolerance:
        """A relative tolerance. A dense matrix holds slow rates only to eps times its fastest."""
        relative = least + 1000 * EPS * self.require_not_stiff()
        return Tolerance(relative * np.abs(scale), f"{cause}: {relative:.0e} relative")

    def require_not_stiff(self) -> float:
        """The ratio of the fastest rate to the slowest. Skips the claim if that is too large."""
        if (stiffness := float(self.spectrum[0].max())) > MAX_STIFFNESS:
            raise NotChecked(
                f"too stiff for dense matrices: the rates span {stiffness:.1g}, "
                f"and the limit is {MAX_STIFFNESS:g}"
            )
        return stiffness

    def require_paper(self, what: str = "model", *pairs: tuple[ArrayLike, ArrayLike]) -> None:
        """Skip a claim about the paper's own numbers, unless the run has its model and `pairs`."""
        model = self.data["model"]
        for name, holds in (
            ("model", paper.is_its_model(model["gamma"], model["weight"])),
            (what, all(paper.is_same(*pair) for pair in pairs)),
        ):
            if not holds:
                raise NotApplicable(f"it holds for the paper's {name}, and this run differs")


def plainly(sample: Dataset) -> tuple[Array, Array]:
    """A Monte Carlo dataset's plain mean and its error, whichever estimator the run has chosen."""
    name = "F_plain" if "F_plain" in sample else "F"
    return sample[name], sample[f"{name}_se"]


def too_large(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise NotChecked(f"too large for this check: {size} {what}, and the limit is {limit}")


def spread(items: Sized, count: int) -> Array:
    """The indices of up to `count` evenly spaced items, both ends included."""
    return np.unique(np.linspace(0, len(items) - 1, count).round().astype(int))


def response(state: Array) -> Array:
    """The vector s in ∂ρ = (|s⟩⟨g| + |g⟩⟨s|)/2."""
    return 2 * state[..., 1, 1:, 0]


def near_ground(s: Array) -> Array:
    """The state (|g⟩⟨g|, ∂ρ) that has the response s."""
    up = plain.raising(s)
    return np.array([np.diag(np.eye(len(up))[0]), (up + plain.dagger(up)) / 2])
