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
from ibm1_spark.frame.given_links import moved_to_tokens
from ibm1_spark.frame.runners.first_pass import Loaded, load_corpus
from ibm1_spark.frame.runners.pairs import EngineRunner, for_executors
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
    staging: Folder | None = None,
    listing: IO[str] | None = None,
    text_rules: TextRules | None = None,
    earlier: Trained | None = None,
) -> IndexedCorpus:
    if earlier:
        text_rules = at_link_level(earlier.indexer.text_rules, settings.link_level, earlier.indexer)
        say_rest_of_plan(corpus, text_rules)
    elif not text_rules:
        text_rules = text_rules_for(corpus, settings)
        say_rest_of_plan(corpus, text_rules)
    if isinstance(corpus, FrameCorpus):
        refuse_mixture(corpus.name, corpus.languages(), settings)
    log.info("memory: %s", engine.budget(settings.memory_bytes).description)
    loaded = load_corpus(
        engine,
        corpus,
        text_rules,
        settings.accepting("unknown"),  # whose words the model is about to learn
        True,
        staging,
        listing,
        model=earlier.indexer if earlier else None,
    )
    tally, word_counts = loaded.tally, loaded.word_counts
    refuse_mixture(corpus.name, tally.languages, settings)
    if not word_counts.shapes:
        skipped = f"; {describe_skipped(tally.skipped_by_cause)}" if tally.skipped else ""
        raise InputError(f"{corpus.name}: the corpus is empty of pairs to train on{skipped}")
    settings = settings.for_corpus(tally.pairs)
    sizes = (len(side.totals()[0]) for side in (word_counts.e, word_counts.f))
    counted = "{:,} pairs, {:,} e words, {:,} f words".format(tally.pairs, *sizes)
    log.info("%s: %s, on the %s engine", corpus.name, counted, engine.name)
    e, f = (earlier.indexer.e, earlier.indexer.f) if earlier else [Vocabulary.empty()] * 2
    e, f = e.plus(word_counts.e), f.plus(word_counts.f)
    indexer = Indexer(text_rules, e, f)
    shapes = word_counts.shape_table()
    if earlier and has_seen(earlier, indexer, shapes):
        cause = f"{settings.start_from} has been trained on these pairs, which would count twice"
        settings.refuse_unless_accepted("seen", f"{corpus.name}: {cause}; give only new text")
    blocks = engine.transform(loaded.texts, partial(_encode, indexer))
    problem = Problem(settings, e, f, shapes, partial(engine.em_round, blocks))
    rule = LinkRule(settings.directions, settings.symmetrize, settings.threshold)
    record = {k: v for k, v in settings.of_groups("model", "text").items() if k not in _FILES}
    record["iterations"] = settings.max_iterations
    untrained = Trained(indexer, (), shapes, rule, record, by_word=settings.link_level == "word")
    if earlier and earlier.spellings:
        word_counts.e_spellings.add(earlier.spellings[0].frequencies(e))
        word_counts.f_spellings.add(earlier.spellings[1].frequencies(f))
    spellings = Spellings.of(word_counts.e_spellings, e), Spellings.of(word_counts.f_spellings, f)
    sides = (earlier and earlier.sides) or corpus.sides
    corpora = (
        *(earlier.corpora if earlier else ()),
        digest_of(new_counts(indexer, earlier), shapes),
    )
    untrained = replace(untrained, sides=sides, spellings=spellings, corpora=corpora)
    if earlier:
        word_counts.shapes.update({(n, m): pairs for n, m, pairs in earlier.shapes.tolist()})
        rule = earlier.rule if earlier.rule.tuned and rule == LinkRule(rule.directions) else rule
        untrained = replace(
            untrained,
            shapes=word_counts.shape_table(),
            rule=rule,
            classifier=earlier.classifier,
            encoder=earlier.encoder,
        )
    loaded = replace(loaded, word_counts=WordCounts())  # the vocabularies have them now
    return IndexedCorpus(engine, loaded, blocks, problem, untrained, earlier)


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
    pairs, share = loaded.tally.pairs, prepared.engine.files.share
    files = [SpooledLinks.of(name, pairs, scratch, share) for name in settings.alignments]
    rules = prepared.untrained.indexer.text_rules
    if any(file.rest.summaries is not None for file in files):
        check = partial(_check_sentences, files, loaded.first_pairs, rules)
        deque(prepared.engine.collect(loaded.texts, check), maxlen=0)
    runner = prepared.runner(scratch)
    files = [moved_to_tokens(file, runner, rules, scratch, share) for file in files]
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
