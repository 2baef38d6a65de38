"""How the kernel's cost grows with the number of modes, and how near it runs to the core's peak."""

import ctypes
import os
import re
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory
from unittest.mock import patch

import llvmlite.binding as llvm
import numpy as np
from timing import best_of, seconds

from brightrate import Sensor, no_feedback
from brightrate.common import paper
from brightrate.protocols.kernel import compiler, target

STEPS, DT, M = 2000, paper.NO_FEEDBACK_DT, 0.36
CPU = target.chosen()
LANES, WIDE = CPU.lanes(2)
VECTOR = f"<{LANES} x double>"
CHAINS = 6


def step_time(modes: int, count: int) -> list[float]:
    """Seconds for one step of one trajectory, with one final QFI and with forty."""
    sensor = Sensor.from_rates(np.linspace(1, 9, modes), np.ones(modes))
    run = partial(no_feedback, sensor, m=M, dt=DT, trajectories=count)
    times = best_of(7, partial(run, paper.TIMES[-1]), partial(run, paper.TIMES))
    return [time / count / STEPS for time in times]


def operations_per_step() -> int:
    """The additions, multiplications and divisions in the optimised inner loop, for two modes."""
    order = compiler.Order(compiler.Routine.TRAJECTORY, (2,))
    blocks = compiler.build(order, (LANES, WIDE), CPU, "llvm").decode().split("\n\n")
    # The loop over steps draws a random number, and may be split over several blocks. The one
    # that takes the step is the first after the draw to divide, for the record's information.
    first = next(i for i, block in enumerate(blocks) if re.search(rf"lshr <{LANES} x i64>", block))
    loop = next(block for block in blocks[first:] if "fdiv" in block)
    return len(re.findall(rf"= f(?:add|sub|mul|div) (?:contract )?{VECTOR}", loop))


def peak_flops() -> float:
    """Independent chains of fused multiply-adds that never leave the registers."""
    chains = "\n".join(
        f"%x{i} = phi {VECTOR} [splat (double {i}.0), %entry], [%y{i}, %loop]"
        for i in range(CHAINS)
    ) + "".join(
        f"\n%y{i} = call {VECTOR} @llvm.fmuladd({VECTOR} %x{i}, {VECTOR} %half, {VECTOR} %half)"
        for i in range(CHAINS)
    )
    results = "\n".join(f"store volatile {VECTOR} %y{i}, ptr %out, align 8" for i in range(CHAINS))
    source = f"""
        define void @burn(ptr %out, i64 %rounds) {{
        entry:
            %half = load {VECTOR}, ptr %out, align 8
            br label %loop
        loop:
            %n = phi i64 [0, %entry], [%next, %loop]
            {chains}
            %next = add i64 %n, 1
            %more = icmp ult i64 %next, %rounds
            br i1 %more, label %loop, label %done
        done:
            {results}
            ret void
        }}"""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(source), CPU.machine())
    engine.finalize_object()
    address, rounds = engine.get_function_address("burn"), 20_000_000
    burn = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(address)
    (time,) = best_of(7, lambda: burn((ctypes.c_double * LANES)(*[0.5] * LANES), rounds))
    return 2 * LANES * CHAINS * rounds / time


def measure() -> Iterator[tuple[str, str]]:
    with TemporaryDirectory() as cache, patch.dict(os.environ, BRIGHTRATE_CACHE=cache):
        base = 0.0
        for modes in (2, 4, 8, 16, 32):
            compiling = seconds(partial(compiler.load, modes))
            bare, full = step_time(modes, max(64, 16384 // modes**2))
            base = base or bare
            yield (
                f"{modes} modes",
                f"{bare / base / (modes / 2) ** 2:.2f} of k² growth ({1e9 * bare:.1f} ns a step, "
                f"{1e9 * full:.1f} with 40 QFIs); compiles in {compiling:.1f} s",
            )
    operations, peak = operations_per_step(), peak_flops()
    speed = operations / step_time(2, 4096)[0]
    yield (
        "floating-point work",
        f"{speed / peak:.0%} of peak ({operations} operations a step, {speed / 1e9:.0f} of "
        f"{peak / 1e9:.0f} GFLOP/s)",
    )
