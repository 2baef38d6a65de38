"""Does the error budget hold? Seeded models, each with `init`'s grids and with spoiled ones.

Each runs under both estimators, at `init`'s sample sizes. Its headline is held against a reference
with a tuned rate and a larger sample, taken to dt = 0.
"""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from inprocess import workshop

from brightrate import InputError, Sensor, no_feedback
from brightrate.common import paper
from brightrate.config.load import Layers, check, load
from brightrate.config.schema import Config
from brightrate.config.yaml_text import parse, render
from brightrate.engine.netcdf import decode_all
from brightrate.protocols import grids
from brightrate.protocols.controlled import ESTIMATORS
from brightrate.reporting.numbers import budget, doubts

MODELS = int(os.environ.get("BRIGHTRATE_MODELS", "60"))
REFERENCE_TRAJECTORIES = 4096
TALLIES = (
    ("runs with no warning whose budget holds the reference", "covered", "quiet"),
    ("unspoiled runs that warn", "unspoiled warned", "unspoiled"),
    ("warnings whose advice, pasted, removes them", "mended", "warnings"),
)


class Outcome(NamedTuple):
    headline: float
    sampling: float
    total: float | None
    doubts: list[doubts.Doubt]


def run(config: Config) -> Outcome:
    with workshop(config) as shop:
        shop.make("analytic", "direct", "scout", "convergence")
        data = decode_all({path.name: path.read_bytes() for path in shop.folder.glob("*.nc")})
    found, RT = budget.of(data), data["analytic"]["R"] * config.times[-1]
    return Outcome(data["no_feedback"]["F"][-1] / RT, found.sampling, found.total, doubts.of(data))


def reference(sensor: Sensor, T: float) -> float:
    """Zoom in on the best rate, from far below the usual grid to far above, and go to dt = 0."""
    weak = min(grids.weak_step(sensor), T / 20)

    def fraction(m: float, trajectories: int, seed: int, finer: int = 1) -> float:
        step = T / np.ceil(T / min(weak, 0.05 / m if m else weak)) / finer
        found = no_feedback(
            sensor, T, m=m, dt=step, trajectories=trajectories, seed=seed, estimator="controlled"
        )
        return float(found.F[0] / (sensor.R * T))

    coarse = sensor.m_star * np.geomspace(0.001, 3, 16)
    best = coarse[np.argmax([fraction(m, 128, 2) for m in coarse])]
    logs, fine = np.linspace(-0.5, 0.5, 7), np.linspace(-0.5, 0.5, 201)
    curve = np.polynomial.Polynomial.fit(
        logs, [fraction(m, 512, 3) for m in best * np.exp(logs)], 3
    )
    best *= np.exp(fine[curve(fine).argmax()])
    usual, finer = (fraction(best, REFERENCE_TRAJECTORIES, 3 + n, n) for n in (1, 4))
    return max(finer + (finer - usual) / 3, fraction(0, 2, 0))


def spoiled(sensor: Sensor, rng: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """What a user might change, the rest being as `init` writes it."""
    usual, kind = grids.suitable(sensor), str(rng.choice(["step", "grid", "times", "slow rates"]))
    if kind == "step":
        dt = grids.step_within(usual[grids.TIMES], usual[grids.DT] * rng.choice([2, 5, 10, 20]))
        given = {grids.TIMES: usual[grids.TIMES], grids.DT: dt}
        if rng.random() < 0.5:
            given[grids.FINER_DT] = usual[grids.FINER_DT]
    elif kind == "slow rates":  # as if the paper's grid had been kept
        given = {grids.RATES: list(paper.MONITOR_RATES[::4])}
    elif kind == "grid":
        start = rng.choice([0, rng.uniform(0, 1)])
        rates = start + 10 ** rng.uniform(-1.8, 0) * np.arange(rng.integers(3, 14))
        given = {grids.RATES: sorted({float(f"{m:.3g}") for m in sensor.m_star * rates})}
    else:
        factor = rng.choice([0.01, 0.05, 0.2, 2])
        given = {grids.TIMES: [float(f"{T * factor:.10g}") for T in usual[grids.TIMES]]}
        if factor > 1:
            given[grids.FINER_TIMES] = [T for T in usual[grids.FINER_TIMES] if T in given["times"]]
    return kind, grids.suitable(sensor, given)


def is_mended(config: Config, doubt: doubts.Doubt, *others: doubts.Doubt) -> bool:
    """Whether the warning goes, once its advice is pasted with that of the run's other ones."""
    advice = dict.fromkeys(str(each).partition("\n")[2] for each in (doubt, *others))
    pasted = render(config) + "\n".join(advice)
    try:
        again = check(Layers([], parse(pasted, "the config")))
    except InputError:
        return False
    return doubt.key not in [each.key for each in run(again).doubts]


def drawn(rng: np.random.Generator) -> dict[str, list[float]]:
    """Up to 8 modes, up to 1,000 apart. In half of the models, the slow modes are fainter."""
    modes = rng.choice([1, 2, 2, 2, 3, 3, 4, 6, 8])
    rates = np.sort([1, *10 ** rng.uniform(0, rng.uniform(1, 3), modes - 1)])
    bright = 10 ** rng.uniform(-1.2, 0, modes) * rates ** rng.choice([0, 0.4])
    return {"rates": rates.tolist(), "bright": bright.tolist()}


def trial(seed: int) -> Counter[tuple[str, str]]:
    rng, count = np.random.default_rng(seed), Counter[tuple[str, str]]()
    model = drawn(rng)
    sensor = Sensor.from_rates(**model)
    converged = cache(partial(reference, sensor))
    cases = ("as written", grids.suitable(sensor)), spoiled(sensor, rng)
    for (kind, settings), estimator in product(cases, ESTIMATORS):
        config = load([], {"model": model, "seed": seed, **settings, grids.ESTIMATOR: estimator})
        found, case = run(config), f"model {seed}, {kind}, {estimator}"
        if kind == "as written":
            count[estimator, "unspoiled"] += 1
            count[estimator, "unspoiled warned"] += bool(found.doubts)
        if not found.doubts:
            miss = abs(found.headline - converged(config.times[-1]))
            # Where m = 0 is best, both are exact, and differ by rounding.
            holds = found.total is not None and miss <= found.total + 1e-12
            count[estimator, "quiet"] += 1
            count[estimator, "covered"] += holds
            if not holds:
                print(f"| {case}: not held | off by {miss:.2g}, budget {found.total} |", flush=True)
        for doubt in found.doubts:
            count[estimator, "warnings"] += 1
            count[estimator, "mended"] += (mended := is_mended(config, doubt, *found.doubts))
            if not mended or kind == "as written":
                print(f"| {case}: {'' if mended else 'not '}mended | {doubt.text} |", flush=True)
    return count


def measure() -> Iterator[tuple[str, str]]:
    with ProcessPoolExecutor() as pool:
        n = sum(pool.map(trial, range(MODELS)), Counter[tuple[str, str]]())
    for estimator, (what, part, whole) in product(ESTIMATORS, TALLIES):
        yield f"{estimator}: {what}", f"{n[estimator, part]} of {n[estimator, whole]}"
