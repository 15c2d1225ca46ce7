"""`@kernel` and `@inlined`: how Numba compiles the inner loops, and their arrays' types."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from ibm1_spark.errors import RunError
from ibm1_spark.kernels.cache import HELPERS, enable_cache

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ids = NDArray[np.uint32]  # unsigned, so that compiled indexing skips its test for negatives
Ints = NDArray[np.int32]
Offsets = NDArray[np.int64]
Bytes = NDArray[np.uint8]

Function = TypeVar("Function", bound=Callable[..., Any])

# Not "reassoc": with it LLVM turns a sum over a sentence into vector gathers, which at these
# lengths take half as long again. Not "nnan" or "ninf": kernels may meet an infinite logarithm.
_OPTIONS: Any = {
    "nogil": True,
    "fastmath": {"contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

if cast(Any, numba.config).DISABLE_JIT:
    raise RunError("NUMBA_DISABLE_JIT is set, but the kernels run only as machine code; unset it")


def kernel(function: Function) -> Function:
    """Compile a function that is called from Python. It releases the GIL."""
    compiled = numba.njit(**_OPTIONS)(function)
    enable_cache(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper that only kernels call. It becomes machine code as a part of each."""
    HELPERS.add(function)
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))
