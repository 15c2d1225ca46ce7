"""The engine whose datasets are RDDs. The rounds are in `broadcast_round` and `sharded_round`."""

import contextlib
import gc
import logging
import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pyspark import RDD, Broadcast, StorageLevel

from ibm1_spark.corpus.files.ranges import UnsplittableError
from ibm1_spark.corpus.frames import FrameCorpus
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.pieces import Corpus
from ibm1_spark.corpus.text import Treatment, to_text
from ibm1_spark.engines.base import Dataset, Engine, Task
from ibm1_spark.engines.budget import Budget
from ibm1_spark.engines.spark import broadcast_round, count_ranges, jvm
from ibm1_spark.engines.spark.budget import Executor, SparkSettings, budget_of, executor_of
from ibm1_spark.engines.spark.failures import explained
from ibm1_spark.engines.spark.frame_rows import FrameRows
from ibm1_spark.engines.spark.joins import to_partitions
from ibm1_spark.engines.spark.opening import RangeOpener, said_if_it_ends_well, unpack
from ibm1_spark.engines.spark.partitioning import partitioning_of
from ibm1_spark.engines.spark.reading import read_corpus
from ibm1_spark.engines.spark.routing import Site, served
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.engines.spark.sharded_round import ShardedRounds
from ibm1_spark.engines.spark.sharing import Sharing
from ibm1_spark.engines.spark.shipping import check_executors
from ibm1_spark.engines.spark.waves import collect_in_waves
from ibm1_spark.errors import RunError
from ibm1_spark.machine import this_machine
from ibm1_spark.models.base import Counting, Round, T
from ibm1_spark.models.counts import Counts
from ibm1_spark.models.trained import Trained
from ibm1_spark.storage.folders import File, Folder, Readable
from ibm1_spark.storage.locations import is_uri
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_SMALL_CORPUS_BYTES = 1 << 20
_WAVE_BYTES = 128 << 20  # of results that the driver's JVM holds at once
_LARGE_RESULTS_A_WAVE = 2


