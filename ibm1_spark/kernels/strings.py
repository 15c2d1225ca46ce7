"""Copying a string inside a kernel, as a range of an array of bytes. Nothing checks bounds."""

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def copy(typer: Any, source: Any, first: Any, last: Any, out: Any, at: Any) -> Any:
    """Put source[first:last] into `out` at `at`, and return where it ends there."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = builder.sub(args[2], args[1])
        here, there = (
            _address(context, builder, signature.args[k], *args[k : k + 2]) for k in (0, 3)
        )
        cgutils.raw_memcpy(builder, there, here, size, 1)
        return builder.add(args[4], size)

    return types.int64(source, types.int64, types.int64, out, types.int64), emit
