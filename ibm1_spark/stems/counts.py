"""The lexicon: how often two stems were linked in the beads that are probably right."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Floats, Ids, Offsets, kernel
from ibm1_spark.models.base import FORWARD, Model
from ibm1_spark.stems.vocabulary import StemArrays
from ibm1_spark.table.table import Layout, Table
from ibm1_spark.text.blocks import Block

_LEAST_LINK = 0.05  # as a posterior


class StemLinks(NamedTuple):
    """Links between stems, each with a weight. In a document, each has its two tokens too."""

    e: Ids
    f: Ids
    weights: Floats
    e_tokens: Ids
    f_tokens: Ids

    @classmethod
    def unplaced(cls, e: Ids, f: Ids, weights: Floats) -> "StemLinks":
        nowhere = np.zeros(len(e), np.uint32)
        return cls(e, f, weights, nowhere, nowhere)

    @classmethod
    def join(cls, parts: Sequence["StemLinks"]) -> "StemLinks":
        return cls(*map(np.concatenate, zip(NO_LINKS, *parts, strict=True)))

    def summed(self) -> "StemLinks":
        """Make one link of all those between the same two stems."""
        keys, weights = _summed(self.e.astype(np.int64) << 32 | self.f, self.weights)
        e, f = (keys >> 32).astype(np.uint32), keys.astype(np.uint32)
        return StemLinks.unplaced(e, f, weights.astype(np.float32))

    def chosen(self, some: Offsets | slice) -> "StemLinks":
        return StemLinks(*(array[some] for array in self))  # type: ignore[arg-type]


NO_LINKS = StemLinks.unplaced(
    np.zeros(0, np.uint32), np.zeros(0, np.uint32), np.zeros(0, np.float32)
)


def both_ways(pairs: Block) -> Block:
    """Put each pair in both orders. As no stem has two languages, one model learns both ways."""
    return Block.join([pairs, pairs.swapped])


def links_in(pairs: Block, model: Model) -> StemLinks:
    """Link the tokens of a block, by the geometric mean of their posteriors in both directions."""
    forward, reverse = np.split(model.posteriors(both_ways(pairs), FORWARD), 2)
    room = np.count_nonzero(forward > _LEAST_LINK**2)
    e_tokens, f_tokens = np.empty((2, room), np.uint32)
    weights = np.empty(room, np.float32)
    count = _agreed(pairs.e.starts, pairs.f.starts, forward, reverse, e_tokens, f_tokens, weights)
    e, f = e_tokens[:count], f_tokens[:count]
    return StemLinks(pairs.e.ids[e], pairs.f.ids[f], weights[:count], e, f)


@kernel
def _agreed(
    e_starts: Offsets,
    f_starts: Offsets,
    forward: Floats,
    reverse: Floats,
    e_tokens: Ids,
    f_tokens: Ids,
    weights: Floats,
) -> int:
    count = first = 0
    for pair in range(len(e_starts) - 1):
        n, m = e_starts[pair + 1] - e_starts[pair], f_starts[pair + 1] - f_starts[pair]
        for j in range(m):
            for i in range(n):
                product = forward[first + j * n + i] * reverse[first + i * m + j]
                if product > _LEAST_LINK**2 and count < len(weights):
                    e_tokens[count] = e_starts[pair] + i
                    f_tokens[count] = f_starts[pair] + j
                    weights[count] = np.sqrt(product)
                    count += 1
        first += n * m
    return count


@dataclass(frozen=True)
class StemCounts:
    """The table has a row for each stem and each root of either language, and is symmetric."""

    table: Table
    totals: Doubles  # of each row

    @classmethod
    def of(cls, links: StemLinks, stems: StemArrays) -> "StemCounts":
        size = len(stems.frequencies)
        keys, counts = _summed(links.e.astype(np.int64) << 32 | links.f, links.weights)
        roots = stems.roots.astype(np.int64)
        root_keys, root_counts = _summed(roots[keys >> 32] << 32 | roots[keys & 0xFFFFFFFF], counts)
        keys = np.append(keys, root_keys)
        counts = np.append(counts, root_counts)
        turned = (keys & 0xFFFFFFFF) << 32 | keys >> 32
        keys, counts = _summed(np.append(keys, turned), np.tile(counts, 2))
        rows = keys >> 32
        layout = Layout(np.searchsorted(rows, np.arange(size + 1)), keys.astype(np.uint32))
        totals = np.bincount(rows, counts, size).astype(np.float64)
        return cls(Table(layout, counts.astype(np.float32), size), totals)


def _summed(keys: Offsets, weights: Floats | Doubles) -> tuple[Offsets, Doubles]:
    distinct, which = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(which, weights).astype(np.float64)
