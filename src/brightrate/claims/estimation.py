"""Claims about the estimates of a finite θ."""

import numpy as np
from scipy.interpolate import make_interp_spline

from brightrate.claims.claim import Claims, Outcome, Tolerance, judge
from brightrate.claims.hardware import Hardware
from brightrate.claims.protocol_rates import WHERE, Bench, Case
from brightrate.claims.subject import Subject
from brightrate.common.datasets import Dataset

claim = Claims[Subject]()

REPLAYED = 2


def experiment(run: Subject) -> tuple[Dataset, Hardware, tuple[float, float, float]]:
    """The dataset, the ideal hardware, and the monitor's m, gain and cycle."""
    data = run.data["beyond/estimation"]
    return data, Bench(run, []).hardware(Case({}, {})), (1 / (2 * run.R), 1.0, float(data["cycle"]))


@claim(WHERE)
def calibration(run: Subject) -> Outcome:
    """Explicit Kraus operators give the mean reading and the rate at each θ, and R/2 at
    the stored end of the useful range."""
    data, hardware, monitor = experiment(run)
    rate, reading = np.transpose([hardware.monitor(*monitor, theta) for theta in data["fine"]])
    halved = hardware.monitor(*monitor[:2], 0, float(data["theta_half"]))[0]
    computed = [*rate, *reading, 2 * halved]
    expected = np.array([*data["rate"], *data["reading"], run.R])
    tolerance = run.rounding(abs(expected) + 1e-4, 1e-6, "a limit of fast meters")
    return judge(computed, "=", expected, tolerance)


@claim(WHERE)
def records_replayed(run: Subject) -> Outcome:
    """At each θ, the plain simulator turns two records' random numbers into their stored sums."""
    data, hardware, monitor = experiment(run)
    shape, computed = (round(float(data["T"] / data["cycle"])), data["total"].shape[1]), []
    for i, theta in enumerate(data["theta"]):
        draws = np.random.default_rng([run.seed, i]).random(shape)[:, :REPLAYED]
        computed.append(hardware.totals(*monitor, theta, draws)[-1])
    return judge(computed, "=", data["total"][:, :REPLAYED], Tolerance(0, "none: they are counts"))


@claim(WHERE)
def estimates(run: Subject) -> Outcome:
    """The stored bias and squared error, and their standard errors, follow from those sums."""
    data = run.data["beyond/estimation"]
    top = np.argmax(data["reading"]) + 1
    rising = np.array([data["reading"][:top], data["fine"][:top]])
    x, y = np.hstack([-rising[:, :0:-1], rising])  # the mean reading is odd in θ
    averages = np.clip(data["total"] * data["cycle"] / data["T"], x[0], x[-1])
    errors, count = make_interp_spline(x, y, 1)(averages).T - data["theta"], data["total"].shape[1]
    first, second, fourth = (np.mean(errors**power, axis=0) for power in (1, 2, 4))
    spreads = np.sqrt(abs(np.array([second - first**2, fourth - second**2])) / (count - 1))
    expected = [data[key] for key in ("bias", "squared_error", "bias_se", "squared_error_se")]
    # The grid of signals begins at 0, and the sums are whole numbers.
    fraction = abs(data["total"] % 1).max() + abs(data["theta"][0])
    computed = np.array([first, second, *spreads]) + fraction
    return judge(computed, "=", expected, run.rounding(expected, 1e-6))


@claim(WHERE)
def error_at_weak_signal(run: Subject) -> Outcome:
    """At θ = 0, the squared error is 1/(rate·T), at the rate of these finite meters."""
    data = run.data["beyond/estimation"]
    expected = 1 / (data["rate"][0] * data["T"])
    # A record starts from g, and takes about C/R to settle.
    settling = 4 * run.data["analytic"]["C"] / run.R / data["T"]
    error = expected * np.sqrt(2 / data["total"].shape[1])
    tolerance = Tolerance.sampling(error, 1, (settling + 0.02) * expected)
    return judge(data["squared_error"][0], "=", expected, tolerance)
