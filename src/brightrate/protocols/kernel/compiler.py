"""Compile the kernel once for each number of modes, for the CPU at hand."""

import ctypes
import os
import re
from collections.abc import Callable
from functools import cache
from importlib.metadata import version

import llvmlite.binding as llvm

from brightrate.protocols.kernel.cache import cached

# Trajectories that advance side by side. LLVM splits them over whatever registers the CPU has.
LANES = 16
ENTRY = "brightrate_kernel"
PROTOTYPE = ctypes.CFUNCTYPE(None, *4 * [ctypes.c_void_p], *3 * [ctypes.c_int64])


@cache
def load(modes: int) -> Callable[..., None]:
    """The kernel for this many modes, as a C function."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(_cached_code(modes)))
    engine.finalize_object()
    function = PROTOTYPE(engine.get_function_address(ENTRY))
    function.engine = engine  # type: ignore[attr-defined]  # the code lives as long as its engine
    return function


def optimised_module(modes: int) -> llvm.ModuleRef:
    """The kernel's LLVM module, optimised for this CPU."""
    from brightrate.protocols.kernel.trajectory import specialise

    compiled = specialise(modes)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
    builder = llvm.create_pass_builder(machine(), llvm.create_pipeline_tuning_options(3))
    builder.getModulePassManager().run(module, builder)
    # LLVM leaves spilled vectors unaligned, so that each would straddle two cache lines.
    return llvm.parse_assembly(re.sub(r"(?m)^(define .*) \{$", r"\1 alignstack(64) {", str(module)))


def _cpu() -> tuple[str, str]:
    """The CPU to compile for: this one, unless numba's usual variables name another."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of some ARM systems
        return llvm.get_host_cpu_name(), ""


def machine() -> llvm.TargetMachine:
    name, features = _cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, codemodel="jitdefault", jit=True)


def _compile(modes: int) -> bytes:
    module = optimised_module(modes)
    # The source's own order spills fewer registers than the scheduler's. The switch is global.
    llvm.set_option("brightrate", "-enable-misched=false")
    try:
        return bytes(machine().emit_object(module))
    finally:
        llvm.set_option("brightrate", "-enable-misched=true")


def _cached_code(modes: int) -> bytes:
    return cached((modes, _cpu(), version("numba"), version("llvmlite")), lambda: _compile(modes))
