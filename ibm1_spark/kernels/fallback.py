"""Run a kernel through `numba.njit`. This gives the same results, but every process compiles."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.extending import register_jitable

from ibm1_spark.kernels import intrinsics, sources
from ibm1_spark.kernels.arguments import Signature


@cache
def _register(helper: Callable[..., Any]) -> None:
    register_jitable(**intrinsics.ARITHMETIC)(helper)


def through_njit(function: Callable[..., Any], signature: Signature) -> Callable[..., Any]:
    """Compile a kernel in this process, and return the function that calls it."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set, and kernels cannot run as plain Python")
    for helper in list(sources.FUNCTIONS):
        _register(helper)
    parameters = tuple(map(numba.typeof, signature.example()))
    compiled = numba.njit([parameters], nogil=True, **intrinsics.ARITHMETIC)(function)

    def call(*arguments: Any) -> Any:
        result = compiled(*signature.converted(arguments))
        return signature.result(result if signature.results > 1 else [result])

    return call
