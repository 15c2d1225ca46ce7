"""Tune a saved model's decoder on the gold links of a corpus's first pairs."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibm1_spark.alignment.evaluate import check_coverage, evaluate, read_gold
from ibm1_spark.alignment.link_files import fitted_links
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.applying.runner import ModelRunner
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.features import ENCODER_FEATURES, FEATURES
from ibm1_spark.decoding.rules import settled
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.engines.base import Engine
from ibm1_spark.errors import InputError
from ibm1_spark.fitting.encoder_gold import encoders_to_try
from ibm1_spark.job import Location, file_job, located
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.saving.model_files import MODEL, open_model, saving
from ibm1_spark.settings import Settings, make_settings
from ibm1_spark.storage.locations import child, same_form
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.tuning import LEAST_PAIRS, Tuning, lightgbm
from ibm1_spark.training.tuning import tune as fit_trees

log = logging.getLogger(__name__)

OPTIONS = ("input", "engine", "table", "gold", "link_level", "device")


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
    encoder = trained.encoder and replace(trained.encoder, adapter=None)
    plain = replace(trained, rule=trained.rule.untuned(), classifier=None, encoder=encoder)
    encoder = encoder and replace(encoder, least_doubt=0.0)  # trees need every pair encoded
    # The link level is that of the gold.
    reading = settled(replace(plain, encoder=encoder), replace(settings, link_level=None))
    runner = ModelRunner.on(engine, corpus, reading, settings, scratch)
    runner.tally.refuse_gaps(corpus.name)
    check_coverage(gold, corpus.name, runner.tally.pairs)
    runner = replace(runner, encoded=2 * gold.links.pairs)
    encoders: Sequence[Encoder | None] = (
        encoders_to_try(reading, gold, runner) if encoder else [None]
    )
    tunings = [_tuning(replace(reading, encoder=x), gold, runner, corpus.name) for x in encoders]
    best = int(np.argmin([one.after for one in tunings]))
    tuning, chosen = replace(tunings[best], before=tunings[0].before), encoders[best]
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


def _tuning(trained: Trained, gold: LinkFile, runner: ModelRunner, name: str) -> Tuning:
    results = runner.results(_Examples(trained, gold, runner.first_pairs))
    links, candidates, features = zip(*results, strict=True)
    before, found = Links.join(links), Links.join(candidates)
    if not (trained.encoder and trained.encoder.adapter):
        evaluate(before, gold)  # for its warnings, once
    # A pair with no gold link at all was most likely not labelled.
    labelled = np.diff(gold.links.starts) > 0
    if not len(found.only(labelled).keys):
        raise InputError(f"{name}: the model finds no candidate links in the gold's pairs")
    rows = np.concatenate(features)[labelled[found.pair]]
    return fit_trees(found.only(labelled), rows, before.only(labelled), gold)


def tune(
    model: Location,
    corpus: Location,
    gold: Location,
    *,
    out: Location,
    overwrite: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Save the tuned model, and return the error before and after."""
    settings, model, out = make_settings(options, OPTIONS), located(model), located(out)
    if same_form(out) in (same_form(model), same_form(child(model, MODEL))):
        raise InputError(f"{out}: that is the model itself; change --out")
    with file_job(settings) as job:
        job.scratch.check_output(out)
        with saving(out, overwrite, job.scratch) as save:
            trained = open_model(model, job.scratch)
            links = read_gold(located(gold), settings, job.scratch)
            opened = job.open(corpus, trained.reading(settings))
            trained, metrics = tuned(trained, opened, links, job.engine, settings, job.scratch)
            save(trained)
    return metrics
