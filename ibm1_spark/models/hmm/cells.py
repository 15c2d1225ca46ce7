"""Move counts between the sparse tables and the cells of sentence pairs, word by word."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Floats, Floats2D, Ids, Ints, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import LANES, lanes_above, load, lowest_bit, prefetch, span, splat
from ibm1_spark.kernels.threads import LEAST_WORK, in_parallel, shares
from ibm1_spark.models.hmm.constants import TWIN_COUNTS
from ibm1_spark.models.hmm.spelling import Level, View
from ibm1_spark.table.sparse_counts import (
    OpenRow,
    SparseCounts,
    add_to_row,
    counted_by_row,
    finish_row,
)
from ibm1_spark.table.table import Layout, row_of
from ibm1_spark.text.blocks import LOOK_AHEAD, Block, Walk, occurrence, visit
from ibm1_spark.text.tokens import starts_of

_LEAST_CELLS, _MOST_CELLS = 1 << 21, 1 << 22
_FEW_TOKENS = 100  # for which a search costs less than a pass over the vocabulary


class Cells(NamedTuple):
    """Some pairs, with a number for each (f token, e token) at each level."""

    e_ids: Ids
    e_starts: Offsets
    f_ids: Ids
    f_starts: Offsets
    order: Offsets  # the pairs that are not skipped, with those of similar lengths together
    starts: Offsets  # [pairs + 1] of each m x n matrix, after which come LANES spare cells
    values: Floats2D  # [levels, cells] counts; kernels overwrite the first with their results


class Chunk(NamedTuple):
    block: Block
    grouped: Block  # the same pairs at the last level
    cells: Cells


def looked_up(
    block: Block, levels: Sequence[Level], tables: Sequence[SparseCounts]
) -> Iterator[Chunk]:
    """Yield the block a few million cells at a time.

    Each part reuses the room of the one before.
    """
    # A part costs one pass over the tables, so large tables call for large parts.
    entries = sum(len(table.ids) for table in tables)
    chunks = list(block.chunks(min(max(3 * entries, _LEAST_CELLS), _MOST_CELLS)))
    size = max(int(chunk.cell_starts[-1]) + LANES * len(chunk) for chunk in chunks) + LANES
    values = np.zeros((len(tables), size), np.float32)
    views = [level.view(block) for level in levels]
    while chunks:
        chunk = chunks.pop(0)
        e = chunk.e
        f = chunk.f
        n = chunk.e.lengths
        m = chunk.f.lengths
        starts = starts_of(n * m + LANES)
        fill = partial(_filled, chunk, views, tables, starts, values)
        few = starts[-1] < LEAST_WORK
        grouped = list((map if few else in_parallel)(fill, range(len(views))))[-1]
        order = chunk.by_length
        yield Chunk(chunk, grouped, Cells(e.ids, e.starts, f.ids, f.starts, order, starts, values))
        del grouped  # whose walk has arrays of the vocabulary's size


def _filled(
    chunk: Block,
    views: list[View],
    tables: Sequence[SparseCounts],
    starts: Offsets,
    values: Floats,
    k: int,
) -> Block:
    """Fill the cells with the counts of level k, and return the part at that level."""
    view = views[k]
    grouped = views[k].grouped(chunk)
    if k == len(tables):  # the round that first counts whole words
        return grouped
    table = Layout(*tables[k][:2]), tables[k].values, view.twins, TWIN_COUNTS[k]
    if len(chunk.f.ids) < _FEW_TOKENS:
        sides = (grouped.e.ids, chunk.e.starts, grouped.f.ids, chunk.f.starts)
        _search(*sides, *table, starts, values[k])
    else:
        room: Any = partial(np.zeros, view.e_size + 1, np.float32)
        grouped.walk.shared(lambda walk: _look_up(walk, *table, room(), starts, values[k]))
    return grouped


def count_cells(grouped: Block, cells: Cells, soft: bool) -> SparseCounts:
    """Add up cells.values[0], or its power of 3/4, for each pair of groups. Zeros are left out."""
    counts = cells.values[0]
    if soft:
        in_parallel(lambda some: _soften(counts[some]), shares(int(cells.starts[-1])))
    return counted_by_row(
        grouped, lambda walk, *out: _count_cells(walk, cells.starts, counts, *out)
    )


@kernel
def _soften(counts: Floats) -> None:
    for k in range(len(counts)):
        counts[k] = math.sqrt(counts[k] * math.sqrt(counts[k]))


@inlined
def _visit_cells(walk: Walk, row: int, starts: Offsets, cells: Floats) -> tuple[Ids, Floats]:
    """Return an occurrence's e sentence and its cells, and prefetch those of a coming one."""
    pair, j, _, e = occurrence(walk, row + LOOK_AHEAD // 2)
    coming = starts[pair] + j * len(e)
    prefetch(cells, coming)
    prefetch(cells, coming + LANES)
    prefetch(cells, coming + 2 * LANES)
    pair, j, _, e = visit(walk, row)
    return e, span(cells, starts[pair] + j * len(e), len(e))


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
    for f in range(walk.first, walk.last):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        ids, values = row_of(layout, counts, f)
        for k in range(len(ids)):
            dense[ids[k]] = values[k]
        dense[twins[f]] += twin_count  # -1 is a spare slot
        for row in range(walk.word_starts[f], walk.word_starts[f + 1]):
            e, row_cells = _visit_cells(walk, row, starts, cells)
            for i in range(len(e)):
                row_cells[i] = dense[e[i]]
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
    """Fill the cells as `_look_up` does, but by a binary search for each cell."""
    for pair in range(len(starts) - 1):
        cell = starts[pair]
        for f in f_ids[f_starts[pair] : f_starts[pair + 1]]:
            ids, values = row_of(layout, counts, f)
            for e in e_ids[e_starts[pair] : e_starts[pair + 1]]:
                low = 0
                size = len(ids)
                while size > 1:
                    half = size // 2
                    low, size = low + half * (ids[low + half] <= e), size - half
                count = values[low] if size and ids[low] == e else 0.0
                cells[cell], cell = count + twin_count * (twins[f] == e), cell + 1


@kernel
def _count_cells(
    walk: Walk, starts: Offsets, cells: Floats, row: OpenRow, out: SparseCounts
) -> None:
    for f in range(walk.first, walk.last):
        touched = 0
        for k in range(walk.word_starts[f], walk.word_starts[f + 1]):
            e, counts = _visit_cells(walk, k, starts, cells)
            for first in range(0, len(e), 3 * LANES):  # few are above zero
                bits = 0
                size = len(e) - first if len(e) - first < 3 * LANES else 3 * LANES
                for at in range(0, size, LANES):
                    bits |= lanes_above(load(counts, first + at), splat(0)) << at
                bits &= (1 << size) - 1
                while bits:
                    i = first + lowest_bit(bits)
                    bits &= bits - 1
                    touched = add_to_row(row, touched, e[i], counts[i])
        finish_row(row, touched, f - walk.first, out)
