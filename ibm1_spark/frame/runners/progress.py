"""Say how far an encoder has come through a corpus, and how long it will still take."""

import logging
import threading
import time
from datetime import timedelta

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 10


class Progress:
    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._lock = threading.Lock()
        self._started = self._said = time.monotonic()

    def add(self, pairs: int) -> None:
        with self._lock:
            self._done = min(self._done + pairs, self._total)
            now = time.monotonic()
            if self._done and now - self._said >= _SECONDS_BETWEEN_LINES:
                self._said, done, total = now, self._done, self._total
                left = timedelta(seconds=round((now - self._started) * (total - done) / done))
                message = f"encoded {done:,} of {total:,} pairs; about {left} left"
                log.info(message, extra={"progress": ("encoding", done, total)})
