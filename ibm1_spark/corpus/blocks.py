"""Blocks of sentence pairs as integer arrays: the records that engines move and kernels read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.corpus.text import starts_of
from ibm1_spark.kernels.jit import Doubles, Floats, Ids, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import prefetch

LOOK_AHEAD = 8  # occurrences


@dataclass(frozen=True)
class Side:
    """Sentence k is ids[starts[k]:starts[k + 1]], without NULL. A skipped pair has empty sides."""

    ids: Ids
    starts: Offsets
    words: int  # every id is below this
    unseen: list[str] = field(default_factory=list)  # the last of those words, new to the model

    @cached_property
    def lengths(self) -> Offsets:
        return self.starts[1:] - self.starts[:-1]

    def means(self, values: Floats) -> Doubles:
        """Each sentence's mean of a number for each token; 0 for an empty one."""
        sums = np.concatenate([[0.0], np.cumsum(values, dtype=np.float64)])[self.starts]
        return np.asarray(np.diff(sums) / np.maximum(self.lengths, 1))

    def part(self, first: int, last: int) -> "Side":
        starts = self.starts[first : last + 1]
        return replace(self, ids=self.ids[starts[0] : starts[-1]], starts=starts - starts[0])

    def __reduce__(self) -> tuple[Any, ...]:
        # Spark sends every block to Python in every round; most vocabularies fit half the bytes.
        ids = self.ids.astype(np.uint16) if self.words <= 1 << 16 else self.ids
        return _unpickled_side, (ids, self.starts, self.words, self.unseen)


def _unpickled_side(ids: Any, starts: Offsets, words: int, unseen: list[str]) -> Side:
    return Side(ids.astype(np.uint32, copy=False), starts, words, unseen)


class Walk(NamedTuple):
    """A block arranged for visiting its f tokens word by word.

    A kernel spreads t(f|.) for one f over a dense vector, which stays in the cache, and then visits
    every sentence that holds f. No pair of words is ever looked up.
    """

    e_ids: Ids
    e_starts: Offsets  # [pairs + 1]
    f_starts: Offsets  # [pairs + 1]
    word_starts: Offsets  # [f words + 1] each word's rows in `occurrences`
    occurrences: Ids  # [f tokens + 2 LOOK_AHEAD, 2] pair and position


@dataclass(frozen=True)
class Block:
    e: Side
    f: Side

    def __len__(self) -> int:
        return len(self.e.starts) - 1

    def __reduce__(self) -> tuple[Any, ...]:
        return Block, (self.e, self.f)

    @cached_property
    def swapped(self) -> "Block":
        return Block(self.f, self.e)

    @cached_property
    def cell_starts(self) -> Offsets:
        """Where each pair's m x n matrix starts in a flat array of them, one row for each f."""
        return starts_of(self.e.lengths * self.f.lengths)

    @cached_property
    def walk(self) -> Walk:
        word_starts = np.zeros(self.f.words + 2, np.int64)
        occurrences = np.zeros((len(self.f.ids) + 2 * LOOK_AHEAD, 2), np.uint32)
        _sort_by_word(self.f.ids, self.f.starts, word_starts, occurrences)
        return Walk(self.e.ids, self.e.starts, self.f.starts, word_starts[:-1], occurrences)

    def parts(self, cells: int) -> Iterator["Block"]:
        """Consecutive blocks of about equal size, each with about `cells` word pairs at most."""
        starts = self.cell_starts
        count = -(-int(starts[-1]) // cells)
        if count <= 1:
            yield self
            return
        cuts = np.searchsorted(starts, starts[-1] * np.arange(1, count) // count).tolist()
        for first, last in zip([0, *cuts], [*cuts, len(self)], strict=True):
            if last > first:
                yield self.part(first, last)

    def part(self, first: int, last: int) -> "Block":
        return Block(self.e.part(first, last), self.f.part(first, last))

    @staticmethod
    def join(parts: Sequence["Block"]) -> "Block":
        """Of blocks without unseen words."""

        def joined(sides: list[Side]) -> Side:
            starts = starts_of(np.concatenate([side.lengths for side in sides]))
            return Side(np.concatenate([side.ids for side in sides]), starts, sides[0].words)

        return Block(joined([part.e for part in parts]), joined([part.f for part in parts]))


@kernel
def _sort_by_word(ids: Ids, starts: Offsets, word_starts: Offsets, occurrences: Ids) -> None:
    for word in ids:
        word_starts[word + 2] += 1
    for k in range(2, len(word_starts)):
        word_starts[k] += word_starts[k - 1]
    for pair in range(len(starts) - 1):
        sentence = ids[starts[pair] : starts[pair + 1]]
        for j in range(len(sentence)):
            row = word_starts[sentence[j] + 1]
            word_starts[sentence[j] + 1] = row + 1
            occurrences[row, 0], occurrences[row, 1] = pair, j


@inlined
def visit(walk: Walk, row: int) -> tuple[int, int, Ids]:
    """One occurrence of an f word: its pair, its position j from 0, and the e sentence.

    The pairs come from all over the block. So it fetches the coming ones into the cache, in two
    steps: first where a sentence starts, and then its words.
    """
    later = walk.occurrences[np.uint64(row + 2 * LOOK_AHEAD), 0]
    prefetch(walk.e_starts, later)
    prefetch(walk.f_starts, later)
    coming = walk.e_starts[walk.occurrences[np.uint64(row + LOOK_AHEAD), 0]]
    for line in range(3):
        prefetch(walk.e_ids, coming + 16 * line)
    pair, j = walk.occurrences[np.uint64(row), 0], walk.occurrences[np.uint64(row), 1]
    first, last = np.uint64(walk.e_starts[pair]), np.uint64(walk.e_starts[np.uint64(pair + 1)])
    return int(pair), int(j), walk.e_ids[first:last]
