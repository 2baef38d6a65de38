"""A real sensor in the plain simulator: complex matrices, explicit Kraus operators and histories.

It shares no code with `devices`. The counting statistics are solved the other way round, for the
future readings that an observable predicts, and a continuous meter is the limit of fast ones.
"""

from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import expm, lu_factor, lu_solve, orth

from brightrate.claims import plain
from brightrate.claims.plain import Array, System, dagger

DeviceSettings = Mapping[str, Any]


def moments(settings: DeviceSettings) -> tuple[Array, Array]:
    """The mean and the mean square of a shot, from g and from the rest."""
    if "counts" in settings:
        photons = np.array(settings["counts"])
        return photons, photons + photons**2
    wrong = (1 - np.sqrt(settings.get("readout_efficiency", 1))) / 2
    of_g, of_rest = settings.get("readout_errors", (wrong, wrong))
    return np.array([of_g, 1 - of_rest]), np.array([of_g, 1 - of_rest])


class Hardware:
    def __init__(self, channels: Array, b: Array, settings: DeviceSettings) -> None:
        self.settings, n = settings, len(b)
        leak, dephasing, detuning = (
            np.broadcast_to(settings.get(key, 0), n) for key in ("leak", "dephasing", "detuning")
        )
        extra, thermal = int(leak.any()), settings.get("thermal", 0)
        self.traps = bool(extra) and not settings.get("repump")
        self.b = np.pad(b, (0, extra))
        ideal, d = System.of(self.b, np.pad(channels, ((0, 0), (0, extra)))), n + 1 + extra

        def jump(rate: float, to: int, start: int) -> Array:
            return np.outer(np.sqrt(rate) * np.eye(d)[to], np.eye(d)[start])

        jumps = [*ideal.jumps * np.sqrt(1 + thermal), *dagger(ideal.jumps) * np.sqrt(thermal)]
        for i in range(n):
            jumps += [jump(2 * dephasing[i], i + 1, i + 1), jump(leak[i], d - 1, i + 1)]
        jumps.append(jump(extra * settings.get("repump", 0), 0, d - 1))
        self.system = System(ideal.H, np.array([L for L in jumps if L.any()]))
        energies = np.pad(detuning, (1, extra))
        self.turning = np.diag(-1j * np.subtract.outer(energies, energies).ravel())
        self.fastest = float(abs(self.system.dissipator + self.turning).max())

        # Only what the ground state leads to has a share in the steady state.
        reach, movers = np.eye(d, 1), [ideal.H, np.diag(energies), *self.system.jumps]
        movers += [*dagger(self.system.jumps)]
        for _ in range(d):
            moved = [A @ reach / abs(A).max() for A in movers if A.any()]
            reach = orth(np.hstack([reach, *moved]), 1e-10)
        self.reach = np.kron(reach, reach.conj())
        self.channel = cache(self._channel)

    def _channel(self, t: float, theta: float = 0.0) -> Array:
        """On (ρ, ∂ρ), as in `System.channel`."""
        n, generator = len(self.turning), self.system.generator
        extra = self.turning + theta * generator[n:, :n]
        return np.asarray(expm((generator + np.kron(np.eye(2), extra)) * t))

    def reset_rate(self, period: float) -> float:
        state = plain.apply(self._channel(period), self.system.ground())
        if self.settings.keys() & {"readout_errors", "counts"}:
            return self._best_turn(state) / float(period + self.settings.get("dead_time", 0))
        information = self.settings.get("readout_efficiency", 1) * plain.qfi(state)
        return float(information / (period + self.settings.get("dead_time", 0)))

    def driven_rate(self, drive: float, period: float, turn: float) -> float:
        state = plain.apply(self._channel(period, drive), self.system.ground())
        information = self._information(state, np.array([turn]))[0]
        return float(information / (period + self.settings.get("dead_time", 0)))

    def _information(self, state: Array, turns: Array) -> Array:
        """That of a shot's mean, after each of these turns."""
        energies, axes = np.linalg.eigh(self.system.H)
        U = (axes * np.exp(-1j * np.outer(turns, energies))[:, None]) @ dagger(axes)
        # The excited populations, summed, keep their digits where the ground state's is nearly 1.
        excited, slope = (plain.trace((U @ part @ dagger(U))[:, 1:, 1:]) for part in state)
        means, squares = moments(self.settings)
        mean, square = ((1 - excited) * x[0] + excited * x[1] for x in (means, squares))
        return np.asarray(((means[1] - means[0]) * slope) ** 2 / (square - mean**2))

    def _best_turn(self, state: Array) -> float:
        """By ever finer grids, which keep 0.06 rad from 0 and π, as the search does."""
        best, step = 0.0, 2 * np.pi / 200
        for _ in range(5):
            turns = best + step * (np.arange(-100, 100) + 0.5)
            turns = np.copysign(np.clip(abs(turns), 0.06, np.pi - 0.06), turns)
            information = self._information(state, turns)
            best, step = turns[information.argmax()], step / 50
        return float(information.max())

    def pieces(
        self, m: float, gain: float, cycle: float, theta: float, step: int = 2
    ) -> tuple[Array, Array, int]:
        """The map of each reading, +1 and −1; the rest of a cycle, for each sum of the readings
        that are due, from the largest down in this `step`; and the age of the youngest of those."""
        phi = np.arcsin(np.sqrt(min(2 * m * cycle, 1)))
        parts = int(self.settings.get("smoothing", 1))
        right = (1 + np.sqrt(self.settings.get("efficiency", 1))) / 2
        K = np.array([np.kron(k, k.conj()) for k in plain.kraus(self.b, phi)])
        whole, lag = divmod(self.settings.get("delay", 0) + 1e-9 * cycle, cycle)
        lag = max(lag - 1e-9 * cycle, 0)
        before, after = self.channel(lag, theta), self.channel(cycle - lag, theta)
        angles = gain * phi * np.arange(parts, -parts - 1, -step) / parts
        turns = (plain.feedback(self.b, angle)[0] for angle in angles)
        onward = [after @ np.kron(np.eye(2), np.kron(V, V.conj())) @ before for V in turns]
        return right * K + (1 - right) * K[::-1], np.array(onward), int(whole)

    def monitor(self, m: float, gain: float, cycle: float, theta: float = 0) -> tuple[float, float]:
        """The rate and the mean reading. A cycle of 0 gives the rate's continuous limit."""
        if not cycle:
            # A power of two is the same for neighbouring m, whose errors then cancel.
            fine = 2.0 ** np.floor(np.log2(1e-4 / (self.fastest + m * (1 + gain**2))))
            near, far = (self.monitor(m, gain, step, theta)[0] for step in (fine, 2 * fine))
            return 2 * near - far, 0
        meters, onward, whole = self.pieces(m, gain, cycle, theta)
        full, n = self.reach.shape
        halves = onward[:, :, :full].reshape(-1, 2, 1, full, full)
        blocks = dagger(self.reach) @ halves @ meters @ self.reach
        histories = {h: i for i, h in enumerate(product((0, 1), repeat=whole + len(onward) - 2))}
        maps = np.zeros((2, 2, len(histories), n, len(histories), n), dtype=complex)
        for (history, i), reading in product(histories.items(), (0, 1)):
            latest = (reading, *history)
            maps[:, reading, histories[latest[:-1]], :, i] = blocks[sum(latest[whole:]), :, reading]
        (plus, minus), (d_plus, d_minus) = maps.reshape(2, 2, len(histories) * n, -1)

        one = np.tile(np.eye(len(self.b) + 1).ravel() @ self.reach, len(histories))
        # Bordering picks the steady state of unit trace, and the prediction of zero mean.
        bordered = np.block([[np.eye(len(one)) - plus - minus, one.conj()[:, None]], [one, 0]])
        factors = lu_factor(bordered)
        rho = lu_solve(factors, np.append(0 * one, 1))[:-1]
        reading = one @ (plus - minus)
        mean = (reading @ rho).real
        future = lu_solve(factors, np.append(reading - mean * one, 0), trans=1)[:-1]
        future -= (future @ rho) * one
        slope = (future @ (d_plus + d_minus) + one @ (d_plus - d_minus)) @ rho
        variance = 1 - mean**2 + 2 * future @ (plus - minus) @ rho
        return float(slope.real**2 / variance.real / cycle), float(mean)

    def totals(self, m: float, gain: float, cycle: float, theta: float, draws: Array) -> Array:
        """The running sum [meter, record] of simulated readings, from uniform draws."""
        meters, onward, whole = self.pieces(m, gain, cycle, theta, step=1)
        n, one, parts = meters.shape[1], np.eye(len(self.b) + 1).ravel(), len(onward) // 2
        steps, chance = (onward[:, None, :n, :n] @ meters).reshape(-1, n).T, one @ meters[0]
        records, pending = np.arange(draws.shape[1]), whole + parts - 1
        readings = np.zeros((pending + len(draws), draws.shape[1]), dtype=np.int8)
        start = np.eye(1, n, dtype=complex)
        if self.settings.get("delay"):  # a free step comes first, and nothing is pending
            start = start @ self.channel(cycle, theta)[:n, :n].T
        else:
            readings[:pending] = -((-1) ** np.arange(pending)[:, None])
        states = np.tile(start, (len(records), 1))
        for now, draw in enumerate(draws, start=pending):
            minus = draw >= (states @ chance).real
            readings[now] = 1 - 2 * minus
            due = parts - readings[now - pending : now - whole + 1].sum(axis=0)
            states = (states @ steps).reshape(len(records), -1, n)[records, 2 * due + minus]
            states /= (states @ one).real[:, None]
        return np.cumsum(readings[pending:], axis=0, dtype=np.int32)
