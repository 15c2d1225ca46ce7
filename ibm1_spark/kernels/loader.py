"""Which machine code this processor can run, and loading it. This needs LLVM, but not Numba."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

Entry = Callable[[bytes, Any], int]  # takes the arguments and room for results; gives 0 if it fails
ENTRY = "kernel"  # its name in the code

# Code is made for one of these levels and not for one model, so that it suits a mixed cluster.
_AVX2 = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
_AVX512 = (*_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
_X86_LEVELS = {"x86-64-v4": _AVX512, "x86-64-v3": _AVX2, "x86-64-v2": ("sse4.2",), "x86-64": ()}

_loaded: list[Any] = []  # the code lives as long as these


class Code(NamedTuple):
    needs: list[str]  # the functions that it calls, such as the C library's
    data: bytes  # an object file


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def features() -> frozenset[str]:
    """Of this processor, by LLVM's names."""
    try:
        return frozenset(name for name, has in _llvm().get_host_cpu_features().items() if has)
    except RuntimeError:  # LLVM cannot tell them on every system
        return frozenset()


def _levels() -> list[str]:
    if not _llvm().get_process_triple().startswith("x86_64"):
        return ["generic"]
    return [level for level, needed in _X86_LEVELS.items() if features() >= set(needed)]


@cache
def targets() -> list[str]:
    """The names of the kinds of code that run here. The fastest comes first."""
    return [f"{_llvm().get_process_triple()}-{level}" for level in _levels()]


def target_machine() -> Any:
    """Of the first of `targets`."""
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic"
    return target.create_target_machine(_levels()[0], opt=3, reloc=relocation, jit=True)


def entry_in(code: Code) -> Entry | None:
    """None if this process lacks a function that the code needs."""
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    if not all(map(llvm.address_of_symbol, code.needs)):
        return None
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.data))
    engine.finalize_object()
    _loaded.append((engine, code))
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)
    return prototype(engine.get_function_address(ENTRY))
