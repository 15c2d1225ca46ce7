"""The one way from new text to a model's results.

An entrance settles the model's rules (`decoding.rules.settled`), and turns its input into batches
of pairs. `to_text` makes tokens of a batch by those rules, and a task decodes them. `Batches` does
that in this process, as they arrive; `ModelRunner` does it on an engine, for a whole corpus.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ibm1_spark.applying.runner import ModelRunner, ModelTask, T
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.stream import arriving_sentences, can_stream
from ibm1_spark.corpus.survey import Tally, findings_of
from ibm1_spark.corpus.text import Text, to_text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Key, R, Shares
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.output.blocks import BlockOutput
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class Batches:
    """`first_pairs` and `tally` grow as the batches are read."""

    trained: Trained
    tally: Tally
    batches: Iterable[Sentences]
    with_raw: bool = False
    first_pairs: dict[Key, int] = field(default_factory=dict)

    def texts(self) -> Iterator[Text]:
        model, name = self.trained.indexer, ""
        for sentences in self.batches:
            text, name = to_text(sentences, model.text_rules, self.with_raw), sentences.name
            self.first_pairs[None] = self.tally.pairs
            self.tally.add(findings_of(text))
            yield text
        self.tally.warn(name, model.text_rules, model)

    def results(self, task: ModelTask[R]) -> Iterator[R]:
        return (task(None, text) for text in self.texts())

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


def open_text(
    context: EngineContext,
    location: str,
    trained: Trained,
    settings: Settings,
    scratch: Scratch,
    line_by_line: bool = True,
) -> Batches | ModelRunner:
    settings = trained.reading(settings)
    if location == "-" and line_by_line and not context.wants_spark and can_stream(settings):
        stdin: Any = sys.stdin.buffer
        return Batches(trained, Tally(settings), arriving_sentences(stdin, settings))
    corpus = context.open(location, settings, scratch)
    return ModelRunner.on(context.engine, corpus, trained, settings, scratch)
