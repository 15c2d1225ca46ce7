"""The runner for a corpus that an engine has read and checked, and now holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Dataset, Key, R, Shares, Task, V
from ibm1_spark.frame.output.blocks import BlockOutput, deliver
from ibm1_spark.frame.runners.base import ModelTask, Runner, T
from ibm1_spark.frame.runners.first_pass import Loaded
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.frame.runners.progress import Progress
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.model_files import on_disk
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.shards import Shard
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.texts import Text
from ibm1_spark.training.sizing import shards_to_apply


@dataclass
class EngineRunner(Runner):
    """Its tasks get the table by a broadcast, or the entries that they need from its shards."""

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

    @property
    def texts(self) -> Kept[Text]:
        return Kept(self.engine, self.loaded.texts, self.scratch)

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
        return self.texts.results(task)

    def kept(self, task: ModelTask[R]) -> Kept[R]:
        """Apply the task, and leave its results on the engine for later passes."""
        data, work = self._prepared(task)
        return Kept(self.engine, data, self.scratch).kept(partial(_uncounted, work))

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
        sharding = None if self.loaded.may_reorder else engine.sharding(self.settings.memory_bytes)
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
