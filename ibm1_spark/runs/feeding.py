"""New text for a trained model: a whole corpus on an engine, or standard input as it arrives."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ibm1_spark.corpus.stream import arriving_sentences, can_stream
from ibm1_spark.corpus.survey import Tally, findings_of
from ibm1_spark.corpus.text import to_text
from ibm1_spark.corpus.vocabulary import Encoder
from ibm1_spark.engines.choose import Workplace
from ibm1_spark.models.trained import Trained
from ibm1_spark.runs.applying import Applier, ModelTask
from ibm1_spark.runs.reading import load_corpus
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class Feed:
    results: Callable[[ModelTask], Iterator[Any]]  # a task's result for each block, in order
    first_pairs: dict[Any, int]  # for a stream, this and the tally grow as it is read
    tally: Tally


def open_feed(
    place: Workplace,
    location: str,
    trained: Trained,
    settings: Settings,
    scratch: Scratch,
    line_by_line: bool = True,
) -> Feed:
    settings, model = trained.reading(settings), trained.encoder
    if location == "-" and line_by_line and not place.wants_spark and can_stream(settings):
        first_pairs, tally = dict[Any, int](), Tally(settings)
        return Feed(partial(_stream, model, settings, first_pairs, tally), first_pairs, tally)
    corpus = place.open(location, settings, scratch)
    loaded = load_corpus(place.engine, corpus, model.treatment, settings, model=model)
    return Feed(
        Applier(place.engine, loaded, settings, scratch).results, loaded.first_pairs, loaded.tally
    )


def _stream(
    model: Encoder,
    settings: Settings,
    first_pairs: dict[Any, int],
    tally: Tally,
    task: ModelTask,
) -> Iterator[Any]:
    for sentences in arriving_sentences(sys.stdin.buffer, settings):
        text = to_text(sentences, model.treatment)
        first_pairs[None] = tally.pairs
        tally.add(findings_of(text))
        yield task(None, text)
    tally.warn("standard input", model.treatment, model)
