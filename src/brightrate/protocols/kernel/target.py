"""The CPU to compile for, and how many trajectories suit its registers."""

import os
from typing import NamedTuple

import llvmlite.binding as llvm

# What NUMBA_ENABLE_AVX=0 takes away. LLVM then drops all that builds on it.
NO_AVX = "-avx"
# Loops over the rows of a larger state are not unrolled.
MAX_UNROLLED = 6
PROBE = """define <8 x double> @twice(<8 x double> %x) {
    %y = fadd <8 x double> %x, %x
    ret <8 x double> %y
}"""
REGISTERS = {"zmm": "AVX-512", "ymm": "AVX2", "xmm": "SSE2", ".2d": "NEON"}


class Target(NamedTuple):
    cpu: str
    features: str

    def machine(self) -> llvm.TargetMachine:
        target = llvm.Target.from_triple(llvm.get_process_triple())
        return target.create_target_machine(*self, opt=3, codemodel="jitdefault", jit=True)

    def instructions(self) -> str:
        """The widest vectors that LLVM will use here. A CPU's name alone does not list them."""
        probe = llvm.parse_assembly(PROBE)
        assembly = self.machine().emit_assembly(probe)
        return next((name for mark, name in REGISTERS.items() if mark in assembly), "scalar")

    def lanes(self, modes: int) -> tuple[int, int]:
        """Trajectories that advance side by side: in a step, and in a QFI."""
        # Loops over many modes keep their state in memory anyway, and want the fewest passes.
        if modes >= MAX_UNROLLED or self.instructions() == "AVX-512":
            return 16, 16
        return (8, 8) if modes == 1 else (4, 8)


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
