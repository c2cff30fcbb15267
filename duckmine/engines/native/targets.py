"""What a kernel is compiled for: a class of processors, and whether array accesses are checked."""

from __future__ import annotations

import os
import platform
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_V2 = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
# AVX-512 helps the kernels mainly by counting bits, so this class asks for that instruction too.
_V4 = (*_V3, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl", "avx512vpopcntdq")
_X86_CLASSES = {"x86-64-v4": _V4, "x86-64-v3": _V3, "x86-64-v2": _V2}
# The features that Linux calls otherwise.
_LLVM_NAMES = {"lahf_lm": "sahf", "pni": "sse3", "sse4_1": "sse4.1", "sse4_2": "sse4.2", "bmi1": "bmi", "abm": "lzcnt"}
_LLVM_NAMES |= {"avx512_vpopcntdq": "avx512vpopcntdq"}


class Target(NamedTuple):
    """`processor` is LLVM's name for the class."""

    processor: str
    checks_bounds: bool = False

    @property
    def features(self) -> tuple[str, ...]:
        return _X86_CLASSES.get(self.processor, ())

    def machine(self) -> Any:
        """LLVM's code generator for the class."""
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        features = ",".join(f"+{feature}" for feature in self.features)
        return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            self.processor, features, opt=3, jit=True
        )


def of_platform() -> list[Target]:
    """What a wheel carries, best first. Other platforms have their vector instructions in every processor."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return [Target(processor) for processor in (_X86_CLASSES if is_x86 else ["generic"])]


def host_features() -> set[str]:
    """Linux lists them, which spares importing LLVM."""
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open(encoding="ascii", errors="replace") as lines:
        flags = next(line for line in lines if line.startswith("flags")).partition(":")[2].split()
        return {_LLVM_NAMES.get(flag, flag) for flag in flags}
    import llvmlite.binding as llvm

    with suppress(RuntimeError):
        return {feature for feature, present in llvm.get_host_cpu_features().items() if present}
    return set()


def of_host() -> Target:
    """The best class that this processor is in, without the features that NUMBA_CPU_FEATURES turns off."""
    usable = host_features()
    usable -= {word[1:] for word in os.environ.get("NUMBA_CPU_FEATURES", "").split(",") if word.startswith("-")}
    best = next((target.processor for target in of_platform() if usable.issuperset(target.features)), "generic")
    return Target(best, os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0"))
