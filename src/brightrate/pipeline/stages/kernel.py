"""Compile the kernel into the cache, so that no sampling job holds a core while it waits for it."""

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.protocols.kernel.driver import Kernel


def run(task: Task) -> list[bytes]:
    Kernel(sensor := store.sensor(task), phi=1, dt=1)
    return [f"{len(sensor.rates)} modes\n".encode()]
