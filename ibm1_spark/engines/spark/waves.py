"""Collect an RDD in several jobs, none of which brings the driver's JVM more than a limit.

A task never sends more than its share of the limit. If it has more, it sends only its size, and
later jobs fetch it. So the limit holds whatever was expected, and a good guess only saves work.
"""

import contextlib
import io
import math
import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from pyspark import RDD, StorageLevel

from ibm1_spark.engines.spark.budget import SparkSettings
from ibm1_spark.errors import RunError

T = TypeVar("T")

_HEAP_SHARE = 16  # the JVM holds a result several times over on its way to Python
_MOST_BYTES = 128 << 20
_FRAME_BYTES = 4 << 20  # a record is cut into frames, so that the JVM needs no large array for it


def result_limit(settings: SparkSettings, driver_heap: int) -> int:
    """In bytes. Half of spark.driver.maxResultSize is left for what Spark adds to a result."""
    stated = "spark.driver.maxResultSize" in settings.values
    allowed = settings.size("driver.maxResultSize", 1) if stated else 1 << 30
    return min(driver_heap // _HEAP_SHARE, allowed // 2 or _MOST_BYTES, _MOST_BYTES)


@dataclass(frozen=True)
class Waves:
    limit: int  # of the bytes that one job returns

    def partitions_for(self, expected: int, cores: int) -> int:
        """For a result of that many bytes, so that two partitions or more fit in a wave."""
        waves = self._waves(expected)
        return cores if waves == 1 else cores * math.ceil(2 * waves / cores)

    def _waves(self, expected: int) -> int:
        """Partitions are not all of one size, so a wave is planned to be two thirds full."""
        return max(math.ceil(1.5 * expected / self.limit), 1)

    def collect(
        self, rdd: RDD[T], expected: int | None = None, only: range | None = None
    ) -> Iterator[T]:
        """The records in order. Without `expected` bytes, each partition is computed just once."""
        frames, partitions = rdd.mapPartitions(_frames), only or range(rdd.getNumPartitions())
        width = max(len(partitions) // self._waves(expected or 0), 1)
        if expected is None or width < min(rdd.context.defaultParallelism, len(partitions)):
            frames.persist(StorageLevel.DISK_ONLY)  # and no core waits for a wave
            width = max(len(partitions), 1)
        try:
            for first in range(0, len(partitions), width):
                for data in self._wave(frames, partitions[first : first + width]):
                    yield from _records(data)
        finally:
            if frames.is_cached:
                with contextlib.suppress(Exception):  # the context may have been stopped by now
                    frames.unpersist()

    def _wave(self, frames: RDD[bytes], partitions: Sequence[int]) -> Iterator[bytes]:
        """Each partition's bytes."""
        answers = _run(frames, partial(_if_within, self.limit // len(partitions)), partitions)
        sizes = {k: size for k, (size, _) in zip(partitions, answers, strict=True)}
        arrived = {k: data for k, (size, data) in zip(partitions, answers, strict=True) if data}
        del answers
        for k in partitions:
            if sizes[k] > self.limit:
                frames = frames if frames.is_cached else frames.persist(StorageLevel.DISK_ONLY)
                arrived[k] = b"".join(
                    _run(frames, partial(_between, at, at + self.limit), [k])[0]
                    for at in range(0, sizes[k], self.limit)
                )
            elif sizes[k] and k not in arrived:
                waiting = (n for n in range(k, partitions[-1] + 1) if n not in arrived)
                some = _while_they_fit(waiting, sizes, self.limit)
                found = _run(frames, partial(_between, 0, self.limit), some)
                arrived |= zip(some, found, strict=True)
            if len(data := arrived.pop(k, b"")) != sizes[k]:
                raise RunError("a task that Spark ran again gave another result")
            yield data


def _run(frames: RDD[bytes], task: Any, partitions: Sequence[int]) -> list[Any]:
    return frames.context.runJob(frames, lambda own: [task(own)], list(partitions))


def _while_they_fit(partitions: Iterable[int], sizes: dict[int, int], room: int) -> list[int]:
    some = []
    for k in partitions:
        if (room := room - sizes[k]) < 0:
            break
        some.append(k)
    return some


def _frames(records: Iterable[Any]) -> Iterator[bytes]:
    for record in records:
        data = pickle.dumps(record, pickle.HIGHEST_PROTOCOL)
        yield from (data[at : at + _FRAME_BYTES] for at in range(0, len(data), _FRAME_BYTES))


def _records(data: bytes) -> Iterator[Any]:
    stream = io.BytesIO(data)
    while stream.tell() < len(data):
        yield pickle.load(stream)


def _if_within(share: int, frames: Iterable[bytes]) -> tuple[int, bytes]:
    """The size, and the bytes too if they are no more than the task's share."""
    size, kept = 0, []
    for frame in frames:
        size += len(frame)
        kept += [frame] if size <= share else []
    return size, b"".join(kept) if size <= share else b""


def _between(start: int, end: int, frames: Iterable[bytes]) -> bytes:
    at, kept = 0, []
    for frame in frames:
        kept.append(frame[max(start - at, 0) : max(end - at, 0)])
        at += len(frame)
    return b"".join(kept)
