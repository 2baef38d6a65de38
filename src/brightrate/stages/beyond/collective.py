"""collective.nc: the bound for qubits that share a part of their decay. No model enters."""

import numpy as np

from brightrate.engine import netcdf
from brightrate.engine.netcdf import TIME, Variable
from brightrate.engine.task import Files, Task
from brightrate.lab.devices.bound import MAX_STATES, bound
from brightrate.stages._devices import SEARCHED

QUBITS = np.arange(1, MAX_STATES.bit_length())
SHARES = np.array([0, 0.1, 0.3, 1])


def run(task: Task) -> Files:
    bounds = [[_bound(n, c) for n in QUBITS.tolist()] for c in SHARES]
    variables = {
        "qubits": Variable("qubits", QUBITS, "number of qubits, each with the rate gamma_1"),
        "shared": Variable("shared", SHARES, "share c of their decay that is collective"),
        "bound": Variable(
            "shared qubits", bounds, "rate that no strategy can beat", TIME, SEARCHED
        ),
    }
    return {"beyond/collective.nc": netcdf.encode(task, variables)}


def _bound(n: int, c: float) -> float:
    """For the matrix of rates Γ = (1 − c)·1 + c·11ᵀ, and the same signal on each qubit."""
    lowering = np.array(
        [np.kron(np.kron(np.eye(2**i), np.eye(2, k=1)), np.eye(2 ** (n - 1 - i))) for i in range(n)]
    )
    together = lowering.sum(axis=0)
    jumps = [*np.sqrt(1 - c) * lowering, np.sqrt(c) * together]
    return bound((together + together.T) / 2, jumps)
