"""Posterior decoding: choose links from the mean of the two directions' posteriors."""

import numpy as np

from ibm1_spark.alignment.links import MAX_INDEX, SHIFT, Links
from ibm1_spark.kernels.jit import Bytes2D, Doubles, Floats, Offsets, kernel
from ibm1_spark.kernels.simd import LANES
from ibm1_spark.models.hmm.cells import Chunk
from ibm1_spark.models.hmm.constants import NEIGHBOUR_SHARE
from ibm1_spark.text.blocks import Block


def posteriors_of(chunk: Chunk) -> Floats:
    """Return cells.values[0] without its padding, as `block.cell_starts` lays it out."""
    starts = chunk.cells.starts
    spare = (starts[1:, None] - np.arange(1, LANES + 1)).ravel()
    return np.delete(chunk.cells.values[0, : starts[-1]], spare)


def links_of(
    block: Block, starts: Offsets, cells: Floats, threshold: float
) -> tuple[Links, Doubles]:
    """Return the links, and for each pair the mean over its f tokens of their best posterior.

    Pair k has an m x n matrix of posteriors at cells[starts[k]].
    """
    # A token's posteriors sum to at most 1 in its own direction, which bounds the links.
    tokens = len(block.e.ids) + len(block.f.ids)
    room = min(int(block.cell_starts[-1]), int(tokens / (threshold * NEIGHBOUR_SHARE)) + 1)
    links = Links(np.zeros(len(block) + 1, np.int64), np.empty(room, np.uint32))
    linked = np.zeros(
        (2, max(block.e.lengths.max(initial=0), block.f.lengths.max(initial=0))), np.uint8
    )
    confidence = np.zeros(len(block))
    _choose(
        block.e.lengths,
        block.f.lengths,
        starts,
        cells,
        threshold,
        threshold * NEIGHBOUR_SHARE,
        linked,
        links,
        confidence,
    )
    return Links(links.starts, links.keys[: links.starts[-1]].copy()).sort(), confidence


@kernel
def _choose(
    e_lengths: Offsets,
    f_lengths: Offsets,
    starts: Offsets,
    cells: Floats,
    threshold: float,
    lower: float,
    linked: Bytes2D,
    out: Links,
    confidence: Doubles,
) -> None:
    """Keep the links above the threshold.

    One word often stands for two, whose links the two directions cannot both see. So a link above
    `lower` is kept too, if it lies right beside a kept one and joins a word that has no other.
    """
    for pair in range(len(confidence)):
        n, m = e_lengths[pair], f_lengths[pair]
        p, first = cells[starts[pair] :], out.starts[pair]
        linked[0, :n] = linked[1, :m] = 0
        size = first
        for j in range(m):
            row = p[j * n : (j + 1) * n]
            best = 0.0
            for i in range(n):
                if row[i] > lower:
                    out.keys[size], size, best = i << SHIFT | j, size + 1, max(best, row[i])
                    if row[i] > threshold:
                        linked[0, i] = linked[1, j] = 1
            confidence[pair] += best / m
        candidates, size = out.keys[first:size], first
        for key in candidates:
            i, j = key >> SHIFT, key & MAX_INDEX
            cell = j * n + i
            in_row = (i > 0 and p[cell - 1] > threshold) or (i + 1 < n and p[cell + 1] > threshold)
            in_column = (j > 0 and p[cell - n] > threshold) or (
                j + 1 < m and p[cell + n] > threshold
            )
            if (
                p[cell] > threshold
                or (in_row and not linked[0, i])
                or (in_column and not linked[1, j])
            ):
                out.keys[size], size = key, size + 1
        out.starts[pair + 1] = size
