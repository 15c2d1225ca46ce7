"""New text for a trained model: a whole corpus on an engine, or standard input as it arrives."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ibm1_spark.corpus.stream import arriving_sentences, can_stream
from ibm1_spark.corpus.survey import Tally, findings_of
from ibm1_spark.corpus.text import to_text
from ibm1_spark.corpus.vocabulary import Indexer
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import R, Shares
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.runs.block_output import BlockOutput
from ibm1_spark.runs.first_pass import load_corpus
from ibm1_spark.runs.model_runner import ModelRunner, ModelTask, Runner, T
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class NewText:
    runner: Runner
    first_pairs: dict[Any, int]  # for a stream, this and the tally grow as it is read
    tally: Tally


def open_text(
    context: EngineContext,
    location: str,
    trained: Trained,
    settings: Settings,
    scratch: Scratch,
    line_by_line: bool = True,
) -> NewText:
    settings, model = trained.reading(settings), trained.indexer
    if location == "-" and line_by_line and not context.wants_spark and can_stream(settings):
        stream = _Stream(model, settings, {}, Tally(settings))
        return NewText(stream, stream.first_pairs, stream.tally)
    corpus = context.open(location, settings, scratch)
    loaded = load_corpus(context.engine, corpus, model.text_rules, settings, model=model)
    runner = ModelRunner(context.engine, loaded, settings, scratch)
    return NewText(runner, loaded.first_pairs, loaded.tally)


@dataclass(frozen=True)
class _Stream:
    model: Indexer
    settings: Settings
    first_pairs: dict[Any, int]
    tally: Tally

    def results(self, task: ModelTask[R]) -> Iterator[R]:
        for sentences in arriving_sentences(sys.stdin.buffer, self.settings):
            text = to_text(sentences, self.model.text_rules)
            self.first_pairs[None] = self.tally.pairs
            self.tally.add(findings_of(text))
            yield task(None, text)
        self.tally.warn("standard input", self.model.text_rules, self.model)

    def deliver(
        self,
        task: ModelTask[R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        for result, shares in map(then, self.results(task)):
            for output, share in zip(outputs, shares, strict=True):
                output.write(share)
            yield result
