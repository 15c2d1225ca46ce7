"""Join RDDs whose keys are partition numbers, as those of the sharded table are."""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import add
from typing import Any

from pyspark import RDD


class Messages(dict[Any, Any]):
    """What one partition is sent, by name. Adding two gives both, and the sum where names clash."""

    def __add__(self, other: "Messages") -> "Messages":
        for name, value in other.items():
            self[name] = self[name] + value if name in self else value
        other.clear()
        return self

    def take(self, *kind: Any) -> dict[Any, Any]:
        """Remove the items whose names start so, and give them by the rest of their names."""
        return {name[-1]: self.pop(name) for name in list(self) if name[:-1] == kind}


def to_partitions(rdd: RDD[Any], partitions: int) -> RDD[Any]:
    """Send each record to the partition that its key numbers."""
    return rdd.partitionBy(partitions, int)


def joined(first: RDD[Any], *others: RDD[Any]) -> RDD[tuple[int, Messages]]:
    """One Messages for each partition. RDDs from `to_partitions` are not shuffled again.

    This is reduceByKey(add) for one key a partition. That method would write the one large value
    to disk and read it back whenever the worker is over spark.python.worker.memory.
    """
    union = to_partitions(reduce(RDD.union, others, first), first.getNumPartitions())
    return union.mapPartitionsWithIndex(_added, preservesPartitioning=True)


def _added(key: int, records: Iterable[tuple[int, Messages]]) -> Iterator[tuple[int, Messages]]:
    if messages := reduce(add, (messages for _, messages in records), Messages()):
        yield key, messages
