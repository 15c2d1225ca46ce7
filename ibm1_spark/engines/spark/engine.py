"""EM on Spark: broadcast, map, reduceByKey and an accumulator. `sharded` joins instead."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import add
from typing import Any

from pyspark import RDD, Broadcast, StorageLevel

from ibm1_spark.corpus.files.ranges import UnsplittableError
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.pieces import Corpus
from ibm1_spark.corpus.text import Treatment, to_text
from ibm1_spark.engines.base import Dataset, Engine, Room, Task
from ibm1_spark.engines.spark import shuffle
from ibm1_spark.engines.spark.buffers import Mapped, framed, parking, settle
from ibm1_spark.engines.spark.failures import explained
from ibm1_spark.engines.spark.hadoop import Hadoop
from ibm1_spark.engines.spark.moving import (
    ByPartition,
    discard,
    fetched,
    never_spill,
    one_at_a_time,
)
from ibm1_spark.engines.spark.opening import RangeOpener, said_if_it_ends_well, unpack
from ibm1_spark.engines.spark.reading import read_corpus
from ibm1_spark.engines.spark.resources import partitioning_of, rooms_of, worker_memory
from ibm1_spark.engines.spark.routing import Site, served
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.engines.spark.sharded import ShardedRounds
from ibm1_spark.engines.spark.sharing import Sharing
from ibm1_spark.engines.spark.shipping import check_executors
from ibm1_spark.models.base import Counting, Expectation
from ibm1_spark.models.counts import add_counts
from ibm1_spark.models.trained import Trained
from ibm1_spark.storage.folders import File, Folder, Readable
from ibm1_spark.storage.locations import is_uri
from ibm1_spark.storage.scratch import Scratch

_WAVE_BYTES = 128 << 20  # of results that the driver's JVM holds at once
_LARGE_RESULTS_A_WAVE = 2


class SparkEngine(Engine):
    name = "spark"
    can_shard = True

    def __init__(self, master: str | None, partitions: int | None, supplied: Any = None) -> None:
        self._session = Session(master, supplied)
        self._context = self._session.context
        self._partitioning = partitioning_of(self._session, partitions)
        self._hadoop, self._sharing = Hadoop(self._context), Sharing(self._session)
        self._checked: set[str | None] = set()  # the tokenizers that executors are known to have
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
        with explained(), parking(self._context, self._session.is_local) as park:
            layout = self._broadcast_layout(fixed)
            table = Mapped.of(self._context, changing)
            likelihood = self._context.accumulator({}, ByPartition())
            floors = counting.count_floors()

            def e_step(partition: int, records: Iterable[Any]) -> Iterator[shuffle.Record]:
                model = table.value.with_layout(layout.value)
                total, log_likelihood = None, 0.0
                for _, block in records:
                    counts, more = model.expect(block)
                    total, log_likelihood = add_counts(total, counts), log_likelihood + more
                likelihood.add({partition: log_likelihood})
                settle()
                return shuffle.split(total or {}, partition, reducers)

            def finish(counts: shuffle.Partial) -> Any:
                # A worker forgets every broadcast that its latest task does not mention.
                assert layout is not None
                return park(counts.total(floors))

            emitted = blocks.mapPartitionsWithIndex(e_step).mapValues(park)
            moved = one_at_a_time(emitted, reducers, shuffle.reducer_of)
            summed = never_spill(moved).reduceByKey(add, reducers, shuffle.reducer_of)
            totals = framed(summed.mapValues(finish))
            try:
                per_wave = math.ceil(reducers * _WAVE_BYTES / max(self._counts_bytes, 1))
                counts = shuffle.assemble(self._in_waves(totals, per_wave))
            finally:
                discard(moved)
                table.destroy()  # unpersist() would leave its file behind
        self._counts_bytes = shuffle.size_of(counts)
        return Expectation(counts, math.fsum(likelihood.value.values()))

    def _broadcast_layout(self, layout: Any) -> Broadcast[Any]:
        """The table's structure is sent once, and only its values in each round."""
        if self._layout is None or self._layout[0] is not layout:
            self._drop_layout()
            self._layout = layout, Mapped.of(self._context, layout)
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
                yield from fetched(rdd, wave)
        finally:
            if rdd.is_cached and self._session.is_open:
                rdd.unpersist()

    @property
    def _cores(self) -> int:
        return self._context.defaultParallelism

    def open(self, name: str, locations: list[str], opener: Opener) -> Corpus:
        settings, scratch = opener.settings, opener.scratch
        everything = [*locations, *filter(None, [settings.foreign])]
        if not all(map(is_uri, everything)):
            return opener.open(name, locations)
        with explained():
            self._check_executors(None)
            by_range = RangeOpener(settings, scratch, self._context)
            try:
                files = [by_range.file(by_range.members(one)[0]) for one in everything]
            except UnsplittableError:  # there is nothing, and the message needs no executor
                return opener.open(name, locations)
            if not all(map(self._sharing.can_read, files)):
                return opener.open(name, locations)
            with contextlib.suppress(UnsplittableError), said_if_it_ends_well():
                return by_range.open(name, locations)
            corpus = unpack(self._context, name, locations, settings, self._partitioning.tasks)
            self._kept.append(corpus.carried)
            return corpus

    def _check_executors(self, tokenizer: str | None) -> None:
        if not self._session.runs_this_code and tokenizer not in self._checked:
            check_executors(self._context, tokenizer)
            self._checked |= {tokenizer, None}

    def load(
        self,
        corpus: Corpus,
        treatment: Treatment,
        staging: Folder | None = None,
        with_raw: bool = False,
    ) -> Dataset:
        with explained():
            self._check_executors(treatment.tokenizer)
            share = partial(self._sharing.share, staging=staging)
            sentences = read_corpus(self._context, corpus, self._partitioning, share)
            self._counts_bytes = corpus.size * 3
            return self._keep(sentences.mapValues(lambda some: to_text(some, treatment, with_raw)))

    def transform(self, data: Dataset, task: Task) -> Dataset:
        with explained():
            shared = self._lasting(task)
            return self._keep(data.map(lambda record: (record[0], shared.value(*record))))

    def _keep(self, rdd: RDD[Any], level: StorageLevel = StorageLevel.MEMORY_AND_DISK) -> RDD[Any]:
        self._kept.append(rdd.persist(level))
        return rdd

    def collect(self, data: Dataset, task: Task) -> Iterator[Any]:
        with explained():
            self._drop_layout()
            shared = Mapped.of(self._context, task)
            try:
                results = data.map(lambda record: shared.value(*record))
                yield from self._in_waves(results, min(self._cores, 16))
            finally:
                if self._session.is_open:
                    shared.destroy()

    def regroup(self, data: Dataset, task: Task, groups: int, scratch: Scratch) -> Dataset:
        with explained():
            shared = self._lasting(task)
            moved = one_at_a_time(data.flatMap(lambda record: shared.value(*record)), groups)
            return moved.mapPartitionsWithIndex(lambda k, items: [(k, [x for _, x in items])])

    def reaches(self, folder: Folder) -> bool:
        with explained():
            return self._sharing.can_write(folder)

    def map(self, work: Callable[[int], Any], count: int, large: bool = False) -> Iterator[Any]:
        with explained():
            yield from self.fetch(self._context.parallelize(range(count), count).map(work), large)

    def fetch(self, rdd: RDD[Any], large: bool) -> Iterator[Any]:
        return self._in_waves(rdd, _LARGE_RESULTS_A_WAVE if large else rdd.getNumPartitions())

    def share(self, file: File) -> Readable:
        with explained():
            return self._sharing.share(file)

    def sharded(
        self, blocks: Dataset, memory: int | None, earlier: Trained | None
    ) -> Callable[[Any], Expectation]:
        return ShardedRounds(self._site(memory), blocks, earlier).expect

    def serve(self, texts: Dataset, trained: Trained, memory: int | None) -> Dataset:
        with explained():
            return served(self._site(memory), texts, trained)

    def _site(self, memory: int | None) -> Site:
        room = worker_memory(self._session, memory)
        return Site(self._context, self._partitioning, room, self._keep, self._lasting, self.fetch)

    def _lasting(self, value: Any) -> Broadcast[Any]:
        self._broadcasts.append(self._context.broadcast(value))
        return self._broadcasts[-1]

    def folder(self, location: str) -> Folder:
        return self._hadoop(location)

    def rooms(self, memory: int | None) -> list[Room]:
        return rooms_of(self._session, memory)

    def release(self) -> None:
        with explained():
            self._drop_layout()
            self._sharing.forget()
            while self._kept:
                self._kept.pop().unpersist()
            while self._broadcasts:
                self._broadcasts.pop().destroy()

    def close(self) -> None:
        if self._session.owned:
            self._session.stop()
        else:
            self.release()
