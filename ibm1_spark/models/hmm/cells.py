"""Move counts between the sparse tables and the cells of sentence pairs, word by word."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.blocks import LOOK_AHEAD, Block, Walk, visit
from ibm1_spark.corpus.text import starts_of
from ibm1_spark.kernels.jit import Floats, Ids, Ints, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import LANES, prefetch
from ibm1_spark.models.counts import Row, RowBuilder, SparseCounts, add_to_row, finish_row
from ibm1_spark.models.hmm.constants import TWIN_COUNTS
from ibm1_spark.models.hmm.spelling import Level
from ibm1_spark.models.table import Layout, row_of

_LEAST_CELLS, _MOST_CELLS = 1 << 21, 6 << 20
_FEW_TOKENS = 100  # for which a search costs less than a pass over the vocabulary


class Cells(NamedTuple):
    """Some pairs, with a number for each (f token, e token) at each level."""

    e_ids: Ids
    e_starts: Offsets
    f_ids: Ids
    f_starts: Offsets
    order: Offsets  # the pairs that are not skipped, with those of similar lengths together
    starts: Offsets  # [pairs + 1] of each m x n matrix, after which come LANES spare cells
    values: Floats  # [levels, cells] counts; kernels overwrite the first row with their results


class Part(NamedTuple):
    block: Block
    grouped: list[Block]  # the same pairs at each level
    cells: Cells


def looked_up(
    block: Block, levels: Sequence[Level], tables: Sequence[SparseCounts]
) -> Iterator[Part]:
    """The block, a few million cells at a time. Each part reuses the room of the one before."""
    # A part costs one pass over the tables, so large tables call for large parts.
    entries = sum(len(table.ids) for table in tables)
    parts = list(block.parts(min(max(3 * entries, _LEAST_CELLS), _MOST_CELLS)))
    size = max(int(part.cell_starts[-1]) + LANES * len(part) for part in parts) + LANES
    values = np.zeros((len(tables), size), np.float32)
    views = [level.view(block) for level in levels]
    while parts:
        part = parts.pop(0)
        e, f, n, m = part.e, part.f, part.e.lengths, part.f.lengths
        starts, grouped = starts_of(n * m + LANES), [view.grouped(part) for view in views]
        for k, table in enumerate(tables):
            layout = Layout(table.starts, table.ids)
            twins = (views[k].twins, TWIN_COUNTS[k])
            if len(f.ids) < _FEW_TOKENS:
                sides = (grouped[k].e.ids, e.starts, grouped[k].f.ids, f.starts)
                _search(*sides, layout, table.values, *twins, starts, values[k])
            else:
                dense = np.zeros(views[k].e_size + 1, np.float32)
                _look_up(grouped[k].walk, layout, table.values, *twins, dense, starts, values[k])
        # By n in bands, then by m up one band and down the next, so that neighbours are alike.
        band = n // 3
        order = np.lexsort((np.where(band % 2, -m, m), band))
        order = order[n[order] > 0]
        yield Part(part, grouped, Cells(e.ids, e.starts, f.ids, f.starts, order, starts, values))


def count_cells(grouped: Block, cells: Cells, soft: bool) -> SparseCounts:
    """Add up cells.values[0], or its power of 3/4, for each pair of groups. Zeros are left out."""
    if soft:
        _soften(cells.values[0, : cells.starts[-1]])
    builder = RowBuilder.of_size(grouped.e.words, grouped.f.words, int(cells.starts[-1]))
    _count_cells(grouped.walk, cells.starts, cells.values[0], builder.row, builder.out)
    return builder.counts()


@kernel
def _soften(counts: Floats) -> None:
    for k in range(len(counts)):
        counts[k] = np.sqrt(counts[k] * np.sqrt(counts[k]))


@inlined
def _prefetch_cells(walk: Walk, occurrence: int, starts: Offsets, cells: Floats) -> None:
    coming = np.uint64(occurrence + LOOK_AHEAD)
    pair, j = walk.occurrences[coming, 0], walk.occurrences[coming, 1]
    first = starts[pair] + j * (walk.e_starts[pair + 1] - walk.e_starts[pair])
    for line in range(3):
        prefetch(cells, first + line * LANES)


@kernel
def _look_up(
    walk: Walk,
    layout: Layout,
    counts: Floats,
    twins: Ints,
    twin_count: float,
    dense: Floats,
    starts: Offsets,
    cells: Floats,
) -> None:
    for f in range(len(walk.word_starts) - 1):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        ids, values = layout.ids[row_of(layout, f)], counts[row_of(layout, f)]
        for k in range(len(ids)):
            dense[ids[k]] = values[k]
        dense[twins[f]] += twin_count  # -1 is a spare slot
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _prefetch_cells(walk, occurrence, starts, cells)
            pair, j, e = visit(walk, occurrence)
            first = np.uint64(starts[pair] + j * len(e))
            for i in range(len(e)):
                cells[first + np.uint64(i)] = dense[e[i]]
        dense[twins[f]] = 0
        for k in range(len(ids)):
            dense[ids[k]] = 0


@kernel
def _search(
    e_ids: Ids,
    e_starts: Offsets,
    f_ids: Ids,
    f_starts: Offsets,
    layout: Layout,
    counts: Floats,
    twins: Ints,
    twin_count: float,
    starts: Offsets,
    cells: Floats,
) -> None:
    """What `_look_up` gives, by a binary search for each cell."""
    for pair in range(len(starts) - 1):
        cell = starts[pair]
        for f in f_ids[f_starts[pair] : f_starts[pair + 1]]:
            ids, values = layout.ids[row_of(layout, f)], counts[row_of(layout, f)]
            for e in e_ids[e_starts[pair] : e_starts[pair + 1]]:
                low, size = 0, len(ids)
                while size > 1:
                    half = size // 2
                    low, size = low + half * (ids[low + half] <= e), size - half
                count = values[low] if size and ids[low] == e else 0.0
                cells[cell], cell = count + twin_count * (twins[f] == e), cell + 1


@kernel
def _count_cells(walk: Walk, starts: Offsets, cells: Floats, row: Row, out: SparseCounts) -> None:
    for f in range(len(walk.word_starts) - 1):
        touched = 0
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _prefetch_cells(walk, occurrence, starts, cells)
            pair, j, e = visit(walk, occurrence)
            counts = cells[starts[pair] + j * len(e) :]
            for i in range(len(e)):
                if counts[i] > 0:
                    touched = add_to_row(row, touched, e[i], counts[i])
        finish_row(row, touched, f, out)
