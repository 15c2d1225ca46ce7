"""The position prior a(i|j, n, m) of the models that align each f token independently."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Floats, Offsets, Offsets2D, inlined, kernel
from ibm1_spark.kernels.simd import LANES, load, minimum, span, splat, store, total
from ibm1_spark.table.sparse_counts import (
    OpenRow,
    SparseCounts,
    add_to_row,
    counted_by_row,
    finish_row,
    list_row,
)
from ibm1_spark.text.blocks import Block, Walk, visit
from ibm1_spark.text.tokens import starts_of
from ibm1_spark.text.vocabulary import NULL

LIKE_A_WORD = -1.0  # as p0: NULL is as probable as any one position

_NO_TABLE = np.full((1, 1), -1, np.int64), np.zeros(0, np.float32)


class Positions(NamedTuple):
    """A table for the lengths that have one, and for the rest the diagonal's formula.

    With x = i/n and y = j/m, exp(-tension |x - y|) = min(up(x) down(y), down(x) up(y)), where
    up(x) = exp(tension x) = 1 / down(x). So kernels take no exponential: they read ramps, which are
    padded with zeros to whole vectors. A tension of 0 is Model 1.
    """

    p0: float
    tension: float
    ramp_starts: Offsets  # [longest sentence + 2]
    fraction: Floats  # i/n for i = 1..n, for each length n in the block
    up: Floats
    down: Floats
    table_starts: Offsets2D  # [n, m] where that shape's m x (n + 1) table starts; -1 for none
    table: Floats
    prior: Floats  # [longest sentence + padding] room for one token's a(i|j)

    def own(self) -> "Positions":
        """Return a copy whose buffer one thread may write to."""
        return self._replace(prior=np.zeros(len(self.prior), np.float32))


def positions_for(
    block: Block, p0: float, tension: float, table: tuple[Offsets, Floats] = _NO_TABLE
) -> Positions:
    present = block.lengths_present
    lengths = np.arange(len(present))
    padded = -(-lengths // LANES) * LANES * present
    starts = starts_of(padded)
    fraction = (np.arange(1, starts[-1] + 1) - starts[:-1].repeat(padded)) / lengths.repeat(padded)
    inside = fraction <= 1
    fraction *= inside
    ramps = (fraction, np.exp(tension * fraction) * inside, np.exp(-tension * fraction) * inside)
    steps, up, down = (ramp.astype(np.float32) for ramp in ramps)
    room = np.zeros(len(present) + LANES, np.float32)
    return Positions(float(p0), float(tension), starts, steps, up, down, *table, room)


@inlined
def table_row(positions: Positions, n: int, m: int, j: int) -> int:
    """Return where a(.|j, n, m) starts in the table, or -1."""
    starts = positions.table_starts
    if n < starts.shape[0] and m < starts.shape[1] and starts[n, m] >= 0:
        return starts[n, m] + j * (n + 1)
    return -1


@inlined
def null_prior(positions: Positions, n: int) -> float:
    return 1 / (n + 1) if positions.p0 == LIKE_A_WORD else positions.p0


@inlined
def diagonal_weights(positions: Positions, n: int, m: int, j: int, i: int) -> Floats:
    """Return a vector of exp(-tension |x - y|), for the positions from i + 1 on."""
    x, y = positions.ramp_starts[n] + i, positions.ramp_starts[m] + j
    weights: Floats = minimum(
        load(positions.up, x) * splat(positions.down[y]),
        load(positions.down, x) * splat(positions.up[y]),
    )
    return weights


@inlined
def prior_of(positions: Positions, n: int, m: int, j: int) -> tuple[float, Floats]:
    """Return a(i|j, n, m) for NULL and for i = 1..n. The array is valid until the next call."""
    row = table_row(positions, n, m, j)
    if row >= 0:
        return np.float64(positions.table[row]), span(positions.table, row + 1, n)
    prior = positions.prior
    sums = splat(0)
    for i in range(0, n, LANES):
        weights = diagonal_weights(positions, n, m, j, i)
        store(prior, i, weights)
        sums = sums + weights
    p0 = null_prior(positions, n)
    scale = splat((1 - p0) / total(sums))
    for i in range(0, n, LANES):
        store(prior, i, load(prior, i) * scale)
    return p0, prior


def cooccurrences(block: Block, p0: float, tension: float) -> SparseCounts:
    """Return every (e, f) that shares a pair, with the count that it gets while t is constant."""
    if not tension and p0 in (0, LIKE_A_WORD):
        null = int(p0 == LIKE_A_WORD)
        return counted_by_row(block, lambda walk, *out: _count_evenly(walk, null, *out))
    positions = positions_for(block, p0, tension)
    return counted_by_row(block, lambda walk, *out: _count_priors(walk, positions.own(), *out))


@kernel
def _count_priors(walk: Walk, positions: Positions, row: OpenRow, out: SparseCounts) -> None:
    for f in range(walk.first, walk.last):
        touched = 0
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _, j, m, e = visit(walk, occurrence)
            p0, prior = prior_of(positions, len(e), m, j)
            if p0 > 0:
                touched = add_to_row(row, touched, np.uint32(NULL), np.float32(p0))
            for i in range(len(e)):
                touched = add_to_row(row, touched, e[i], prior[i])
        finish_row(row, touched, f - walk.first, out)


@kernel
def _count_evenly(walk: Walk, null: int, row: OpenRow, out: SparseCounts) -> None:
    """Do what `_count_priors` does, where every position is as probable as any other.

    A frequent f meets the same e words again and again, so they are listed once at its end.
    """
    for f in range(walk.first, walk.last):
        is_frequent = walk.cells[f + 1] - walk.cells[f] > len(row.sums)
        touched = 0
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _, _, _, e = visit(walk, occurrence)
            share = np.float32(1 / (len(e) + null))
            if null:
                touched = add_to_row(row, touched, np.uint32(NULL), share)
            if is_frequent:
                for i in range(len(e)):
                    row.sums[e[i]] += share
            else:
                for i in range(len(e)):
                    touched = add_to_row(row, touched, e[i], share)
        finish_row(row, list_row(row) if is_frequent else touched, f - walk.first, out)
