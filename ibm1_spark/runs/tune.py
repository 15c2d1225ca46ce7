"""Tune a saved model's decoder on the gold links of a corpus's first pairs."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibm1_spark.alignment.evaluate import check_coverage, evaluate
from ibm1_spark.alignment.link_files import fitted_links
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.features import ENCODER_FEATURES, FEATURES
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.runs.first_pass import load_corpus
from ibm1_spark.runs.model_runner import ModelRunner
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.tuning import LEAST_PAIRS, lightgbm, tune

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Examples:
    """The plain links, the candidates and their features, for the pairs that the gold covers."""

    trained: Trained
    gold: LinkFile
    first_pairs: dict[Any, int]

    def __call__(self, key: Any, text: Text) -> tuple[Links, Links, Floats]:
        first, plain = self.first_pairs[key], Links.join([])
        width = FEATURES + ENCODER_FEATURES * bool(self.trained.encoder)
        found = [(plain, np.zeros((0, width), np.float32))]
        if (pairs := min(self.gold.links.pairs - first, len(text))) > 0:
            block = self.trained.indexer.index(text).part(0, pairs)
            decoder = Decoder(self.trained.covering(block), text, block)
            fitted_links(self.gold.name, self.gold.links, first, block)
            plain = decoder.align().links
            found += [(c.links, c.table().copy()) for c in decoder.candidates()]
        links, features = zip(*found, strict=True)
        return plain, Links.join(links), np.concatenate(features)


def tuned(
    trained: Trained,
    corpus: Corpus,
    gold: LinkFile,
    engine: Engine,
    settings: Settings,
    scratch: Scratch,
) -> tuple[Trained, dict[str, Any]]:
    """The model, with a classifier if that helps; and the figures."""
    lightgbm()
    if (pairs := int(np.count_nonzero(np.diff(gold.links.starts)))) < LEAST_PAIRS:
        advice = f"tuning needs {LEAST_PAIRS} or more, and gains most from 100 on"
        raise InputError(f"{gold.name}: too little gold: {pairs} pairs have links; {advice}")
    if trained.counts_subwords and settings.link_level != "word":
        raise InputError("the gold has to count words; say so with --link-level word")
    rule = LinkRule(trained.rule.directions) if trained.rule.tuned else trained.rule
    plain = replace(trained, rule=rule, classifier=None)
    loaded = load_corpus(engine, corpus, plain.indexer.text_rules, settings, model=plain.indexer)
    loaded.tally.refuse_gaps(corpus.name)
    check_coverage(gold, corpus.name, loaded.tally.pairs)
    runner = ModelRunner(engine, loaded, settings, scratch, encoded=2 * gold.links.pairs)
    results = runner.results(_Examples(plain, gold, loaded.first_pairs))
    links, candidates, features = zip(*results, strict=True)
    before, found = Links.join(links), Links.join(candidates)
    evaluate(before, gold)  # for its warnings
    # A pair with no gold link at all was most likely not labelled.
    labelled = np.diff(gold.links.starts) > 0
    if not len(found.only(labelled).keys):
        raise InputError(f"{corpus.name}: the model finds no candidate links in the gold's pairs")
    rows = np.concatenate(features)[labelled[found.pair]]
    tuning = tune(found.only(labelled), rows, before.only(labelled), gold)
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
    directions = tuple(direction for model in plain.models for direction in model.directions)
    return replace(
        plain, rule=LinkRule(directions, tuned=True), classifier=tuning.classifier
    ), metrics
