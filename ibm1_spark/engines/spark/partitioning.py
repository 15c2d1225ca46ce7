"""How many tasks a job is cut into, from the cores that it is promised.

They are read from its settings and not from the executors that have registered so far, so the same
command cuts its work in the same way on every run.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from ibm1_spark.corpus.splits import TINY_BYTES
from ibm1_spark.engines.spark.session import Session

_LEAST_TASK_BYTES, _TASK_BYTES = 1 << 20, 8 << 20  # of text, on a cluster
_MOST_GUESSED_TASKS = 64
_MOST_MERGED = 8  # partitions in one of a round; this bounds what a lost task costs
_ENCODER_SLOWNESS = 256  # so that a task has some twenty pairs at the least
_TEXT_BYTES = 24  # of memory for each byte of text that a task reads or aligns


@dataclass(frozen=True)
class Partitioning:
    given: int | None  # by --partitions
    cores: int | None  # None if the settings leave it open
    is_local: bool
    ceiling: int | None = None  # the most cores that dynamic allocation may give
    is_encoding: bool = False

    @property
    def most_cores(self) -> int | None:
        return self.ceiling or self.cores

    def tasks(self, size: int) -> int:
        """Say how many tasks work at once on so many bytes of text. Each task pays for a table."""
        if self.given:
            return self.given
        size *= _ENCODER_SLOWNESS if self.is_encoding else 1
        if size < TINY_BYTES:
            return 1
        if self.cores and self.is_local:
            return self.cores
        promised = min(self.cores or 0, max(math.ceil(size / _LEAST_TASK_BYTES), 2))
        if self.cores and not self.ceiling:
            return promised
        guess = min(max(math.ceil(size / _TASK_BYTES), 2), _MOST_GUESSED_TASKS)
        return min(max(promised, guess), self.ceiling or guess)

    def blocks(self, task_bytes: int, size: int) -> int:
        """Count the blocks, so that a task can read one in its memory and all get as many."""
        tasks = self.tasks(size)
        return tasks * max(math.ceil(size * _TEXT_BYTES / task_bytes / tasks), 1)

    def for_rounds(self, partitions: int) -> int:
        """Count the partitions that a round makes of those of the text.

        Where the cores are not known, fewer partitions might leave some of them idle.
        """
        if self.given or self.ceiling or not self.cores:
            return partitions
        waves = math.ceil(partitions / _MOST_MERGED / self.cores)
        return min(self.cores * waves, partitions)


def promised_cores(
    master: str, setting: Callable[[str], str | None], most: bool = False
) -> int | None:
    """Count the tasks that a cluster can run at once, from the start or at the `most`."""

    def number(key: str) -> int:
        return int(setting(f"spark.{key}") or 0)

    if chosen := number("default.parallelism"):
        return chosen
    executors = number("executor.instances")
    if (setting("spark.dynamicAllocation.enabled") or "").lower() == "true":
        first = (number(f"dynamicAllocation.{key}Executors") for key in ("min", "initial"))
        executors = max(executors, *first, 1)
        executors = (number("dynamicAllocation.maxExecutors") or 2**31) if most else executors
    elif master.startswith("spark://"):
        executors = 0  # a standalone master gives what it has, up to spark.cores.max
    # Unless told, a standalone executor takes all of its machine's cores, and others take one.
    limits = [executors * (number("executor.cores") or int(not master.startswith("spark://")))]
    if sizes := re.fullmatch(r"local-cluster\[\s*(\d+)\s*,\s*(\d+)\s*,.*", master):
        limits = [int(sizes[1]) * int(sizes[2])]
    cores = min(filter(None, [*limits, number("cores.max")]), default=None)
    return cores and max(cores // (number("task.cpus") or 1), 1)


def local_tasks(session: Session) -> int:
    cpus = int(session.settings.get("spark.task.cpus") or 1)
    return max(session.context.defaultParallelism // cpus, 1)


def partitioning_of(session: Session, given: int | None) -> Partitioning:
    if session.is_local:
        return Partitioning(given, local_tasks(session), True)
    return cluster_partitioning(session.master, session.settings.get, given)


def cluster_partitioning(
    master: str, setting: Callable[[str], str | None], given: int | None
) -> Partitioning:
    """Plan a cluster's tasks.

    A limit on dynamic allocation says nothing of the cluster's size, so it is only a ceiling.
    """
    first, most = (promised_cores(master, setting, most) for most in (False, True))
    return Partitioning(given, first, False, None if most == first else most)
