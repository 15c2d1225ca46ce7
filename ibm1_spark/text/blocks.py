"""Blocks of sentence pairs as integer arrays: the records that engines move and kernels read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.gather import copy_ranges, renumbered
from ibm1_spark.kernels.jit import Doubles, Floats, Ids, Ids2D, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import prefetch, span
from ibm1_spark.kernels.threads import in_parallel, ranges, shares, unlocked_property
from ibm1_spark.text.narrow_ids import NarrowIds
from ibm1_spark.text.tokens import starts_of

_MANY_PAIRS = 200  # of each length; fewer are ordered with those of similar lengths
LOOK_AHEAD = 8  # occurrences
MOST_TOKENS = 1 << 29  # and pairs, in a block, so that a Walk's offsets fit 32 bits
_PAIR, _TOKEN, _N, _M, _HEAD = range(5)  # what comes before a sentence's words in a Walk

T = TypeVar("T")


@dataclass(frozen=True)
class Side:
    """Sentence k is ids[starts[k]:starts[k + 1]], without NULL. A skipped pair has empty sides."""

    ids: Ids
    starts: Offsets
    words: int  # every id is below this
    unseen: list[str] = field(default_factory=list)  # the last of those words, new to the model

    @unlocked_property
    def lengths(self) -> Offsets:
        return self.starts[1:] - self.starts[:-1]

    def means(self, values: Floats) -> Doubles:
        """Return each sentence's mean of a number for each token, or 0 for an empty sentence."""
        means = np.zeros(len(self.lengths))
        filled = self.lengths > 0
        sums = np.add.reduceat(values.astype(np.float64), self.starts[:-1][filled])
        means[filled] = sums / self.lengths[filled]
        return means

    def part(self, first: int, last: int) -> "Side":
        starts = self.starts[first : last + 1]
        return replace(self, ids=self.ids[starts[0] : starts[-1]], starts=starts - starts[0])

    def renumbered(self, numbers: Ids, words: int) -> "Side":
        return Side(renumbered(self.ids, numbers), self.starts, words)

    def chosen(self, pairs: Offsets) -> "Side":
        lengths = self.lengths[pairs]
        starts = starts_of(lengths)
        ids = np.empty(starts[-1], np.uint32)
        copy_ranges(self.ids, self.starts[pairs], ids, starts, lengths)
        return replace(self, ids=ids, starts=starts)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_side, (NarrowIds.of(self.ids), self.starts, self.words, self.unseen)


def _unpickled_side(ids: NarrowIds, starts: Offsets, words: int, unseen: list[str]) -> Side:
    return Side(ids.widened(), starts, words, unseen)


class Walk(NamedTuple):
    """A block arranged for visiting its f tokens word by word.

    A kernel spreads t(f|.) for one f over a dense vector, which stays in the cache, and then visits
    every sentence that holds f. No pair of words is ever looked up.
    """

    sentences: Ids  # for each pair its number, first f token, n, m and e words: all in one fetch
    word_starts: Offsets  # [f words + 1] each word's rows in `occurrences`
    cells: Offsets  # [f words + 1] the word pairs of the words before, NULL's included
    occurrences: Ids2D  # [f tokens + LOOK_AHEAD, 2] where the pair is in `sentences`, and j
    first: int  # the f words to visit
    last: int

    def split(self, summed: bool = False) -> list["Walk"]:
        """Split the walk by f.

        A count for (e, f) lies in f's row, so threads that take these parts never meet.
        """
        return [self._replace(first=a, last=b) for a, b in ranges(self.cells, summed)]

    def shared(self, work: Callable[["Walk"], T], summed: bool = False) -> list[T]:
        return in_parallel(work, self.split(summed))


