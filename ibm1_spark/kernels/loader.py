"""Tell which machine code this processor can run, and load it. This needs LLVM, but not Numba."""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from ibm1_spark.kernels.symbols import undefined_symbols

Entry = Callable[[bytes, Any], int]  # takes the arguments and room for results; gives 0 if it fails
ENTRY = "kernel"  # the entry's name in the code

# Code is made for one of these levels and not for one model, so that it suits a mixed cluster.
_AVX2 = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
_AVX512 = (*_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
_X86_LEVELS = {"x86-64-v4": _AVX512, "x86-64-v3": _AVX2, "x86-64-v2": ("sse4.2",), "x86-64": ()}

_loaded: list[Any] = []  # the code lives as long as these


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def features() -> frozenset[str]:
    """Return the features of this processor, by LLVM's names."""
    try:
        return frozenset(name for name, has in _llvm().get_host_cpu_features().items() if has)
    except Exception:  # LLVM cannot tell them on every system
        return frozenset()


def _architecture() -> str:
    name = _llvm().get_process_triple().partition("-")[0]
    return "aarch64" if name == "arm64" else str(name)


def _levels() -> list[str]:
    if _architecture() != "x86_64":
        return ["generic"]
    return [level for level, needed in _X86_LEVELS.items() if features() >= set(needed)]


@cache
def targets() -> list[str]:
    """Name the kinds of code that run here, the fastest first.

    The names leave out the rest of LLVM's triple. Its vendor depends on who built LLVM, and on
    macOS it has the system's version. Neither changes what code can run.
    """
    return list(map(target_of, _levels()))


def target_of(level: str) -> str:
    return f"{_architecture()}-{sys.platform}-{level}"


def levels_to_compile() -> list[str]:
    """Return this processor's level. Code for AVX-512 comes with code for nodes that lack it."""
    return _levels()[:2] if _levels()[0] == "x86-64-v4" else _levels()[:1]


def target_machine(level: str | None = None) -> Any:
    """Return LLVM's description of a level, which by default is this processor's."""
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic"
    return target.create_target_machine(level or _levels()[0], opt=3, reloc=relocation, jit=True)


def load(object_file: bytes) -> Entry:
    """Load a kernel's machine code into this process, and return the function that runs it."""
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    for name in undefined_symbols(object_file):
        if not llvm.address_of_symbol(name):
            raise LookupError(f"the machine code calls {name}, which this process lacks")
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    if not (address := engine.get_function_address(ENTRY)):
        raise LookupError("the machine code has no entry")
    _loaded.append((engine, object_file))
    return ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)(address)
