"""Run a task that needs a trained model over a corpus, with the table broadcast or sharded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.runs.decode_tasks import Decoded
from ibm1_spark.runs.first_pass import Loaded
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


@dataclass(frozen=True)
class ModelRunner:
    engine: Engine
    loaded: Loaded
    settings: Settings
    scratch: Scratch

    def results(self, task: ModelTask, then: Callable[[Any], Any] | None = None) -> Iterator[Any]:
        """Each block's result in order, after `then` in its task. It fails if a pair is missing."""
        engine, trained, texts = self.engine, task.trained, self.loaded.texts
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
