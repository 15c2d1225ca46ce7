"""Keep the warnings of a run, for its metrics.json."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _WarningKeeper(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._thread = threading.get_ident()  # another thread may have a run of its own

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread != self._thread:
            return
        self.messages.append(record.getMessage())
        # A program that has set up no logging sees warnings only while there is no handler at all.
        logger = logging.getLogger("ibm1_spark")
        others = [x for x in (*logger.handlers, *logging.getLogger().handlers) if x is not self]
        if logging.lastResort and not others:
            logging.lastResort.handle(record)


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Give a list to which each warning is added as it is logged."""
    logger = logging.getLogger("ibm1_spark")
    keeper = _WarningKeeper()
    logger.addHandler(keeper)
    try:
        yield keeper.messages
    finally:
        logger.removeHandler(keeper)
