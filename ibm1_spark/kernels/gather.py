"""Copying ids: in many short ranges, or under other numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Ids, Offsets, kernel
from ibm1_spark.kernels.simd import span

_AT_ONCE = 1 << 17


def copy_ranges(
    source: NDArray[Any], origins: Offsets, target: NDArray[Any], targets: Offsets, lengths: Offsets
) -> None:
    """Between arrays of one type of four bytes."""
    _copy_ranges(source.view(np.uint32), origins, target.view(np.uint32), targets, lengths)


@kernel
def _copy_ranges(source: Ids, origins: Offsets, target: Ids, targets: Offsets, n: Offsets) -> None:
    for k in range(len(n)):
        these, those = span(source, origins[k], n[k]), span(target, targets[k], n[k])
        for i in range(len(these)):
            those[i] = these[i]


def renumbered(ids: Ids, numbers: Ids) -> Ids:
    """numbers[ids], in stretches, because NumPy first copies the ids into wider ones."""
    out = np.empty(len(ids), np.uint32)
    for first in range(0, len(ids), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        out[some] = numbers.take(ids[some])
    return out