class SparkEngine(Engine):
    name = "spark"
    can_shard = True

    def __init__(
        self,
        master: str | None,
        partitions: int | None,
        supplied: Any = None,
        quiet_jvm: bool = False,
    ) -> None:
        self._session = Session(master, supplied, quiet_jvm)
        self._frame: FrameRows | None = None
        self._context = self._session.context
        self._partitioning = partitioning_of(self._session, partitions)
        self._settings, self._sharing = (
            SparkSettings(self._session.settings),
            Sharing(self._session),
        )
        self._checked: set[str | None] = set()  # the tokenizers that executors are known to have
        self._kept: list[RDD[Any]] = []
        self._broadcasts: list[Broadcast[Any]] = []
        self._layout: tuple[Any, Broadcast[Any]] | None = None
        self._counts_bytes = 0  # the last round's, as a guess at the next

    def em_round(
        self, blocks: Dataset, model: Counting, m_step: Callable[[Counts], T]
    ) -> tuple[T, float]:
        waves = self._counts_bytes / _WAVE_BYTES
        reducers = max(min(blocks.getNumPartitions(), self._cores), math.ceil(2 * waves))
        collect = partial(collect_in_waves, per_wave=math.ceil(reducers / max(waves, 1)))

        def measured_m_step(counts: Counts) -> T:
            self._check_frame()
            self._counts_bytes = count_ranges.size_of(counts)
            return m_step(counts)

        with explained():
            layout = self._broadcast_layout(model.without_layout()[1])
            return broadcast_round.em_round(
                blocks.values(), model, layout, measured_m_step, reducers, collect
            )

    def _check_frame(self) -> None:
        if self._frame:
            self._frame.check_unchanged()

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

    @property
    def _cores(self) -> int:
        return self._context.defaultParallelism

    def open(self, name: str, locations: list[str], opener: Opener) -> Corpus:
        settings, scratch = opener.settings, opener.scratch
        everything = [*locations, *filter(None, [settings.foreign])]
        if not all(map(is_uri, everything)):
            return opener.open(name, locations)
        with explained():
            self._check_memory(0)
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
            folders = [self.folder(location) for location in everything]
            corpus = unpack(self._context, name, locations, settings, folders, self._blocks_for)
            self._kept.append(corpus.carried)
            return corpus

    @property
    def _blocks_for(self) -> Callable[[int], int]:
        """How many blocks to cut that many bytes of text into."""
        return partial(self._partitioning.blocks, self.budget(None).task_bytes)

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
            self._check_memory(corpus.size)
            self._check_executors(treatment.tokenizer)
            if isinstance(corpus, FrameCorpus):
                self._frame = FrameRows(corpus, self._partitioning.given)
                sentences = self._frame.sentences
            else:
                share = partial(self._sharing.share, staging=staging)
                sentences = read_corpus(
                    self._context, corpus, self._partitioning, self._blocks_for, share
                )
            self._counts_bytes = corpus.size * 3
            texts = sentences.mapValues(lambda some: to_text(some, treatment, with_raw))
            return self._keep(texts.mapValues(_with_imports_frozen))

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
            shared = self._context.broadcast(task)
            try:
                results = data.map(lambda record: shared.value(*record))
                yield from collect_in_waves(results, min(self._cores, 16))
                self._check_frame()
            finally:
                with contextlib.suppress(Exception):  # the context may have been stopped by now
                    shared.destroy()

    def regroup(self, data: Dataset, task: Task, groups: int, scratch: Scratch) -> Dataset:
        with explained():
            shared = self._lasting(task)
            moved = to_partitions(data.flatMap(lambda record: shared.value(*record)), groups)
            return moved.mapPartitionsWithIndex(lambda k, items: [(k, [x for _, x in items])])

    def reaches(self, folder: Folder) -> bool:
        with explained():
            return self._sharing.can_write(folder)

    def map(self, work: Callable[[int], Any], count: int, large: bool = False) -> Iterator[Any]:
        with explained():
            yield from self.fetch(self._context.parallelize(range(count), count).map(work), large)

    def fetch(self, rdd: RDD[Any], large: bool) -> Iterator[Any]:
        return collect_in_waves(rdd, _LARGE_RESULTS_A_WAVE if large else rdd.getNumPartitions())

    def share(self, file: File) -> Readable:
        with explained():
            return self._sharing.share(file)

    def sharded(self, blocks: Dataset, memory: int | None, earlier: Trained | None) -> Round:
        return ShardedRounds(self._site(memory), blocks, earlier, self._frame).em_round

    def serve(self, texts: Dataset, trained: Trained, memory: int | None) -> Dataset:
        with explained():
            return served(self._site(memory), texts, trained)

    def _site(self, memory: int | None) -> Site:
        room = self.budget(memory).task_bytes
        return Site(self._context, self._partitioning, room, self._keep, self._lasting, self.fetch)

    def _lasting(self, value: Any) -> Broadcast[Any]:
        self._broadcasts.append(self._context.broadcast(value))
        return self._broadcasts[-1]

    @property
    def lasting_folder(self) -> Path:
        """On the driver, for as long as the SparkContext."""
        return self._session.folder

    def folder(self, location: str) -> Folder:
        return jvm.open_folder(self._context, location)

    def budget(self, memory: int | None) -> Budget:
        with explained():
            heap = jvm.driver_heap(self._context)
            return budget_of(self._settings, self._executor, this_machine(), heap, memory)

    @cached_property
    def _executor(self) -> Executor:
        machine = this_machine()
        if self._session.master.startswith("spark:"):  # no setting tells the size of its machines
            probes = self._context.parallelize(range(self._cores))
            machine = min(probes.map(this_machine).collect())
        return executor_of(self._settings, machine, jvm.driver_heap(self._context))

    def _check_memory(self, corpus_bytes: int) -> None:
        """A small corpus may get by on the part of the heap that stays empty."""
        if shortage := self._executor.shortage:
            if corpus_bytes > _SMALL_CORPUS_BYTES or self._settings.size("executor.pyspark.memory"):
                raise RunError(shortage)
            log.warning("%s", shortage)

    def release(self) -> None:
        with explained():
            self._drop_layout()
            self._sharing.forget()
            self._frame = None
            while self._kept:
                self._kept.pop().unpersist()
            while self._broadcasts:
                self._broadcasts.pop().destroy()

    def close(self) -> None:
        if self._session.owned:
            self._session.stop()
        else:
            self.release()


def _with_imports_frozen(value: T) -> T:
    """A worker collects garbage after each task, which takes long over all of Numba's objects."""
    if not gc.get_freeze_count():
        gc.freeze()
    return value
