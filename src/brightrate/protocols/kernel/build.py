"""The process behind `compiler.build`: `MODES CPU FEATURES FORM`, with the result on stdout."""

import gc
import re
import sys

import llvmlite.binding as llvm
import numpy as np

from brightrate.protocols.kernel import compiler, target
from brightrate.protocols.kernel.lanes import WIDE
from brightrate.protocols.kernel.table import DEPLETE, SPARE
from brightrate.protocols.kernel.trajectory import specialise


def optimised(modes: int, machine: llvm.TargetMachine) -> str:
    compiled = specialise(modes)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = compiler.ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
    builder.getModulePassManager().run(module, builder)
    # LLVM leaves spilled vectors unaligned, so that each would straddle two cache lines.
    return re.sub(r"(?m)^(define .*) \{$", r"\1 alignstack(64) {", str(module))


def rehearse(code: bytes, modes: int) -> None:
    """Take one step here, where an instruction that the CPU lacks kills only this process."""
    table, out = np.ones((DEPLETE + 1) * (modes**2 + SPARE)), np.empty(2 * WIDE)
    arrays = table, np.ones(1, dtype=np.int64), np.zeros(4 * WIDE, dtype=np.uint64), out
    compiler.link(code)(*(array.ctypes.data for array in arrays), 1, WIDE, False)


def main(modes: str, cpu: str, features: str, form: str) -> None:
    target.host()  # which starts LLVM
    machine = target.Target(cpu, features).machine()
    text = optimised(int(modes), machine)
    if form == "llvm":
        print(text)
        return
    # The source's own order spills fewer registers than the scheduler's.
    llvm.set_option("brightrate", "-enable-misched=false")
    code = bytes(machine.emit_object(llvm.parse_assembly(text)))
    rehearse(code, int(modes))
    sys.stdout.buffer.write(code)


if __name__ == "__main__":
    gc.disable()  # numba makes millions of objects, and this process is soon over
    main(*sys.argv[1:])
