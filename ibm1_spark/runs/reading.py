"""The first pass over a corpus, which every command makes on its engine."""

from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from ibm1_spark.corpus.frames import FrameCorpus
from ibm1_spark.corpus.pieces import Corpus
from ibm1_spark.corpus.survey import Census, Findings, Tally, census_of, findings_of
from ibm1_spark.corpus.text import Text, Treatment
from ibm1_spark.corpus.vocabulary import Encoder
from ibm1_spark.engines.base import Dataset, Engine
from ibm1_spark.errors import RunError
from ibm1_spark.settings import Settings
from ibm1_spark.storage.folders import Folder


@dataclass(frozen=True)
class Loaded:
    texts: Dataset
    first_pairs: dict[Any, int]  # for each block's key, how many pairs come before it
    tally: Tally
    census: Census  # empty unless words were counted
    may_reorder: bool  # a block that Spark computes again may get other pairs of its partition


def load_corpus(
    engine: Engine,
    corpus: Corpus,
    treatment: Treatment,
    settings: Settings,
    count_words: bool = False,
    staging: Folder | None = None,
    listing: IO[str] | None = None,
    with_raw: bool = False,
    model: Encoder | None = None,
) -> Loaded:
    """Read it, refuse it if a pair is malformed, and warn of what is left out."""
    texts = engine.load(corpus, treatment, staging, with_raw)
    loaded = Loaded(texts, {}, Tally(settings, listing), Census(), isinstance(corpus, FrameCorpus))
    task = partial(_survey, treatment if count_words else None)
    for key, findings, census in engine.collect(texts, task):
        if loaded.first_pairs and key <= next(reversed(loaded.first_pairs)):
            raise RunError(f"{corpus.name}: its blocks came back out of order")
        loaded.first_pairs[key] = loaded.tally.pairs
        loaded.tally.add(findings)
        loaded.census.add(census)
    loaded.tally.warn(corpus.name, treatment, model)
    return loaded


def _survey(treatment: Treatment | None, key: Any, text: Text) -> tuple[Any, Findings, Census]:
    return key, findings_of(text), census_of(text, treatment) if treatment else Census()
