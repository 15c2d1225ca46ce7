"""q(m|n): the relative frequency of m among the pairs whose given side has length n."""

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Offsets
from ibm1_spark.models.base import FORWARD, in_order


class Lengths:
    def __init__(self, shapes: Offsets, direction: str = FORWARD) -> None:
        """Take `shapes`, which has a row (e length, f length, pairs) for each pair of lengths."""
        n, m = in_order(shapes[:, 0], shapes[:, 1], direction)
        order = np.lexsort((m, n))
        self._keys = (n << 32 | m)[order]
        self._pairs = shapes[order, 2]
        self._q = self._pairs / np.bincount(n, shapes[:, 2])[n[order]]

    def q(self, n: Offsets, m: Offsets) -> Doubles:
        """Return q(m|n), which is 0 for lengths that were not seen together."""
        keys = n << 32 | m
        rows = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.asarray(self._q[rows] * (self._keys[rows] == keys))

    def log_likelihood(self) -> float:
        """Return the sum of log q(m|n) over the training pairs."""
        return float((self._pairs * np.log(self._q)).sum())
