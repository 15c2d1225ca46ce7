"""Mark the inner loops with `@kernel` and `@inlined`, and declare the types of their arrays."""

import ctypes
import logging
import os
import threading
from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.errors import RunError, one_line
from ibm1_spark.kernels import cache, loader, sources
from ibm1_spark.kernels.arguments import Signature
from ibm1_spark.system.processes import RUN_VARIABLE

log = logging.getLogger(__name__)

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
_WARNED = threading.Event()


class Kernel:
    """A function that gets its machine code when it is first called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self._call: Callable[..., Any] | None = None

    def __reduce__(self) -> str:
        return self.function.__name__

    def __call__(self, *arguments: Any) -> Any:
        if self._call is None:
            with _LOADING:
                self._call = self._call or self._prepared()
        return self._call(*arguments)

    def _prepared(self) -> Callable[..., Any]:
        signature = Signature(self.function)
        try:
            code = cache.code_of(self.function, [each.function for each in KERNELS])
            return partial(self._run, loader.load(code), signature)
        except sources.UntrackedGlobalError:
            raise
        except Exception as failure:
            return _through_numba(self.function, signature, failure)

    def _run(self, entry: loader.Entry, signature: Signature, *arguments: Any) -> Any:
        results = (ctypes.c_double * signature.results)()
        if not entry(signature.packed(arguments), results):
            raise RunError(f"the kernel {self.function.__name__} has failed")
        return signature.result(results)


def _through_numba(
    function: Callable[..., Any], signature: Signature, failure: Exception
) -> Callable[..., Any]:
    warn_of_fallback(failure)
    try:
        from ibm1_spark.kernels.fallback import through_njit

        return through_njit(function, signature)
    except Exception as error:
        log.debug("Numba has failed too", exc_info=True)
        causes = f"{one_line(failure)[:200]}; and Numba failed too: {one_line(error)[:200]}"
        raise RunError(f"the inner loops cannot run: {causes}") from error


def warn_of_fallback(failure: Exception) -> None:
    """Say once that the kernels take the slow way. A run's workers leave that to their driver."""
    if not _WARNED.is_set():
        _WARNED.set()
        log.log(
            logging.DEBUG if RUN_VARIABLE in os.environ else logging.WARNING,
            "Numba compiles the inner loops in each process, which takes longer and gives the same "
            "results; the quicker way failed: %s",
            one_line(failure) or type(failure).__name__,
        )


def kernel(function: Function) -> Function:
    """Mark a function that is called from Python, and runs as machine code without the GIL."""
    KERNELS.append(Kernel(inlined(function)))
    return cast(Function, KERNELS[-1])


def inlined(function: Function) -> Function:
    """Mark a helper that only kernels call. It becomes machine code as a part of each."""
    sources.register(function)
    return function
