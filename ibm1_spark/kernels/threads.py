"""Share work among the cores. Kernels release the GIL, so threads can use one table together."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.system.machine import machine_cores

T = TypeVar("T")
R = TypeVar("R")

LEAST_WORK = 1 << 19  # word pairs or entries: a millisecond's worth, which pays for a call
_RANGES_A_THREAD, _SUMMED_RANGES, _SUMMED_SHARES = 8, 128, 16


def thread_count() -> int:
    """Return OMP_NUM_THREADS, or else the cores. In a task, Spark sets it to spark.task.cpus."""
    given = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if given.isdecimal() and int(given):
        return int(given)
    return machine_cores()


class _Helpers:
    """The threads beside the caller's. Calls within calls get only those that are idle."""

    def __init__(self) -> None:
        self.pool = ThreadPoolExecutor(4096)
        self._lock = threading.Lock()
        self._busy = 0

    @property
    def idle(self) -> int:
        return max(thread_count() - 1 - self._busy, 0)

    def hire(self, wanted: int) -> int:
        with self._lock:
            hired = min(wanted, self.idle)
            self._busy += hired
        return hired

    def add_busy(self, change: int) -> None:
        with self._lock:
            self._busy += change


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):  # threads do not survive a fork
    os.register_at_fork(after_in_child=_helpers.__init__)  # type: ignore[misc]


def idle_threads() -> int:
    """Count the threads that would help `in_parallel` now. No result may depend on that."""
    return _helpers.idle


@contextmanager
def occupied(cores: int) -> Iterator[None]:
    """Count so many cores as busy while other threads than the helpers are at work on them."""
    _helpers.add_busy(cores)
    try:
        yield
    finally:
        _helpers.add_busy(-cores)


def _drained(waiting: deque[T]) -> Iterator[T]:
    """Yield the items that no other thread takes first."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def in_parallel(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Return the items' results in order.

    After a failure no item is begun, and none is left running.
    """
    waiting = deque(enumerate(items))
    if len(waiting) < 2 or not (hired := _helpers.hire(len(waiting) - 1)):
        return [work(item) for _, item in waiting]
    results: list[Any] = [None] * len(waiting)

    def take_items() -> None:
        try:
            for k, item in _drained(waiting):
                results[k] = work(item)
        finally:
            waiting.clear()
            _helpers.add_busy(-1)

    helping = [_helpers.pool.submit(take_items) for _ in range(hired)]
    try:
        take_items()  # and then this core is free for what the helpers still have to share
    finally:
        try:
            wait(helping)
        finally:
            _helpers.add_busy(1)
    for helper in helping:
        helper.result()
    return results


def folded(work: Callable[[T], R], items: Iterable[T], add: Callable[[R, R], R], most: int) -> R:
    """Add up the results in order, with at most `most` items at work. There must be an item."""
    waiting = deque(enumerate(items))
    lock = threading.Lock()
    done: dict[int, R] = {}  # the sum so far is under the number of its last item
    summed = 0

    def take_items(_: int) -> None:
        nonlocal summed
        try:
            for k, item in _drained(waiting):
                done[k] = work(item)
                with lock:
                    while summed in done and summed + 1 in done:
                        done[summed + 1] = add(done.pop(summed), done[summed + 1])
                        summed += 1
        finally:
            waiting.clear()

    in_parallel(take_items, range(min(most, len(waiting))))
    return done.pop(summed)


def shares(size: int, most: int | None = None, summed: bool = False) -> list[slice]:
    """Cut an array into equal parts, one for each thread as far as that pays.

    If their results are to be `summed`, the parts, and so the rounding, ignore the threads.
    """
    count = min(_SUMMED_SHARES if summed else thread_count(), most or size, size // LEAST_WORK) or 1
    return [slice(size * k // count, size * (k + 1) // count) for k in range(count)]


def ranges(work: NDArray[np.int64], summed: bool = False) -> list[tuple[int, int]]:
    """Cut rows into ranges of equal work, where work[k] is the work before row k.

    `summed` is as for `shares`.

    The ranges get smaller, so that threads which take them in turn finish together.
    """
    threads, rows = 1 + idle_threads(), len(work) - 1
    count = min(threads * _RANGES_A_THREAD, int(work[-1]) // LEAST_WORK) * (threads > 1)
    if summed:
        count = min(_SUMMED_RANGES, int(work[-1]) // (2 * LEAST_WORK))
    if count < 2:
        return [(0, rows)]
    targets = (1 - np.linspace(1, 0, count, endpoint=False)[1:] ** 2) * work[-1]
    return list(pairwise(sorted({0, *np.searchsorted(work, targets.astype(int)).tolist(), rows})))


class unlocked_property(cached_property[R]):
    """Python 3.11's cached_property has one lock for all instances, at which threads queue."""

    def __init__(self, function: Callable[[Any], R]) -> None:
        super().__init__(function)
        self.lock = nullcontext()
