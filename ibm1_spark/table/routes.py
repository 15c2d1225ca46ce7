"""Move numbers between a table's shards and the blocks that use them.

A block asks once for every entry that its pairs could touch: that is its layout. A shard keeps each
block's request for its own rows as a route. After that, values and counts travel as bare arrays in
the order of the requests, with 0 for an entry that the table does not have.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.gather import copy_ranges
from ibm1_spark.kernels.jit import Floats, Ids, Ids2D, Offsets, kernel
from ibm1_spark.table.shards import TableIndex
from ibm1_spark.table.sparse_counts import OpenRow, RowBuilder, SparseCounts, add_to_row, finish_row
from ibm1_spark.table.table import Layout, Table
from ibm1_spark.text.tokens import starts_of


def owners_of(
    weights: Sequence[NDArray[Any]], indexes: Sequence[TableIndex], shards: int
) -> list[Ids]:
    """Assign each row of each table to a shard, in ranges of families of about equal weight."""
    families = [np.arange(g.rows) if g.families is None else g.families for g in indexes]
    size = max(int(family.max()) for family in families) + 1
    totals = np.sum([np.bincount(f, w, size) for f, w in zip(families, weights, strict=True)], 0)
    middles = (np.cumsum(totals) - totals / 2) / max(totals.sum(), 1)
    owners = np.minimum(middles * shards, shards - 1).astype(np.uint32)
    return [owners[family] for family in families]


class RowSplit(NamedTuple):
    """A block's rows in one table, in the order of their shards."""

    rows: Offsets
    firsts: Offsets  # [rows] in the block's layout
    starts: Offsets  # [rows + 1] in the order of the shards
    shares: dict[int, slice]  # each shard's rows

    @classmethod
    def of(cls, layout: Layout, owners: Ids) -> "RowSplit":
        lengths = np.diff(layout.starts)
        rows = np.flatnonzero(lengths)
        rows = rows[np.argsort(owners[rows], kind="stable")]
        shards, edges = np.unique(owners[rows], return_index=True)
        spans = pairwise([*edges.tolist(), len(rows)])
        shares = {shard: slice(*span) for shard, span in zip(shards.tolist(), spans, strict=True)}
        return cls(rows, layout.starts[rows], starts_of(lengths[rows]), shares)

    def out(self, array: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any]]]:
        """Yield each shard's share of an array that lines up with the layout."""
        for shard, share in self.shares.items():
            starts, lengths = self._places(share)
            shard_array = np.empty(starts[-1], array.dtype)
            copy_ranges(array, self.firsts[share], shard_array, starts, lengths)
            yield shard, shard_array

    def back(self, arrays: dict[int, Floats]) -> Floats:
        """Join the shares that `out` made. This empties `arrays`, to make room."""
        whole = np.empty(self.starts[-1], np.float32)
        for shard, share in self.shares.items():
            starts, lengths = self._places(share)
            shard_array = arrays.pop(shard)
            assert len(shard_array) == starts[-1]
            copy_ranges(shard_array, starts, whole, self.firsts[share], lengths)
        return whole

    def _places(self, share: slice) -> tuple[Offsets, Offsets]:
        """Return where those rows start in their shard's array, and their lengths."""
        starts = self.starts[share.start : share.stop + 1]
        return starts - starts[0], np.diff(starts)

    def requests(self, layout: Layout) -> Iterator[tuple[int, "Request"]]:
        lengths = np.diff(self.starts)
        for shard, ids in self.out(layout.ids):
            yield shard, Request(self.rows[self.shares[shard]], lengths[self.shares[shard]], ids)


class Request(NamedTuple):
    rows: Offsets
    lengths: Offsets
    ids: Ids


