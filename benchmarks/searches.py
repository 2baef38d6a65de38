"""The searches for a device's best settings, against far denser ones, on random devices."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import minimize
from timing import seconds

from brightrate import Device, Sensor
from brightrate.common.arrays import Floats
from brightrate.common.settings import flag
from brightrate.lab.devices import search
from brightrate.lab.devices.dynamics import on_a_grid
from brightrate.lab.devices.monitor import Monitor
from brightrate.lab.devices.resets import DrivenReset
from brightrate.lab.devices.settings import SETTINGS

DEVICES, TIMED, POLISHED = 300, 40, 4


def random_device(seed: int) -> Device:
    """Mostly qubits, in units of 1/gamma_1, with T2 from 2 T1 down to a thousandth of that."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(10 ** rng.uniform(low, high))

    levels = 2 if seed % 4 == 3 else 1
    sensor = Sensor.from_rates([1, between(0.3, 1.3)][:levels], [1, between(-0.3, 0.3)][:levels])
    dephasing = between(-1, 3) if rng.random() < 0.8 else 0
    coherence = 1 / (0.5 + dephasing)
    cycle = coherence * between(-2, 0.3)
    optional = {
        "thermal": between(-3, 0),
        "detuning": rng.normal(size=levels) * between(-1, 1.2) / coherence,
        "efficiency": rng.uniform(0.1, 1),
        "readout_efficiency": rng.uniform(0.1, 1),
        "dead_time": coherence * between(-2, 1.5),
    }
    settings = {name: value for name, value in optional.items() if rng.random() < 0.6}
    if rng.random() < 0.75:
        settings |= {"cycle": cycle, "delay": rng.choice([0, 1, 1]) * rng.uniform(0, 4) * cycle}
    return Device(sensor, dephasing=dephasing, **settings)  # type: ignore[arg-type]


def polish(rates: Callable[[Floats], Floats], axes: list[Floats], grid: Floats) -> float:
    """From the best peaks of the grid, by another method than the product's."""
    bounds, top = [(axis.min(), axis.max()) for axis in axes], float(grid.max())
    best = top
    for index in search.peaks(grid, 0.9)[:POLISHED]:
        start = [axis[i] for axis, i in zip(axes, index, strict=True)]
        found = minimize(
            lambda x: -rates(x[None])[0] / top, start, bounds=bounds, method="Nelder-Mead"
        )
        best = max(best, -found.fun * top)
    return best


def on_grid(rates: Callable[[Floats], Floats], *axes: Floats) -> float:
    grid = rates(np.array(list(product(*axes)))).reshape(*map(len, axes))
    return polish(rates, list(axes), grid)


def dense_monitor(device: Device) -> float:
    R, dynamics = device.sensor.R, device._dynamics
    delay, fastest = device.delay / R, (device.cycle or 0) / R
    monitor, gains = Monitor(dynamics, device.efficiency, delay, 1, 0), np.linspace(-2, 2, 21)
    strengths = np.append(np.geomspace(0.01, 0.5, 12), np.linspace(0.6, np.pi / 2, 9))

    def cycled(pending: int, x: Floats) -> Floats:
        return monitor.cycled(x[:, 0], x[:, 1], np.exp(x[:, 2]), pending).rate

    found = []
    if not fastest:
        rates = np.linspace(np.log(dynamics.slowest / 100), np.log(300 * dynamics.fastest), 80)
        found.append(
            on_grid(lambda x: monitor.continuous(np.exp(x[:, 0]), x[:, 1]).rate, rates, gains)
        )
    for pending in range(monitor.pending(fastest) + 1 if fastest else 1):
        low = max(fastest or 0.01 / dynamics.fastest, delay / (pending + 1) * (1 + 1e-7))
        high = delay / pending if pending else max(30 / dynamics.fastest, 30 * low)
        cycles = np.log(np.geomspace(low, high, 10 if pending else 90))
        found.append(on_grid(partial(cycled, pending), strengths, gains, cycles))
    return max(found) * R


def dense_driven(device: Device) -> float:
    R, dynamics = device.sensor.R, device._dynamics
    protocol = DrivenReset(dynamics, device._readout, device.dead_time / R, None)
    drives = np.geomspace(1e-3 * dynamics.slowest, 300 * dynamics.fastest, 200)
    periods, states, slopes = on_a_grid(
        protocol._generators(drives), dynamics.signal, dynamics.ground[:, None], dynamics.periods
    )
    grid = protocol._read(states, slopes, periods[:, None], drives)[0].T
    axes = [np.log(drives), np.log(periods)]
    return polish(lambda x: protocol.at(np.exp(x[:, 0]), np.exp(x[:, 1]))[0], axes, grid) * R


def misses(seed: int) -> tuple[float, float]:
    device = random_device(seed)
    monitor, driven = device._monitor().rate, device.driven().rate
    return 1 - monitor / dense_monitor(device), 1 - driven / dense_driven(device)


def rate_command(device: Device) -> None:
    words = [sys.executable, "-m", "brightrate", "rate", "--rates", "1"]
    for name in SETTINGS:
        words += [] if (value := getattr(device, name)) is None else [flag(name), str(value)]
    subprocess.run(words, check=True, capture_output=True)


def measure() -> Iterator[tuple[str, str]]:
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(misses, range(DEVICES))))
    for name, column in zip(("monitor", "driven reset"), found.T, strict=True):
        worst = f"{column.max():.2%} (seed {column.argmax()})"
        yield (
            f"the {name}'s worst miss",
            f"{worst}; {np.sum(column > 2e-3)} of {DEVICES} miss by over 0.2%",
        )
    qubits = [
        device for device in map(random_device, range(TIMED)) if len(device.sensor.rates) == 1
    ]
    times = [seconds(partial(rate_command, device)) for device in qubits]
    yield (
        f"`rate` on {len(qubits)} of the qubits",
        f"median {np.median(times):.1f} s, at most {max(times):.1f} s",
    )
