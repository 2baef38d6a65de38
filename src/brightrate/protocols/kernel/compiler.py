"""Compile each kernel once, and load it as a C function.

numba runs in a process of its own, where none of the user's NUMBA_ settings can reach it: they
would switch it off, or leave unoptimised code in the cache.
"""

import ctypes
import os
import subprocess
import sys
from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from brightrate.common.environment import cached, library_version
from brightrate.common.files import checksum, digest
from brightrate.errors import InputError
from brightrate.protocols.kernel import target

ENTRY, LANES = "brightrate_kernel", "BRIGHTRATE_LANES"
PROTOTYPE = ctypes.CFUNCTYPE(None, *4 * [ctypes.c_void_p], *4 * [ctypes.c_int64])
CHOICES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
# For the step of a real device's monitor: the entries of a state that it takes at a time, and how
# many of a state's first entries are chances.
ROWS, CHANCES = 8, 2
READINGS_PROTOTYPE = ctypes.CFUNCTYPE(None, *5 * [ctypes.c_void_p])


class Routine(Enum):
    """Each has a module of its own, with `specialise` and `rehearse`."""

    TRAJECTORY = auto()
    READINGS = auto()


class Order(NamedTuple):
    """What to compile."""

    routine: Routine
    sizes: tuple[int, ...]
    """The arguments of its `specialise`."""


@cache
def load(modes: int) -> tuple[Callable[..., None], int]:
    """The kernel for this many modes, and the trajectories that it takes at a time."""
    cpu = _checked_cpu()
    lanes = cpu.lanes(modes)
    return link(_code(Order(Routine.TRAJECTORY, (modes,)), lanes, cpu)), lanes[1]


@cache
def load_readings(n: int, smoothing: int) -> Callable[..., None]:
    """The function of `readings.specialise`."""
    code = _code(Order(Routine.READINGS, (n, smoothing)), (ROWS, ROWS), _checked_cpu())
    return link(code, READINGS_PROTOTYPE)


def state_size(n: int) -> int:
    """The entries in a row of that function's state: the chances, ρ, and padding."""
    return -(-(CHANCES + n) // ROWS) * ROWS


def _checked_cpu() -> target.Target:
    cpu = target.chosen()
    # LLVM ends the process that asks it about a CPU that it does not know.
    if cpu != target.host():
        _start("-c", f"from {target.__name__} import *; host(); Target{(*cpu,)!r}.instructions()")
    return cpu


def _code(order: Order, lanes: tuple[int, int], cpu: target.Target) -> bytes:
    # numba's own cache misses edits in other files, needs a writable install, and imports numba.
    sources = [checksum(file) for file in sorted(Path(__file__).parent.glob("*.py"))]
    versions = list(map(library_version, ("numba", "llvmlite")))
    key = digest([sources, order.routine.name, order.sizes, cpu, target.host(), versions])
    return cached(f"kernel-{key[:32]}", lambda: build(order, lanes, cpu))


def link(code: bytes, prototype: Any = PROTOTYPE) -> Callable[..., None]:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.host().machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    function = prototype(engine.get_function_address(ENTRY))
    function.engine = engine  # the code lives as long as its engine
    return function  # type: ignore[no-any-return]


def build(order: Order, lanes: tuple[int, int], cpu: target.Target, form: str = "object") -> bytes:
    """The machine code as an "object", or as "llvm" text."""
    arguments = *cpu, form, order.routine.name, *map(str, order.sizes)
    return _start("-m", f"{__package__}.build", *arguments, **{LANES: ",".join(map(str, lanes))})


def _start(*arguments: str, **variables: str) -> bytes:
    environment = {name: value for name, value in os.environ.items() if "NUMBA_" not in name}
    environment |= variables | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", *arguments]
    # numba also reads settings from a file in the working folder.
    done = subprocess.run(command, env=environment, cwd=Path(__file__).parent, capture_output=True)
    if done.returncode or b"not a recognized" in done.stderr:
        if given := [f"{name}={os.environ[name]}" for name in CHOICES if name in os.environ]:
            raise InputError(f"{' '.join(given)} gives no code that runs on this CPU; unset it")
        raise RuntimeError(f"the kernel did not compile:\n{done.stderr.decode(errors='replace')}")
    return done.stdout
