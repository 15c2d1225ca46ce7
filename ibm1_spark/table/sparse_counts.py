"""Expected counts that name their own (e, f), for rounds that find out which entries there are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Bitmap, Doubles, Floats, Ids, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import lowest_bit, span
from ibm1_spark.kernels.threads import in_parallel, ranges
from ibm1_spark.text.blocks import Block, Walk

_RANGES_A_REDUCER = 8
_MOST_CELLS_AT_ONCE = 1 << 27


class SparseCounts(NamedTuple):
    """OpenRow f holds the entries starts[f]:starts[f + 1], sorted by e."""

    starts: Offsets
    ids: Ids
    values: Floats

    def plus(self, other: "SparseCounts") -> "SparseCounts":
        assert len(self.starts) == len(other.starts)

        def merged(rows: tuple[int, int]) -> SparseCounts:
            a, b = self.rows(*rows), other.rows(*rows)
            out = _room_for(len(a.starts) - 1, len(a.ids) + len(b.ids))
            _merge(a, b, out)
            return _trimmed(out)

        return SparseCounts.stack(in_parallel(merged, ranges(self.starts + other.starts)))

    def rows(self, first: int, last: int) -> "SparseCounts":
        starts = self.starts[first : last + 1]
        entries = slice(starts[0], starts[-1])
        return SparseCounts(starts - starts[0], self.ids[entries], self.values[entries])

    @property
    def nbytes(self) -> int:
        return self.ids.nbytes + self.values.nbytes

    def split(self, reducers: int) -> Iterator["SparseCounts"]:
        """Split the counts into ranges of rows.

        The first rows are the frequent words, and much the longest.
        """
        fractions = np.linspace(0, 1, reducers * _RANGES_A_REDUCER + 1) ** 3
        edges = np.unique((fractions * (len(self.starts) - 1)).astype(np.int64))
        return (self.rows(first, last) for first, last in pairwise(edges))

    def at_least(self, floors: Floats | None) -> "SparseCounts":
        """Keep the entries that reach their e's floor."""
        if floors is None:
            return self
        parts = ranges(self.starts)
        starts = np.zeros_like(self.starts)
        counted = SparseCounts(starts, self.ids[:0].copy(), self.values[:0].copy())
        in_parallel(lambda rows: _sift(self, floors, *rows, counted), parts)
        size = np.cumsum(starts, out=starts)[-1]
        out = SparseCounts(starts, np.empty(size, np.uint32), np.empty(size, np.float32))
        in_parallel(lambda rows: _sift(self, floors, *rows, out), parts if size else ())
        return out

    @staticmethod
    def stack(parts: list["SparseCounts"]) -> "SparseCounts":
        """Stack the parts' rows in order. This empties the list as it goes, to save room."""
        if len(parts) == 1:
            return parts.pop()
        edges = np.cumsum([0, *(len(part.ids) for part in parts)])
        starts = [part.starts[:-1] + edge for part, edge in zip(parts, edges, strict=False)]
        ids, values = np.empty(edges[-1], np.uint32), np.empty(edges[-1], np.float32)
        left = dict(enumerate(parts))
        parts.clear()

        def move(k: int) -> None:
            _, ids[edges[k] : edges[k + 1]], values[edges[k] : edges[k + 1]] = left.pop(k)

        in_parallel(move, range(len(left)))
        return SparseCounts(np.concatenate([*starts, edges[-1:]]), ids, values)

    @staticmethod
    def of_entries(
        e: NDArray[Any], f: NDArray[Any], values: NDArray[Any], rows: int
    ) -> "SparseCounts":
        """Build counts from entries in any order, adding the values of a repeated entry."""
        keys, entry = np.unique(f.astype(np.int64) << 32 | e.astype(np.int64), return_inverse=True)
        return SparseCounts(
            np.searchsorted(keys >> 32, np.arange(rows + 1)),
            keys.astype(np.uint32),
            np.bincount(entry, values, len(keys)).astype(np.float32),
        )


def _room_for(rows: int, entries: int) -> SparseCounts:
    # One spare entry, for kernels that write before they decide whether to keep.
    ids, values = np.empty(entries + 1, np.uint32), np.empty(entries + 1, np.float32)
    return SparseCounts(np.zeros(rows + 1, np.int64), ids, values)


def _trimmed(counts: SparseCounts) -> SparseCounts:
    counts.ids.resize(counts.starts[-1], refcheck=False)
    counts.values.resize(counts.starts[-1], refcheck=False)
    return counts


