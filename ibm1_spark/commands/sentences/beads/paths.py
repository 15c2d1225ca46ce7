"""A path of beads through the grid of two documents, and the band of cells that is searched.

Cell (i, j) stands for having used up the first i sentences of e and the first j of f.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Floats, Offsets, Offsets2D, inlined
from ibm1_spark.text.tokens import starts_of

# How many sentences of e and of f a bead with both sides may have. The usual ones come first.
SHAPES: Offsets2D = np.array([
    (1, 1), (1, 2), (2, 1), (2, 2), (1, 3), (3, 1), (1, 4), (4, 1),
    (2, 3), (3, 2), (1, 5), (5, 1), (2, 4), (4, 2), (3, 3), (1, 6), (6, 1),
])  # fmt: skip
MOST_SENTENCES = 6


class Bead(NamedTuple):
    e: range
    f: range
    confidence: float


class BeadPath(NamedTuple):
    """Bead k leads from cell (i[k], j[k]) to the next. One with an empty side has one sentence."""

    i: Offsets
    j: Offsets
    confidences: Floats

    @classmethod
    def without_pairs(cls, n: int, m: int) -> "BeadPath":
        steps = np.arange(n + m + 1)
        return cls(np.minimum(steps, n), np.maximum(steps - n, 0), np.ones(n + m, np.float32))

    @property
    def paired(self) -> Offsets:
        """Return the beads that have both sides."""
        return np.flatnonzero(np.diff(self.i) * np.diff(self.j))

    def beads(self) -> Iterator[Bead]:
        i, j = self.i.tolist(), self.j.tolist()
        for k, confidence in enumerate(self.confidences.tolist()):
            yield Bead(range(i[k], i[k + 1]), range(j[k], j[k + 1]), confidence)


class Band(NamedTuple):
    """Row i has the cells from lows[i] up to highs[i], which are numbered from starts[i] on."""

    lows: Offsets
    highs: Offsets
    starts: Offsets

    @classmethod
    def between(cls, lows: Offsets, highs: Offsets) -> "Band":
        return cls(lows, highs, starts_of(highs - lows))

    @classmethod
    def round_corners(cls, i: Offsets, j: Offsets, margin: int) -> "Band":
        """Cover the rectangles between some cells that lead from the first cell to the last."""
        rows = np.arange(i[-1] + 1)
        before = np.maximum(np.searchsorted(i, rows - margin) - 1, 0)
        after = np.minimum(np.searchsorted(i, rows + margin, "right"), len(i) - 1)
        lows = np.maximum(j[before] - margin, 0)
        return cls.between(lows, np.minimum(j[after] + margin, j[-1]) + 1)

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def with_nearby(self, other: "Band", reach: int) -> "Band":
        """Take in the rows of another band, where those lie within so many cells."""
        is_near = (other.lows >= self.lows - reach) & (other.highs <= self.highs + reach)
        lows = np.where(is_near, np.minimum(self.lows, other.lows), self.lows)
        highs = np.where(is_near, np.maximum(self.highs, other.highs), self.highs)
        return Band.between(lows, highs)

    def places(self, cells: Offsets) -> tuple[Offsets, Offsets]:
        """Return the i and the j of some cells."""
        i = np.searchsorted(self.starts, cells, "right") - 1
        return i, cells - self.starts[i] + self.lows[i]


@inlined
def cell_at(band: Band, i: int, j: int) -> int:
    """Return a cell's number, or -1 if it lies outside the band."""
    if i < 0 or i >= len(band.lows) or j < band.lows[i] or j >= band.highs[i]:
        return -1
    return band.starts[i] + j - band.lows[i]
