"""Tune a saved model's decoder on the gold links of a corpus's first pairs."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ibm1_spark.alignment.evaluate import check_coverage, evaluate
from ibm1_spark.alignment.link_files import fitted_links
from ibm1_spark.alignment.linked_sentences import refuse_other_sentences, uncounted_tokens
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.alignment.word_links import WordMap, given_links_of_tokens, in_words
from ibm1_spark.commands.tune.encoder_gold import encoders_to_try
from ibm1_spark.commands.tune.trees import LEAST_PAIRS, Tuning, lightgbm
from ibm1_spark.commands.tune.trees import tune as fit_trees
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.features import ENCODER_FEATURES, FEATURES
from ibm1_spark.decoding.rules import with_overrides
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.runners.choosing import runner_holding
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.options.settings import Settings
from ibm1_spark.text.texts import Text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Examples:
    """The plain links, the candidates and their features, for the pairs that the gold covers."""

    trained: Trained
    gold: LinkFile
    first_pairs: dict[Any, int]

    def __call__(self, key: Any, text: Text) -> tuple[Links, Links, Floats]:
        first = self.first_pairs[key]
        plain = Links.join([])
        width = FEATURES + ENCODER_FEATURES * bool(self.trained.encoder)
        parts = [(plain, np.zeros((0, width), np.float32))]
        if (pairs := min(self.gold.links.pairs - first, len(text))) > 0:
            block = self.trained.indexer.index(text).part(0, pairs)
            decoder = Decoder(self.trained.covering(block), text, block)
            fitted_links(self.gold.name, self.gold.links, first, block)
            plain = decoder.align().links
            parts += [(c.links, c.table().copy()) for c in decoder.candidates()]
        all_links, all_features = zip(*parts, strict=True)
        candidates, features = Links.join(all_links), np.concatenate(all_features)
        if not any(text.words):
            return plain, candidates, features
        counting = WordMap.of(text).counting  # the gold says nothing of the punctuation on a word
        kept = counting(candidates)
        return plain.chosen(counting(plain)), candidates.chosen(kept), features[kept]


def tuned(
    job: Job, trained: Trained, source: Any, gold: LinkFile
) -> tuple[Trained, dict[str, Any]]:
    """Return the model, with a classifier if that helps, and the figures of its tuning."""
    settings = job.settings
    corpus = job.open(source, trained.reading(settings))
    lightgbm()
    if (pairs := int(np.count_nonzero(np.diff(gold.links.starts)))) < LEAST_PAIRS:
        advice = f"tuning needs {LEAST_PAIRS} or more, and gains most from 100 on"
        raise InputError(f"{gold.name}: too little gold: {pairs} pairs have links; {advice}")
    if trained.counts_subwords and settings.link_level != "word":
        raise InputError("the gold has to count words; say so with --link-level word")
    encoder = trained.encoder and replace(trained.encoder, adapter=None)
    plain = replace(trained, rule=trained.rule.untuned(), classifier=None, encoder=encoder)
    encoder = encoder and replace(encoder, least_doubt=0.0)  # trees need every pair encoded
    # The link level is that of the gold, and the tuned model keeps its own.
    reading = with_overrides(replace(plain, encoder=encoder), settings)
    runner = runner_holding(job, corpus, reading, with_raw=True)
    runner.tally.refuse_gaps(corpus.name)
    check_coverage(gold, corpus.name, runner.tally.pairs)
    _check_tokens(reading, gold, runner, settings)
    if reading.indexer.text_rules.splits_words:
        gold = _of_tokens(gold, runner)
    runner = replace(runner, encoded=2 * gold.links.pairs)
    encoders: Sequence[Encoder | None] = (
        encoders_to_try(reading, gold, runner) if encoder else [None]
    )
    tunings = [_tuning(replace(reading, encoder=x), gold, runner, corpus.name) for x in encoders]
    best = int(np.argmin([one.after for one in tunings]))
    tuning = replace(tunings[best], before=tunings[0].before)
    chosen = encoders[best]
    helps = tuning.after < tuning.before
    metrics = {
        "pairs": pairs,
        "aer_before": tuning.before,
        "aer_after": tuning.after,
        "tuned": helps,
    }
    if not helps:
        log.warning("tuning does not lower the error here, so the plain decoder is kept")
        return plain, metrics
    encoder = encoder and chosen and encoder.set_as(chosen)
    rule = LinkRule(plain.known_directions, tuned=True)
    return replace(plain, rule=rule, classifier=tuning.classifier, encoder=encoder), metrics


def _of_tokens(gold: LinkFile, runner: EngineRunner) -> LinkFile:
    """Move gold from words to tokens. Of a sure link, only that of the two cores stays sure."""
    parts = runner.over_texts(partial(_gold_of_block, gold, runner.first_pairs))
    possible, sure = zip(*parts, strict=True)
    return replace(gold, links=Links.join(possible), sure=Links.join(sure))


def _gold_of_block(
    gold: LinkFile, first_pairs: dict[Any, int], key: Any, text: Text
) -> tuple[Links, Links]:
    first = first_pairs[key]
    possible, sure = (links.part(first, first + len(text)) for links in (gold.links, gold.sure))
    return (
        given_links_of_tokens(gold.name, possible, first, text),
        given_links_of_tokens(gold.name, sure, first, text, only_cores=True),
    )


def _check_tokens(
    trained: Trained, gold: LinkFile, runner: EngineRunner, settings: Settings
) -> None:
    """Refuse gold that has other sentences, or that seems to count other tokens."""
    task = partial(_token_signs, gold, runner.first_pairs, trained.indexer.text_rules)
    examples, beyond = zip(*runner.over_texts(task), strict=True)
    has_tokens = gold.summaries is not None and gold.summaries[:, 1].any()
    may_count_words = any(examples) and not (any(beyond) or has_tokens)
    if trained.splits_anew and may_count_words and not settings.link_level:
        raise InputError(
            f"{gold.name}: seems to count the words between spaces, and the model's links count "
            f"its tokens ({next(filter(None, examples))}); give --link-level word or token"
        )


def _token_signs(
    gold: LinkFile, first_pairs: dict[Any, int], rules: TextRules, key: Any, text: Text
) -> tuple[str, bool]:
    first = first_pairs[key]
    text = in_words(text)
    refuse_other_sentences(gold.name, gold.summaries, first, text, rules)
    last = min(gold.links.pairs, first + len(text))
    if rules.subwords or last <= first:
        return "", False
    return uncounted_tokens(gold.links.part(first, last), text)


def _tuning(trained: Trained, gold: LinkFile, runner: EngineRunner, name: str) -> Tuning:
    results = runner.results(_Examples(trained, gold, runner.first_pairs))
    links, candidates, features = zip(*results, strict=True)
    before, proposed = Links.join(links), Links.join(candidates)
    if not (trained.encoder and trained.encoder.adapter):
        evaluate(before, gold, runner.settings)  # which refuses gold of the wrong convention
    # A pair with no gold link at all was most likely not labelled.
    labelled = np.diff(gold.links.starts) > 0
    if not len(proposed.only(labelled).keys):
        raise InputError(f"{name}: the model finds no candidate links in the gold's pairs")
    rows = np.concatenate(features)[labelled[proposed.pair]]
    return fit_trees(proposed.only(labelled), rows, before.only(labelled), gold)
