"""What the executors have: memory for a table, and an environment that can run this package."""

import logging
import os
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from pyspark import TaskContext

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.hub import files_of
from ibm1_spark.engines.budget import Budget, show_size
from ibm1_spark.engines.spark import jvm
from ibm1_spark.engines.spark.budget import Executor, SparkSettings, budget_of, executor_of
from ibm1_spark.engines.spark.failures import translating_errors
from ibm1_spark.engines.spark.io.file_access import packed, unpacked_folder
from ibm1_spark.engines.spark.job_names import collected
from ibm1_spark.engines.spark.py_files import check_executors
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.engines.workers import Workers
from ibm1_spark.errors import RunError
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.system.machine import this_machine

log = logging.getLogger(__name__)

_SMALL_CORPUS_BYTES = 1 << 20
_SENDING = threading.Lock()  # corpora that run together may have one encoder


class Executors(Workers):
    def __init__(self, session: Session) -> None:
        self._session = session
        self._settings = SparkSettings(session.settings)
        self.is_encoding = False  # tasks will run an encoder, and so get less text each
        self._checked: set[str | None] = set()  # tokenizers and packages that they have

    def budget(self, memory: int | None) -> Budget:
        heap = jvm.driver_heap(self._session.context)
        return budget_of(self._settings, self._executor, this_machine(), heap, memory)

    @cached_property
    def _executor(self) -> Executor:
        machine = this_machine()
        context = self._session.context
        if self._session.master.startswith("spark:"):  # no setting tells the size of its machines
            probes = context.parallelize(range(context.defaultParallelism))
            machine = min(collected(probes.map(this_machine)))
        return executor_of(self._settings, machine, jvm.driver_heap(context))

    def require(self, *packages: str) -> None:
        with translating_errors():
            self.check(more=packages)

    def expect_text(self, size: int, text_rules: TextRules | None = None) -> None:
        with translating_errors():
            self.check(size, "+".join(text_rules.tokenizers if text_rules else ()) or None)

    def expect_encoder(self, memory: Callable[[], int]) -> None:
        self.is_encoding = True
        with translating_errors():
            self._check_room(memory(), "the encoder")

    def give_encoder(self, encoder: Encoder, progress: Callable[[int], None] | None) -> Encoder:
        """Send the encoder's files from the driver, since executors may have no network."""
        if not encoder.is_sent:
            locate = self.send_folder(f"encoder-{encoder.checksum}", files_of(encoder.folder()))
            encoder = replace(encoder, locate=locate, is_sent=True)
        return replace(encoder, own_gpu=task_gpu)

    def send_folder(self, name: str, files: list[Path]) -> Callable[[], Path]:
        """Return a function that finds these files in a task. Other files need another name."""
        if self._session.is_local:
            return partial(Path, files[0].parent)
        self.require("torch", "transformers")
        archive = self._session.folder / f"{name}.tar"
        with _SENDING, translating_errors():
            if not archive.exists():
                self._session.context.addArchive(packed(archive, files).as_uri())
        return partial(unpacked_folder, archive.name)

    def give_tables(self, trained: Trained) -> Trained:
        return trained.whole()

    def check(
        self, corpus_bytes: int = 0, tokenizer: str | None = None, more: tuple[str, ...] = ()
    ) -> None:
        """Refuse executors that lack memory or a package. A small corpus may get by with less."""
        if shortage := self._executor.shortage:
            if corpus_bytes > _SMALL_CORPUS_BYTES or self._settings.size("executor.pyspark.memory"):
                raise RunError(shortage)
            log.warning("%s", shortage)
        if not self._session.runs_this_code and not self._checked.issuperset([tokenizer, *more]):
            check_executors(self._session.context, tokenizer, more)
            self._checked |= {tokenizer, *more, None}

    def _check_room(self, size: int, what: str) -> None:
        """Check that each worker has so many bytes. Only an enforced limit stops the run."""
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
    """Return the GPU that Spark has given to this task, as torch names it."""
    task = TaskContext.get()
    if not (task and (gpu := task.resources().get("gpu")) and gpu.addresses):
        return None
    # Spark's addresses are the machine's, while torch counts only the GPUs that it may see.
    address = gpu.addresses[0]
    visible = os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")
    return f"cuda:{visible.index(address) if address in visible else address}"
