"""Claims about the record's and the sensor's share of the information."""

import numpy as np

from brightrate.claims import plain
from brightrate.claims.claim import Claims, Outcome, judge
from brightrate.claims.protocol_rates import WHERE, Bench, Case
from brightrate.claims.subject import Array, Subject
from brightrate.lab.devices.paths import BATCH

claim = Claims[Subject]()


def replay(run: Subject, has_feedback: bool, draws: Array) -> Array:
    """[F or F_record, stop, record] in the plain simulator, from uniform draws [meter, record]."""
    data, hardware = run.data["beyond/shares"], Bench(run, []).hardware(Case({}, {}))
    phi = float(np.arcsin(np.sqrt(data["cycle"] / run.R)))
    meters = plain.kraus(hardware.b, phi)
    if has_feedback:
        meters = plain.feedback(hardware.b, phi) @ meters
    for_each = np.repeat(meters[None], draws.shape[1], axis=0)
    return plain.follow(hardware.system, for_each, float(data["cycle"]), draws, list(stops(run)))


def stops(run: Subject) -> Array:
    data = run.data["beyond/shares"]
    return np.asarray(np.rint(data["T"] / data["cycle"]).astype(int))


@claim(WHERE)
def shares_with_feedback(run: Subject) -> Outcome:
    """With feedback, explicit Kraus operators give the stored total and the record's part."""
    data = run.data["beyond/shares"]
    draws = np.random.default_rng(run.seed).random((stops(run)[-1], 1))  # any record will do
    computed = [*replay(run, True, draws)[..., 0], stops(run) * data["cycle"]]
    expected = [data["F_feedback"], data["F_record_feedback"], data["T"]]
    return judge(computed, "=", expected, run.rounding(expected, 1e-7), T=data["T"])


@claim(WHERE)
def shares_without_feedback(run: Subject) -> Outcome:
    """Without it, they turn the same random numbers into the stored means and standard errors."""
    data = run.data["beyond/shares"]
    count, batches = round(float(data["trajectories"])), []
    for batch, first in enumerate(range(0, count, BATCH)):
        shape = stops(run)[-1], min(BATCH, count - first)
        batches.append(np.random.default_rng([run.seed, batch]).random(shape))
    found = replay(run, False, np.hstack(batches))
    computed = [*found.mean(axis=2), *found.std(axis=2, ddof=1) / count**0.5]
    expected = [data[key] for key in ("F", "F_record", "F_se", "F_record_se")]
    return judge(computed, "=", expected, run.rounding(data["F"], 1e-7), T=data["T"])
