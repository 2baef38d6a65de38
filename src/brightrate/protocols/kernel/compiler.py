"""Compile the kernel once for each number of modes, and keep the machine code on disk.

numba's own cache misses edits in other files and needs a writable install. This one is keyed by
the source, the compiler and the CPU, and loading from it does not import numba at all.
"""

import ctypes
import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm
from filelock import FileLock
from platformdirs import user_cache_path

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


def cache_folder() -> Path:
    return Path(os.environ.get("BRIGHTRATE_CACHE") or user_cache_path("brightrate"))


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
    key = hashlib.sha256(repr((modes, _cpu(), version("numba"), version("llvmlite"))).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        key.update(source.read_bytes())
    folder = cache_folder()
    path = folder / f"kernel-{key.hexdigest()[:32]}"

    code = b""
    # Without a usable cache the kernel is simply compiled again.
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{path}.lock"):
            stored = path.read_bytes() if path.exists() else b""
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return stored[32:]
            code = _compile(modes)
            path.write_bytes(hashlib.sha256(code).digest() + code)
    return code or _compile(modes)
