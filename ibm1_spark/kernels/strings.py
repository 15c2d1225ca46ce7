"""Strings as ranges of one array of bytes: copying and sorting them. Nothing checks bounds."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ibm1_spark.kernels.jit import Bytes, Offsets, inlined, kernel

_CHUNK = 7  # bytes compared at once; the eighth says how many of them the string has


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


@intrinsic
def _eight_bytes(typer: Any, text: Any, at: Any) -> Any:
    """As a big-endian number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature.args[0], *args)
        return builder.bswap(
            builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)
        )

    return types.int64(text, types.int64), emit


@inlined
def _chunk(text: Bytes, at: int, end: int) -> int:
    """A number that orders strings by their bytes from `at` on."""
    size, value = min(end - at, _CHUNK), 0
    if size == _CHUNK and at + 8 <= len(text):
        value = _eight_bytes(text, at) >> 8 & (1 << 56) - 1
    else:
        for k in range(size):
            value |= int(text[at + k] + 0) << 8 * (_CHUNK - 1 - k)
    return value << 3 | size


def sorted_order(starts: Offsets, text: Bytes) -> Offsets:
    """Of the strings text[starts[k]:starts[k + 1]], by their bytes."""
    order = np.arange(len(starts) - 1)
    _sort(starts, text, order, np.empty_like(order), np.empty((len(order) + 1, 4), np.int64))
    return order


@kernel
def _sort(starts: Offsets, text: Bytes, order: Offsets, keys: Offsets, pending: Offsets) -> None:
    """Multikey quicksort (Bentley and Sedgewick 1997). Pending ranges do not overlap."""
    pending[0, 0], pending[0, 1], pending[0, 2], pending[0, 3] = 0, len(order), 0, 1
    count, chance = int(len(order) > 1), 1
    while count:
        count -= 1
        first, end, depth = pending[count, 0], pending[count, 1], pending[count, 2]
        if pending[count, 3]:
            for k in range(first, end):
                keys[k] = _chunk(text, starts[order[k]] + depth, starts[order[k] + 1])
        chance = chance * 48271 % 2147483647
        pivot = keys[first + chance % (end - first)]
        less = _partition(order, keys, first, end, pivot)
        more = _partition(order, keys, less, end, pivot + 1)
        equal_end = more if pivot & 7 == _CHUNK else less  # else those strings have ended
        for low, high, deeper in ((first, less, 0), (more, end, 0), (less, equal_end, 1)):
            if high - low > 1:
                pending[count, 0], pending[count, 1] = low, high
                pending[count, 2], pending[count, 3] = depth + _CHUNK * deeper, deeper
                count += 1


@inlined
def _partition(order: Offsets, keys: Offsets, first: int, end: int, limit: int) -> int:
    """Move the keys below `limit` to the front, without a branch. Returns where they end."""
    front = np.uint64(first)
    for k in range(np.uint64(first), np.uint64(end)):
        key, row = keys[k], order[k]
        keys[k], order[k] = keys[front], order[front]
        keys[front], order[front] = key, row
        front += np.uint64(key < limit)
    return int(np.int64(front))
