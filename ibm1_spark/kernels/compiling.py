"""Numba's compiler, without the work that a first run would wait for in vain.

Numba makes machine code of every helper, and then again of its copy in each kernel. Here a helper
is only tidied, and a kernel is optimized once, with its helpers in it.
"""

import gc
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import codegen, compiler, types
from numba.core.types.containers import BaseTuple


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Each function has had its own passes."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(compiler.Compiler):
    library: type = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class HelperCompiler(KernelCompiler):
    library = _HelperLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.targetctx = self.state.targetctx.subtarget(get_executable=_no_entry_point)
        return super().compile_extra(function)


def _no_entry_point(*_: Any) -> Any:
    """Numba needs a built-in function that is like no other, to file the helper under."""
    return object().__sizeof__


def signature_of(function: Any) -> tuple[Any, ...]:
    """The types that a kernel is called with, as its annotations give them."""
    hints = get_type_hints(function, include_extras=True)
    return tuple(_type_of(hint) for name, hint in hints.items() if name != "return")


def _type_of(hint: Any) -> Any:
    if hint in (bool, int, float):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        return BaseTuple.from_types(signature_of(hint), hint)
    array, note = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    item = get_args(array)[-1]
    item = get_args(item)[0] if get_origin(item) is np.dtype else item
    dimensions = note if isinstance(note, int) else 1
    return types.Array(numba.from_dtype(np.dtype(item)), dimensions, "C", note == "read-only")
