"""The one runner, which applies a task that needs a trained model to any source of pairs.

An entrance first joins the model with the user's options (`decoding.rules.with_overrides`).
`to_text` then makes tokens of each batch of pairs by the model's rules, and the task decodes them.
This module alone chooses whether that happens in this process, as the batches come, or on an
engine. DataFrames have their way in through `frames`.
"""

import sys
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.memory import checked_pairs, sentences_from_pairs
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.corpus.stream import arriving_sentences, can_stream
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Dataset, Key, R, Shares, Task, V
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.blocks import BlockOutput, deliver
from ibm1_spark.frame.output.lines import encoded_lines
from ibm1_spark.frame.runners.first_pass import Loaded, load_corpus
from ibm1_spark.frame.runners.progress import Progress
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.model_files import on_disk
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.shards import Shard
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.survey import Tally, findings_of
from ibm1_spark.text.texts import Text, to_text
from ibm1_spark.training.sizing import shards_to_apply

T = TypeVar("T")
R_co = TypeVar("R_co", covariant=True)

_PAIRS_AT_ONCE = 5000
_BYTES_AT_ONCE = 1 << 20


class ModelTask(Protocol[R_co]):
    """A task for a block of text. It is a dataclass, so that a copy can get a part of the table.

    If its result has an attribute `pairs_written`, the runner checks that none is missing.
    """

    @property
    def trained(self) -> Trained: ...

    def __call__(self, key: Key, text: Text) -> R_co: ...


