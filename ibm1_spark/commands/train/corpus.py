"""From a corpus to a trained model."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np

from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.alignment.linked_sentences import refuse_other_sentences
from ibm1_spark.alignment.word_links import in_words
from ibm1_spark.commands.train.priors import Entries, plan_with_priors
from ibm1_spark.commands.train.seen_corpora import digest_of, has_seen, new_counts
from ibm1_spark.commands.train.supervised import count_links
from ibm1_spark.corpus.formats.language_columns import refuse_mixture
from ibm1_spark.corpus.plan import say_rest_of_plan
from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.decoding.rules import at_link_level
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Dataset
from ibm1_spark.errors import InputError
from ibm1_spark.frame.given_links import moved_to_tokens, spooled_links
from ibm1_spark.frame.runners.first_pass import Loaded, load_corpus
from ibm1_spark.frame.runners.held import EngineRunner, for_executors
from ibm1_spark.language.names import Sides
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.models.base import Problem, Stage
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.checkpoints import Checkpoints
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.rules import text_rules_for
from ibm1_spark.text.spellings import Spellings
from ibm1_spark.text.survey import WordCounts, describe_skipped
from ibm1_spark.text.texts import Text
from ibm1_spark.text.vocabulary import Indexer, Vocabulary
from ibm1_spark.training.loop import State, run_em
from ibm1_spark.training.sizing import shards_to_train

log = logging.getLogger(__name__)

_FILES = ("alignments", "start_from", "dictionary")  # a saved model names none of the user's


@dataclass(frozen=True)
class IndexedCorpus:
    """A corpus that is read and numbered, on an engine."""

    engine: Engine
    loaded: Loaded
    blocks: Dataset[Block]
    problem: Problem
    untrained: Trained
    earlier: Trained | None = None  # to start from
    is_sharded: bool = False

    def with_table(self, scratch: Scratch, resuming: bool = False) -> "IndexedCorpus":
        """Choose the kind of round that the table's size calls for."""
        engine, earlier = self.engine, self.earlier
        known = max(model.table_shards.entries for model in earlier.models) if earlier else 0
        if not shards_to_train(self.problem, engine, resuming, known):
            return replace(self, earlier=earlier and earlier.whole())
        earlier = earlier and for_executors(earlier, engine, scratch.new_path())
        sharding = engine.sharding(self.problem.settings.memory_bytes)
        assert sharding
        problem = replace(self.problem, em_round=sharding.rounds(self.blocks, earlier))
        return replace(self, problem=problem, earlier=earlier, is_sharded=True)

    def runner(self, scratch: Scratch) -> EngineRunner:
        """Return a runner for the corpus, which treats the table as training did."""
        settings = replace(self.problem.settings, table=self.table)
        return EngineRunner(self.engine, self.loaded, settings, scratch, blocks=self.blocks)

    @property
    def table(self) -> str:
        return "sharded" if self.is_sharded else "broadcast"

    def run(self, stages: list[Stage], state: State, *hooks: Callable[[State], None]) -> State:
        return run_em(self.problem, stages, state, *hooks)


def prepare(
    engine: Engine,
    corpus: Corpus,
    settings: Settings,
    *,
    staging: Folder | None = None,
    listing: IO[str] | None = None,
    text_rules: TextRules | None = None,
    earlier: Trained | None = None,
    for_another_job: bool = False,
) -> IndexedCorpus:
    """Read a corpus, and number its words. `earlier` is a model to start from.

    Another job reads the text again and judges it then. Its user is not shown EM's figures.
    """
    if earlier:
        text_rules = at_link_level(earlier.indexer.text_rules, settings.link_level, earlier.indexer)
        say_rest_of_plan(corpus, text_rules)
    elif not text_rules:
        text_rules = text_rules_for(corpus, settings)
        say_rest_of_plan(corpus, text_rules)
    if isinstance(corpus, FrameCorpus):
        refuse_mixture(corpus.name, corpus.languages(), settings.accepted)
    if not for_another_job:
        log.info("memory: %s", engine.budget(settings.memory_bytes).description)
    # Unknown words are no fault here, since the model is about to learn them.
    strictness = replace(settings.strictness.accepting("unknown"), concludes=not for_another_job)
    known = earlier.indexer if earlier else None
    loaded = load_corpus(
        engine, corpus, text_rules, strictness, True, staging, listing, model=known
    )
    refuse_mixture(corpus.name, loaded.tally.languages, settings.accepted)
    _say_size(corpus.name, loaded, engine)
    settings = settings.for_corpus(loaded.tally.pairs)

    word_counts = loaded.word_counts
    e, f = (known.e, known.f) if known else (Vocabulary.empty(), Vocabulary.empty())
    indexer = Indexer(text_rules, e.plus(word_counts.e), f.plus(word_counts.f))
    shapes = word_counts.shape_table()
    if earlier and has_seen(earlier, indexer, shapes):
        cause = f"{settings.start_from} has been trained on these pairs, which would count twice"
        settings.accepted.refuse_unless("seen", f"{corpus.name}: {cause}; give only new text")
    blocks = engine.transform(loaded.texts, partial(_encode, indexer))
    problem = Problem(
        settings,
        indexer.e,
        indexer.f,
        shapes,
        partial(engine.em_round, blocks),
        not for_another_job,
    )
    untrained = _untrained(problem, indexer, word_counts, corpus.sides, earlier)
    loaded = replace(loaded, word_counts=WordCounts())  # the vocabularies have them now
    return IndexedCorpus(engine, loaded, blocks, problem, untrained, earlier)


