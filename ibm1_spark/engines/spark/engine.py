"""The engine whose datasets are RDDs. The rounds are in `broadcast_round` and `sharded_round`."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pyspark import SparkFiles

from ibm1_spark.corpus.files.ranges import UnsplittableError
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.corpus.text import TextRules, to_text
from ibm1_spark.engines.base import Dataset, Engine, Sharding, Task
from ibm1_spark.engines.budget import Budget
from ibm1_spark.engines.spark import broadcast_round, jvm
from ibm1_spark.engines.spark.budget import SparkSettings
from ibm1_spark.engines.spark.executors import Executors
from ibm1_spark.engines.spark.failures import translating_errors
from ibm1_spark.engines.spark.file_access import FileAccess, packed, unpacked_folder
from ibm1_spark.engines.spark.frame_rows import FrameRows
from ibm1_spark.engines.spark.input_splits import read_corpus
from ibm1_spark.engines.spark.joins import to_partitions
from ibm1_spark.engines.spark.partitioning import partitioning_of
from ibm1_spark.engines.spark.persisted import Persisted
from ibm1_spark.engines.spark.remote_corpus import RangeOpener, deferred_warnings, unpack
from ibm1_spark.engines.spark.routing import ShardContext
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.engines.spark.sharded_round import SparkSharding
from ibm1_spark.engines.spark.waves import Waves, result_limit
from ibm1_spark.models.base import EStep, T
from ibm1_spark.storage.folders import File, Folder, Readable
from ibm1_spark.storage.locations import is_uri
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.counts import Counts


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
        self._executors, self._files = Executors(self._session), FileAccess(self._session)
        self._persisted = Persisted(self._context)
        with translating_errors():
            heap = jvm.driver_heap(self._context)
        self._waves = Waves(result_limit(SparkSettings(self._session.settings), heap))
        self._counts_bytes = 0  # the last round's, as a guess at the next

    def em_round(
        self, blocks: Dataset, model: EStep, m_step: Callable[[Counts], T]
    ) -> tuple[T, float]:
        cores = min(blocks.getNumPartitions(), self._cores)
        reducers = self._waves.partitions_for(self._counts_bytes, cores)
        collect = partial(self._waves.collect, expected=self._counts_bytes)

        def measured_m_step(counts: Counts) -> T:
            self._check_frame()
            self._counts_bytes = sum(part.nbytes for part in counts.by_name().values())
            return m_step(counts)

        with translating_errors():
            layout = self._persisted.layout(model.without_layout()[1])
            return broadcast_round.em_round(
                blocks.values(), model, layout, measured_m_step, reducers, collect
            )

    def _check_frame(self) -> None:
        if self._frame:
            self._frame.check_unchanged()

    @property
    def _cores(self) -> int:
        return self._context.defaultParallelism

    def open(self, name: str, locations: list[str], opener: Opener) -> Corpus:
        settings, scratch = opener.settings, opener.scratch
        everything = [*locations, *filter(None, [settings.foreign])]
        if not all(map(is_uri, everything)):
            return opener.open(name, locations)
        with translating_errors():
            self._executors.check(0, None)
            by_range = RangeOpener(settings, scratch, self._context)
            try:
                files = [by_range.file(by_range.members(one)[0]) for one in everything]
            except UnsplittableError:  # there is nothing, and the message needs no executor
                return opener.open(name, locations)
            if not all(map(self._files.can_read, files)):
                return opener.open(name, locations)
            with contextlib.suppress(UnsplittableError), deferred_warnings():
                return by_range.open(name, locations)
            folders = [self.folder(location) for location in everything]
            corpus = unpack(self._context, name, locations, settings, folders, self._blocks_for)
            self._persisted.keep(corpus.carried)
            return corpus

    @property
    def _blocks_for(self) -> Callable[[int], int]:
        """How many blocks to cut that many bytes of text into."""
        return partial(self._partitioning.blocks, self.budget(None).task_bytes)

    def load(
        self,
        corpus: Corpus,
        text_rules: TextRules,
        staging: Folder | None = None,
        with_raw: bool = False,
    ) -> Dataset:
        with translating_errors():
            self._executors.check(corpus.size, text_rules.tokenizer)
            if isinstance(corpus, FrameCorpus):
                self._frame = FrameRows(corpus, self._partitioning.given)
                sentences = self._frame.sentences
            else:
                share = partial(self._files.share, staging=staging)
                sentences = read_corpus(
                    self._context, corpus, self._partitioning, self._blocks_for, share
                )
            self._counts_bytes = corpus.size * 3
            texts = sentences.mapValues(lambda some: to_text(some, text_rules, with_raw))
            return self._persisted.keep(texts.mapValues(_with_imports_frozen))

    def transform(self, data: Dataset, task: Task) -> Dataset:
        with translating_errors():
            shared = self._persisted.broadcast(task)
            return self._persisted.keep(data.map(lambda record: (record[0], shared.value(*record))))

    def collect(self, data: Dataset, task: Task) -> Iterator[Any]:
        with translating_errors():
            self._persisted.drop_layout()
            shared = self._context.broadcast(task)
            try:
                results = data.map(lambda record: shared.value(*record))
                yield from self._waves.collect(results)
                self._check_frame()
            finally:
                with contextlib.suppress(Exception):  # the context may have been stopped by now
                    shared.destroy()

    def regroup(self, data: Dataset, task: Task, groups: int, scratch: Scratch) -> Dataset:
        with translating_errors():
            shared = self._persisted.broadcast(task)
            moved = to_partitions(data.flatMap(lambda record: shared.value(*record)), groups)
            return moved.mapPartitionsWithIndex(lambda k, items: [(k, [x for _, x in items])])

    def reaches(self, folder: Folder) -> bool:
        with translating_errors():
            return self._files.can_write(folder)

    def map(self, work: Callable[[int], Any], count: int, large: bool = False) -> Iterator[Any]:
        with translating_errors():
            tasks = self._context.parallelize(range(count), count)
            yield from self._waves.collect(tasks.map(work), None if large else 0)

    def share(self, file: File) -> Readable:
        with translating_errors():
            return self._files.share(file)

    def send_folder(self, name: str, files: list[Path]) -> Callable[[], Path]:
        if self._session.is_local:
            return super().send_folder(name, files)
        with translating_errors():
            self._executors.check(0, None, ("torch", "transformers"))
            if not (archive := self._session.folder / f"{name}.tar").exists():
                self._context.addArchive(packed(archive, files).as_uri())
        return partial(unpacked_folder, archive.name)

    def sent_folder(self, name: str) -> Callable[[], Path] | None:
        is_there = name == Path(name).name and Path(SparkFiles.get(name)).is_dir()
        return partial(unpacked_folder, name) if is_there else None

    def sharding(self, memory: int | None) -> Sharding:
        room, kept = self.budget(memory).task_bytes, self._persisted
        context = ShardContext(
            self._context, self._partitioning, room, kept.keep, kept.broadcast, self._waves
        )
        return SparkSharding(context, self._frame)

    @property
    def lasting_folder(self) -> Path:
        """On the driver, for as long as the SparkContext."""
        return self._session.folder

    def folder(self, location: str) -> Folder:
        return jvm.open_folder(self._context, location)

    def budget(self, memory: int | None) -> Budget:
        with translating_errors():
            return self._executors.budget(memory)

    def release(self) -> None:
        with translating_errors():
            self._files.forget()
            self._frame = None
            self._persisted.release()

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
