"""Which entries of a table a block can touch: those whose two words share a pair."""

import numpy as np

from ibm1_spark.kernels.jit import Bools, Ids, Offsets, kernel
from ibm1_spark.models.positions import LIKE_A_WORD, cooccurrences
from ibm1_spark.table.shards import TableIndex
from ibm1_spark.table.table import Layout
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.tokens import starts_of

_LEAST_SAMPLED_ROWS, _LONGEST_STRIDE = 200, 11


def layout_of(block: Block, table_index: TableIndex) -> Layout:
    """Lay out the entries that share a pair in the block, with NULL's and without unseen words."""
    view = table_index.view(block)
    entries = cooccurrences(view, LIKE_A_WORD, 0.0).rows(0, table_index.rows)
    if view.e.words > table_index.columns:
        entries = entries.at_least(
            np.float32(2**100) * (np.arange(view.e.words) >= table_index.columns)
        )
    return Layout(entries.starts, entries.ids)


def sampled(view: Block, stride: int, groups: Ids | None = None) -> Block:
    """Keep only every `stride`th row, and the pairs that have one.

    Rows go by frequency, so each kind is still there. `groups` has each f word's row, if that is
    not its id.
    """
    rows = np.arange(view.f.words, dtype=np.uint32) if groups is None else groups
    is_kept = rows % stride == stride // 2
    ids = np.empty(len(view.f.ids), np.uint32)
    lengths = np.empty(len(view), np.int64)
    tokens = _keep_tokens(view.f.ids, view.f.starts, is_kept, ids, lengths)
    pairs = np.flatnonzero(lengths)
    f = Side(ids[:tokens], starts_of(lengths[pairs]), view.f.words)
    return Block(view.e.chosen(pairs), f.renumbered(rows, int(rows.max()) + 1))


@kernel
def _keep_tokens(ids: Ids, starts: Offsets, is_kept: Bools, out: Ids, lengths: Offsets) -> int:
    """Copy the tokens of the words that are kept, and count them in each sentence and in all."""
    size = 0
    for pair in range(len(lengths)):
        before = size
        for token in range(starts[pair], starts[pair + 1]):
            out[size] = ids[token]
            size += is_kept[ids[token]]
        lengths[pair] = size - before
    return size


def estimate_entries(block: Block, table_index: TableIndex) -> int:
    stride = min(max(table_index.rows // _LEAST_SAMPLED_ROWS, 1), _LONGEST_STRIDE)
    return stride * len(
        cooccurrences(sampled(table_index.view(block), stride), LIKE_A_WORD, 0.0).ids
    )
