"""Choose the runner that takes a job's tasks over its pairs, or over its documents.

An entrance first joins the model with the user's options (`decoding.rules.with_overrides`).
`to_text` then makes tokens of each batch of pairs by the model's rules, and the task decodes them.
This module alone chooses whether that happens in this process, as the batches come, or on an
engine. DataFrames have their way in through `frames`.
"""

import logging
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.corpus.stream import arriving_sentences, can_stream
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import V
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.runners.base import Runner
from ibm1_spark.frame.runners.first_pass import load_corpus
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.frame.runners.stream import (
    BYTES_AT_ONCE,
    CorpusBatches,
    StreamRunner,
    batches_of_list,
)
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.text.survey import Tally

log = logging.getLogger(__name__)


def runner_for(
    job: Job,
    source: Any,
    trained: Trained,
    streams: bool = False,
    with_raw: bool = False,
    batch_bytes: int = BYTES_AT_ONCE,
    strictness: Strictness | None = None,
) -> Runner:
    """Choose the runner for a location, a pipe, a list of pairs, or files that are open already.

    If the caller `streams`, and the job has no Spark, a batch is answered before the next is read.
    Otherwise the whole corpus is read and checked first.
    """
    reading = trained.reading(job.settings)
    strictness = strictness or trained.completing(job.settings).strictness
    if streams and not job.context.wants_spark:
        batches = _batches(job, source, reading, batch_bytes)
        if batches is not None:
            return StreamRunner(trained, Tally(strictness), batches, with_raw)
    corpus = source if isinstance(source, FileCorpus) else job.open(source, reading)
    return runner_holding(job, corpus, trained, with_raw, strictness)


def runner_holding(
    job: Job,
    corpus: Corpus,
    trained: Trained,
    with_raw: bool = False,
    strictness: Strictness | None = None,
) -> EngineRunner:
    """Read a whole corpus by a model's text rules, for passes that keep their results."""
    model = trained.indexer
    settings = trained.completing(job.settings)
    if trained.encoder and trained.uses_encoder:
        job.engine.workers.expect_encoder(trained.encoder.memory)
    strictness = strictness or settings.strictness
    loaded = load_corpus(
        job.engine, corpus, model.text_rules, strictness, with_raw=with_raw, model=model
    )
    return EngineRunner(job.engine, loaded, settings, job.scratch)


def kept_documents(job: Job, documents: Sequence[V], sizes: Sequence[int]) -> Kept[list[V]]:
    """Deal documents out into blocks, in order. `sizes` has the bytes of each."""
    log.info("reading the documents on the %s engine", job.engine.name)
    return Kept(job.engine, job.engine.distribute(documents, sizes), job.scratch)


def _batches(job: Job, source: Any, reading: Reading, size: int) -> Iterable[Sentences] | None:
    """Return a source's batches, or None for a pipe that has to be read to its end first."""
    if isinstance(source, FileCorpus):
        return CorpusBatches(source, size)
    if not isinstance(source, str):
        return batches_of_list(source)
    if source != "-":
        return CorpusBatches(job.open(source, reading), size)
    return arriving_sentences(sys.stdin.buffer, reading) if can_stream(reading) else None
