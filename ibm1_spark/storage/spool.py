"""Items that wait in a scratch file, because there may be more of them than memory holds."""

import pickle
import threading
from collections.abc import Iterator
from typing import Generic, TypeVar

from ibm1_spark.storage.scratch import Scratch

T = TypeVar("T")


class Spool(Generic[T]):
    def __init__(self, scratch: Scratch, once: bool = False) -> None:
        """Start a spool. With `once`, its file is deleted as soon as it has been gone through."""
        self._scratch, self._once = scratch, once
        self._path = scratch.new_path()
        self._lock = threading.Lock()
        self._path.touch()

    def extend(self, items: list[T]) -> None:
        self._scratch.check_room()
        with self._lock, self._path.open("ab") as file:
            pickle.dump(items, file, 5)

    def __iter__(self) -> Iterator[T]:
        with self._path.open("rb") as file:
            while file.peek(1):
                yield from pickle.load(file)
        if self._once:
            self._path.unlink()