@dataclass(frozen=True)
class Block:
    e: Side
    f: Side

    def __len__(self) -> int:
        return len(self.e.starts) - 1

    def __reduce__(self) -> tuple[Any, ...]:
        return Block, (self.e, self.f)

    @property
    def tokens(self) -> int:
        """Count the tokens of both sides, and a NULL for each pair."""
        return len(self.e.ids) + len(self.f.ids) + len(self)

    @unlocked_property
    def swapped(self) -> "Block":
        return Block(self.f, self.e)

    @unlocked_property
    def cell_starts(self) -> Offsets:
        """Return where each pair's m x n matrix starts in a flat array of them.

        A matrix has a row for each f.
        """
        return starts_of(self.e.lengths * self.f.lengths)

    @unlocked_property
    def lengths_present(self) -> NDArray[np.bool_]:
        """Tell for each length up to the longest whether a sentence has it."""
        return np.bincount(np.concatenate([self.e.lengths, self.f.lengths]), minlength=1) > 0

    @unlocked_property
    def by_length(self) -> Offsets:
        """Sort the pairs that are not skipped so that neighbours are alike: by n, and then by m up
        and down.
        """
        n, m = self.e.lengths, self.f.lengths
        band = n if len(n) > _MANY_PAIRS * np.count_nonzero(np.bincount(n)) else n // 3
        order = np.argsort(band << 32 | np.where(band % 2, m.max(initial=0) - m, m), kind="stable")
        return order[n[order] > 0]

    def chosen(self, pairs: Offsets) -> "Block":
        return Block(self.e.chosen(pairs), self.f.chosen(pairs))

    @unlocked_property
    def walk(self) -> Walk:
        e, f = self.e, self.f
        sentences = np.empty(len(e.ids) + _HEAD * len(self), np.uint32)
        occurrences = np.zeros((len(f.ids) + LOOK_AHEAD, 2), np.uint32)
        # A counting sort. Each thread takes some pairs, and has a stretch of each word's rows.
        tokens = shares(len(f.ids), len(f.ids) // (16 * f.words) + 1)
        edges = [0, *np.searchsorted(f.starts, [x.start for x in tokens[1:]]).tolist(), len(self)]
        rows, cells = np.zeros((2, len(tokens), f.words), np.int64)
        sides = e.ids, e.starts, f.ids, f.starts

        def arrange(k: int, place: bool = False) -> None:
            pairs = edges[k], edges[k + 1]
            _arrange(*sides, *pairs, place, rows[k], cells[k], sentences, occurrences)

        in_parallel(arrange, range(len(tokens)))
        word_starts = starts_of(reduce(np.add, rows))
        ends = word_starts[1:]
        for sizes in rows[::-1]:  # in place, since each of these is as long as the vocabulary
            ends = np.subtract(ends, sizes, out=sizes)
        in_parallel(partial(arrange, place=True), range(len(tokens)))
        cell_starts = starts_of(reduce(np.add, cells))
        return Walk(sentences, word_starts, cell_starts, occurrences, 0, f.words)

    def chunks(self, cells: int) -> Iterator["Block"]:
        """Yield consecutive blocks of about equal size, with about `cells` word pairs at most."""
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
        """Join blocks that have no unseen words."""

        def joined(sides: list[Side]) -> Side:
            starts = starts_of(np.concatenate([side.lengths for side in sides]))
            return Side(np.concatenate([side.ids for side in sides]), starts, sides[0].words)

        return Block(*in_parallel(joined, ([x.e for x in parts], [x.f for x in parts])))


@kernel
def _arrange(
    e_ids: Ids,
    e_starts: Offsets,
    f_ids: Ids,
    f_starts: Offsets,
    first: int,
    last: int,
    place: bool,
    rows: Offsets,
    cells: Offsets,
    sentences: Ids,
    occurrences: Ids2D,
) -> None:
    """Count each word's rows and cells in these pairs, or `place` its occurrences at `rows`."""
    for pair in range(first, last):
        n, m = e_starts[pair + 1] - e_starts[pair], f_starts[pair + 1] - f_starts[pair]
        e, f = span(e_ids, e_starts[pair], n), span(f_ids, f_starts[pair], m)
        at = e_starts[pair] + _HEAD * pair
        for j in range(m):
            row = np.uint64(rows[f[j]])
            rows[f[j]] += 1
            if place:
                occurrences[row, 0], occurrences[row, 1] = at, j
            else:
                cells[f[j]] += n + 1
        if place:
            sentence = span(sentences, at, _HEAD + n)
            sentence[_PAIR], sentence[_TOKEN], sentence[_N], sentence[_M] = (
                pair,
                f_starts[pair],
                n,
                m,
            )
            for i in range(n):
                sentence[_HEAD + i] = e[i]


@inlined
def visit(walk: Walk, row: int) -> tuple[int, int, int, Ids]:
    """Return one occurrence of an f word: its pair, its position j from 0, m, and the e sentence.

    The pairs come from all over the block, so it fetches a coming one into the cache.
    """
    coming = walk.occurrences[np.uint64(row + LOOK_AHEAD), 0]
    prefetch(walk.sentences, coming)
    prefetch(walk.sentences, coming + 16)
    prefetch(walk.sentences, coming + 32)
    return occurrence(walk, row)


@inlined
def occurrence(walk: Walk, row: int) -> tuple[int, int, int, Ids]:
    sentence = span(walk.sentences, walk.occurrences[np.uint64(row), 0], _HEAD)
    pair = np.int64(sentence[_PAIR])
    j = np.int64(walk.occurrences[np.uint64(row), 1])
    m = sentence[_M]
    return pair, j, np.int64(m), span(sentence, _HEAD, sentence[_N])  # type: ignore[return-value]


@inlined
def token_of(walk: Walk, row: int) -> int:
    """Return where an occurrence is among the block's f tokens."""
    at, j = walk.occurrences[np.uint64(row), 0], walk.occurrences[np.uint64(row), 1]
    return walk.sentences[at + _TOKEN] + j
