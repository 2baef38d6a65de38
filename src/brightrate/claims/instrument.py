"""Claims about the weak measurement and its feedback, checked on their matrices."""

import numpy as np
from numpy.linalg import norm
from scipy.linalg import block_diag

from brightrate.claims import plain
from brightrate.claims.claim import Claims, Outcome, judge
from brightrate.claims.subject import Array, Subject, near_ground, response
from brightrate.protocols.direct import direct

claim = Claims[Subject]()

# The step's algebra holds at any strength, and a strong meter hides no term.
PHI = 0.7
MAX_STEPS = 5000
# Steps of two large sensors, times the cube of their joint states: about a second.
MAX_PAIR_WORK = 10**8
MAX_JOINT_STATES = 16


def corrected(v: Array, phi: float) -> Array:
    return np.asarray(plain.feedback(v, phi) @ plain.kraus(v, phi))


def probe(run: Subject) -> tuple[Array, Array, float]:
    """A direction v and a response s, unrelated to b, and their overlap, which is real."""
    n = np.arange(1, len(run.b) + 1)
    v, s = n * np.exp(1j * n), np.exp(2j * n**2) / n
    overlap = np.vdot(v, s) / norm(v)
    return v / norm(v) * overlap / abs(overlap), s, float(abs(overlap))


@claim("Direct monitoring; SM III")
def completeness(run: Subject) -> Outcome:
    """K_r†K_r = (1 + r sin φ X)/2, and the two sum to 1. Shown: the largest residual."""
    K, up = plain.kraus(run.b, PHI), plain.raising(run.b)
    (plus, minus), X = plain.dagger(K) @ K, up + plain.dagger(up)
    residuals = [norm(plus + minus - np.eye(len(X))), norm(plus - minus - np.sin(PHI) * X)]
    return judge(residuals, "=", 0, run.rounding())


@claim("SM III")
def realignment(run: Subject) -> Outcome:
    """After either outcome, the feedback returns the reference state to g. Shown: the miss."""
    after = corrected(run.b, PHI)[:, :, 0] * np.sqrt(2)
    return judge(norm(after - np.eye(len(run.b) + 1)[0], axis=1), "=", 0, run.rounding())


@claim("SM III")
def one_step_map(run: Subject) -> Outcome:
    """In both branches, one step shrinks the monitored part of s by cos φ. Shown: the miss."""
    v, s, s_v = probe(run)
    *_, after = plain.measure(corrected(v, PHI), near_ground(s))
    misses = [norm(state - near_ground(s - (1 - np.cos(PHI)) * s_v * v)) for state in after]
    return judge(misses, "=", 0, run.rounding())


@claim("SM III")
def one_step_information(run: Subject) -> Outcome:
    """That step adds s_v² sin²φ to the record, and so the total information is conserved."""
    v, s, s_v = probe(run)
    p, dp, after = plain.measure(corrected(v, PHI), near_ground(s))
    gains = [np.sum(dp**2 / p), norm(s) ** 2 - p @ plain.qfi(after)]
    return judge(gains, "=", (s_v * np.sin(PHI)) ** 2, run.rounding())


@claim("SM II")
def information_split(run: Subject) -> Outcome:
    """The joint QFI of record and sensor is the summed outcome information plus the mean QFI."""
    K, channel = plain.kraus(run.b, PHI), run.system.channel(run.R)
    p, record, states = plain.branches(run.system, K, run.R, 3)
    blocks = [run.system.ground()]
    for _ in range(3):
        blocks = [k @ plain.apply(channel, block) @ plain.dagger(k) for k in K for block in blocks]
    joint = np.array([block_diag(*part) for part in np.swapaxes(blocks, 0, 1)])
    parts = p @ (record + plain.qfi(states))
    return judge(plain.qfi(joint), "=", parts, run.rounding(parts, 1e-7, "nearly pure states"))


@claim("Numerical illustration")
def branch_drift(run: Subject) -> Outcome:
    """Without feedback, the sensitivity depends on the record. Shown: its spread, over R."""
    *_, states = plain.branches(run.system, plain.kraus(run.b, PHI), run.R, 4)
    return judge(np.ptp(norm(response(states), axis=1)) / run.R, ">", 0, run.rounding())


def stored_recursion(run: Subject, row: int) -> tuple[float, list[int], Array]:
    """The meter's strength at one stored step, some step counts, and the recursion's F there."""
    data = run.data["direct"]
    dt = data["dt"][row]
    phi = np.arcsin(np.sqrt(min(2 * run.data["analytic"]["m_star"] * dt, 1)))
    steps = np.rint(data["T"] / dt).astype(int)
    if steps[0] > MAX_STEPS:
        return phi, [MAX_STEPS], direct(run.sensor, MAX_STEPS * dt, dt=dt)
    return phi, list(steps[steps <= MAX_STEPS]), data["F_finite"][row, steps <= MAX_STEPS]


@claim("SM VI")
def feedback_protocol(run: Subject) -> Outcome:
    """Full density matrices under K_r and V_r give the stored finite-meter recursion."""
    computed, expected, places = [], [], []
    for row, dt in enumerate(run.data["direct"]["dt"]):
        phi, steps, F = stored_recursion(run, row)
        computed += list(plain.realigned(run.system, corrected(run.b, phi), dt, steps))
        expected += list(F)
        places += [(dt, count * dt) for count in steps]
    dt, T = np.transpose(places)
    return judge(computed, "=", expected, run.rounding(expected), dt=dt, T=T)


@claim("Before Eq. (14)")
def two_sensors(run: Subject) -> Outcome:
    """Two locally monitored sensors, simulated in their joint space, give 2 F_dir."""
    phi, steps, F = stored_recursion(run, 0)
    local = corrected(run.b, phi)
    dt, states = run.data["direct"]["dt"][0], (len(run.b) + 1) ** 2
    if states <= MAX_JOINT_STATES:
        joint = np.array([np.kron(first, second) for first in local for second in local])
        computed = plain.realigned(run.system.copies(2), joint, dt, steps)
    else:
        affordable = max(MAX_PAIR_WORK // states**3, 1)
        if not (steps := [count for count in steps if count <= affordable]):
            steps, F = [affordable], direct(run.sensor, affordable * dt, dt=dt)
        computed, F = plain.realigned_pair(run.system, local, dt, steps), F[: len(steps)]
    return judge(computed, "=", 2 * F, run.rounding(2 * F), T=np.multiply(steps, dt))
