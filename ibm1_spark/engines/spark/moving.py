"""Shuffles and joins of large records, without PySpark's habits that suit small ones."""

import pickle
import struct
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pyspark import RDD
from pyspark.core.rdd import Partitioner


def itself(key: int) -> int:
    """The partition function of records whose key is their partition."""
    return key


def one_at_a_time(rdd: RDD[Any], partitions: int, home: Callable[[Any], int] = itself) -> RDD[Any]:
    """`rdd.partitionBy`, which itself would hold ten records for each partition before it sent any.

    The JVM reads the same frames from both: a partition's number, and then a pickled list.
    """

    def frames(records: Iterable[tuple[Any, Any]]) -> Iterator[bytes]:
        for record in records:
            yield struct.pack("!q", home(record[0]))
            yield pickle.dumps([record], pickle.HIGHEST_PROTOCOL)

    context, keyed = rdd.context, rdd.mapPartitions(frames)
    keyed._bypass_serializer = True  # type: ignore[attr-defined]
    jvm: Any = context._jvm
    pairs = jvm.PairwiseRDD(keyed._jrdd.rdd()).asJavaPairRDD()
    moved = pairs.partitionBy(jvm.PythonPartitioner(partitions, id(home)))
    result: RDD[Any] = RDD(jvm.PythonRDD.valueOfPair(moved), context, context.serializer)
    result.partitioner = Partitioner(partitions, home)
    return result


def never_spill(rdd: RDD[Any]) -> RDD[Any]:
    """reduceByKey spills once the whole worker, table included, passes spark.python.worker.memory.

    That frees nothing here. The limit is lifted for this RDD alone, unless the user has set it.
    """
    if not rdd.context._conf.contains("spark.python.worker.memory"):
        rdd._memory_limit = lambda: 1 << 30  # type: ignore[method-assign]
    return rdd
