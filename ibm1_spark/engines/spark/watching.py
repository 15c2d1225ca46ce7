"""Say what a job is waiting for, while the driver is blocked on it."""

import contextlib
import logging
import threading
import time

from pyspark import SparkContext

log = logging.getLogger(__name__)

PATIENCE = 15.0  # seconds before the first line; the next come ever more seldom
_POLL, _BETWEEN_COUNTS = 3.0, 60.0


def say_waiting(what: str, seconds: float) -> None:
    advice = "the queue may be full, or no node may have the memory or cores that were asked for"
    log.warning("waiting for %s, %d s so far; %s", what, seconds, advice)


class Watcher:
    def __init__(self, context: SparkContext) -> None:
        self._tracker = context.statusTracker()
        self._ended = threading.Event()
        threading.Thread(target=self._watch_until_spark_ends, daemon=True).start()

    def stop(self) -> None:
        self._ended.set()

    def _watch_until_spark_ends(self) -> None:
        with contextlib.suppress(Exception):
            self._watch()

    def _watch(self) -> None:
        state = None
        changed = time.monotonic()
        due = PATIENCE
        counted: tuple[list[int], float] = [], 0.0  # the stages, and when they were last reported
        while not self._ended.wait(min(_POLL, PATIENCE)):
            now = time.monotonic()
            ids = sorted(self._tracker.getActiveStageIds())
            stages = list(filter(None, map(self._tracker.getStageInfo, ids)))
            done, tasks = sum(s.numCompletedTasks for s in stages), sum(s.numTasks for s in stages)
            if not stages or any(s.numActiveTasks for s in stages) or state != (ids, done):
                state = (ids, done)
                changed = now
                due = PATIENCE
            elif now - changed >= due:
                say_waiting("executors", now - changed)
                due *= 2
            if counted[0] != ids:
                counted = ids, now
            elif done and now - counted[1] >= _BETWEEN_COUNTS:
                log.info("%d of the current step's %d tasks are done", done, tasks)
                counted = ids, now
