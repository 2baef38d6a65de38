"""The bound against cvxpy, the transmon's `rate` against a plain one, and how the costs grow."""

import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import cvxpy as cp
import numpy as np
from timing import best_of, peak

from brightrate import Device, Sensor, bound
from brightrate.common.arrays import Complexes

TRANSMON = "--t1 100 --t2 80 --thermal 0.01 --efficiency 0.5 --cycle 1 --delay 0.4 --dead-time 3"


def through_cvxpy(H: Complexes, jumps: Complexes) -> float:
    """The problem as it is stated, with the norm as one matrix inequality."""
    J, d = jumps.shape[:2]
    stack, one = jumps.reshape(J * d, d), np.eye(d)
    a, t = cp.Variable(), cp.Variable()
    eta, c = cp.Variable((J, 1), complex=True), cp.Variable((J, J), hermitian=True)
    B = (shift := cp.kron(eta, one)) + cp.kron(c, one) @ stack
    cancelled = H + a * one + stack.conj().T @ B + shift.H @ stack == 0
    norm = cp.bmat([[t * one, B.H], [B, np.eye(J * d)]]) >> 0
    return float(cp.Problem(cp.Minimize(4 * t), [cancelled, norm]).solve(cp.CLARABEL))


def noisy(levels: int, phase: complex = 1) -> Device:
    """With a complex `phase` in its bright state, the bound cannot keep to real arithmetic."""
    sensor = Sensor.from_rates(np.linspace(1, 9, levels), [phase, *np.ones(levels - 1)])
    return Device(sensor, dephasing=0.5, thermal=0.1)


def cost(work: Callable[[], object]) -> str:
    (time,) = best_of(1, work)
    return f"{time:.2g} s, {peak(work) / 1e6:.2g} MB"


def measure() -> Iterator[tuple[str, str]]:
    warnings.simplefilter("ignore")
    for (kind, phase), levels in product({"real": 1, "complex": 1j}.items(), (2, 4)):
        problem = (dynamics := noisy(levels, phase)._dynamics).H, dynamics.jumps
        np.testing.assert_allclose(bound(*problem), through_cvxpy(*problem), 1e-5)
        ours, theirs = best_of(7, partial(bound, *problem), partial(through_cvxpy, *problem))
        yield (
            f"the bound against cvxpy, {levels} levels, {kind}",
            f"{theirs / ours:.0f}× ({1e3 * ours:.1f} ms)",
        )

    def rate(flags: str) -> None:
        command = [sys.executable, "-m", "brightrate", "rate", *flags.split()]
        subprocess.run(command, check=True, capture_output=True)

    real, plain = best_of(7, partial(rate, TRANSMON), partial(rate, "--t1 100"))
    yield "the transmon against a plain rate", f"{real / plain:.1f}× ({real:.2f} s)"
    for levels in 2, 4, 8, 12:
        device = noisy(levels)
        costs = (
            f"{work.__name__} {cost(work)}" for work in (device.bound, device.monitor, device.reset)
        )
        yield f"{levels} levels", "; ".join(costs)
    for cycles in 0, 2, 4, 6:
        device = Device(Sensor.from_rates([1], [1]), cycle=0.01, delay=0.01 * cycles)
        yield f"a qubit's monitor, {cycles} cycles of delay", cost(device.monitor)
