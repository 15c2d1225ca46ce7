"""Word ids as they are pickled, in about two bytes each.

Spark keeps a corpus as pickles, and sends them to Python in every pass. Frequent words have low
ids, so few tokens need more than two bytes, however large the vocabulary is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Ids

_LARGE = 0xFFFF  # stands for an id that is at least as large


class NarrowIds(NamedTuple):
    small: NDArray[np.uint16]  # [tokens]
    large: Ids  # in order, for the tokens that have _LARGE above

    @classmethod
    def of(cls, ids: Ids) -> "NarrowIds":
        small = ids.astype(np.uint16)
        places = np.flatnonzero(ids >= _LARGE)
        small[places] = _LARGE
        return cls(small, ids[places])

    def widened(self) -> Ids:
        ids = self.small.astype(np.uint32)
        if len(self.large):
            ids[np.flatnonzero(self.small == _LARGE)] = self.large
        return ids
