"""Join RDDs whose keys are partition numbers, as those of the sharded table are."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import add
from typing import Any

from pyspark import RDD

from ibm1_spark.engines.spark.messages import Messages

_FAN_IN = 8


def to_partitions(rdd: RDD[Any], partitions: int) -> RDD[Any]:
    """Send each record to the partition that its key numbers."""
    return rdd.partitionBy(partitions, int)


def joined(first: RDD[Any], *others: RDD[Any]) -> RDD[tuple[int, Messages]]:
    """Join RDDs into one Messages for each partition.

    Those from `to_partitions` are not shuffled again.

    This is reduceByKey(add) for one key a partition. That method would write the one large value
    to disk and read it back whenever the worker is over spark.python.worker.memory.
    """
    union = to_partitions(reduce(RDD.union, others, first), first.getNumPartitions())
    return union.mapPartitionsWithIndex(_added, preservesPartitioning=True)


def _added(key: int, records: Iterable[tuple[int, Messages]]) -> Iterator[tuple[int, Messages]]:
    if messages := reduce(add, (messages for _, messages in records), Messages()):
        yield key, messages


def added_in_a_tree(rdd: RDD[Any], add: Callable[[Any, Any], Any]) -> RDD[Any]:
    """Add up an RDD until a few partial sums are left.

    `RDD.treeReduce` would bring its last level in one job.
    """

    def summed(partition: int, values: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        for first in (rest := iter(values)):
            yield partition // _FAN_IN, reduce(add, rest, first)

    sums = rdd.mapPartitionsWithIndex(summed)
    while (partitions := sums.getNumPartitions()) > 2:
        sums = (
            to_partitions(sums, math.ceil(partitions / _FAN_IN))
            .values()
            .mapPartitionsWithIndex(summed)
        )
    return sums.values()


def with_items(blocks: RDD[Any], keys: Sequence[Any], items: RDD[tuple[int, Any]]) -> RDD[Any]:
    """Return (key, (block, its items)) in the order of the keys, by which the items number the
    blocks.
    """
    numbers = {key: k for k, key in enumerate(keys)}
    partitions = blocks.getNumPartitions()
    tagged = blocks.map(lambda record: (numbers[record[0]], (True, record[1])))
    both = tagged.union(items.mapValues(lambda item: (False, item)))

    def together(records: Iterable[Any]) -> Iterator[Any]:
        its_blocks = {}
        beside = defaultdict(list)
        for k, (is_block, value) in records:
            if is_block:
                its_blocks[k] = value
            else:
                beside[k].append(value)
        return ((keys[k], (its_blocks.pop(k), beside.pop(k, []))) for k in sorted(its_blocks))

    return both.partitionBy(partitions, lambda k: k * partitions // len(keys)).mapPartitions(
        together
    )
