"""The local engine: threads, which share one table and one array of counts."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import groupby
from typing import Any

import numpy as np

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import BLOCK_BYTES, TINY_BYTES, Corpus, Split
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.budget import Budget, MemoryLimit, show_size
from ibm1_spark.engines.datasets import Dataset, Key, R, Task, V, W, dealt
from ibm1_spark.engines.files import EngineFiles
from ibm1_spark.engines.workers import Workers
from ibm1_spark.kernels.threads import occupied, thread_count
from ibm1_spark.models.base import EStep, Expectation, T
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.storage.spool import Spool
from ibm1_spark.system.allocator import give_back_memory
from ibm1_spark.system.machine import machine_memory
from ibm1_spark.table.counts import Counts
from ibm1_spark.text.blocks import MOST_TOKENS, Block

# Each block has its own list of words, and those are handled one at a time.
_MOST_BLOCKS = 16
_LEAST_BLOCK_BYTES = 4 << 20
ENTRY_BYTES = 28  # for each entry of the table, at the peak
TEXT_BYTES = 24  # of memory for each byte of text that is being read
_BYTES_AT_ONCE = 3 * BLOCK_BYTES  # of text in the blocks at work; other threads help inside them


class LocalEngine(Engine):
    name = "local"

    def __init__(self, partitions: int | None = None) -> None:
        self.files = EngineFiles()
        self.workers = Workers()
        self._given = partitions
        self._threads = thread_count()
        self._pool = ThreadPoolExecutor(1)
        self._at_once = 1  # blocks
        self._joined: tuple[Dataset[Block], list[Block]] | None = None

    def read(
        self, corpus: Corpus, then: Callable[[Sentences], R], staging: Folder | None = None
    ) -> Dataset[R]:
        worthwhile = 1 if corpus.size < TINY_BYTES else max(corpus.size // _LEAST_BLOCK_BYTES, 2)
        splits = list(
            enumerate(corpus.splits(self._given or min(self._threads, worthwhile, _MOST_BLOCKS)))
        )
        fitting = (
            min(_BYTES_AT_ONCE, machine_memory() // TEXT_BYTES) * len(splits) // (corpus.size + 1)
        )
        self._work_on(min(self._threads, fitting))
        with occupied(min(self._at_once, len(splits) or 1) - 1):
            return self.transform(Dataset[Split](splits), lambda _, split: then(split.read()))

    def distribute(self, items: Sequence[V], sizes: Sequence[int]) -> Dataset[list[V]]:
        blocks = dealt(
            items, sizes, self._given or self._threads + sum(sizes) // _LEAST_BLOCK_BYTES
        )
        self._work_on(min(self._threads, len(blocks)))
        return Dataset(blocks)

    def _work_on(self, blocks: int) -> None:
        """Have so many blocks at work at once."""
        self._at_once = max(blocks, 1)
        self._pool.shutdown()
        self._pool = ThreadPoolExecutor(self._at_once)

    def transform(self, data: Dataset[V], task: Task[V, R]) -> Dataset[R]:
        return Dataset(list(self.collect(data, lambda key, value: (key, task(key, value)))))

    def collect(self, data: Dataset[V], task: Task[V, R]) -> Iterator[R]:
        self._joined = None  # training is over, or has not begun
        give_back_memory()
        running: deque[Future[R]] = deque()
        for key, value in data.records:
            running.append(self._pool.submit(task, key, value))
            if len(running) > self._at_once:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def regroup(
        self,
        data: Dataset[V],
        task: Task[V, Iterable[tuple[int, R]]],
        groups: int,
        scratch: Scratch,
    ) -> Dataset[Iterable[R]]:
        spills = [Spool[R](scratch, once=True) for _ in range(groups)]

        def spill(key: Any, value: V) -> None:
            for group, item in task(key, value):
                spills[group].extend([item])

        deque(self.collect(data, spill), maxlen=0)
        return Dataset(list(enumerate(spills)))

    def join_by_block(
        self,
        data: Dataset[V],
        keys: Sequence[Key],
        others: Dataset[W],
        task: Task[W, Iterable[tuple[int, R]]],
    ) -> Dataset[tuple[V, list[R]]]:
        items: dict[Key, list[R]] = {key: [] for key in keys}
        for yielded in self.collect(others, lambda key, value: list(task(key, value))):
            for k, item in yielded:
                items[keys[k]].append(item)
        return Dataset([(key, (value, items[key])) for key, value in data.records])

    def zip_if_cheap(self, data: Dataset[V], derived: Dataset[W]) -> Dataset[tuple[V, W]]:
        both = zip(data.records, derived.records, strict=True)
        return Dataset([(key, (value, other)) for (key, value), (_, other) in both])

    def em_round(
        self, blocks: Dataset[Block], model: EStep, m_step: Callable[[Counts], T]
    ) -> tuple[T, float]:
        """Run a round.

        The models share a block among the threads, so the corpus is made one block.
        """
        if not self._joined or self._joined[0] is not blocks:
            self._joined = blocks, _joined(blocks.records)
        give_back_memory()
        expectation = Expectation.sum(map(model.expect, self._joined[1]))
        assert expectation
        floors = model.count_floors()
        log_likelihood = expectation.log_likelihood
        totals = {
            name: counts.at_least(floors) for name, counts in expectation.counts.by_name().items()
        }
        del expectation  # before the M-step takes its memory
        return m_step(Counts.from_names(totals)), log_likelihood

    def release(self) -> None:
        self._joined = None  # the other datasets are lists, which go with their last reference
        self._pool.shutdown(cancel_futures=True)
        self._pool = ThreadPoolExecutor(self._at_once)

    def budget(self, memory: int | None) -> Budget:
        size = memory or machine_memory()
        advice = "use a machine with {size}, or Spark, where --table sharded spreads it"
        limit = MemoryLimit("this machine", size, ENTRY_BYTES, advice)
        return Budget(f"{show_size(size)} for {self._threads} threads", [limit], size)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _joined(blocks: list[tuple[Any, Block]]) -> list[Block]:
    """Join blocks into as few as there can be.

    The list's own blocks become views of them, to save the room.
    """
    tokens = np.cumsum([block.tokens for _, block in blocks])
    joined = []
    for _, members in groupby(range(len(blocks)), lambda k: tokens[k] // MOST_TOKENS):
        numbers = list(members)
        first = 0
        joined.append(Block.join([blocks[k][1] for k in numbers]))
        for k in numbers:
            key, last = blocks[k][0], first + len(blocks[k][1])
            blocks[k], first = (key, joined[-1].part(first, last)), last
    return joined
