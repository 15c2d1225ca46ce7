"""The local engine: a pool of threads, which the kernels keep busy because they release the GIL."""

import os
import pickle
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ibm1_spark.corpus.pieces import TINY_BYTES, Corpus
from ibm1_spark.corpus.text import Treatment, to_text
from ibm1_spark.engines.base import Dataset, Engine, Room, Task, machine_memory
from ibm1_spark.models.base import Counting, Expectation
from ibm1_spark.models.counts import SparseCounts, add_counts
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.scratch import Scratch

_MOST_THREADS = 16  # each holds its own counts, and adding them up is serial


class _Spill:
    """Items in a file, which can be gone through once."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        path.touch()

    def add(self, item: Any) -> None:
        with self._lock, self._path.open("ab") as file:
            pickle.dump(item, file, 5)

    def __iter__(self) -> Iterator[Any]:
        with self._path.open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)
        self._path.unlink()


class LocalEngine(Engine):
    name = "local"

    def __init__(self, partitions: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._partitions = partitions or min(cores or 1, _MOST_THREADS)
        self._given = partitions
        self._threads = min(cores or 1, self._partitions)
        self._pool = ThreadPoolExecutor(self._threads)

    def load(
        self,
        corpus: Corpus,
        treatment: Treatment,
        staging: Folder | None = None,
        with_raw: bool = False,
    ) -> Dataset:
        whole = corpus.size < TINY_BYTES and not self._given
        pieces = list(enumerate(corpus.pieces(1 if whole else self._partitions)))
        return self.transform(pieces, lambda _, piece: to_text(piece.read(), treatment, with_raw))

    def transform(self, data: Dataset, task: Task) -> Dataset:
        return list(self.collect(data, lambda key, value: (key, task(key, value))))

    def collect(self, data: Iterable[tuple[Any, Any]], task: Task) -> Iterator[Any]:
        running: deque[Future[Any]] = deque()
        for key, value in data:
            running.append(self._pool.submit(task, key, value))
            if len(running) > self._threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def regroup(self, data: Dataset, task: Task, groups: int, scratch: Scratch) -> Dataset:
        spills = [_Spill(scratch.new_path()) for _ in range(groups)]

        def spill(key: Any, value: Any) -> None:
            for group, item in task(key, value):
                scratch.check_room()
                spills[group].add(item)

        deque(self.collect(data, spill), maxlen=0)
        return list(enumerate(spills))

    def expect(self, blocks: Dataset, counting: Counting) -> Expectation:
        total, log_likelihood = None, 0.0
        for counts, more in self.collect(blocks, lambda _, block: counting.expect(block)):
            total, log_likelihood = add_counts(total, counts), log_likelihood + more
            del counts
        assert total is not None
        if (floors := counting.count_floors()) is not None:
            total |= {
                k: c.at_least(floors) for k, c in total.items() if isinstance(c, SparseCounts)
            }
        return Expectation(total, log_likelihood)

    def release(self) -> None:
        """Datasets are lists, which go with their last reference."""

    def rooms(self, memory: int | None) -> list[Room]:
        advice = "use a machine with {size}, or Spark, where --table sharded spreads it"
        return [Room("this machine", memory or machine_memory(), 24 + 4 * self._threads, advice)]

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