class Route(NamedTuple):
    """A route holds all blocks' requests to one shard of one table, one after another."""

    spans: dict[int, slice]  # each block's entries
    ids: Ids
    runs: Ids  # [runs, 3] a row, and its first and last entry in one request; by row, then block

    @classmethod
    def of(cls, requests: Mapping[int, Request]) -> "Route":
        none = Request(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.uint32))
        blocks = sorted(requests)
        fields: Any = zip(none, *(requests[block] for block in blocks), strict=True)
        rows, lengths, ids = (np.concatenate(field) for field in fields)
        if len(ids) >> 32:
            raise MemoryError
        edges = starts_of(np.array([len(requests[block].ids) for block in blocks], int)).tolist()
        spans = {block: slice(*span) for block, span in zip(blocks, pairwise(edges), strict=True)}
        starts = starts_of(lengths)
        runs = np.column_stack([rows, starts[:-1], starts[1:]])[np.argsort(rows, kind="stable")]
        return cls(spans, ids, runs.astype(np.uint32))

    @property
    def rows(self) -> Ids:
        return np.unique(self.runs[:, 0])

    def values(self, table: Table) -> Iterator[tuple[int, Floats]]:
        """Yield the table's values for each block's request."""
        values = np.empty(len(self.ids), np.float32)
        look_up(table, self.runs, self.ids, values)
        return ((block, values[span]) for block, span in self.spans.items())

    def summed(self, arrays: dict[int, Floats], rows: int, columns: int) -> SparseCounts:
        """Add up the blocks' counts, in the order of the blocks. This empties `arrays`."""
        counts = np.empty(len(self.ids), np.float32)
        for block, span in self.spans.items():
            counts[span] = arrays.pop(block)
        builder = RowBuilder.of_size(columns, rows, len(counts))
        _add_runs(self.runs, self.ids, counts, builder.row, builder.out)
        return builder.counts()


def table_of(parts: Sequence[tuple[Request, Floats]], rows: int, columns: int) -> Table:
    """Build a table from parts that each have some of its rows, with their values."""
    lengths = np.zeros(rows, np.int64)
    for request, _ in parts:
        lengths[request.rows] = request.lengths
    starts = starts_of(lengths)
    ids, values = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.float32)
    for request, part_values in parts:
        origins = starts_of(request.lengths)[:-1]
        for source, target in ((request.ids, ids), (part_values, values)):
            copy_ranges(source, origins, target, starts[request.rows], request.lengths)
    return Table(Layout(starts, ids), values, columns)


def runs_of(layout: Layout) -> Ids:
    rows = np.flatnonzero(np.diff(layout.starts))
    return np.column_stack([rows, layout.starts[rows], layout.starts[rows + 1]]).astype(np.uint32)


def look_up(table: Table, runs: Ids, ids: Ids, out: Floats) -> None:
    """Set out[k] to the table's value for ids[k], in the row of the run that k is in."""
    _look_up(table.layout, table.values, runs, ids, np.zeros(table.e_words, np.float32), out)


@kernel
def _look_up(layout: Layout, t: Floats, runs: Ids2D, ids: Ids, dense: Floats, out: Floats) -> None:
    run = 0
    while run < len(runs):
        row = runs[run, 0]
        entries = slice(layout.starts[row], layout.starts[row + 1])
        columns, values = layout.ids[entries], t[entries]
        for k in range(len(columns)):
            dense[columns[k]] = values[k]
        while run < len(runs) and runs[run, 0] == row:
            for k in range(runs[run, 1], runs[run, 2]):
                out[k] = dense[ids[k]]
            run += 1
        for k in range(len(columns)):
            dense[columns[k]] = 0


@kernel
def _add_runs(runs: Ids2D, ids: Ids, counts: Floats, row: OpenRow, out: SparseCounts) -> None:
    run = 0
    for f in range(len(out.starts) - 1):
        touched = 0
        while run < len(runs) and runs[run, 0] == f:
            for k in range(runs[run, 1], runs[run, 2]):
                if counts[k] > 0:
                    touched = add_to_row(row, touched, ids[k], counts[k])
            run += 1
        finish_row(row, touched, f, out)
