"""Run a task that needs a trained model over a corpus, with the table broadcast or sharded."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from ibm1_spark.applying.decode_tasks import Decoded
from ibm1_spark.applying.first_pass import Loaded, load_corpus
from ibm1_spark.applying.progress import Progress
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.corpus.survey import Tally
from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.hub import files_of
from ibm1_spark.engines.base import Dataset, Engine, Key, R, Shares, Task, V
from ibm1_spark.output.blocks import BlockOutput, deliver
from ibm1_spark.saving.model_files import on_disk
from ibm1_spark.settings import Settings
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.shards import Shard
from ibm1_spark.training.sizing import shards_to_apply

T = TypeVar("T")
R_co = TypeVar("R_co", covariant=True)


class ModelTask(Protocol[R_co]):
    """A dataclass, so that each block can get a copy that has just its own entries."""

    @property
    def trained(self) -> Trained: ...

    def __call__(self, key: Key, text: Text) -> R_co: ...


def for_executors(trained: Trained, engine: Engine, room: Path, by_range: bool = False) -> Trained:
    """With its tables in files that executors read. `room` is for those that are in none yet."""
    stored = on_disk(trained, room)
    return stored.with_shards(
        lambda part: part if part.engine and not by_range else part.on(engine, by_range)
    )


def with_sent_encoder(trained: Trained, engine: Engine) -> Trained:
    """Executors may have no network, so they get the encoder's files from the driver."""
    encoder = trained.encoder
    if not encoder:
        return trained
    if not encoder.is_sent:
        locate = engine.send_folder(f"encoder-{encoder.checksum}", files_of(encoder.folder()))
        encoder = replace(encoder, locate=locate, is_sent=True)
    return replace(trained, encoder=replace(encoder, own_gpu=engine.own_gpu))


class Runner(Protocol):
    def deliver(
        self,
        task: ModelTask[R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        """`then` runs in each block's task, and gives a result and the share of each output."""

    def results(self, task: ModelTask[R]) -> Iterator[R]: ...


@dataclass(frozen=True)
class ModelRunner:
    engine: Engine
    loaded: Loaded
    settings: Settings
    scratch: Scratch
    encoded: int | None = None  # the pairs that go through the model's encoder, if not all do
    blocks: Dataset[Block] | None = None  # of the texts, if the model was trained on them

    @classmethod
    def on(
        cls,
        engine: Engine,
        corpus: Corpus,
        trained: Trained,
        settings: Settings,
        scratch: Scratch,
        with_raw: bool = False,
    ) -> "ModelRunner":
        """For a corpus that is new to the model, whose rules are settled."""
        model = trained.indexer
        if trained.encoder and trained.uses_encoder:
            engine.expect_encoder(trained.encoder.memory)
        loaded = load_corpus(
            engine, corpus, model.text_rules, settings, with_raw=with_raw, model=model
        )
        return cls(engine, loaded, settings, scratch)

    @property
    def first_pairs(self) -> dict[Key, int]:
        return self.loaded.first_pairs

    @property
    def tally(self) -> Tally:
        return self.loaded.tally

    def results(self, task: ModelTask[R]) -> Iterator[R]:
        return self.deliver(task, without_shares, ())

    def deliver(
        self,
        task: ModelTask[R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        """Each block's result in order. It fails if a pair is missing."""
        data, work = self._prepared(task)
        total = 0
        for pairs, result in deliver(self.engine, data, partial(_counted, work, then), outputs):
            total += pairs
            yield result
        check_count("the result", total, self.loaded.tally.pairs, "pairs")

    def kept(self, task: ModelTask[R]) -> Dataset[R]:
        data, work = self._prepared(task)
        return self.engine.transform(data, partial(_uncounted, work))

    def _prepared(self, task: ModelTask[R]) -> tuple[Dataset[Any], Task[Any, tuple[int, R]]]:
        """The blocks with what they need of the table, and what gives their pairs and results."""
        engine, trained, texts = self.engine, task.trained, self.loaded.texts
        if trained.encoder and engine.name == "local":
            progress = Progress(self.loaded.tally.pairs if self.encoded is None else self.encoded)
            trained = replace(trained, encoder=replace(trained.encoder, progress=progress.add))
        elif trained.encoder:
            trained = with_sent_encoder(trained, engine)
        if not shards_to_apply(trained, engine, self.settings):
            task = _with(task, trained.whole() if engine.can_shard else trained)
            if self.blocks and engine.name == "local":  # on Spark, the join would cost more
                keys = list(self.first_pairs)
                both = engine.beside(texts, keys, self.blocks, lambda k, x: [(keys.index(k), x)])
                return both, lambda key, own: _on_block(task, key, own[0], *own[1])
            return texts, partial(_on_text, task)
        sharding = not self.loaded.may_reorder and engine.sharding(self.settings.memory_bytes)
        trained = for_executors(trained, engine, self.scratch.new_path(), not sharding)
        if not sharding:  # each block reads its own rows
            return texts, partial(_on_text, _with(task, trained))
        trained = trained.without_spellings() if self.blocks else trained
        bare = replace(trained, models=tuple(m.with_tables(()) for m in trained.models))
        return sharding.serve(texts, self.blocks, trained), partial(_served, _with(task, bare))


def without_shares(result: R) -> tuple[R, Shares]:
    return result, []


def _with(task: ModelTask[R], trained: Trained) -> ModelTask[R]:
    return cast(ModelTask[R], replace(cast(Any, task), trained=trained))


def _served(task: ModelTask[R], key: Key, served: tuple[Text, Block, list[Shard]]) -> tuple[int, R]:
    text, block, tables = served
    models = zip(task.trained.models, tables, strict=True)
    own = task.trained.with_models(model.with_tables(t) for model, t in models)
    return _on_block(_with(task, own), key, text, block)


def _on_block(task: ModelTask[R], key: Key, text: Text, block: Block) -> tuple[int, R]:
    own = replace(block)  # so that what decoding derives from it is not kept with the corpus
    return _on_text(_with(task, task.trained.knowing(text, own)), key, text)


def _on_text(task: ModelTask[R], key: Key, text: Text) -> tuple[int, R]:
    result = task(key, text)
    return result.pairs if isinstance(result, Decoded) else len(text), result


def _uncounted(work: Task[V, tuple[int, R]], key: Key, value: V) -> R:
    return work(key, value)[1]


def _counted(
    work: Task[V, tuple[int, R]], then: Callable[[R], tuple[T, Shares]], key: Key, value: V
) -> tuple[tuple[int, T], Shares]:
    pairs, found = work(key, value)
    result, shares = then(found)
    return (pairs, result), shares