@kernel
def _merge(a: SparseCounts, b: SparseCounts, out: SparseCounts) -> None:
    size = 0
    for f in range(len(a.starts) - 1):
        x, x_end = np.uint64(a.starts[f]), np.uint64(a.starts[f + 1])
        y, y_end = np.uint64(b.starts[f]), np.uint64(b.starts[f + 1])
        while x < x_end and y < y_end:  # without branches, which would be mispredicted
            from_a, from_b = a.ids[x] <= b.ids[y], b.ids[y] <= a.ids[x]
            out.ids[size] = min(a.ids[x], b.ids[y])
            out.values[size] = a.values[x] * np.float32(from_a) + b.values[y] * np.float32(from_b)
            x, y, size = x + np.uint64(from_a), y + np.uint64(from_b), size + 1
        for k in range(x, x_end):
            out.ids[size], out.values[size], size = a.ids[k], a.values[k], size + 1
        for k in range(y, y_end):
            out.ids[size], out.values[size], size = b.ids[k], b.values[k], size + 1
        out.starts[f + 1] = size


@kernel
def _sift(counts: SparseCounts, floors: Floats, first: int, last: int, out: SparseCounts) -> None:
    """Copy the entries that reach their floor.

    While `out` has no room, it only gets each row's length, in place of the next one's start.
    """
    for f in range(first, last):
        at, size = counts.starts[f], counts.starts[f + 1] - counts.starts[f]
        ids, values = span(counts.ids, at, size), span(counts.values, at, size)
        if not len(out.ids):
            kept = 0
            for k in range(size):
                kept += values[k] >= floors[ids[k]]
            out.starts[f + 1] = kept
            continue
        to, end, read = np.uint64(out.starts[f]), np.uint64(out.starts[f + 1]), np.uint64(0)
        while to < end:  # without branches, which would be mispredicted
            out.ids[to], out.values[to] = ids[read], values[read]
            to, read = to + np.uint64(values[read] >= floors[ids[read]]), read + np.uint64(1)


class OpenRow(NamedTuple):
    """A kernel adds up one f's counts here, before `finish_row` appends them to SparseCounts."""

    sums: Doubles  # [e words]
    touched: Ids  # [e words + 1] the e that have a sum, in any order
    bits: Bitmap  # a bit for each e
    summary: Bitmap  # a bit for each word of `bits`


@dataclass(frozen=True)
class RowBuilder:
    """The room that a kernel needs to build SparseCounts row by row."""

    row: OpenRow
    out: SparseCounts

    @classmethod
    def of_size(cls, e_words: int, f_words: int, entries: int) -> "RowBuilder":
        bits, summary = (np.zeros((e_words >> shift) + 1, np.uint64) for shift in (6, 12))
        row = OpenRow(np.zeros(e_words), np.empty(e_words + 1, np.uint32), bits, summary)
        return cls(row, _room_for(f_words, entries))

    def counts(self) -> SparseCounts:
        return _trimmed(self.out)


def counted_by_row(
    block: Block, count: Callable[[Walk, OpenRow, SparseCounts], None]
) -> SparseCounts:
    """Count a block, where `count` builds the rows of a walk, numbered from that walk's first."""

    def build(walk: Walk) -> SparseCounts:
        entries = np.minimum(np.diff(walk.cells[walk.first : walk.last + 1]), block.e.words).sum()
        builder = RowBuilder.of_size(block.e.words, walk.last - walk.first, int(entries))
        count(walk, builder.row, builder.out)
        return builder.counts()

    # A part takes room for all that it might find, so even one thread cuts up a large block.
    is_large = block.walk.cells[-1] > _MOST_CELLS_AT_ONCE
    return SparseCounts.stack(block.walk.shared(build, summed=is_large))


@inlined
def add_to_row(row: OpenRow, touched: int, e: np.uint32, count: np.float32) -> int:
    """Add a count above zero. Returns the new number of touched words."""
    before = row.sums[e]
    row.sums[e] = before + count
    row.touched[touched] = e
    return touched + (before == 0)


@inlined
def list_row(row: OpenRow) -> int:
    """List the touched words of a row that was added to directly, and return their number."""
    touched = 0
    for e in range(len(row.sums)):
        row.touched[touched] = e
        touched += row.sums[e] != 0
    return touched


@inlined
def finish_row(row: OpenRow, touched: int, f: int, out: SparseCounts) -> None:
    """Append the row in order of e, and clear it. The two bitmaps do the sorting."""
    one = np.uint64(1)
    for k in range(touched):
        e = row.touched[k]
        row.bits[e >> 6] |= one << np.uint64(e & 63)
        row.summary[e >> 12] |= one << np.uint64((e >> 6) & 63)
    size = out.starts[f]
    for high in range(len(row.summary) if touched else 0):
        while row.summary[high]:
            middle = high * 64 + lowest_bit(row.summary[high])
            row.summary[high] &= row.summary[high] - one
            word, row.bits[middle] = row.bits[middle], 0
            while word:
                column = middle * 64 + lowest_bit(word)
                word &= word - one
                out.ids[size], out.values[size] = column, row.sums[column]
                row.sums[column] = 0
                size += 1
    out.starts[f + 1] = size
