"""The engine whose datasets are RDDs. The rounds are in `broadcast_round` and `sharded_round`."""

import contextlib
import gc
import math
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

from pyspark import RDD

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.base import Engine, Sharding, with_files_written
from ibm1_spark.engines.budget import Budget
from ibm1_spark.engines.datasets import Dataset, Key, R, Shares, Task, V, W, dealt
from ibm1_spark.engines.sharing import MemoryShare
from ibm1_spark.engines.spark import broadcast_round, jvm
from ibm1_spark.engines.spark.broadcasting import broadcast, destroy
from ibm1_spark.engines.spark.budget import SparkSettings
from ibm1_spark.engines.spark.executors import Executors
from ibm1_spark.engines.spark.failures import translating_errors
from ibm1_spark.engines.spark.frame_rows import FrameRows
from ibm1_spark.engines.spark.io import hadoop_io
from ibm1_spark.engines.spark.io.file_access import needs_spark
from ibm1_spark.engines.spark.io.files import ExecutorFiles
from ibm1_spark.engines.spark.io.input_splits import read_corpus
from ibm1_spark.engines.spark.io.whole_corpus import in_one_partition
from ibm1_spark.engines.spark.joins import added_in_a_tree, to_partitions, with_items
from ibm1_spark.engines.spark.partitioning import Partitioning, partitioning_of
from ibm1_spark.engines.spark.persisted import Persisted
from ibm1_spark.engines.spark.round_blocks import in_fewer_partitions, joined_to_fit
from ibm1_spark.engines.spark.routing import ShardContext
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.engines.spark.sharded_round import SparkSharding
from ibm1_spark.engines.spark.watching import Watcher
from ibm1_spark.engines.spark.waves import Waves, result_limit
from ibm1_spark.models.base import EStep, T, TableEStep
from ibm1_spark.storage.folders import File, Folder
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.counts import Counts
from ibm1_spark.text.blocks import Block

_MOST_AT_ONCE = 64  # corpora, each of which takes a thread of the driver


