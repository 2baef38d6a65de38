"""The CPU to compile for, and how many trajectories suit its registers."""

import os
from typing import NamedTuple

import llvmlite.binding as llvm

# What NUMBA_ENABLE_AVX=0 takes away. LLVM then drops all that builds on it.
NO_AVX = "-avx"


class Target(NamedTuple):
    cpu: str
    features: str

    def machine(self) -> llvm.TargetMachine:
        target = llvm.Target.from_triple(llvm.get_process_triple())
        return target.create_target_machine(*self, opt=3, codemodel="jitdefault", jit=True)

    def lanes(self, modes: int) -> int:
        """Trajectories that advance side by side."""
        return 16


def host() -> Target:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return Target(llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list the features of some ARM systems
        return Target(llvm.get_host_cpu_name(), "")


def chosen() -> Target:
    """This CPU, unless numba's usual variables describe another."""
    cpu, features = host()
    if (name := os.environ.get("NUMBA_CPU_NAME") or "host") != "host":
        cpu, features = name, ""
    features = os.environ.get("NUMBA_CPU_FEATURES", features)
    if os.environ.get("NUMBA_ENABLE_AVX") == "0" and "x86" in llvm.get_process_triple():
        features = f"{features},{NO_AVX}".lstrip(",")
    return Target(cpu, features)
