"""Shuffles and joins of large records, without PySpark's habits that suit small ones."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from operator import add
from types import SimpleNamespace
from typing import Any

from pyspark import RDD, AccumulatorParam
from pyspark.core.rdd import Partitioner

from ibm1_spark.engines.spark.buffers import Arrays, framed


def fetched(rdd: RDD[Any], partitions: list[int]) -> list[Any]:
    """Like `runJob`, without the further map that it would put on the RDD."""
    as_it_is: Any = SimpleNamespace(mapPartitions=lambda _: rdd)
    return rdd.context.runJob(as_it_is, iter, partitions)


def itself(key: int) -> int:
    """The partition function of records whose key is their partition."""
    return key


def one_at_a_time(rdd: RDD[Any], partitions: int, home: Callable[[Any], int] = itself) -> RDD[Any]:
    """Like `rdd.partitionBy`, which holds ten records for each partition before it sends any."""
    context, keyed = (
        rdd.context,
        framed(rdd.flatMap(lambda record: (home(record[0]) % partitions, record))),
    )
    jvm: Any = context._jvm
    pairs = jvm.PairwiseRDD(keyed._jrdd.rdd()).asJavaPairRDD()
    moved = pairs.partitionBy(jvm.PythonPartitioner(partitions, id(home)))
    result: RDD[Any] = RDD(jvm.PythonRDD.valueOfPair(moved), context, Arrays())
    result.partitioner = Partitioner(partitions, home)
    return result


def never_spill(rdd: RDD[Any]) -> RDD[Any]:
    """reduceByKey spills once the whole worker, table included, passes spark.python.worker.memory.

    That frees nothing here. The limit is lifted for this RDD alone, unless the user has set it.
    """
    if not rdd.context._conf.contains("spark.python.worker.memory"):
        rdd._memory_limit = lambda: 1 << 30  # type: ignore[method-assign]
    return rdd


class Inbox(dict[Any, Any]):
    """What one partition is sent, by name. Adding two gives both, and the sum where names clash."""

    def __add__(self, other: "Inbox") -> "Inbox":
        for name, value in other.items():
            self[name] = self[name] + value if name in self else value
        other.clear()
        return self

    def take(self, *kind: Any) -> dict[Any, Any]:
        """Remove the items whose names start so, and give them by the rest of their names."""
        return {name[-1]: self.pop(name) for name in list(self) if name[:-1] == kind}


def joined(first: RDD[Any], *others: RDD[Any]) -> RDD[tuple[int, Inbox]]:
    """One Inbox for each partition. All have one partitioner, so nothing is shuffled."""
    union = reduce(RDD.union, others, first)
    assert union.partitioner == first.partitioner is not None
    return never_spill(union).reduceByKey(add, first.getNumPartitions(), itself)


def discard(moved: RDD[Any]) -> None:
    """Delete the files of one `one_at_a_time`. Spark would make them again if they were needed."""
    shuffle = moved._jrdd.rdd().dependencies().head().rdd().dependencies().head()
    context: Any = moved.context._jsc
    if (cleaner := context.sc().cleaner()).isDefined():
        cleaner.get().doCleanupShuffle(shuffle.shuffleId(), False)


class ByPartition(AccumulatorParam[dict[int, float]]):
    """A task that is run again replaces its value; a plain sum would count it twice."""

    def zero(self, value: dict[int, float]) -> dict[int, float]:
        return {}

    def addInPlace(self, total: dict[int, float], more: dict[int, float]) -> dict[int, float]:
        total.update(more)
        return total


@contextmanager
def described(context: Any, text: str) -> Iterator[None]:
    """Name the jobs, for Spark's pages and its event log."""
    before = context.getLocalProperty("spark.job.description")
    context.setJobDescription(text)
    try:
        yield
    finally:
        context.setJobDescription(before)
