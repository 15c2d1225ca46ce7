"""What every job begins with: its settings, an engine that starts when needed, and scratch room."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, overload

from ibm1_spark.corpus.arrow_table import TableCorpus, is_table
from ibm1_spark.corpus.files.languages import Wanted
from ibm1_spark.corpus.memory import MemoryCorpus, sentences_from_pairs
from ibm1_spark.corpus.spark_frame import FrameCorpus, is_frame
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.attempts import failures_recorded
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.context import EngineContext, engine_context
from ibm1_spark.settings import Settings
from ibm1_spark.storage.locations import local_path
from ibm1_spark.storage.scratch import Scratch

Location = str | os.PathLike[str]


@overload
def located(location: Location) -> str: ...
@overload
def located(location: Location | None) -> str | None: ...
def located(location: Location | None) -> str | None:
    return None if location is None else os.fspath(location)


@dataclass(frozen=True)
class Job:
    settings: Settings
    context: EngineContext
    scratch: Scratch

    @property
    def engine(self) -> Engine:
        return self.context.engine

    def open(self, corpus: Any, settings: Settings, scratch: Scratch | None = None) -> Corpus:
        """A location, a DataFrame of any kind, or pairs."""
        if isinstance(corpus, str | os.PathLike):
            return self.context.open(os.fspath(corpus), settings, scratch or self.scratch)
        if is_frame(corpus):
            return FrameCorpus.of(corpus, Wanted.of(settings))
        if is_table(corpus):
            return MemoryCorpus(TableCorpus.of(corpus).sentences(Wanted.of(settings)))
        return MemoryCorpus(sentences_from_pairs(corpus))


@contextmanager
def file_job(settings: Settings, out: str | None = None) -> Iterator[Job]:
    """One that a command can run. It starts Spark only if the settings ask for that."""
    with (
        failures_recorded(out),
        engine_context(settings, prefer_spark=False) as context,
        context.scratch() as scratch,
    ):
        yield Job(settings, context, scratch)


@contextmanager
def corpus_job(
    corpus: Any, settings: Settings, spark: Any = None, out: str | None = None
) -> Iterator[Job]:
    """One of the Python API's. A Spark DataFrame or a URI calls for Spark."""
    if is_frame(corpus):
        spark, settings = corpus.sparkSession, replace(settings, engine="spark")
    names = (corpus, settings.start_from, settings.dictionary, out)
    remote = any(isinstance(name, str) and local_path(name) is None for name in names)
    with (
        engine_context(settings, remote, spark, quiet_jvm=False) as context,
        context.scratch() as scratch,
    ):
        yield Job(settings, context, scratch)
