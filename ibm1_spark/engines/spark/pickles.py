"""Records as pickles that are cut into frames, so that the JVM needs no large array for one.

Pickle writes and reads a large array in place, so neither way copies it more than it has to.
"""

import io
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from ibm1_spark.kernels.jit import Bytes

_FRAME_BYTES = 4 << 20


class _FrameWriter:
    def __init__(self) -> None:
        self.frames: list[Bytes] = []

    def write(self, data: Any) -> None:
        whole = np.frombuffer(pickle.PickleBuffer(data).raw(), np.uint8)
        self.frames += (whole[at : at + _FRAME_BYTES] for at in range(0, len(whole), _FRAME_BYTES))


class _FrameReader(io.RawIOBase):
    def __init__(self, frames: list[Bytes]) -> None:
        self._left = frames
        frames.reverse()

    def readable(self) -> bool:
        return True

    def readinto(self, room: Any) -> int:
        if not self._left:
            return 0
        frame = self._left.pop()
        size = min(len(room), len(frame))
        room[:size] = frame[:size].data
        if size < len(frame):
            self._left.append(frame[size:])
        return size


def frames_of(record: Any) -> list[Bytes]:
    """Pickle a record into frames.

    They are views of its arrays, which must not change while they are in use.
    """
    pickle.dump(record, writer := _FrameWriter(), pickle.HIGHEST_PROTOCOL)
    return writer.frames


def records_in(frames: list[Bytes]) -> Iterator[Any]:
    """Unpickle the records in some frames. The list is emptied on the way, to save room."""
    stream = io.BufferedReader(_FrameReader(frames))
    while stream.peek(1):
        yield pickle.load(stream)
