"""A task's result with its messages, which take effect only when the driver asks for it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ibm1_spark.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")

Messages = list[tuple[int, str]]  # each with its level

_CHANGING_A_LOGGER = threading.RLock()


@dataclass(frozen=True)
class Deferred(Generic[T]):
    """A refusal is kept as a value too, since Spark would try a task again that raised it."""

    value: T | InputError
    messages: Messages = field(default_factory=list)

    @classmethod
    def of(cls, work: Callable[[], T], logger: str = "ibm1_spark.corpus") -> "Deferred[T]":
        with held_back(logger) as messages:
            try:
                value: T | InputError = work()
            except InputError as refusal:
                value = refusal
        return cls(value, messages)

    def result(self) -> T:
        for level, message in self.messages:
            log.log(level, "%s", message)
        if isinstance(self.value, InputError):
            raise self.value
        return self.value


class _Holder(logging.Handler):
    """This keeps one thread's messages, and passes on those of the others."""

    def __init__(self, parent: logging.Logger) -> None:
        super().__init__()
        self.messages: Messages = []
        self._parent = parent
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread != self._thread:
            if self._parent.isEnabledFor(record.levelno):
                self._parent.handle(record)
        elif not hasattr(record, "progress"):  # which would be out of date
            self.messages.append((record.levelno, record.getMessage()))


@contextmanager
def held_back(name: str = "ibm1_spark.corpus") -> Iterator[Messages]:
    """Give a list that gets what this thread says to the logger of that name."""
    logger = logging.getLogger(name)
    holder = _Holder(logger.parent or logging.getLogger())
    with _CHANGING_A_LOGGER:
        level, propagates = logger.level, logger.propagate
        logger.propagate = False
        logger.addHandler(holder)
        logger.setLevel(logging.INFO)
        try:
            yield holder.messages
        finally:
            logger.removeHandler(holder)
            logger.setLevel(level)
            logger.propagate = propagates
