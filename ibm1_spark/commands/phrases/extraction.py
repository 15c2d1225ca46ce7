"""Phrase pairs (Koehn et al. 2003): spans that a link joins, and that no link leads out of."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.alignment.links import MAX_INDEX, SHIFT, Links, write_number
from ibm1_spark.kernels.jit import (
    Bytes,
    Doubles,
    Doubles2D,
    Ids,
    Ints,
    Ints2D,
    Offsets,
    Offsets2D,
    inlined,
    kernel,
)
from ibm1_spark.kernels.simd import copy
from ibm1_spark.text.blocks import Block

PAIR, E_FIRST, E_END, F_FIRST, F_END = range(5)
_NONE = MAX_INDEX + 1
_NO_ROOM = np.zeros((0, 5), np.int32)


class WeightedSide(NamedTuple):
    ids: Ids
    starts: Offsets
    weights: Doubles  # [tokens] the mean of w(token | each word that it links to), or w(token|NULL)
    spellings: Bytes  # each word and a space; word 0 is the bars
    spelling_starts: Offsets


def count(block: Block, links: Links, longest: int, out: Ints = _NO_ROOM) -> int:
    size = max(block.e.lengths.max(initial=0), block.f.lengths.max(initial=0))
    return _extract(
        block.e.starts, block.f.starts, links, longest, np.empty((4, size), np.int32), out
    )


def spans_of(block: Block, links: Links, longest: int) -> Ints:
    """Return the phrase pairs' spans as [phrase pairs, 5], with the columns above."""
    out = np.empty((count(block, links, longest), 5), np.int32)
    count(block, links, longest, out)
    return out


@kernel
def _extract(
    e_starts: Offsets, f_starts: Offsets, links: Links, longest: int, reach: Ints2D, out: Ints2D
) -> int:
    """Extract phrase pairs and return their number, even if `out` has no room for them all."""
    first_j = reach[0]
    last_j = reach[1]
    first_i = reach[2]
    last_i = reach[3]
    size = 0
    for pair in range(len(e_starts) - 1):
        n, m = e_starts[pair + 1] - e_starts[pair], f_starts[pair + 1] - f_starts[pair]
        first_j[:n] = first_i[:m] = _NONE
        last_j[:n] = last_i[:m] = -1
        for key in links.keys[links.starts[pair] : links.starts[pair + 1]]:
            i, j = key >> SHIFT, key & MAX_INDEX
            first_j[i], last_j[i] = min(first_j[i], j), max(last_j[i], j)
            first_i[j], last_i[j] = min(first_i[j], i), max(last_i[j], i)
        for start in range(n):
            low = _NONE
            high = -1
            for end in range(start, min(start + longest, n)):
                low = min(low, first_j[end])
                high = max(high, last_j[end])
                if high - low >= longest:
                    break
                closed = high >= 0
                for j in range(low, high + 1):
                    closed = closed and first_i[j] >= start and last_i[j] <= end
                left = low
                # The phrase grows over unlinked words.
                while closed and left >= 0 and (left == low or last_i[left] < 0):
                    right = high
                    while right < min(m, left + longest) and (right == high or last_i[right] < 0):
                        if size < len(out):
                            out[size, PAIR], out[size, E_FIRST], out[size, E_END] = (
                                pair,
                                start,
                                end + 1,
                            )
                            out[size, F_FIRST], out[size, F_END] = left, right + 1
                        size, right = size + 1, right + 1
                    left -= 1
    return size


@inlined
def _write_word(side: WeightedSide, word: int, out: Bytes, at: int) -> int:
    starts = side.spelling_starts
    end: int = copy(side.spellings, starts[word], starts[word + 1], out, at)
    return end


@kernel
def spell(
    spans: Ints2D,
    e: WeightedSide,
    f: WeightedSide,
    links: Links,
    out: Bytes,
    edges: Offsets2D,
    weights: Doubles2D,
) -> None:
    """Write `e ||| f ||| links` for each. edges[k] has where its three fields start."""
    at = 0
    for k in range(len(spans)):
        pair = spans[k, PAIR]
        for field, side in ((0, e), (1, f)):
            edges[k, field], weight = at, 1.0
            first = side.starts[pair]
            for token in range(
                first + spans[k, E_FIRST + 2 * field], first + spans[k, E_END + 2 * field]
            ):
                at = _write_word(side, side.ids[token], out, at)
                weight = weight * side.weights[token]
            at, weights[k, field] = _write_word(side, 0, out, at), weight
        edges[k, 2] = at
        for key in links.keys[links.starts[pair] : links.starts[pair + 1]]:
            if spans[k, E_FIRST] <= key >> SHIFT < spans[k, E_END]:
                at = write_number((key >> SHIFT) - spans[k, E_FIRST], out, at)
                out[at] = 45  # -
                at = write_number((key & MAX_INDEX) - spans[k, F_FIRST], out, at + 1)
                out[at], at = 32, at + 1
    edges[len(spans), 0] = at
