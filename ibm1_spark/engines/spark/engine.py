"""EM on Spark: broadcast, map, reduceByKey and an accumulator."""

import gc
import math
from collections.abc import Iterable, Iterator
from functools import cache
from operator import add
from typing import Any

from pyspark import RDD, AccumulatorParam, Broadcast, StorageLevel

from ibm1_spark.corpus.pieces import Corpus
from ibm1_spark.corpus.text import Treatment, to_text
from ibm1_spark.engines.base import Dataset, Engine, Room, Task
from ibm1_spark.engines.spark import shuffle
from ibm1_spark.engines.spark.failures import explained
from ibm1_spark.engines.spark.hadoop import HadoopFolder
from ibm1_spark.engines.spark.memory import rooms_of
from ibm1_spark.engines.spark.reading import read_corpus
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.engines.spark.shipping import check_executors
from ibm1_spark.models.base import Counting, Expectation
from ibm1_spark.models.counts import add_counts
from ibm1_spark.storage import Folder

_WAVE_BYTES = 128 << 20  # of results that the driver's JVM holds at once


class _ByPartition(AccumulatorParam[dict[int, float]]):
    """A task that is run again replaces its value; a plain sum would count it twice."""

    def zero(self, value: dict[int, float]) -> dict[int, float]:
        return {}

    def addInPlace(self, total: dict[int, float], more: dict[int, float]) -> dict[int, float]:
        total.update(more)
        return total


class SparkEngine(Engine):
    name = "spark"
    has_executors = True

    def __init__(self, master: str | None, partitions: int | None, supplied: Any = None) -> None:
        self._session = Session(master, supplied)
        self._context = self._session.context
        self._partitions = partitions
        self._kept: list[RDD[Any]] = []
        self._broadcasts: list[Broadcast[Any]] = []
        self._layout: tuple[Any, Broadcast[Any]] | None = None
        self._counts_bytes = 0  # the last round's, as a guess at the next

    def expect(self, blocks: Dataset, counting: Counting) -> Expectation:
        changing, fixed = counting.without_layout()
        partitions = blocks.getNumPartitions()
        reducers = max(
            min(partitions, self._cores), math.ceil(2 * self._counts_bytes / _WAVE_BYTES)
        )
        with explained():
            layout = self._broadcast_layout(fixed)
            table = self._context.broadcast(changing)
            likelihood = self._context.accumulator({}, _ByPartition())
            floors = counting.count_floors()

            def e_step(partition: int, records: Iterable[Any]) -> Iterator[shuffle.Record]:
                model = table.value.with_layout(layout.value)
                total, log_likelihood = None, 0.0
                for _, block in records:
                    counts, more = model.expect(block)
                    total, log_likelihood = add_counts(total, counts), log_likelihood + more
                likelihood.add({partition: log_likelihood})
                _settle()
                return shuffle.split(total or {}, partition, reducers)

            def finish(partial: shuffle.Partial) -> Any:
                # A worker forgets every broadcast that its latest task does not mention.
                assert layout is not None
                return partial.total(floors)

            emitted = blocks.mapPartitionsWithIndex(e_step)
            _never_spill(emitted)
            summed = emitted.reduceByKey(add, reducers, shuffle.reducer_of).mapValues(finish)
            try:
                per_wave = math.ceil(reducers * _WAVE_BYTES / max(self._counts_bytes, 1))
                counts = shuffle.assemble(self._in_waves(summed, per_wave))
            finally:
                summed.cleanShuffleDependencies()
                table.destroy()  # unpersist() would leave its file behind
        self._counts_bytes = shuffle.size_of(counts)
        return Expectation(counts, math.fsum(likelihood.value.values()))

    def _broadcast_layout(self, layout: Any) -> Broadcast[Any]:
        """The table's structure is sent once, and only its values in each round."""
        if self._layout is None or self._layout[0] is not layout:
            self._drop_layout()
            self._layout = layout, self._context.broadcast(layout)
        return self._layout[1]

    def _drop_layout(self) -> None:
        if self._layout:
            self._layout[1].destroy()
        self._layout = None

    def _in_waves(self, rdd: RDD[Any], per_wave: int) -> Iterator[Any]:
        partitions = range(rdd.getNumPartitions())
        if per_wave >= len(partitions):
            yield from rdd.collect()
            return
        try:
            if per_wave < self._cores:  # work with every core first, and only fetch in waves
                rdd.persist(StorageLevel.MEMORY_AND_DISK).count()
            for first in partitions[::per_wave]:
                wave = list(partitions[first : first + per_wave])
                yield from self._context.runJob(rdd, iter, wave)
        finally:
            if rdd.is_cached and self._session.is_open:
                rdd.unpersist()

    @property
    def _cores(self) -> int:
        return self._context.defaultParallelism

    def load(self, corpus: Corpus, treatment: Treatment, staging: Folder | None = None) -> Dataset:
        with explained():
            if not self._session.runs_this_code:
                check_executors(self._context, treatment.tokenizer)
            sentences = read_corpus(self._session, corpus, self._partitions, staging)
            self._counts_bytes = corpus.size * 3
            return self._keep(sentences.mapValues(lambda some: to_text(some, treatment)))

    def transform(self, data: Dataset, task: Task) -> Dataset:
        with explained():
            self._broadcasts.append(self._context.broadcast(task))
            shared = self._broadcasts[-1]
            return self._keep(data.map(lambda record: (record[0], shared.value(*record))))

    def _keep(self, rdd: RDD[Any]) -> RDD[Any]:
        self._kept.append(rdd.persist(StorageLevel.MEMORY_AND_DISK))
        return rdd

    def collect(self, data: Dataset, task: Task) -> Iterator[Any]:
        with explained():
            self._drop_layout()
            shared = self._context.broadcast(task)
            try:
                results = data.map(lambda record: shared.value(*record))
                yield from self._in_waves(results, min(self._cores, 16))
            finally:
                if self._session.is_open:
                    shared.destroy()

    def export(self, data: Dataset, task: Task, uri: str) -> None:
        with explained():
            # Spark ends each record with a newline, and names the files in partition order.
            chunks = data.map(lambda record: task(*record)).filter(bool)
            chunks.map(lambda lines: lines[:-1]).saveAsTextFile(uri)

    def folder(self, location: str) -> Folder:
        return HadoopFolder(self._context, location)

    def rooms(self, memory: int | None) -> list[Room]:
        return rooms_of(self._session, memory)

    def release(self) -> None:
        with explained():
            self._drop_layout()
            while self._kept:
                self._kept.pop().unpersist()
            while self._broadcasts:
                self._broadcasts.pop().destroy()

    def close(self) -> None:
        if self._session.owned:
            self._session.stop()
        else:
            self.release()


def _never_spill(rdd: RDD[Any]) -> None:
    """reduceByKey spills once the whole worker, table included, passes spark.python.worker.memory.

    That frees nothing here. The limit is lifted for this RDD alone, unless the user has set it.
    """
    if not rdd.context._conf.contains("spark.python.worker.memory"):
        rdd._memory_limit = lambda: 1 << 30  # type: ignore[method-assign]


@cache
def _settle() -> None:
    """A worker collects garbage after each task, which takes long over all of Numba's objects."""
    gc.freeze()
