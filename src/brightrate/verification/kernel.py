"""Claims that tie the fast kernel to the plain simulator."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from brightrate.protocols.no_feedback import all_branches, sample
from brightrate.verification import plain
from brightrate.verification.claim import Claims, Outcome, judge, standard_errors
from brightrate.verification.simulated import Simulated

claim = Claims()

STEPS, SIN_SQUARED, TRAJECTORIES = 8, 0.4, 2**16


class Branched(Simulated):
    """A short record of strong meters, so that every term of a step matters."""

    def __init__(self, datasets: Mapping[str, Mapping[str, Any]], seed: int) -> None:
        super().__init__(datasets)
        self.seed, self.dt = seed, self.sensor().R / 2
        self.m = SIN_SQUARED / (2 * self.dt)

    @cached_property
    def exact(self) -> float:
        K = plain.kraus(self.b, np.arcsin(np.sqrt(SIN_SQUARED)))
        probability, record, states = plain.branches(self.system, K, self.dt, STEPS)
        return float(probability @ (record + plain.qfi(states)))


@claim("SM VI")
def kernel_exact(run: Branched) -> Outcome:
    """Driven down all 256 records of 8 meters, the kernel gives the plain simulator's sum."""
    tolerance = run.rounding(run.exact, 1e-7, "nearly pure states")
    F, probability = all_branches(run.sensor(), run.m, run.dt, STEPS)
    return judge(probability @ F, "=", run.exact, tolerance)


@claim("SM VI")
def kernel_sampled(run: Branched) -> Outcome:
    """Left to draw its own outcomes, it gives that sum within its sampling error."""
    exact, T = run.exact, np.array([STEPS * run.dt])
    moments = sample(run.sensor(), T, run.m, run.dt, run.seed, "check", range(TRAJECTORIES))
    return judge(moments.mean, "=", exact, standard_errors(moments.standard_error, 1))