class Runner(ABC):
    tally: Tally
    first_pairs: dict[Key, int]  # for each block's key, how many pairs come before it
    first_records: dict[Key, int]  # the same in records, of which a view may pass on only some

    @abstractmethod
    def deliver(
        self,
        task: ModelTask[R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        """Yield each block's result in order. `then` splits off the shares of the outputs."""

    @abstractmethod
    def over_texts(self, task: Task[Text, R]) -> Iterator[R]:
        """Yield the results of a task that needs the text alone, and nothing of the model."""

    def results(self, task: ModelTask[R]) -> Iterator[R]:
        return self.deliver(task, without_shares, ())

    def write_lines(
        self, task: ModelTask[R], lines: Callable[[R], Iterable[str]], output: BlockOutput
    ) -> None:
        """Write the lines that `lines` makes of each block's result."""
        deque(self.deliver(task, partial(_as_share, lines), [output]), maxlen=0)


def runner_for(
    job: Job,
    source: Any,
    trained: Trained,
    streams: bool = False,
    with_raw: bool = False,
    batch_bytes: int = _BYTES_AT_ONCE,
) -> Runner:
    """Choose the runner for a location, a pipe, a list of pairs, or files that are open already.

    If the caller `streams`, and the job has no Spark, a batch is answered before the next is read.
    Otherwise the whole corpus is read and checked first.
    """
    settings = trained.reading(job.settings)
    streams = streams and not job.context.wants_spark
    if isinstance(source, str) and source == "-":
        if streams and can_stream(settings):
            batches = arriving_sentences(sys.stdin.buffer, settings)
            return StreamRunner(trained, Tally(settings), batches, with_raw)
        streams = False
    if streams and not isinstance(source, str | FileCorpus):
        return StreamRunner(trained, Tally(settings), _batches_of_list(source), with_raw)
    corpus = source if isinstance(source, FileCorpus) else job.open(source, settings)
    if streams:
        return StreamRunner(trained, Tally(settings), batches_of(corpus, batch_bytes), with_raw)
    return EngineRunner.on(job, corpus, trained, with_raw)


def batches_of(corpus: Corpus, size: int = _BYTES_AT_ONCE) -> Iterator[Sentences]:
    """Read a corpus in this process, a little at a time."""
    return (split.read() for split in corpus.splits(corpus.size // size + 1))


def _batches_of_list(pairs: Any) -> Iterator[Sentences]:
    rest = checked_pairs(pairs)
    first = 1
    while batch := list(islice(rest, _PAIRS_AT_ONCE)):
        yield sentences_from_pairs(batch, first=first)
        first += len(batch)


@dataclass
class StreamRunner(Runner):
    """A runner that works in this process. Its counts grow as the batches are read."""

    trained: Trained
    tally: Tally
    batches: Iterable[Sentences]
    with_raw: bool = False
    first_pairs: dict[Key, int] = field(default_factory=dict)
    first_records: dict[Key, int] = field(default_factory=dict)

    def deliver(
        self,
        task: Task[Text, R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        model = self.trained.indexer
        name = ""
        for sentences in self.batches:
            name = sentences.name
            text = to_text(sentences, model.text_rules, self.with_raw)
            self.first_pairs[None] = self.tally.pairs
            self.first_records[None] = self.tally.records
            is_early = self.tally.checks.has_few_samples
            self.tally.add(findings_of(text))
            if is_early:  # and so before any answer is given
                self.tally.refuse_doubts(name, model.text_rules, model)
            result, shares = then(task(None, text))
            for output, share in zip(outputs, shares, strict=True):
                output.write(share)
            yield result
        self.tally.conclude(name, model.text_rules, model)

    def over_texts(self, task: Task[Text, R]) -> Iterator[R]:
        return self.deliver(task, without_shares, ())


@dataclass
class EngineRunner(Runner):
    """A runner for a corpus that an engine has read. The table is broadcast or sharded."""

    engine: Engine
    loaded: Loaded
    settings: Settings
    scratch: Scratch
    encoded: int | None = None  # the pairs that go through the model's encoder, if not all do
    blocks: Dataset[Block] | None = None  # of the texts, if the model was trained on them

    def __post_init__(self) -> None:
        self.tally = self.loaded.tally
        self.first_pairs = self.loaded.first_pairs
        self.first_records = self.loaded.first_records

    @classmethod
    def on(
        cls, job: Job, corpus: Corpus, trained: Trained, with_raw: bool = False
    ) -> "EngineRunner":
        """Read a corpus that is new to the model, by the model's text rules."""
        model = trained.indexer
        settings = trained.reading(job.settings)
        if trained.encoder and trained.uses_encoder:
            job.engine.workers.expect_encoder(trained.encoder.memory)
        loaded = load_corpus(
            job.engine, corpus, model.text_rules, settings, with_raw=with_raw, model=model
        )
        return cls(job.engine, loaded, settings, job.scratch)

    def deliver(
        self,
        task: ModelTask[R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        data, work = self._prepared(task)
        total = 0
        for pairs, result in deliver(self.engine, data, partial(_counted, work, then), outputs):
            total += pairs
            yield result
        check_count("the result", total, self.tally.pairs, "pairs")

    def over_texts(self, task: Task[Text, R]) -> Iterator[R]:
        return self.engine.collect(self.loaded.texts, task)

    def kept(self, task: ModelTask[R]) -> Dataset[R]:
        """Apply the task, and leave its results on the engine."""
        data, work = self._prepared(task)
        return self.engine.transform(data, partial(_uncounted, work))

    def _prepared(self, task: ModelTask[R]) -> tuple[Dataset[Any], Task[Any, tuple[int, R]]]:
        """Return the blocks with what they need of the table, and the work for each of them."""
        engine, trained, texts = self.engine, task.trained, self.loaded.texts
        if trained.encoder:
            progress = Progress(self.tally.pairs if self.encoded is None else self.encoded)
            encoder = engine.workers.give_encoder(trained.encoder, progress.add)
            trained = replace(trained, encoder=encoder)
        if not shards_to_apply(trained, engine, self.settings):
            task = _with_model(task, engine.workers.give_tables(trained))
            if self.blocks and (both := engine.zip_if_cheap(texts, self.blocks)):
                return both, partial(_on_numbered_text, task)
            return texts, partial(_on_text, task)
        sharding = not self.loaded.may_reorder and engine.sharding(self.settings.memory_bytes)
        trained = for_executors(trained, engine, self.scratch.new_path(), not sharding)
        if not sharding:  # each block reads its own rows
            return texts, partial(_on_text, _with_model(task, trained))
        trained = trained.without_spellings() if self.blocks else trained
        bare = replace(trained, models=tuple(model.with_tables(()) for model in trained.models))
        served = sharding.serve(texts, self.blocks, trained)
        return served, partial(_on_served_text, _with_model(task, bare))


def for_executors(trained: Trained, engine: Engine, room: Path, by_range: bool = False) -> Trained:
    """Put a model's tables into files that executors read. `room` is for those that have none."""
    stored = on_disk(trained, room)
    return stored.with_shards(
        lambda part: part if part.engine and not by_range else part.on(engine, by_range)
    )


def without_shares(result: R) -> tuple[R, Shares]:
    return result, []


def _as_share(lines: Callable[[R], Iterable[str]], result: R) -> tuple[None, Shares]:
    return None, [encoded_lines(lines(result))]


def _with_model(task: ModelTask[R], trained: Trained) -> ModelTask[R]:
    return cast(ModelTask[R], replace(cast(Any, task), trained=trained))


def _on_served_text(
    task: ModelTask[R], key: Key, served: tuple[Text, Block, list[Shard]]
) -> tuple[int, R]:
    text, block, tables = served
    models = zip(task.trained.models, tables, strict=True)
    trained = task.trained.with_models(model.with_tables(shard) for model, shard in models)
    return _on_numbered_text(_with_model(task, trained), key, (text, block))


def _on_numbered_text(task: ModelTask[R], key: Key, both: tuple[Text, Block]) -> tuple[int, R]:
    text, block = both
    copy = replace(block)  # so that what decoding derives from it is not kept with the corpus
    return _on_text(_with_model(task, task.trained.knowing(text, copy)), key, text)


def _on_text(task: ModelTask[R], key: Key, text: Text) -> tuple[int, R]:
    result = task(key, text)
    return getattr(result, "pairs_written", len(text)), result


def _uncounted(work: Task[V, tuple[int, R]], key: Key, value: V) -> R:
    return work(key, value)[1]


def _counted(
    work: Task[V, tuple[int, R]], then: Callable[[R], tuple[T, Shares]], key: Key, value: V
) -> tuple[tuple[int, T], Shares]:
    pairs, whole = work(key, value)
    result, shares = then(whole)
    return (pairs, result), shares
