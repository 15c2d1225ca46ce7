"""Copying ids: in many short ranges, or under other numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Ids, Offsets, kernel
from ibm1_spark.kernels.simd import span


def copy_ranges(
    source: NDArray[Any], origins: Offsets, target: NDArray[Any], targets: Offsets, lengths: Offsets
) -> None:
    """Copy ranges between two arrays of the same type, which has four bytes."""
    _copy_ranges(source.view(np.uint32), origins, target.view(np.uint32), targets, lengths)


@kernel
def _copy_ranges(source: Ids, origins: Offsets, target: Ids, targets: Offsets, n: Offsets) -> None:
    for k in range(len(n)):
        these, those = span(source, origins[k], n[k]), span(target, targets[k], n[k])
        for i in range(len(these)):
            those[i] = these[i]


def renumbered(ids: Ids, numbers: Ids) -> Ids:
    """Return numbers[ids]. NumPy would first copy the ids into wider ones, and hold the GIL."""
    out = np.empty(len(ids), np.uint32)
    if not _renumber(ids, numbers, out):
        raise IndexError("an id has no number")
    return out


@kernel
def _renumber(ids: Ids, numbers: Ids, out: Ids) -> bool:
    for k in range(len(ids)):
        if ids[k] >= len(numbers):
            return False
        out[k] = numbers[ids[k]]
    return True
