"""Spare Python's garbage collector from searching records that have no cycles."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_COLLECTOR = threading.Lock()


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Raise the garbage collector's threshold, unless another thread has done so.

    A batch is many small lists with no cycle, and searching them takes an eighth of the time.
    """
    if not _COLLECTOR.acquire(blocking=False):
        yield
        return
    usual = gc.get_threshold()
    try:
        gc.set_threshold(200_000 if usual[0] else 0)
        yield
    finally:
        gc.set_threshold(*usual)
        _COLLECTOR.release()
