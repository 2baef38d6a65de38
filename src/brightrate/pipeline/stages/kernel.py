"""Compile the kernel into the cache, so that no sampling job holds a core while it waits for it."""

from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, NoSettings, Task
from brightrate.protocols.kernel.driver import Kernel


def run(task: Task[NoSettings]) -> Files:
    Kernel(sensor := netcdf.sensor(task), phi=1, dt=1)
    return {".state/kernel": f"{len(sensor.rates)} modes\n".encode()}
