"""The blocks as a broadcast round takes them: in few partitions, and joined into large ones.

Whatever its size, a partition sends a table of counts, and a block goes through the table's rows.
Reading and aligning need small ones, but the numbered pairs alone take far less memory.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from pyspark import RDD

from ibm1_spark.engines.spark.joins import to_partitions
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.storage.spool import Spool
from ibm1_spark.text.blocks import Block

_TOKEN_BYTES = 12  # of memory, for a block and its Walk
_SHARE_OF_A_TASK = 1 / 3  # the rest of its memory is left for the table and the counts
_MOST_BYTES = 256 << 20  # more gains nothing, and would make the rounding follow the machine


def in_fewer_partitions(blocks: RDD[tuple[Any, Block]], count: int) -> RDD[tuple[Any, Block]]:
    """Shuffle neighbouring partitions into one, and keep the order of the blocks.

    `RDD.coalesce` would group them by where they happen to be, and so change the rounding.
    """
    before = blocks.getNumPartitions()

    def addressed(partition: int, records: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        return ((partition * count // before, record) for record in records)

    moved = to_partitions(blocks.mapPartitionsWithIndex(addressed), count)
    return moved.values().mapPartitions(_in_order_of_keys)


def _in_order_of_keys(records: Iterable[tuple[Any, Block]]) -> Iterator[tuple[Any, Block]]:
    """Sort a partition on disk, as it may be larger than a task's memory."""
    with Scratch() as scratch:
        waiting = {}
        for key, block in records:
            waiting[key] = Spool[Block](scratch, once=True)
            waiting[key].extend([block])
        for key in sorted(waiting):
            for block in waiting[key]:
                yield key, block


def joined_to_fit(blocks: RDD[Block], task_bytes: int) -> RDD[Block]:
    """Join the consecutive blocks of each partition, as far as a task's memory allows."""
    room = min(int(task_bytes * _SHARE_OF_A_TASK), _MOST_BYTES)
    return blocks.mapPartitions(partial(joined_blocks, room // _TOKEN_BYTES))


def joined_blocks(most_tokens: int, blocks: Iterable[Block]) -> Iterator[Block]:
    """Join consecutive blocks up to so many tokens. One that has more stays as it is."""
    waiting: list[Block] = []
    tokens = 0
    for block in blocks:
        if waiting and tokens + block.tokens > most_tokens:
            yield _taken(waiting)
            tokens = 0
        waiting.append(block)
        tokens += block.tokens
    if waiting:
        yield _taken(waiting)


def _taken(parts: list[Block]) -> Block:
    """Join the parts and empty their list, so that they are not held twice."""
    whole = Block.join(parts) if len(parts) > 1 else parts[0]
    parts.clear()
    return whole
