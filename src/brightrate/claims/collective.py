"""Claims about qubits that share a part of their decay."""

import numpy as np

from brightrate.claims.claim import Claims, Outcome, Tolerance, judge
from brightrate.claims.protocol_rates import WHERE
from brightrate.claims.subject import Subject

claim = Claims[Subject]()

CERTIFICATE = 1e-6


@claim(WHERE)
def collective_bound(run: Subject) -> Outcome:
    """For n qubits with the rates Γ = (1 − c)·1 + c·11ᵀ, the semidefinite program gives n times the
    R of a sensor with G = Γ and a uniform bright state, which is n/(1 − c + cn)."""
    data = run.data["beyond/collective"]
    c, n = np.meshgrid(data["shared"], data["qubits"], indexing="ij")
    of_sensor = np.vectorize(_lifetime)(c, n.round().astype(int))
    tolerance = Tolerance(CERTIFICATE * data["bound"], "the bound's certificate")
    return judge([n * of_sensor, n / (1 - c + c * n)], "=", data["bound"], tolerance, n=n, c=c)


def _lifetime(c: float, n: int) -> float:
    """⟨b|Γ⁻¹|b⟩. If all decay is shared, the other modes are dark."""
    b = np.full(n, n**-0.5)
    return float(b @ np.linalg.pinv((1 - c) * np.eye(n) + c, 1e-10) @ b)


@claim(WHERE)
def collective_cap(run: Subject) -> Outcome:
    """Shared decay caps that rate at 1/c. Shown: c times the rate."""
    data = run.data["beyond/collective"]
    capped = data["shared"][:, None] * data["bound"]
    return judge(capped, "≤", 1, Tolerance(CERTIFICATE, "the bound's certificate"))
