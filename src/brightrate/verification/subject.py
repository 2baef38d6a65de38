"""What the claims examine: a run's datasets, and its model rebuilt from the numbers as given."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brightrate import paper
from brightrate.model import EPS, Sensor
from brightrate.verification.claim import NotApplicable, NotChecked, Tolerance

Array = NDArray[Any]

MAX_STIFFNESS = 1e8


class Subject:
    """`subject["direct"]["F"]` is a stored variable. Everything is in units of gamma_1."""

    def __init__(self, datasets: Mapping[str, Mapping[str, Any]]) -> None:
        self.datasets, model = datasets, datasets["model"]
        form = model["attrs"]["form"]
        given, b = (model[f"{key}_real"] + 1j * model[f"{key}_imag"] for key in (form, "bright"))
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

    def __getitem__(self, dataset: str) -> Mapping[str, Any]:
        return self.datasets[dataset]

    @property
    def R(self) -> float:
        return float(self["analytic"]["R"])

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of G from gamma_1 up, and their eigenvectors as columns."""
        values, vectors = np.linalg.eigh(self.G)
        return values[values > 0.5], vectors[:, values > 0.5]

    @cached_property
    def s_star(self) -> Array:
        values, vectors = self.spectrum
        return np.asarray(vectors @ (self.b @ vectors.conj() / values))

    def free_qfi(self, t: Array) -> Array:
        values, vectors = self.spectrum
        s = 2 * abs(self.b @ vectors.conj()) * np.expm1(-np.multiply.outer(t, values) / 2) / values
        return np.asarray(np.sum(s**2, axis=-1))

    def with_resets(self, T: Array | float, tau: Array) -> Array:
        cycles = np.floor(T / tau)
        return np.asarray(cycles * self.free_qfi(tau) + self.free_qfi(T - cycles * tau))

    def sensor(self) -> Sensor:
        """The canonical form, for the claims that put `protocols` itself to the test."""
        return Sensor.from_rates(self["model"]["gamma"], np.sqrt(self["model"]["weight"]))

    def rounding(
        self, scale: ArrayLike = 1.0, least: float = 1e-9, cause: str = "rounding"
    ) -> Tolerance:
        """A relative tolerance. A dense matrix holds slow rates only to eps times its fastest."""
        stiffness = float(self.spectrum[0].max())
        if stiffness > MAX_STIFFNESS:
            raise NotChecked(
                f"too stiff for dense matrices: the rates span {stiffness:.1g}, "
                f"and the limit is {MAX_STIFFNESS:g}"
            )
        relative = least + 1000 * EPS * stiffness
        return Tolerance(relative * np.abs(scale), f"{cause}: {relative:.0e} relative")

    def require_paper(self, what: str = "model", *pairs: tuple[ArrayLike, ArrayLike]) -> None:
        """Skip a claim about the paper's own numbers, unless the run has its model and `pairs`."""
        model = self["model"]
        for name, checks in (
            ("model", [(model["gamma"], paper.RATES), (model["weight"], paper.WEIGHTS)]),
            (what, pairs),
        ):
            for ours, theirs in checks:
                if np.shape(ours) != np.shape(theirs) or not np.allclose(ours, theirs, 1e-12, 0):
                    raise NotApplicable(f"it holds for the paper's {name}, and this run differs")
