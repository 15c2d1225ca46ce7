"""What the executors have: memory for a table, and an environment that can run this package."""

import logging
from functools import cached_property

from ibm1_spark.engines.budget import Budget
from ibm1_spark.engines.spark import jvm
from ibm1_spark.engines.spark.budget import Executor, SparkSettings, budget_of, executor_of
from ibm1_spark.engines.spark.py_files import check_executors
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
