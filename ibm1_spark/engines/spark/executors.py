"""What the executors have: memory for a table, and an environment that can run this package."""

import logging
import os
from functools import cached_property

from pyspark import TaskContext

from ibm1_spark.engines.budget import Budget, show_size
from ibm1_spark.engines.spark import jvm
from ibm1_spark.engines.spark.budget import Executor, SparkSettings, budget_of, executor_of
from ibm1_spark.engines.spark.io.py_files import check_executors
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.errors import RunError
from ibm1_spark.machine import this_machine

log = logging.getLogger(__name__)

_SMALL_CORPUS_BYTES = 1 << 20


class Executors:
    def __init__(self, session: Session) -> None:
        self._session, self._settings = session, SparkSettings(session.settings)
        self._checked: set[str | None] = set()  # the tokenizers that they are known to have

    def budget(self, memory: int | None) -> Budget:
        heap = jvm.driver_heap(self._session.context)
        return budget_of(self._settings, self._executor, this_machine(), heap, memory)

    @cached_property
    def _executor(self) -> Executor:
        machine, context = this_machine(), self._session.context
        if self._session.master.startswith("spark:"):  # no setting tells the size of its machines
            probes = context.parallelize(range(context.defaultParallelism))
            machine = min(probes.map(this_machine).collect())
        return executor_of(self._settings, machine, jvm.driver_heap(context))

    def check(self, corpus_bytes: int, tokenizer: str | None, more: tuple[str, ...] = ()) -> None:
        """Before any work. A small corpus may get by on the part of the heap that stays empty."""
        if shortage := self._executor.shortage:
            if corpus_bytes > _SMALL_CORPUS_BYTES or self._settings.size("executor.pyspark.memory"):
                raise RunError(shortage)
            log.warning("%s", shortage)
        if not self._session.runs_this_code and (more or tokenizer not in self._checked):
            check_executors(self._session.context, tokenizer, more)
            self._checked |= {tokenizer, None}

    def check_room(self, size: int, what: str) -> None:
        """That each worker has so many bytes. Only a limit that is enforced stops the run."""
        if (worker := self._executor.worker).size >= size:
            return
        message = (
            f"{what} needs {show_size(size)} in each Python worker, which would have "
            f"{show_size(worker.size)}; {worker.advice_for(size * 1.1)}, or raise spark.task.cpus"
        )
        if self._executor.is_enforced:
            raise RunError(message)
        log.warning("%s", message)


def task_gpu() -> str | None:
    """In a task: the GPU that Spark has given to it, as torch names it."""
    task = TaskContext.get()
    if not (task and (gpu := task.resources().get("gpu")) and gpu.addresses):
        return None
    # Spark's addresses are the machine's, while torch counts only the GPUs that it may see.
    address, visible = gpu.addresses[0], os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")
    return f"cuda:{visible.index(address) if address in visible else address}"
