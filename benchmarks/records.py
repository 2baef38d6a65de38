"""Estimates from simulated records: their coverage and scatter, and the cost of a long one."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pipeline import BRIGHTRATE

from brightrate import Device, InputError, Sensor
from brightrate.lab.devices.cases import as_built
from brightrate.lab.devices.estimates import estimate
from brightrate.lab.devices.recipe import recipe_for
from brightrate.lab.devices.records import Record

DEVICES, RECORDS = 40, 50
SHORT, MANY = 8, 20_000
# A record is so long that its error is this share of the range that can be read.
PRECISION = 0.02
SHOTS, CALIBRATED = 50_000, ("dephasing", "thermal", "readout_errors", "counts")


def random_device(rng: np.random.Generator) -> Device:
    levels = int(rng.integers(1, 3))
    sensor = Sensor.from_rates(10 ** rng.uniform(0, 1, levels), rng.uniform(0.3, 1, levels))
    photons = 10 ** rng.uniform(-0.5, 1)
    readouts: list[dict[str, object]] = [
        {"readout_errors": rng.uniform(0.002, 0.1, 2)},
        {"counts": [photons, photons * rng.uniform(0.2, 0.7)]},
        {"readout_efficiency": rng.uniform(0.2, 0.98)},
    ]
    return Device(
        sensor,
        dephasing=rng.uniform(0, 2),
        thermal=rng.uniform(0, 0.1),
        efficiency=rng.uniform(0.4, 1),
        cycle=0.1 * sensor.R,
        delay=rng.choice([0, 0.15]) * sensor.R,
        dead_time=rng.uniform(0, 0.3),
        **readouts[rng.integers(3)],  # type: ignore[arg-type]
    )


def coverage() -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(0)
    cases = [as_built(random_device(rng)) for _ in range(DEVICES)]
    for protocol in "reset", "driven", "monitor":
        held, pulls, warned, refused = [], [], 0, 0
        for number, case in enumerate(cases):
            made = recipe_for(case, protocol)
            experiment, (low, high) = made.one_sign, made.one_sign.range
            theta = 0.4 * rng.uniform(low, high)
            per_shot = experiment.rate(theta) * experiment.duration
            shots = int(np.clip(1 / per_shot / (PRECISION * min(-low, high)) ** 2, 5e3, 2e5))
            dialled: dict[str, Any] = made.settings
            records = made.device.simulate(
                theta, shots, protocol, seed=number, records=RECORDS, **dialled
            )
            for record in records:
                try:
                    found = estimate(experiment, Record(experiment, record))
                except InputError:
                    refused += 1
                    continue
                held.append(abs(found.theta - theta) < 1.96 * found.theta_se)
                pulls.append((found.theta - theta) * (per_shot * shots) ** 0.5)
                warned += bool(found.warnings)
        yield (
            f"{protocol}: {DEVICES * RECORDS:,} records of {DEVICES} devices",
            f"the 95% interval holds θ in {np.mean(held):.1%}; the scatter is "
            f"{np.sqrt(np.mean(np.square(pulls))):.3f}× the predicted; "
            f"{warned} warned, {refused} refused",
        )


def miscalibrated(device: Device, rng: np.random.Generator) -> Device:
    """Every rate and every figure of the readout is 10% too high or too low."""

    def off(value: Any) -> Any:
        return (
            None if value is None else np.multiply(value, rng.choice([0.9, 1.1], np.shape(value)))
        )

    sensor = Sensor.from_rates(off(device.sensor.rates), device.sensor.weights**0.5)
    wrong = {name: off(getattr(device, name)) for name in CALIBRATED}
    efficiency = 1 - off(1 - device.readout_efficiency)
    return replace(device, sensor=sensor, readout_efficiency=efficiency, **wrong)


def no_signal() -> Iterator[tuple[str, str]]:
    """The recipe's shots, on a device that is not as it was stated."""
    rng, held = np.random.default_rng(1), {True: list[bool](), False: list[bool]()}
    noticed = 0
    for number in range(DEVICES):
        case = as_built(random_device(rng))
        made = recipe_for(case, "driven" if number % 2 else "reset")
        true, strength = miscalibrated(case.device, rng), rng.choice([0.9, 1.1])
        stated: dict[str, Any] = made.settings
        dialled = {key: x if key == "period" else strength * x for key, x in stated.items()}
        for alternate in held:
            for record in true.simulate(
                0, SHOTS, made.protocol, seed=number, records=25, alternate=alternate, **dialled
            ):
                try:
                    found = case.device.estimate(
                        record, made.protocol, alternate=alternate, **stated
                    )
                except InputError:
                    held[alternate].append(False)
                    continue
                held[alternate].append(abs(found.theta) < 1.96 * found.theta_se)
                noticed += alternate and bool(found.warnings)
    yield (
        f"no signal, and a calibration 10% off: {len(held[True]):,} records of {DEVICES} devices",
        f"the 95% interval holds 0 in {np.mean(held[True]):.1%} with alternating signs, of which "
        f"{noticed} are warned of, and in {np.mean(held[False]):.1%} without",
    )


