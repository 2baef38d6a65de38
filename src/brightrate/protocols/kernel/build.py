"""The process behind `compiler.build`: `CPU FEATURES FORM ROUTINE SIZE...`. It writes to stdout."""

import gc
import re
import sys
from typing import Any

import llvmlite.binding as llvm

from brightrate.protocols.kernel import compiler, readings, target, trajectory
from brightrate.protocols.kernel.compiler import Routine

MODULES = {Routine.TRAJECTORY: trajectory, Routine.READINGS: readings}


def optimised(compiled: Any, machine: llvm.TargetMachine) -> str:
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


def main(cpu: str, features: str, form: str, routine: str, *given: str) -> None:
    target.host()  # which starts LLVM
    machine = target.Target(cpu, features).machine()
    module, sizes = MODULES[Routine[routine]], list(map(int, given))
    text = optimised(module.specialise(*sizes), machine)
    if form == "llvm":
        print(text)
        return
    # The source's own order spills fewer registers than the scheduler's.
    llvm.set_option("brightrate", "-enable-misched=false")
    code = bytes(machine.emit_object(llvm.parse_assembly(text)))
    module.rehearse(code, *sizes)  # here, an instruction that the CPU lacks kills only this process
    sys.stdout.buffer.write(code)


if __name__ == "__main__":
    gc.disable()  # numba makes millions of objects, and this process is soon over
    main(*sys.argv[1:])