def _say_size(name: str, loaded: Loaded, engine: Engine) -> None:
    """Log the size of a corpus, or refuse an empty one."""
    tally, word_counts = loaded.tally, loaded.word_counts
    if not word_counts.shapes:
        skipped = f"; {describe_skipped(tally.skipped_by_cause)}" if tally.skipped else ""
        raise InputError(f"{name}: the corpus is empty of pairs to train on{skipped}")
    e_words, f_words = (len(side.totals()[0]) for side in (word_counts.e, word_counts.f))
    counted = f"{tally.pairs:,} pairs, {e_words:,} e words, {f_words:,} f words"
    log.info("%s: %s, on the %s engine", name, counted, engine.name)


def _untrained(
    problem: Problem,
    indexer: Indexer,
    word_counts: WordCounts,
    sides: Sides | None,
    earlier: Trained | None,
) -> Trained:
    """Return all of the model but its tables. What an earlier model has counted is added."""
    settings = problem.settings
    record = {k: v for k, v in settings.of_groups("model", "text").items() if k not in _FILES}
    record["iterations"] = settings.max_iterations
    if earlier and earlier.spellings:
        word_counts.e_spellings.add(earlier.spellings[0].frequencies(indexer.e))
        word_counts.f_spellings.add(earlier.spellings[1].frequencies(indexer.f))
    e_spellings = Spellings.of(word_counts.e_spellings, indexer.e)
    f_spellings = Spellings.of(word_counts.f_spellings, indexer.f)
    rule = LinkRule(settings.directions, settings.symmetrize, settings.threshold)
    untrained = Trained(
        indexer,
        (),
        problem.shapes,
        rule,
        record,
        by_word=settings.link_level == "word",
        sides=sides,
        spellings=(e_spellings, f_spellings),
        corpora=(digest_of(new_counts(indexer, earlier), problem.shapes),),
    )
    if not earlier:
        return untrained
    word_counts.shapes.update({(n, m): pairs for n, m, pairs in earlier.shapes.tolist()})
    stays_tuned = earlier.rule.tuned and rule == LinkRule(rule.directions)
    return replace(
        untrained,
        shapes=word_counts.shape_table(),
        rule=earlier.rule if stays_tuned else rule,
        classifier=earlier.classifier,
        sides=earlier.sides or sides,
        encoder=earlier.encoder,
        corpora=earlier.corpora + untrained.corpora,
    )


def _encode(indexer: Indexer, key: Any, text: Text) -> Block:
    return indexer.index(text)


def fit(
    prepared: IndexedCorpus,
    scratch: Scratch,
    checkpoints: Checkpoints | None = None,
    resumed: tuple[Trained, State] | None = None,
    entries: Entries | None = None,
) -> tuple[Trained, State]:
    problem, untrained = prepared.problem, prepared.untrained
    settings = problem.settings
    if settings.alignments:
        state = _from_links(prepared, scratch)
    else:
        state = _resumed(prepared, *resumed, scratch) if resumed else State()
        hooks = [partial(checkpoints.save, untrained, prepared.engine)] if checkpoints else []
        state = prepared.run(plan_with_priors(problem, prepared.earlier, entries), state, *hooks)
    return replace(untrained, models=tuple(state.finished)), state


def _resumed(prepared: IndexedCorpus, saved: Trained, state: State, scratch: Scratch) -> State:
    if not _same_counts(saved, prepared.untrained):
        raise InputError("the checkpoint was made from other input; give --overwrite")
    if prepared.is_sharded:
        saved = for_executors(saved, prepared.engine, scratch.new_path())
    *state.finished, state.model = (saved if prepared.is_sharded else saved.whole()).models
    return state


def _same_counts(a: Trained, b: Trained) -> bool:
    sides = zip((a.indexer.e, a.indexer.f), (b.indexer.e, b.indexer.f), strict=True)
    same_words = all(x.words == y.words and np.array_equal(x.counts, y.counts) for x, y in sides)
    return same_words and np.array_equal(a.shapes, b.shapes)


def _from_links(prepared: IndexedCorpus, scratch: Scratch) -> State:
    settings, loaded = prepared.problem.settings, prepared.loaded
    loaded.tally.refuse_gaps(settings.alignments[0])
    runner = prepared.runner(scratch)
    files = [spooled_links(name, runner) for name in settings.alignments]
    rules = prepared.untrained.indexer.text_rules
    if any(file.rest.summaries is not None for file in files):
        check = partial(_check_sentences, files, loaded.first_pairs, rules)
        deque(runner.over_texts(check), maxlen=0)
    files = [moved_to_tokens(file, runner, rules) for file in files]
    state = State(stopped_by=dict.fromkeys(settings.directions, "alignments"))
    for direction in settings.directions:
        arguments = (prepared.blocks, loaded.first_pairs, prepared.problem, files, direction)
        state.finished.append(count_links(prepared.engine, *arguments))
    return state


def _check_sentences(
    files: list[SpooledLinks], first_pairs: dict[Any, int], rules: TextRules, key: Any, text: Text
) -> None:
    for file in files:
        refuse_other_sentences(
            file.rest.name, file.rest.summaries, first_pairs[key], in_words(text), rules
        )
