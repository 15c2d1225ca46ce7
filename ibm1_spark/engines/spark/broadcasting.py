"""Broadcast a value, also on a cluster that encrypts what Spark writes.

With spark.io.encryption.enabled, PySpark pickles a broadcast into a stream that takes only bytes.
Pickle hands it a large array as another kind of buffer, so there the value is made bytes first.
"""

from typing import Any, TypeVar, cast

import numpy as np
from pyspark import Broadcast, SparkContext

from ibm1_spark.engines.spark.pickles import frames_of, records_in

T = TypeVar("T")


def broadcast(context: SparkContext, value: T) -> Broadcast[T]:
    """Do what `SparkContext.broadcast` does, for a value that may hold large arrays."""
    encryption = str(context.getConf().get("spark.io.encryption.enabled")).strip().lower()
    return context.broadcast(cast(T, _InBytes(value)) if encryption == "true" else value)


def destroy(shared: Broadcast[Any]) -> None:
    """Remove a broadcast, and wait until Spark has let go of it.

    PySpark deletes the broadcast's file at once. If Spark still held it, and moved it to disk to
    make room for another, the job that needed the room would fail for the missing file.
    """
    shared.destroy(blocking=True)


class _InBytes:
    """A wrapper that is pickled as plain bytes, and unpickled as the value inside it."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, ([frame.tobytes() for frame in frames_of(self._value)],)


def _unpickled(frames: list[bytes]) -> Any:
    [value] = records_in([np.frombuffer(frame, np.uint8) for frame in frames])
    return value
