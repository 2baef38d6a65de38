"""Claims that tie the fast kernel to the plain simulator."""

from functools import lru_cache

import numpy as np

from brightrate.claims import plain
from brightrate.claims.claim import Claims, Outcome, Tolerance, judge
from brightrate.claims.subject import Subject
from brightrate.protocols.kernel.driver import Kernel
from brightrate.protocols.no_feedback import all_branches, sample, scripts

claim = Claims[Subject]()

# A short record of strong meters, so that every term of a step matters.
STEPS, SIN_SQUARED, TRAJECTORIES = 8, 0.4, 2**16


def meter(run: Subject) -> tuple[float, float]:
    """The rate m and the step dt of the meters in that record."""
    dt = run.sensor.R / 2
    return SIN_SQUARED / (2 * dt), dt


@lru_cache(maxsize=1)
def every_branch(run: Subject) -> float:
    K = plain.kraus(run.b, np.arcsin(np.sqrt(SIN_SQUARED)))
    probability, record, states = plain.branches(run.system, K, meter(run)[1], STEPS)
    return float(probability @ (record + plain.qfi(states)))


@claim("SM VI")
def kernel_exact(run: Subject) -> Outcome:
    """Driven down all 256 records of 8 meters, the kernel gives the plain simulator's sum."""
    exact = every_branch(run)
    F, probability = all_branches(run.sensor, *meter(run), STEPS)
    return judge(probability @ F, "=", exact, run.rounding(exact, 1e-7, "nearly pure states"))


@claim("SM VI")
def kernel_sampled(run: Subject) -> Outcome:
    """Left to draw its own outcomes, it gives that sum within its sampling error."""
    exact, (m, dt) = every_branch(run), meter(run)
    T = np.array([STEPS * dt])
    moments = sample(run.sensor, T, m, dt, run.seed, "check", range(TRAJECTORIES))
    return judge(moments.mean, "=", exact, Tolerance.sampling(moments.standard_error, 1))


@claim("datasets")
def controls_unbiased(run: Subject) -> Outcome:
    """Over those 256 records, with the plain simulator's chances, each control has the mean 0.
    Shown: the mean over the control's own size."""
    phi, dt = float(np.arcsin(np.sqrt(SIN_SQUARED))), meter(run)[1]
    probability = plain.branches(run.system, plain.kraus(run.b, phi), dt, STEPS)[0]
    values = Kernel(run.sensor, phi, dt).run_controlled(np.array([STEPS]), scripts(STEPS), True)[0]
    controls = values[0, 1:]
    return judge(
        controls @ probability / np.sqrt(controls**2 @ probability), "=", 0, run.rounding()
    )
