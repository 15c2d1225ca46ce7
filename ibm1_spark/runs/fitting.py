"""From a corpus to a trained model."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np

from ibm1_spark.alignment.reading import links_for_corpus
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.pieces import Corpus
from ibm1_spark.corpus.survey import describe_skipped
from ibm1_spark.corpus.text import Text, Treatment
from ibm1_spark.corpus.tokenizer import best_tokenizer
from ibm1_spark.corpus.vocabulary import Encoder, Vocabulary
from ibm1_spark.engines.base import Dataset, Engine
from ibm1_spark.errors import InputError
from ibm1_spark.models.base import Problem, Stage
from ibm1_spark.models.trained import LinkRule, Trained
from ibm1_spark.runs.reading import Loaded, load_corpus
from ibm1_spark.saving.checkpoints import Checkpoints
from ibm1_spark.settings import Settings, parse_size
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.loop import State, plan, run_em
from ibm1_spark.training.sizing import check_table_fits
from ibm1_spark.training.supervised import count_links

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prepared:
    """A corpus that is read and numbered, on an engine."""

    engine: Engine
    loaded: Loaded
    blocks: Dataset
    problem: Problem
    untrained: Trained

    def run(self, stages: list[Stage], state: State, *hooks: Callable[[State], None]) -> State:
        return run_em(self.problem, stages, partial(self.engine.expect, self.blocks), state, *hooks)


def treatment_of(settings: Settings) -> Treatment:
    tokenizer = best_tokenizer() if settings.tokenize else None
    return Treatment(settings.lowercase or settings.model == "hmm", tokenizer, settings.max_length)


def prepare(
    engine: Engine,
    corpus: Corpus,
    settings: Settings,
    staging: Folder | None = None,
    listing: IO[str] | None = None,
) -> Prepared:
    treatment = treatment_of(settings)
    loaded = load_corpus(engine, corpus, treatment, settings, True, staging, listing)
    tally, census = loaded.tally, loaded.census
    if not census.shapes:
        skipped = f"; {describe_skipped(tally.skipped_by_cause)}" if tally.skipped else ""
        raise InputError(f"{corpus.name}: the corpus is empty of pairs to train on{skipped}")
    e, f = Vocabulary.from_counts(census.e), Vocabulary.from_counts(census.f)
    sizes = f"{tally.pairs:,} pairs, {len(e) - 1:,} e words, {len(f) - 1:,} f words"
    log.info("%s: %s, on the %s engine", corpus.name, sizes, engine.name)
    encoder, shapes = Encoder(treatment, e, f), census.shape_table()
    blocks = engine.transform(loaded.texts, partial(_encode, encoder))
    problem = Problem(
        settings, e, f, shapes, lambda counting: engine.expect(blocks, counting).counts
    )
    rule = LinkRule(settings.directions, settings.symmetrize, settings.threshold)
    record = {k: v for k, v in settings.of_groups("model", "text").items() if k != "alignments"}
    untrained = Trained(encoder, (), shapes, rule, record | {"iterations": settings.max_iterations})
    return Prepared(engine, loaded, blocks, problem, untrained)


def _encode(encoder: Encoder, key: Any, text: Text) -> Block:
    return encoder.encode(text)


def fit(
    prepared: Prepared,
    scratch: Scratch,
    checkpoints: Checkpoints | None = None,
    resumed: tuple[Trained, State] | None = None,
) -> tuple[Trained, State]:
    problem, untrained = prepared.problem, prepared.untrained
    settings = problem.settings
    if settings.alignments:
        state = _from_links(prepared, scratch)
    else:
        if resumed and not _same_counts(resumed[0], untrained):
            raise InputError("the checkpoint was made from other input; give --overwrite")
        if not resumed:
            memory = parse_size(settings.memory) if settings.memory else None
            check_table_fits(problem, prepared.engine.rooms(memory))
        hooks = [partial(checkpoints.save, untrained)] if checkpoints else []
        state = prepared.run(plan(problem), resumed[1] if resumed else State(), *hooks)
    return replace(untrained, models=tuple(state.finished)), state


def _same_counts(a: Trained, b: Trained) -> bool:
    sides = zip((a.encoder.e, a.encoder.f), (b.encoder.e, b.encoder.f), strict=True)
    same_words = all(x.words == y.words and np.array_equal(x.counts, y.counts) for x, y in sides)
    return same_words and np.array_equal(a.shapes, b.shapes)


def _from_links(prepared: Prepared, scratch: Scratch) -> State:
    settings, loaded = prepared.problem.settings, prepared.loaded
    files = [(n, links_for_corpus(n, loaded.tally.pairs, scratch)) for n in settings.alignments]
    state = State(stopped_by=dict.fromkeys(settings.directions, "alignments"))
    for direction in settings.directions:
        arguments = (prepared.blocks, loaded.first_pairs, prepared.problem, files, direction)
        state.finished.append(count_links(prepared.engine, *arguments))
    return state
