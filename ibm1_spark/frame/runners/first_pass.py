"""The first pass over a corpus, which every command makes on its engine."""

from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Dataset
from ibm1_spark.errors import RunError
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.storage.folders import Folder
from ibm1_spark.system.activity import working_on
from ibm1_spark.text.survey import Findings, Tally, WordCounts, findings_of, word_counts_of
from ibm1_spark.text.texts import Text
from ibm1_spark.text.vocabulary import Indexer

_LARGE_BYTES = 256 << 20  # from here on, a pass of its own adds up the word counts on the executors


@dataclass(frozen=True)
class Loaded:
    texts: Dataset[Text]
    first_pairs: dict[Any, int]  # for each block's key, how many pairs come before it
    first_records: dict[Any, int]  # and how many records
    tally: Tally
    word_counts: WordCounts  # empty unless words were counted
    may_reorder: bool  # a block that Spark computes again may get other pairs of its partition


@working_on(step="reading")
def load_corpus(
    engine: Engine,
    corpus: Corpus,
    text_rules: TextRules,
    strictness: Strictness,
    count_words: bool = False,
    staging: Folder | None = None,
    listing: IO[str] | None = None,
    with_raw: bool = False,
    model: Indexer | None = None,
) -> Loaded:
    """Read a corpus, refuse it if a pair is malformed, and warn of what is left out."""
    texts = engine.load(corpus, text_rules, staging, with_raw)
    loaded = Loaded(
        texts, {}, {}, Tally(strictness, listing), WordCounts(), isinstance(corpus, FrameCorpus)
    )
    is_large = corpus.size > _LARGE_BYTES
    task = partial(_survey, text_rules if count_words and not is_large else None)
    for key, findings, word_counts in engine.collect(texts, task):
        if loaded.first_pairs and key <= next(reversed(loaded.first_pairs)):
            raise RunError(f"{corpus.name}: its blocks came back out of order")
        loaded.first_pairs[key] = loaded.tally.pairs
        loaded.first_records[key] = loaded.tally.records
        loaded.tally.add(findings)
        loaded.word_counts.add(word_counts)
    if count_words and is_large and loaded.first_pairs:
        loaded.word_counts.add(engine.fold(texts, partial(_word_counts, text_rules), _added))
    loaded.tally.conclude(corpus.name, text_rules, model)
    return loaded


def _word_counts(text_rules: TextRules, key: Any, text: Text) -> WordCounts:
    return word_counts_of(text, text_rules)


def _added(total: WordCounts, more: WordCounts) -> WordCounts:
    total.add(more)
    return total


def _survey(text_rules: TextRules | None, key: Any, text: Text) -> tuple[Any, Findings, WordCounts]:
    return key, findings_of(text), word_counts_of(text, text_rules) if text_rules else WordCounts()
