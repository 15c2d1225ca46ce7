"""Which entries of a table a block can touch: those whose two words share a pair."""

import numpy as np

from ibm1_spark.corpus.blocks import Block, Side
from ibm1_spark.corpus.text import starts_of
from ibm1_spark.models.positions import LIKE_A_WORD, cooccurrences
from ibm1_spark.table.shards import TableIndex
from ibm1_spark.table.table import Layout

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


def sampled(view: Block, stride: int) -> Block:
    """Keep only every `stride`th row. Rows go by frequency, so each kind is still there."""
    kept = view.f.ids % stride == stride // 2
    return Block(view.e, Side(view.f.ids[kept], starts_of(kept)[view.f.starts], view.f.words))


def estimate_entries(block: Block, table_index: TableIndex) -> int:
    stride = min(max(table_index.rows // _LEAST_SAMPLED_ROWS, 1), _LONGEST_STRIDE)
    return stride * len(
        cooccurrences(sampled(table_index.view(block), stride), LIKE_A_WORD, 0.0).ids
    )
