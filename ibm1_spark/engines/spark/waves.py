"""Collect an RDD in several jobs, none of which brings the driver's JVM more than a limit.

A task never sends more than its share of the limit. If it has more, it sends only its size, and
later jobs fetch it. So the limit holds whatever was expected, and a good guess only saves work.
"""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

from pyspark import RDD, StorageLevel

from ibm1_spark.engines.spark.budget import SparkSettings
from ibm1_spark.engines.spark.job_names import named_jobs
from ibm1_spark.engines.spark.pickles import frames_of, records_in
from ibm1_spark.errors import RunError
from ibm1_spark.kernels.jit import Bytes

T = TypeVar("T")

_HEAP_SHARE = 16  # the JVM holds a result several times over on its way to Python
_MOST_BYTES = 128 << 20


def result_limit(settings: SparkSettings, driver_heap: int) -> int:
    """Return the bytes that one job may bring.

    Half of spark.driver.maxResultSize is left for what Spark adds to a result.
    """
    stated = "spark.driver.maxResultSize" in settings.values
    allowed = settings.size("driver.maxResultSize", 1) if stated else 1 << 30
    return min(driver_heap // _HEAP_SHARE, allowed // 2 or _MOST_BYTES, _MOST_BYTES)


@dataclass(frozen=True)
class Waves:
    limit: int  # of the bytes that one job returns

    def partitions_for(self, expected: int, cores: int) -> int:
        """Count the partitions for a result of so many bytes, so that two or more fit in a wave."""
        waves = self._waves(expected)
        return cores if waves == 1 else cores * math.ceil(2 * waves / cores)

    def _waves(self, expected: int) -> int:
        """Count the waves.

        Partitions are not all of one size, so a wave is planned to be two thirds full.
        """
        return max(math.ceil(1.5 * expected / self.limit), 1)

    def collect(
        self, rdd: RDD[T], expected: int | None = None, only: range | None = None
    ) -> Iterator[T]:
        """Yield the records in order.

        Without `expected` bytes, each partition is computed just once.
        """
        frames = rdd.flatMap(frames_of)
        partitions = only or range(rdd.getNumPartitions())
        width = max(len(partitions) // self._waves(expected or 0), 1)
        if expected is None or width < min(rdd.context.defaultParallelism, len(partitions)):
            frames.persist(StorageLevel.DISK_ONLY)  # and no core waits for a wave
            width = max(len(partitions), 1)
        try:
            for first in range(0, len(partitions), width):
                for its_frames in self._wave(frames, partitions[first : first + width]):
                    yield from records_in(its_frames)
        finally:
            if frames.is_cached:
                with contextlib.suppress(Exception):  # the context may have been stopped by now
                    frames.unpersist()

    def _wave(self, frames: RDD[Bytes], partitions: Sequence[int]) -> Iterator[list[Bytes]]:
        """Yield each partition's frames."""
        arrived = _run(frames, partial(_if_within, self.limit // len(partitions)), partitions)
        sizes = {k: size for k, (_, size) in arrived.items()}
        arrived = {k: answer for k, answer in arrived.items() if answer.frames or not answer.size}
        for k in partitions:
            if sizes[k] > self.limit:
                frames = frames if frames.is_cached else frames.persist(StorageLevel.DISK_ONLY)
                parts = [
                    _run(frames, partial(_between, at, at + self.limit), [k])[k]
                    for at in range(0, sizes[k], self.limit)
                ]
                arrived[k] = _TaskAnswer([x for part in parts for x in part.frames], parts[-1].size)
                del parts
            elif k not in arrived:
                waiting = (n for n in range(k, partitions[-1] + 1) if n not in arrived)
                some = _while_they_fit(waiting, sizes, self.limit)
                arrived |= _run(frames, partial(_between, 0, self.limit), some)
            its_frames, size = arrived.pop(k)
            if not size == sum(map(len, its_frames)) == sizes[k]:
                raise RunError("a task that Spark ran again gave another result")
            yield its_frames


class _TaskAnswer(NamedTuple):
    frames: list[Bytes]
    size: int  # of the partition's whole result


def _run(frames: RDD[Bytes], task: Any, partitions: Sequence[int]) -> dict[int, _TaskAnswer]:
    """Run a job whose tasks yield some frames, and then their size.

    Joining the frames would be one more copy.
    """
    answers = []
    pending = list[Bytes]()
    with named_jobs(frames.context):
        items = frames.context.runJob(frames, task, list(partitions))
    for item in items:
        if isinstance(item, int):
            answers.append(_TaskAnswer(pending, item))
            pending = []
        else:
            pending.append(item)
    return dict(zip(partitions, answers, strict=True))


def _while_they_fit(partitions: Iterable[int], sizes: dict[int, int], room: int) -> list[int]:
    some = []
    for k in partitions:
        if (room := room - sizes[k]) < 0:
            break
        some.append(k)
    return some


def _if_within(share: int, frames: Iterable[Bytes]) -> Iterator[Bytes | int]:
    """Yield the frames if they are no more than the task's share, and then their size."""
    size, kept = 0, []
    for frame in frames:
        size += len(frame)
        kept += [frame] if size <= share else []
    yield from kept if size <= share else ()
    yield size


def _between(start: int, end: int, frames: Iterable[Bytes]) -> Iterator[Bytes | int]:
    at = 0
    for frame in frames:
        if len(part := frame[max(start - at, 0) : max(end - at, 0)]):
            yield part
        at += len(frame)
    yield at
