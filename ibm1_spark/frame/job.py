"""What every command works with: its settings, an engine, scratch room and its outputs."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ibm1_spark.corpus.arrow_table import TableCorpus, is_table
from ibm1_spark.corpus.memory import MemoryCorpus, sentences_from_pairs
from ibm1_spark.corpus.spark_frame import FrameCorpus, is_frame
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.context import EngineContext, engine_context
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.frame.output.overlap import Input
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import Settings
from ibm1_spark.storage.locations import local_path
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class Job:
    settings: Settings
    context: EngineContext
    scratch: Scratch
    outputs: Outputs
    failures: list[str] = field(default_factory=list)  # of parts, which did not stop the command

    @property
    def engine(self) -> Engine:
        """Return the engine, which starts when it is first asked for."""
        return self.context.engine

    def open(self, corpus: Any, reading: Reading, scratch: Scratch | None = None) -> Corpus:
        """Open a location, a DataFrame of any kind or a list of pairs as a corpus."""
        if isinstance(corpus, str | os.PathLike):
            return self.context.open(os.fspath(corpus), reading, scratch or self.scratch)
        if is_frame(corpus):
            return FrameCorpus.of(corpus, reading.wanted)
        if is_table(corpus):
            return MemoryCorpus(TableCorpus.of(corpus).sentences(reading.wanted))
        return MemoryCorpus(sentences_from_pairs(corpus))

    def open_files(self, location: str, reading: Reading) -> FileCorpus:
        corpus = self.open(location, reading)
        assert isinstance(corpus, FileCorpus)
        return corpus

    def require(self, *libraries: str) -> None:
        """Refuse to go on if these cannot be imported where the tasks run."""
        self.engine.workers.require(*libraries)

    def accepting(self, *doubts: str) -> "Job":
        """Return the job as if the user had accepted these doubts too."""
        return replace(self, settings=self.settings.accepting(*doubts))


@contextmanager
def start_job(
    settings: Settings,
    prefers_spark: bool = False,
    inputs: Sequence[Input] = (),
    overwrite: bool = False,
    spark: Any = None,
    quiet_jvm: bool = True,
) -> Iterator[Job]:
    """Start a job for a command. When it ends well, its outputs are published."""
    with (
        engine_context(settings, prefers_spark, spark, quiet_jvm) as context,
        context.scratch() as scratch,
        Outputs(context, scratch, inputs, overwrite, settings.parts) as outputs,
    ):
        yield Job(settings, context, scratch, outputs)


@contextmanager
def start_api_job(
    corpus: Any, settings: Settings, spark: Any = None, out: str | None = None
) -> Iterator[Job]:
    """Start a job for the Python API, where a Spark DataFrame or a URI calls for Spark."""
    if is_frame(corpus):
        spark = corpus.sparkSession
        settings = replace(settings, engine="spark")
    names = (corpus, settings.start_from, settings.dictionary, out)
    is_remote = any(isinstance(name, str) and local_path(name) is None for name in names)
    with start_job(settings, is_remote, spark=spark, quiet_jvm=False) as job:
        yield job
