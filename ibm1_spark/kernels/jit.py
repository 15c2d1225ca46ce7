"""`@kernel` and `@inlined`, which mark the inner loops, and the types of their arrays."""

import ctypes
import threading
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.errors import RunError
from ibm1_spark.kernels import cache, sources
from ibm1_spark.kernels.arguments import Signature
from ibm1_spark.kernels.loader import Entry, entry_in

# A kernel is compiled for the types that it declares. These arrays are flat, unless they say not.
Floats = Annotated[NDArray[np.float32], np.float32]
Doubles = Annotated[NDArray[np.float64], np.float64]
Ids = Annotated[NDArray[np.uint32], np.uint32]  # unsigned, so that an index needs no test for sign
Ints = Annotated[NDArray[np.int32], np.int32]
Offsets = Annotated[NDArray[np.int64], np.int64]
Bytes = Annotated[NDArray[np.uint8], np.uint8]
Bools = Annotated[NDArray[np.bool_], np.bool_]
Bitmap = Annotated[NDArray[np.uint64], np.uint64]
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Doubles2D = Annotated[Doubles, 2]
Doubles3D = Annotated[Doubles, 3]
Ids2D = Annotated[Ids, 2]
Ints2D = Annotated[Ints, 2]
Offsets2D = Annotated[Offsets, 2]
Bytes2D = Annotated[Bytes, 2]

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list["Kernel"] = []  # of the modules that have been imported
_LOADING = threading.Lock()


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function

    def __reduce__(self) -> str:
        return self.function.__name__

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.function)

    @cached_property
    def _entry(self) -> Entry:
        with _LOADING:
            code = cache.code_of(self.function, [each.function for each in KERNELS])
            if entry := entry_in(code):
                return entry
            # Some release of Numba may call its own runtime from the code. Then it has to run it.
            from ibm1_spark.kernels.compiler import compiled

            self._compiled = compiled(self.function)
            return cast(Entry, self._compiled.ctypes)

    def __call__(self, *arguments: Any) -> Any:
        signature = self.signature
        results = (ctypes.c_double * signature.results)()
        if not self._entry(signature.packed(arguments), results):
            raise RunError(f"the kernel {self.function.__name__} has failed")
        return signature.result(results)


def kernel(function: Function) -> Function:
    """A function that is called from Python, and runs as machine code without the GIL."""
    KERNELS.append(Kernel(inlined(function)))
    return cast(Function, KERNELS[-1])


def inlined(function: Function) -> Function:
    """A helper that only kernels call. It becomes machine code as a part of each."""
    sources.register(function)
    return function
