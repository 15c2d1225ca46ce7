"""The cores and memory that a job is promised.

They are read from its settings and not from the executors that have registered so far, so the same
command cuts its work in the same way on every run.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from ibm1_spark.corpus.pieces import TINY_BYTES
from ibm1_spark.engines.base import Room, machine_memory
from ibm1_spark.engines.spark.jvm import driver_heap
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.settings import parse_size

_JVM_BYTES, _DRIVER_BYTES, _WORKER_BYTES = 12, 40, 32  # for each entry of the table, at the peak


_LEAST_TASK_BYTES, _TASK_BYTES = 1 << 20, 8 << 20  # of text, on a cluster
_MOST_GUESSED_TASKS = 64
_LEAST_WORKER_BYTES, _MOST_WORKER_BYTES = 64 << 20, 4 << 30  # no array may come near 2 GiB


@dataclass(frozen=True)
class Partitioning:
    given: int | None  # by --partitions
    cores: int | None  # None if the settings leave it open
    is_local: bool

    def tasks(self, size: int) -> int:
        """How many work at once on that many bytes of text. Each task pays for a table."""
        if self.given:
            return self.given
        if size < TINY_BYTES:
            return 1
        if self.cores is None:
            return min(max(math.ceil(size / _TASK_BYTES), 2), _MOST_GUESSED_TASKS)
        worthwhile = max(math.ceil(size / _LEAST_TASK_BYTES), 2)
        return self.cores if self.is_local else min(self.cores, worthwhile)


def promised_cores(master: str, setting: Callable[[str], str | None]) -> int | None:
    """The tasks that a cluster can run at once."""

    def number(key: str) -> int:
        return int(setting(f"spark.{key}") or 0)

    if chosen := number("default.parallelism"):
        return chosen
    executors = number("executor.instances")
    if (setting("spark.dynamicAllocation.enabled") or "").lower() == "true":
        executors = number("dynamicAllocation.maxExecutors")
    elif master.startswith("spark://"):
        executors = 0  # a standalone master gives what it has, up to spark.cores.max
    # Unless told, a standalone executor takes all of its machine's cores, and others take one.
    limits = [executors * (number("executor.cores") or int(not master.startswith("spark://")))]
    if sizes := re.fullmatch(r"local-cluster\[\s*(\d+)\s*,\s*(\d+)\s*,.*", master):
        limits = [int(sizes[1]) * int(sizes[2])]
    cores = min(filter(None, [*limits, number("cores.max")]), default=None)
    return cores and max(cores // (number("task.cpus") or 1), 1)


def _size(session: Session, key: str) -> int | None:
    value = session.settings.get(key)
    return parse_size(value + "m" * value.isdecimal()) if value else None


def _local_tasks(session: Session) -> int:
    cpus = int(session.settings.get("spark.task.cpus") or 1)
    return max(session.context.defaultParallelism // cpus, 1)


def partitioning_of(session: Session, given: int | None) -> Partitioning:
    if session.is_local:
        return Partitioning(given, _local_tasks(session), True)
    return Partitioning(given, promised_cores(session.master, session.settings.get), False)


def worker_memory(session: Session, memory: int | None) -> int:
    """What one Python worker may fill with a block: as much as its task's share of the heap.

    The heap has to pass each array on, so that is a limit in any case. It is lower if the user says
    that there is less.
    """
    cpus = int(session.settings.get("spark.task.cpus") or 1)
    cores = re.fullmatch(r"local-cluster\[\s*\d+\s*,\s*(\d+).*", session.master)
    tasks = int(session.settings.get("spark.executor.cores") or (cores[1] if cores else 1)) // cpus
    role = "driver" if session.is_local else "executor"
    if session.is_local:
        tasks, memory = _local_tasks(session), memory or machine_memory()
    heap = _size(session, f"spark.{role}.memory") or 1 << 30
    python = _size(session, "spark.executor.pyspark.memory")
    sizes = filter(None, [heap, python and python * 3 // 4, memory and memory // 3])
    return min(max(min(sizes) // max(tasks, 1), _LEAST_WORKER_BYTES), _MOST_WORKER_BYTES)


def rooms_of(session: Session, memory: int | None) -> list[Room]:
    machine, driver = memory or machine_memory(), _JVM_BYTES + _DRIVER_BYTES
    rooms = [
        Room(
            "the driver's JVM",
            driver_heap(session.context),
            _JVM_BYTES,
            "give --driver-memory {size}",
        )
    ]
    if session.is_local:
        together = driver + _WORKER_BYTES * _local_tasks(session)
        advice = "use a machine with {size}, or fewer cores"
        return [*rooms, Room("this machine", machine, together, advice)]
    rooms.append(Room("the driver", machine, driver, "use a driver machine with {size}"))
    heap = _size(session, "spark.executor.memory") or 1 << 30
    rooms.append(Room("an executor's JVM", heap, _JVM_BYTES, "give --executor-memory {size}"))
    if python := _size(session, "spark.executor.pyspark.memory") or memory:
        workers = _WORKER_BYTES * int(session.settings.get("spark.executor.cores") or 1)
        rooms.append(Room("an executor's Python", python, workers, "give them {size} each"))
    return rooms
