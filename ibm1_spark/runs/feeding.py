"""New text for a trained model: a whole corpus on an engine, or standard input as it arrives."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ibm1_spark.corpus.stream import arriving_sentences, can_stream
from ibm1_spark.corpus.survey import Tally, findings_of
from ibm1_spark.corpus.text import Text, Treatment, to_text
from ibm1_spark.engines.base import Engine, Task
from ibm1_spark.engines.choose import Workplace
from ibm1_spark.runs.decoding import Decoded
from ibm1_spark.runs.reading import Loaded, load_corpus
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class Feed:
    results: Callable[[Task], Iterator[Any]]  # a task's result for each block, in order
    first_pairs: dict[Any, int]  # for a stream, this and the tally grow as it is read
    tally: Tally


def open_feed(
    place: Workplace,
    location: str,
    treatment: Treatment,
    settings: Settings,
    scratch: Scratch,
    line_by_line: bool = True,
) -> Feed:
    if location == "-" and line_by_line and not place.wants_spark and can_stream(settings):
        first_pairs, tally = dict[Any, int](), Tally(settings.on_error == "skip")
        return Feed(partial(_stream, treatment, settings, first_pairs, tally), first_pairs, tally)
    corpus = place.open(location, settings, scratch)
    loaded = load_corpus(place.engine, corpus, treatment, settings)
    return Feed(partial(results_of, place.engine, loaded), loaded.first_pairs, loaded.tally)


def results_of(engine: Engine, loaded: Loaded, task: Task) -> Iterator[Any]:
    return loaded.checked(engine.collect(loaded.texts, partial(_counted, task)))


def _counted(task: Task, key: Any, text: Text) -> tuple[int, Any]:
    result = task(key, text)
    return (result.pairs if isinstance(result, Decoded) else len(text)), result


def _stream(
    treatment: Treatment, settings: Settings, first_pairs: dict[Any, int], tally: Tally, task: Task
) -> Iterator[Any]:
    for sentences in arriving_sentences(sys.stdin.buffer, settings):
        text = to_text(sentences, treatment)
        first_pairs[None] = tally.pairs
        tally.add(findings_of(text))
        yield task(None, text)
    tally.warn("standard input", treatment)
