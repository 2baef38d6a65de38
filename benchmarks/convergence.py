"""Does the error budget hold? Seeded models, each with `init`'s grids and with spoiled ones.

Each headline is held against a reference with a finer step, a tuned rate and a larger sample.
"""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from inprocess import workshop

from brightrate import InputError, Sensor, no_feedback
from brightrate.config.load import Layers, check, load
from brightrate.config.schema import Config
from brightrate.config.yaml_text import parse, render
from brightrate.engine.netcdf import decode_all
from brightrate.protocols import grids
from brightrate.reporting.numbers import budget, doubts

MODELS = int(os.environ.get("BRIGHTRATE_MODELS", "100"))
# Smaller samples than `init` writes keep this to minutes.
SAMPLES = {grids.SWEEP: 1000, grids.FINAL: 2500}
REFERENCE_TRAJECTORIES = 16_000


class Outcome(NamedTuple):
    headline: float
    sampling: float
    total: float | None
    doubts: list[doubts.Doubt]


def run(config: Config) -> Outcome:
    with workshop(config) as shop:
        shop.make("analytic", "direct", "convergence")
        data = decode_all({path.name: path.read_bytes() for path in shop.folder.glob("*.nc")})
    found, RT = budget.of(data), data["analytic"]["R"] * config.times[-1]
    return Outcome(data["no_feedback"]["F"][-1] / RT, found.sampling, found.total, doubts.of(data))


def reference(sensor: Sensor, T: float) -> float:
    """Zoom in on the best rate, from far below the usual grid to far above, and sample it."""
    weak = min(grids.weak_step(sensor), T / 20)

    def fraction(m: float, dt: float, trajectories: int, seed: int) -> float:
        step = T / np.ceil(T / min(dt, 0.1 / m if m else dt))
        found = no_feedback(sensor, T, m=m, dt=step, trajectories=trajectories, seed=seed)
        return float(found.F[0] / (sensor.R * T))

    coarse = sensor.m_star * np.geomspace(0.005, 2, 14)
    best = coarse[np.argmax([fraction(m, weak, 500, 2) for m in coarse])]
    logs = np.linspace(-0.6, 0.6, 7)
    curve = np.polynomial.Polynomial.fit(
        logs, [fraction(m, weak, 3000, 3) for m in best * np.exp(logs)], 2
    )
    fine = np.linspace(-0.6, 0.6, 121)
    best *= np.exp(fine[curve(fine).argmax()])
    return max(fraction(m, weak / 4, REFERENCE_TRAJECTORIES, 4) for m in (0, best))


def spoiled(sensor: Sensor, rng: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """What a user might change, the rest being as `init` writes it."""
    usual, kind = grids.suitable(sensor), str(rng.choice(["step", "grid", "times"]))
    if kind == "step":
        dt = grids.step_within(usual[grids.TIMES], usual[grids.DT] * rng.choice([2, 5, 10, 20]))
        given = {grids.TIMES: usual[grids.TIMES], grids.DT: dt}
        if rng.random() < 0.5:
            given[grids.FINER_DT] = usual[grids.FINER_DT]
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


def is_mended(config: Config, doubt: doubts.Doubt) -> bool:
    pasted = render(config) + str(doubt).partition("\n")[2]
    try:
        again = check(Layers([], parse(pasted, "the config")))
    except InputError:
        return False
    return doubt.key not in [each.key for each in run(again).doubts]


def trial(seed: int) -> Counter[str]:
    rng, count = np.random.default_rng(seed), Counter[str]()
    modes = rng.integers(1, 4)
    model = {
        "rates": [1, *(10 ** rng.uniform(0, 1.7, modes - 1)).tolist()],
        "bright": rng.uniform(0.2, 1, modes).tolist(),
    }
    sensor, references = Sensor.from_rates(**model), dict[float, float]()
    for kind, settings in ("as written", grids.suitable(sensor)), spoiled(sensor, rng):
        config = load(list[Path](), {"model": model, "seed": seed, **settings, **SAMPLES})
        found, T = run(config), config.times[-1]
        if T not in references and (kind == "as written" or not found.doubts):
            references[T] = reference(sensor, T)
        miss = abs(found.headline - references.get(T, np.nan))
        count[kind if kind == "as written" else "spoiled"] += 1
        if not found.doubts:
            count["quiet"] += 1
            count["covered"] += found.total is not None and miss <= found.total
        elif kind == "as written":
            count["unspoiled warned"] += 1
            count["without cause"] += miss <= doubts.MATTERS * found.sampling
        for doubt in found.doubts:
            count["warnings"] += 1
            count["mended"] += (mended := is_mended(config, doubt))
            if not mended:
                print(f"| model {seed}, {kind}: not mended | {str(doubt).splitlines()[0]} |")
    return count


def measure() -> Iterator[tuple[str, str]]:
    with ProcessPoolExecutor() as pool:
        n = sum(pool.map(trial, range(MODELS)), Counter[str]())
    yield "runs with no warning whose budget holds the reference", f"{n['covered']} of {n['quiet']}"
    warned = f"{n['unspoiled warned']} of {n['as written']}, {n['without cause']} without cause"
    yield "unspoiled runs that warn", warned
    yield "warnings whose advice, pasted, removes them", f"{n['mended']} of {n['warnings']}"