def short_records() -> Iterator[tuple[str, str]]:
    """With no signal, the most likely θ of many short records together must be 0."""
    rng, pulls = np.random.default_rng(2), []
    for number in range(DEVICES):
        device = random_device(rng)
        device = replace(device, delay=rng.uniform(0.1, 0.5) * device.sensor.R)
        dialled = {"m": device.sensor.m_star, "gain": 1.0}
        records = device.simulate(0, SHORT, "monitor", seed=number, records=MANY, **dialled)  # type: ignore[arg-type]
        distinct, counts = np.unique(records, axis=0, return_counts=True)
        paths = [device.follow(record, **dialled) for record in distinct]
        score, F = counts @ np.array([(path.score[-1], path.F_record[-1]) for path in paths])
        pulls.append(score / F**0.5)
    yield (
        f"no signal, and a delay: {MANY:,} records of {SHORT} readings, for {DEVICES} devices",
        f"the most likely θ lies {np.mean(pulls):.2f} ± {DEVICES**-0.5:.2f} standard errors from 0 "
        f"on average, and scatters by {np.std(pulls):.2f}",
    )


def cost(shots: int, folder: Path, *more: str) -> tuple[float, float]:
    """The seconds and the megabytes of the whole command, on a text file."""
    bits = np.random.default_rng(0).integers(2, size=shots)
    (path := folder / "shots.csv").write_bytes(
        b"state\n" + np.take([b"0\n", b"1\n"], bits).tobytes()
    )
    flags = "--t1 1 --protocol reset --wait 1 --turn 1.57 --readout-errors 0.01 0.01".split()  # noqa: SIM905
    # A child inherits the peak memory of its parent, so a small process starts it.
    measure = (
        "import subprocess, sys, time; start = time.time(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); import resource; "
        "print(time.time() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3)"
    )
    command = [sys.executable, "-c", measure, *BRIGHTRATE, "estimate", str(path), *flags, *more]
    runs = [subprocess.check_output(command, cwd=folder).split() for _ in range(3)]
    seconds, memory = np.array(runs, float).min(axis=0)
    return seconds, memory


def measure() -> Iterator[tuple[str, str]]:
    with TemporaryDirectory() as folder:
        (short, small), (long, large) = (cost(shots, Path(folder)) for shots in (10**6, 10**7))
        with_signs = cost(10**7, Path(folder), "--alternate")
    yield (
        "`estimate` on 10 million shots, against 1 million",
        f"{long / short:.1f}× the time ({long:.1f} s), "
        f"{large / small:.1f}× the memory ({large:.0f} MB)",
    )
    yield (
        "the same with --alternate, against without",
        f"{with_signs[0] / long:.2f}× the time, {with_signs[1] / large:.2f}× the memory",
    )
    yield from short_records()
    yield from no_signal()
    yield from coverage()