class SparkEngine(Engine):
    name = "spark"
    files: ExecutorFiles
    workers: Executors

    def __init__(
        self,
        master: str | None,
        partitions: int | None,
        supplied: Any = None,
        quiet_jvm: bool = False,
    ) -> None:
        self._session = Session(master, supplied, quiet_jvm)
        self._context = self._session.context
        self._usual_partitioning = partitioning_of(self._session, partitions)
        self.workers = Executors(self._session)
        with translating_errors():
            heap = jvm.driver_heap(self._context)
            self.application = self._context.applicationId
            cores = self._usual_partitioning.most_cores or self._context.defaultParallelism
        # With one to spare, no core waits while the driver does a corpus's M-step.
        self.corpora_at_once = min(cores + 1, _MOST_AT_ONCE)
        self._result_limit = result_limit(SparkSettings(self._session.settings), heap)
        self._watcher = Watcher(self._context)
        self._tag_of_others = f"ibm1-{uuid.uuid4().hex}"
        self._begin_without_datasets()

    def _begin_without_datasets(self) -> None:
        self._frame: FrameRows | None = None
        self._persisted = Persisted(self._context)
        self.files = ExecutorFiles(self._session, self._persisted, self._waves, self.workers.check)
        self._tasks = 1  # that the corpus is cut for
        self._counts_bytes = 0  # the last round's, as a guess at the next
        self._merged: dict[int, RDD[Any]] = {}  # by the id of the RDD that it was made of

    def beside(self, share: MemoryShare) -> Engine:
        other = copy(self)
        other.share = share
        other.workers = copy(self.workers)
        other._begin_without_datasets()
        with translating_errors():
            self._context.addJobTag(self._tag_of_others)  # for the jobs of the calling thread
        return other

    def cancel_others(self) -> None:
        with contextlib.suppress(Exception):  # the context may have been stopped by now
            self._context.cancelJobsWithTag(self._tag_of_others)

    def em_round(
        self, blocks: Dataset[Block], model: EStep, m_step: Callable[[Counts], T]
    ) -> tuple[T, float]:
        cores = min(blocks.records.getNumPartitions(), self._cores)
        is_sample = not isinstance(model, TableEStep)
        reducers = self._waves.partitions_for(self._counts_bytes, cores)
        collect = partial(self._waves.collect, expected=self._counts_bytes)

        def measured_m_step(counts: Counts) -> T:
            self._check_frame()
            if not is_sample:
                self._counts_bytes = sum(part.nbytes for part in counts.by_name().values())
            return m_step(counts)

        with translating_errors():
            layout = self._persisted.layout(model.without_layout()[1])
            records = self._for_rounds(blocks.records, is_sample).values()
            joined = joined_to_fit(records, self.budget(None).task_bytes)
            return broadcast_round.em_round(
                joined, model, layout, measured_m_step, reducers, collect
            )

    def _for_rounds(self, blocks: RDD[Any], is_sample: bool) -> RDD[tuple[Key, Block]]:
        """Return the blocks in as few partitions as keep the cores busy. They move only once.

        They do not move for a sample, which may show that the table has to be sharded.
        """
        count = self._partitioning.for_rounds(blocks.getNumPartitions())
        if self._frame or count == blocks.getNumPartitions():
            return blocks
        if blocks.is_cached:  # numbering the text again costs less than keeping a second copy
            blocks.unpersist()
        if is_sample:
            return blocks
        if blocks.id() not in self._merged:
            self._merged[blocks.id()] = self._persisted.keep(in_fewer_partitions(blocks, count))
        return self._merged[blocks.id()]

    @property
    def _waves(self) -> Waves:
        return Waves(math.ceil(self._result_limit * self.share.part_of_results))

    @property
    def _partitioning(self) -> Partitioning:
        return replace(self._usual_partitioning, is_encoding=self.workers.is_encoding)

    def _check_frame(self) -> None:
        if self._frame:
            self._frame.check_unchanged()

    @property
    def _cores(self) -> int:
        """Count the job's cores. Under dynamic allocation, it may not have them all yet."""
        return max(self._context.defaultParallelism, self._tasks)

    def read(
        self, corpus: Corpus, then: Callable[[Sentences], R], staging: Folder | None = None
    ) -> Dataset[R]:
        with translating_errors():
            if isinstance(corpus, FrameCorpus):
                self._frame = FrameRows(corpus, self._partitioning.given)
                sentences = self._frame.sentences
            else:
                share = partial(self.files.access.share, staging=staging)
                blocks = self._partitioning.blocks(self.budget(None).task_bytes, corpus.size)
                gather = self.files.access.gather
                sentences = read_corpus(
                    self._context, corpus, self._partitioning, blocks, share, gather
                )
            self._tasks = self._partitioning.tasks(corpus.size)
            most = 8 * self.budget(None).tightest.entries
            self._counts_bytes = min(corpus.size * 3, most)
            results = sentences.mapValues(then)
            return Dataset(self._persisted.keep(results.mapValues(_with_imports_frozen)))

    def in_one_task(self, corpus: Corpus) -> Dataset[Corpus]:
        with translating_errors():
            return Dataset(in_one_partition(self._context, corpus, self.files.access))

    def distribute(self, items: Sequence[V], sizes: Sequence[int]) -> Dataset[list[V]]:
        size = sum(sizes)
        with translating_errors():
            self.workers.check(size)
            self._tasks = self._partitioning.tasks(size)
            self._counts_bytes = min(size * 3, 8 * self.budget(None).tightest.entries)
            blocks = dealt(
                items, sizes, self._partitioning.blocks(self.budget(None).task_bytes, size)
            )
            return Dataset(self._context.parallelize(blocks, len(blocks)))

    def transform(self, data: Dataset[V], task: Task[V, R]) -> Dataset[R]:
        with translating_errors():
            shared = self._persisted.broadcast(task)
            results = data.records.map(lambda record: (record[0], shared.value(*record)))
            return Dataset(self._persisted.keep(results))

    def collect(self, data: Dataset[V], task: Task[V, R]) -> Iterator[R]:
        with self._applied(data, task) as results:
            yield from self._waves.collect(results)

    def fold(self, data: Dataset[V], task: Task[V, R], add: Callable[[R, R], R]) -> R:
        with self._applied(data, task) as results:
            return reduce(add, self._waves.collect(added_in_a_tree(results, add)))

    def write(
        self, data: Dataset[V], task: Task[V, tuple[R, Shares]], places: Sequence[File | None]
    ) -> Iterator[tuple[R, Shares]]:
        by_spark = {k: place for k, place in enumerate(places) if place and needs_spark(place)}
        by_tasks = [None if k in by_spark else place for k, place in enumerate(places)]
        with self._applied(data, partial(with_files_written, task, by_tasks)) as results:
            yield from hadoop_io.write_shares(results, by_spark, self._waves)

    @contextlib.contextmanager
    def _applied(self, data: Dataset[V], task: Task[V, R]) -> Iterator[RDD[R]]:
        with translating_errors():
            self._persisted.drop_layout()
            shared = broadcast(self._context, task)
            try:
                yield data.records.map(lambda record: shared.value(*record))
                self._check_frame()
            finally:
                with contextlib.suppress(Exception):  # the context may have been stopped by now
                    destroy(shared)

    def regroup(
        self,
        data: Dataset[V],
        task: Task[V, Iterable[tuple[int, R]]],
        groups: int,
        scratch: Scratch,
    ) -> Dataset[Iterable[R]]:
        with translating_errors():
            shared = self._persisted.broadcast(task)
            moved = to_partitions(
                data.records.flatMap(lambda record: shared.value(*record)), groups
            )
            return Dataset(
                moved.mapPartitionsWithIndex(lambda k, arrived: [(k, [x for _, x in arrived])])
            )

    def join_by_block(
        self,
        data: Dataset[V],
        keys: Sequence[Key],
        others: Dataset[W],
        task: Task[W, Iterable[tuple[int, R]]],
    ) -> Dataset[tuple[V, list[R]]]:
        with translating_errors():
            shared = self._persisted.broadcast(task)
            items = others.records.flatMap(lambda record: shared.value(*record))
            return Dataset(with_items(data.records, keys, items))

    def sharding(self, memory: int | None) -> Sharding:
        room = self.budget(memory).task_bytes
        kept = self._persisted
        context = ShardContext(
            self._context,
            self._partitioning,
            room,
            kept.keep,
            kept.broadcast,
            self._waves,
            self.write,
        )
        return SparkSharding(context, self._frame)

    @property
    def lasting_folder(self) -> Path:
        """Return a folder on the driver that lasts as long as the SparkContext."""
        return self._session.folder

    def budget(self, memory: int | None) -> Budget:
        with translating_errors():
            return self.workers.budget(memory)

    def release(self) -> None:
        with translating_errors():
            self.files.access.forget()
            self._frame = None
            self._merged.clear()
            self.workers.is_encoding = False
            self._persisted.release()

    def close(self) -> None:
        self._watcher.stop()
        if self._session.owned:
            self._session.stop()
        else:
            self.release()


def _with_imports_frozen(value: T) -> T:
    """Spare a worker from searching its imports for garbage, as it would after each task."""
    if not gc.get_freeze_count():
        gc.freeze()
    return value
