"""A vector of 16 float32 for kernels, and a few other machine instructions.

Sentences are about 25 words long, so a loop that the compiler vectorizes by itself spends most of
its time in the scalar remainder. Kernels instead pad their rows to LANES, or give each lane its own
sentence, and use this type, which LLVM maps onto whatever the processor has:
AVX-512, AVX2, SSE or NEON. Vectors have + - * and /. Nothing checks bounds.

Only kernels can call these functions. Their code is in `intrinsics`.
"""

from typing import Any

LANES = 16

Vector = Any


def load(array: Any, index: Any) -> Vector:
    """Return the vector that starts at array.flat[index]."""


def store(array: Any, index: Any, vector: Vector) -> None:
    """Write a vector to the array, from array.flat[index] on."""


def at(array: Any, index: Any) -> Vector:
    """Return the array's vector at an index that counts vectors, and not numbers."""


def put(array: Any, index: Any, vector: Vector) -> None:
    """Write a vector to the array at an index that counts vectors, and not numbers."""


def splat(number: Any) -> Vector:
    """Return a vector with the number in every lane."""


def rows_to_lanes(rows: Any, offsets: Any, tile: Any, first: Any) -> None:
    """Set lane l of the k-th vector from tile.flat[first] on to rows.flat[offsets[l] + k]."""


def lanes_to_rows(rows: Any, offsets: Any, tile: Any, first: Any) -> None:
    """Set rows.flat[offsets[l] + k] to lane l of the k-th vector from tile.flat[first] on."""


def total(vector: Vector) -> Any:
    """Return the sum of a vector's lanes."""


def above(a: Vector, b: Vector) -> Vector:
    """Return a in the lanes where a > b, and 0 elsewhere."""


def minimum(a: Vector, b: Vector) -> Vector:
    """Return the lower of two vectors' values, lane by lane."""


def maximum(a: Vector, b: Vector) -> Vector:
    """Return the higher of two vectors' values, lane by lane."""


def within(x: Vector, low: Vector, high: Vector, inside: Vector, outside: Vector) -> Vector:
    """Return `inside` in the lanes where low < x <= high, and `outside` elsewhere."""


def lanes_above(a: Vector, b: Vector) -> Any:
    """Return a number with a bit set for each lane where a > b."""


def span(array: Any, first: Any, size: Any) -> Any:
    """Return array[first : first + size] of a flat array, without checking a slice's bounds."""


def prefetch(array: Any, index: Any) -> None:
    """Start to bring array.flat[index] into the cache. Any index is safe."""


def lowest_bit(word: Any) -> Any:
    """Return the position of the lowest set bit of a 64-bit word that is not zero."""


def exchange(array: Any, index: Any, value: Any) -> Any:
    """Atomically put a whole number at array.flat[index], and return what was there."""


def copy(source: Any, first: Any, last: Any, out: Any, at: Any) -> Any:
    """Put the bytes source[first:last] into `out` at `at`, and return where they end there."""
