"""Shuffles and joins of large records, without PySpark's habits that suit small ones."""

import gc
import pickle
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np
from pyspark import RDD, AccumulatorParam
from pyspark.core.rdd import Partitioner
from pyspark.serializers import Serializer, SpecialLengths, read_int


class _Arrays(Serializer):
    """One record a frame, whose arrays are written from where they lie and used where they land.

    Plain pickle copies each once more at both ends, into fresh pages, which took a quarter of a
    round. A frame is the number of parts, their sizes, a pickle, and the buffers that it left out.
    """

    def dump_stream(self, records: Iterable[Any], stream: Any) -> None:
        for record in records:
            if isinstance(record, int):  # a partition's number, as the JVM's shuffle reads it
                stream.write(struct.pack("!iq", 8, record))
            else:
                self._write(record, stream)
            del record

    @staticmethod
    def _write(record: Any, stream: Any) -> None:
        buffers: list[pickle.PickleBuffer] = []
        head = pickle.dumps(record, 5, buffer_callback=buffers.append)
        parts = [memoryview(head), *(buffer.raw() for buffer in buffers)]
        sizes = [len(parts), *map(len, parts)]
        stream.write(struct.pack("!i", sum(8 + _padded(size) for size in sizes[1:]) + 8))
        stream.write(np.array(sizes, "<i8").tobytes())
        for part in parts:
            stream.write(part)
            stream.write(bytes(_padded(len(part)) - len(part)))

    def load_stream(self, stream: Any) -> Iterator[Any]:
        settle()
        while read_int(stream) != SpecialLengths.END_OF_DATA_SECTION:
            yield self._read(stream)

    @staticmethod
    def _read(stream: Any) -> Any:
        def part(size: int) -> Any:
            room = np.empty(_padded(size), np.uint8)  # NumPy asks for huge pages
            if stream.readinto(room.data) != len(room):
                raise EOFError
            return room[:size]

        [count] = part(8).view("<i8")
        head, *buffers = map(part, part(8 * count).view("<i8").tolist())
        return pickle.loads(head, buffers=buffers)


def _padded(size: int) -> int:
    return -(-size // 8) * 8


def framed(rdd: RDD[Any]) -> RDD[Any]:
    """The result of a map, to be sent in the form that `joined` takes."""
    rdd._jrdd_deserializer = _Arrays()
    return rdd


def itself(key: int) -> int:
    """The partition function of records whose key is their partition."""
    return key


def one_at_a_time(rdd: RDD[Any], partitions: int, home: Callable[[Any], int] = itself) -> RDD[Any]:
    """Like `rdd.partitionBy`, which holds ten records for each partition before it sends any."""
    context, keyed = rdd.context, framed(rdd.flatMap(lambda record: (home(record[0]), record)))
    jvm: Any = context._jvm
    pairs = jvm.PairwiseRDD(keyed._jrdd.rdd()).asJavaPairRDD()
    moved = pairs.partitionBy(jvm.PythonPartitioner(partitions, id(home)))
    result: RDD[Any] = RDD(jvm.PythonRDD.valueOfPair(moved), context, _Arrays())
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


@cache
def settle() -> None:
    """A worker collects garbage after each task, which takes long over all of Numba's objects."""
    gc.freeze()


@contextmanager
def described(context: Any, text: str) -> Iterator[None]:
    """Name the jobs, for Spark's pages and its event log."""
    before = context.getLocalProperty("spark.job.description")
    context.setJobDescription(text)
    try:
        yield
    finally:
        context.setJobDescription(before)
