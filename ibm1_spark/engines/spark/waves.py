"""Collect a result a few partitions at a time, so that the driver's JVM never holds all of it."""

import contextlib
from collections.abc import Iterator
from typing import Any

from pyspark import RDD, StorageLevel


def collect_in_waves(rdd: RDD[Any], per_wave: int) -> Iterator[Any]:
    """The records in order. A wave is one job, over `per_wave` partitions."""
    context, partitions = rdd.context, list(range(rdd.getNumPartitions()))
    if per_wave >= len(partitions):
        yield from rdd.collect()
        return
    compute_first = per_wave < context.defaultParallelism  # so that no core waits for a wave
    try:
        if compute_first:
            rdd.persist(StorageLevel.MEMORY_AND_DISK).count()
        for first in partitions[::per_wave]:
            yield from context.runJob(rdd, iter, partitions[first : first + per_wave])
    finally:
        if compute_first:
            with contextlib.suppress(Exception):  # the context may have been stopped by now
                rdd.unpersist()


def fetch(rdd: RDD[Any], large: bool) -> Iterator[Any]:
    """All at once, or two partitions at a time if they are `large`."""
    return collect_in_waves(rdd, 2 if large else rdd.getNumPartitions())
