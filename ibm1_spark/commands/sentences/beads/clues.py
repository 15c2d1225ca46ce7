"""Clues for the wide search: stems that have one likely partner, which few sentences hold."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Offsets
from ibm1_spark.stems.counts import StemCounts
from ibm1_spark.stems.vocabulary import StemArrays
from ibm1_spark.text.blocks import Side
from ibm1_spark.text.tokens import starts_of

_LEAST_DICE = 0.15
_LEAST_COUNT = 1.5  # more than one bead gives, which would only confirm itself
_MOST_CHANCE = 0.7
_MOST_SHARE = 0.1  # of the f sentences that hold the partner
_WEIGHT = 0.7
SENTENCE_BITS = 0xFFFFFFFF


class Partners(NamedTuple):
    """For each stem, the key that a sentence of the other side holds if it has the partner.

    A key is a stem's id, or the number of stems plus the number of a family of cognates.
    """

    keys: Offsets
    chances: Doubles  # that a translation has the partner

    @classmethod
    def of(cls, stems: StemArrays, counts: StemCounts) -> "Partners":
        size = len(stems.roots)
        keys = stems.families.astype(np.int64) + size
        chances = np.minimum(stems.kinship.astype(np.float64), _MOST_CHANCE)
        layout = counts.table.layout
        rows = np.arange(size).repeat(np.diff(layout.starts[: size + 1]))
        columns, values = layout.ids[: len(rows)], counts.table.values[: len(rows)]
        dice = 2 * values / (counts.totals[rows] + counts.totals[columns] + 1)
        sure = np.flatnonzero((dice > _LEAST_DICE) & (values > _LEAST_COUNT))
        sure = sure[np.lexsort((-dice[sure], rows[sure]))]
        best = sure[np.unique(rows[sure], return_index=True)[1]]
        keys[rows[best]] = columns[best]
        chances[rows[best]] = np.minimum(
            values[best] / (counts.totals[rows[best]] + 2), _MOST_CHANCE
        )
        return cls(keys, chances)


class Clues(NamedTuple):
    """The clues of e sentence i are starts[i]:starts[i + 1]."""

    starts: Offsets
    firsts: Offsets  # [clues] of the f sentences that hold its partner, in `holders`
    ends: Offsets
    gains: Doubles  # [clues] if the bead has one of those
    misses: Doubles  # [e sentences + 1] the running sum of the scores if it has none
    holders: Offsets  # sorted; each has a key in its high half, and an f sentence in its low one

    @classmethod
    def of(cls, e: Side, f: Side, stems: StemArrays, partners: Partners) -> "Clues":
        n, m = len(e.lengths), len(f.lengths)
        in_f = np.arange(m).repeat(f.lengths)
        f_keys = np.append(f.ids, stems.families[f.ids] + len(stems.roots)).astype(np.int64)
        held = _distinct(f_keys << 32 | np.tile(in_f, 2))
        clues = _distinct(np.arange(n).repeat(e.lengths) << 32 | e.ids)
        sentences, stem = clues >> 32, clues & 0xFFFFFFFF
        key_starts = starts_of(np.bincount(held >> 32, minlength=2 * len(stems.roots)))
        firsts, ends = (key_starts[partners.keys[stem] + step] for step in (0, 1))
        shares, chances = (ends - firsts) / m, partners.chances[stem]
        kept = (shares > 0) & (shares <= max(_MOST_SHARE, 2 / m)) & (chances > 0)
        misses = _WEIGHT * np.log(1 - chances[kept])
        gains = _WEIGHT * np.log(1 - chances[kept] + chances[kept] / shares[kept]) - misses
        return cls(
            starts_of(np.bincount(sentences[kept], minlength=n)),
            firsts[kept],
            ends[kept],
            gains,
            np.append(0.0, np.cumsum(np.bincount(sentences[kept], misses, n))),
            held,
        )

    def points(self, rows: range, columns: range, most: int) -> tuple[Offsets, Offsets]:
        """Return the (i, j) of a rectangle that share a clue which few of its sentences hold."""
        clues = np.arange(self.starts[rows.start], self.starts[rows.stop])
        keys = self.holders[self.firsts[clues]] >> 32
        firsts, ends = (
            np.searchsorted(self.holders, keys << 32 | j) for j in (columns.start, columns.stop)
        )
        _, which, uses = np.unique(keys, return_inverse=True, return_counts=True)
        rare = np.flatnonzero(np.maximum(ends - firsts, uses[which]) <= most)
        sizes = (ends - firsts)[rare]
        places = np.arange(sizes.sum()) + (firsts[rare] - starts_of(sizes)[:-1]).repeat(sizes)
        sentences = np.searchsorted(self.starts, clues[rare], "right") - 1
        return sentences.repeat(sizes), self.holders[places] & SENTENCE_BITS


def _distinct(keys: Offsets) -> Offsets:
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]
