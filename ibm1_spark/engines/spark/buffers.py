"""Large arrays between Spark's processes, with as few copies as there can be.

Plain pickle copies each once more at both ends, into fresh pages. A frame is instead the number of
its parts, their sizes, a pickle, and the buffers that the pickle left out.
"""

import gc
import mmap
import os
import pickle
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple, cast

import numpy as np
from pyspark import RDD, Broadcast, TaskContext
from pyspark.serializers import Serializer, SpecialLengths

_LEAST_PARKED_BYTES = 1 << 16


def _frame(value: Any) -> list[Any]:
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(value, 5, buffer_callback=buffers.append)
    parts = [memoryview(pickled), *(buffer.raw() for buffer in buffers)]
    sizes = np.array([len(parts), *map(len, parts)], "<i8").tobytes()
    return [sizes, *(piece for part in parts for piece in (part, bytes(-len(part) % 8)))]


def _unframed(take: Callable[[int], Any]) -> Any:
    [count] = take(8).view("<i8")
    sizes = take(8 * count).view("<i8").tolist()
    head, *buffers = (take(size + -size % 8)[:size] for size in sizes)
    return pickle.loads(head, buffers=buffers)


def _read(stream: Any, size: int) -> Any:
    room = np.empty(size, np.uint8)  # NumPy asks for huge pages
    if stream.readinto(room.data) != size:
        raise EOFError
    return room


class Arrays(Serializer):
    """One record a frame."""

    def dump_stream(self, records: Iterable[Any], stream: Any) -> None:
        for record in records:
            if isinstance(record, int):  # a partition's number, as the JVM's shuffle reads it
                stream.write(struct.pack("!iq", 8, record))
                continue
            pieces = _frame(record)
            del record
            stream.write(struct.pack("!i", sum(map(len, pieces))))
            while pieces:
                stream.write(pieces.pop(0))

    def load_stream(self, stream: Any) -> Iterator[Any]:
        if TaskContext.get():
            settle()
        # A task's input ends with a mark, and what the driver collects just ends.
        end = struct.pack("!i", SpecialLengths.END_OF_DATA_SECTION)
        while stream.read(4) not in (b"", end):
            yield _unframed(partial(_read, stream))


def framed(rdd: RDD[Any]) -> RDD[Any]:
    """The result of a map, to be sent as frames."""
    rdd._jrdd_deserializer = Arrays()
    return rdd


@cache
def settle() -> None:
    """A worker collects garbage after each task, which takes long over all of Numba's objects."""
    gc.freeze()


class _Call(NamedTuple):
    """What is unpickled as the result of this call."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return self.function, self.arguments


@contextmanager
def parking(context: Any, on_one_machine: bool) -> Iterator[Callable[[Any], Any]]:
    """What a task does with a value that it emits, so that it need not pass through the JVM.

    On one machine the value waits in a file, and Spark moves only its name.
    """
    if not on_one_machine or context._encryption_enabled:
        yield lambda value: value
        return
    with tempfile.TemporaryDirectory(dir=context._temp_dir, ignore_cleanup_errors=True) as folder:
        yield partial(_parked, folder)


def _parked(folder: str, value: Any) -> Any:
    pieces = _frame(value)
    if sum(map(len, pieces)) < _LEAST_PARKED_BYTES:
        return value
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.writelines(pieces)
    return _Call(_unparked, (file.name,))


def _unparked(path: str) -> Any:
    with open(path, "rb") as file:
        return _unframed(partial(_read, file))


class Mapped(Broadcast[Any]):
    """A broadcast whose file an executor's workers map, so that they share one copy of it."""

    @classmethod
    def of(cls, context: Any, value: Any) -> Broadcast[Any]:
        # With encryption, workers get a stream. Windows cannot delete a file that is mapped.
        if context._encryption_enabled or os.name != "posix":
            return cast(Broadcast[Any], context.broadcast(value))
        return cls(context, value, context._pickled_broadcast_vars)

    def dump(self, value: Any, f: Any) -> None:
        with f:
            f.writelines(_frame(value))

    def __reduce__(self) -> tuple[Any, ...]:
        return _mapping, (_Call(*super().__reduce__()),)


def _mapping(received: Any) -> Any:
    received.load_from_path = _mapped
    return received


def _mapped(path: str) -> Any:
    with open(path, "rb") as file:
        rest = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)

    def take(size: int) -> Any:
        nonlocal rest
        part, rest = rest[:size], rest[size:]
        return part

    return _unframed(take)
