"""New text for a trained model: a whole corpus on an engine, or standard input as it arrives."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ibm1_spark.corpus.stream import arriving_sentences, can_stream
from ibm1_spark.corpus.survey import Tally, findings_of
from ibm1_spark.corpus.text import to_text
from ibm1_spark.corpus.vocabulary import Indexer
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.runs.first_pass import load_corpus
from ibm1_spark.runs.model_runner import ModelRunner, ModelTask
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class NewText:
    results: Callable[[ModelTask], Iterator[Any]]  # a task's result for each block, in order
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
        first_pairs, tally = dict[Any, int](), Tally(settings)
        return NewText(partial(_stream, model, settings, first_pairs, tally), first_pairs, tally)
    corpus = context.open(location, settings, scratch)
    loaded = load_corpus(context.engine, corpus, model.text_rules, settings, model=model)
    return NewText(
        ModelRunner(context.engine, loaded, settings, scratch).results,
        loaded.first_pairs,
        loaded.tally,
    )


def _stream(
    model: Indexer,
    settings: Settings,
    first_pairs: dict[Any, int],
    tally: Tally,
    task: ModelTask,
) -> Iterator[Any]:
    for sentences in arriving_sentences(sys.stdin.buffer, settings):
        text = to_text(sentences, model.text_rules)
        first_pairs[None] = tally.pairs
        tally.add(findings_of(text))
        yield task(None, text)
    tally.warn("standard input", model.text_rules, model)
