"""The kernel as seen from NumPy: the constants of one step in, information per trajectory out."""

import numpy as np
from numpy.typing import NDArray

from brightrate.common.arrays import Floats
from brightrate.errors import InputError
from brightrate.model import Sensor
from brightrate.protocols.kernel.compiler import load
from brightrate.protocols.kernel.table import CONTROLS, constants

MAX_MODES = 64


class Kernel:
    """Trajectories of one sensor, meter strength and step."""

    def __init__(self, sensor: Sensor, phi: float, dt: float) -> None:
        check_size(sensor)
        self._function, self._lanes = load(len(sensor.rates))
        self._table = constants(sensor, phi, dt)

    def run(
        self, stops: NDArray[np.int64], seeds: NDArray[np.uint64], scripted: bool = False
    ) -> tuple[Floats, Floats]:
        """Information[stop, trajectory] after ascending step counts, and each path's likelihood.

        `seeds[trajectory]` holds four words of generator state. If `scripted`, the bits of the
        last word are the outcomes instead, and the likelihood is 2^steps times their probability.
        """
        values, likelihood = self._call(stops, seeds, scripted, controlled=False)
        return values[:, 0], likelihood

    def run_controlled(
        self, stops: NDArray[np.int64], seeds: NDArray[np.uint64], scripted: bool = False
    ) -> tuple[Floats, Floats]:
        """The same, as [stop, row, trajectory]. Row 0 is the information, and the rest controls."""
        return self._call(stops, seeds, scripted, controlled=True)

    def _call(
        self, stops: NDArray[np.int64], seeds: NDArray[np.uint64], scripted: bool, controlled: bool
    ) -> tuple[Floats, Floats]:
        count, rows = len(seeds), 1 + CONTROLS if controlled else 1
        width = -(-count // self._lanes) * self._lanes
        words = np.zeros((4, width), dtype=np.uint64)
        words[:, :count] = seeds.T
        stops = np.ascontiguousarray(stops, dtype=np.int64)
        out = np.empty((len(stops) * rows + 1, width))
        pointers = (array.ctypes.data for array in (self._table, stops, words, out))
        self._function(*pointers, len(stops), width, scripted, controlled)
        return out[:-1].reshape(len(stops), rows, width)[..., :count], out[-1, :count]


def check_size(sensor: Sensor) -> None:
    if len(sensor.rates) > MAX_MODES:
        raise InputError(
            f"the Monte Carlo takes up to {MAX_MODES} distinct decay rates, "
            f"but the bright state overlaps {len(sensor.rates)}"
        )
