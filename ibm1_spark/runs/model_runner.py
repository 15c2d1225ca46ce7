"""Run a task that needs a trained model over a corpus, with the table broadcast or sharded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.files import files_of
from ibm1_spark.engines.base import Engine
from ibm1_spark.runs.decode_tasks import Decoded
from ibm1_spark.runs.first_pass import Loaded
from ibm1_spark.runs.progress import Progress
from ibm1_spark.saving.model_files import on_disk
from ibm1_spark.settings import Settings
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.shards import Shard
from ibm1_spark.training.sizing import shards_to_apply


class ModelTask(Protocol):
    """A dataclass, so that each block can get a copy that has just its own entries."""

    @property
    def trained(self) -> Trained: ...

    def __call__(self, key: Any, text: Text) -> Any: ...


def for_executors(trained: Trained, engine: Engine, room: Path, scratch: Scratch) -> Trained:
    """With its tables in files that executors read. `room` is for those that are in none yet."""
    stored = on_disk(trained, room, scratch)
    return stored.with_shards(lambda part: part if part.engine else part.on(engine))


def with_sent_encoder(trained: Trained, engine: Engine) -> Trained:
    """Executors may have no network, so they get the encoder's files from the driver."""
    encoder = trained.encoder
    if not encoder or encoder.is_sent:
        return trained
    locate = engine.send_folder(f"encoder-{encoder.checksum}", files_of(encoder.folder()))
    return replace(trained, encoder=replace(encoder, locate=locate, is_sent=True))


@dataclass(frozen=True)
class ModelRunner:
    engine: Engine
    loaded: Loaded
    settings: Settings
    scratch: Scratch

    def results(
        self, task: ModelTask, then: Callable[[Any], Any] | None = None, encoded: int | None = None
    ) -> Iterator[Any]:
        """Each block's result in order, after `then` in its task. It fails if a pair is missing.

        `encoded` pairs go through the model's encoder, if that is not all of them.
        """
        engine, trained, texts = self.engine, task.trained, self.loaded.texts
        progress = Progress(self.loaded.tally.pairs if encoded is None else encoded)
        if trained.encoder and engine.name == "local":
            trained = replace(trained, encoder=replace(trained.encoder, progress=progress.add))
        elif trained.encoder:
            trained = with_sent_encoder(trained, engine)
        task = _with(task, trained)
        if not shards_to_apply(trained, engine, self.settings):
            work = partial(
                _counted, _with(task, trained.whole()) if engine.can_shard else task, then
            )
        else:
            trained = for_executors(trained, engine, self.scratch.new_path(), self.scratch)
            work = partial(_counted, _with(task, trained), then)  # each block reads its own rows
            sharding = engine.sharding(self.settings.memory_bytes)
            if sharding and not self.loaded.may_reorder:
                texts = sharding.serve(texts, trained)
                bare = replace(trained, models=tuple(m.with_tables(()) for m in trained.models))
                work = partial(_served, _with(task, bare), then)
        total = 0
        for pairs, result in engine.collect(texts, work):
            total += pairs
            if trained.encoder and not trained.encoder.progress and encoded is None:
                progress.add(pairs)  # an executor can report only when its block is done
            yield result
        check_count("the result", total, self.loaded.tally.pairs, "pairs")


def _with(task: Any, trained: Trained) -> ModelTask:
    changed: ModelTask = replace(task, trained=trained)
    return changed


def _served(task: ModelTask, then: Any, key: Any, both: tuple[Text, list[Shard]]) -> Any:
    text, tables = both
    models = zip(task.trained.models, tables, strict=True)
    own = task.trained.with_models(model.with_tables(t) for model, t in models)
    return _counted(_with(task, own), then, key, text)


def _counted(task: ModelTask, then: Any, key: Any, text: Text) -> tuple[int, Any]:
    result = task(key, text)
    pairs = result.pairs if isinstance(result, Decoded) else len(text)
    return pairs, then(result) if then else result
